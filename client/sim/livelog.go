package sim

import (
	"context"
	"encoding/json"
	"io"
	"slices"
	"time"
)

// The artifacts through which a run's Log is read, unless payload.logs gives other names.
const (
	LiveLog    = "public/logs/live.log"
	BackingLog = "public/logs/live_backing.log"
)

const (
	livePath       = "/live/"
	logContentType = "text/plain; charset=utf-8"

	// logUploadTime is how long the worker of a cancelled run takes to store its log.
	logUploadTime = time.Second
)

// workerLog records what the worker of a run has done with the log so far.
type workerLog struct {
	stopped     bool // the worker has stopped the live log
	streamed    int  // the length of the live log when it was stopped
	outlivesRun bool // the run was cancelled, and the worker has yet to store the log
}

// hasWorker reports whether a worker is still busy with the run.
func (l workerLog) hasWorker(run Run) bool { return run.State == Running || l.outlivesRun }

func (e *environment) stopLiveLog(t *storedTask, runID int) {
	log := t.workerLogs[runID]
	if !log.stopped {
		log.stopped, log.streamed = true, len(t.Runs[runID].Log)
		e.setWorkerLog(t, runID, log)
	}
}

func (e *environment) setWorkerLog(t *storedTask, runID int, log workerLog) {
	if t.workerLogs == nil {
		t.workerLogs = map[int]workerLog{}
	}
	t.workerLogs[runID] = log
	t.publishLog(runID, log)
	e.wakeReaders()
}

// endLog stores the log of a task's last run, which has just ended. If the run was cancelled, the log is stored only
// after Options.CancelDelay.
func (e *environment) endLog(t *storedTask) {
	runID, run := t.lastRunID(), t.lastRun()
	if run.Log == nil {
		e.wakeReaders()
		return
	}
	log := t.workerLogs[runID]
	log.outlivesRun = run.ReasonResolved == ResolvedCanceled && e.opts.CancelDelay > 0
	e.setWorkerLog(t, runID, log)
	if !log.outlivesRun {
		return
	}
	noticed := e.now.Add(e.opts.CancelDelay)
	e.runAt(noticed, func() { e.stopLiveLog(t, runID) })
	e.runAt(noticed.Add(logUploadTime), func() {
		log := t.workerLogs[runID]
		log.outlivesRun = false
		e.setWorkerLog(t, runID, log)
	})
}

// logSettings is what a generic-worker payload says about the logs.
type logSettings struct {
	Logs     struct{ Live, Backing string }
	Features struct{ LiveLog, BackingLog bool }
}

func (t *Task) logSettings() logSettings {
	var settings logSettings
	settings.Logs.Live, settings.Logs.Backing = LiveLog, BackingLog
	settings.Features.LiveLog, settings.Features.BackingLog = true, true
	// The queue takes a payload of any shape, and the defaults then stay.
	_ = json.Unmarshal(t.Payload, &settings)
	return settings
}

// publishLog updates the artifacts LiveLog and BackingLog to match the run's state. It skips a run that has no log.
func (t *Task) publishLog(runID int, log workerLog) {
	run := &t.Runs[runID]
	if run.Log == nil || run.State != Running && !run.State.resolved() {
		return
	}
	settings := t.logSettings()
	finished := !log.hasWorker(*run) && run.ReasonResolved != ResolvedClaimExpired
	switch {
	case !settings.Features.LiveLog:
	case settings.Features.BackingLog && (finished || log.stopped):
		run.put(Artifact{Name: settings.Logs.Live, ContentType: logContentType, Link: settings.Logs.Backing})
	default:
		run.put(Artifact{Name: settings.Logs.Live, ContentType: logContentType, live: true})
	}
	if finished && settings.Features.BackingLog {
		run.put(Artifact{Name: settings.Logs.Backing, ContentType: logContentType, Content: slices.Clip(run.Log), Gzip: true})
	}
}

// liveStream is the reply of a worker that is still writing.
type liveStream struct {
	soFar []byte
	tail  *logTail
}

// logTail reads a live log from offset on, and waits for the worker to write more.
type logTail struct {
	ctx    context.Context
	env    *environment
	task   *storedTask
	runID  int
	offset int
}

func (l *logTail) Read(p []byte) (int, error) {
	for l.ctx.Err() == nil {
		run, log, changed, nextTimer := l.poll()
		written := run.Log
		if log.stopped {
			written = written[:log.streamed]
		}
		switch {
		case l.offset < len(written):
			n := copy(p, written[l.offset:])
			l.offset += n
			return n, nil
		case log.stopped || run.ReasonResolved == ResolvedClaimExpired:
			return 0, io.ErrUnexpectedEOF
		case !log.hasWorker(run):
			return 0, io.EOF
		}
		select {
		case <-l.ctx.Done():
		case <-changed:
		case <-time.After(nextTimer):
		}
	}
	return 0, l.ctx.Err()
}

// poll returns the run, and what to wait for before polling again.
func (l *logTail) poll() (run Run, log workerLog, changed <-chan struct{}, nextTimer time.Duration) {
	l.env.lockAndCatchUp()
	defer l.env.mu.Unlock()
	changed, nextTimer = l.env.nextChange()
	return l.task.Runs[l.runID], l.task.workerLogs[l.runID], changed, nextTimer
}
