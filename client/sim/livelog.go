package sim

import (
	"cmp"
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

	// logUploadTime is how long the worker of a cancelled run takes to upload BackingLog.
	logUploadTime = time.Second
)

// workerLog records what the worker of a run has done with the log so far.
type workerLog struct {
	stopped     bool // the worker has stopped the live log
	lenAtStop   int  // the length of the live log when it was stopped
	outlivesRun bool // the run was cancelled, and the worker has yet to upload BackingLog
}

// workerLog returns the state of the run's log. The state is made on first use, since most runs have no log.
func (r runRef) workerLog() *workerLog {
	if r.task.workerLogs == nil {
		r.task.workerLogs = map[int]*workerLog{}
	}
	r.task.workerLogs[r.runID] = cmp.Or(r.task.workerLogs[r.runID], &workerLog{})
	return r.task.workerLogs[r.runID]
}

// onWorker reports whether a worker is still busy with the run.
func (r runRef) onWorker() bool { return r.run().State == Running || r.workerLog().outlivesRun }

func (e *environment) stopLiveLog(ref runRef) {
	if log := ref.workerLog(); !log.stopped {
		log.stopped, log.lenAtStop = true, len(ref.run().Log)
		e.logChanged(ref)
	}
}

func (e *environment) logChanged(ref runRef) {
	ref.task.publishLog(ref.runID, *ref.workerLog())
	e.wakeReaders()
}

// endLog does what a worker does with the log when its run ends. The worker notices a cancel only after Options.CancelDelay.
func (e *environment) endLog(ref runRef) {
	if ref.run().Log == nil {
		e.wakeReaders()
		return
	}
	if ref.run().ReasonResolved == ResolvedCanceled && e.opts.CancelDelay > 0 {
		ref.workerLog().outlivesRun = true
		workerNotices := e.now.Add(e.opts.CancelDelay)
		e.runAt(workerNotices, func() { e.stopLiveLog(ref) })
		e.runAt(workerNotices.Add(logUploadTime), func() {
			ref.workerLog().outlivesRun = false
			e.logChanged(ref)
		})
	}
	e.logChanged(ref)
}

// publishLog updates the artifacts LiveLog and BackingLog to match the run's state. It skips a run that is pending or has no log.
func (t *Task) publishLog(runID int, log workerLog) {
	run := &t.Runs[runID]
	if run.Log == nil || run.State != Running && !run.State.resolved() {
		return
	}
	// These are the fields in which a generic-worker payload configures the logs.
	var settings struct {
		Logs     struct{ Live, Backing string }
		Features struct{ LiveLog, BackingLog bool }
	}
	settings.Logs.Live, settings.Logs.Backing = LiveLog, BackingLog
	settings.Features.LiveLog, settings.Features.BackingLog = true, true
	// The queue accepts a payload of any shape. Where it does not fit these fields, the defaults stay.
	_ = json.Unmarshal(t.Payload, &settings)
	workerFinished := run.State != Running && !log.outlivesRun && run.ReasonResolved != ResolvedClaimExpired
	switch {
	case !settings.Features.LiveLog:
	case settings.Features.BackingLog && (workerFinished || log.stopped):
		run.put(Artifact{Name: settings.Logs.Live, ContentType: logContentType, Link: settings.Logs.Backing})
	default:
		run.put(Artifact{Name: settings.Logs.Live, ContentType: logContentType, live: true})
	}
	if workerFinished && settings.Features.BackingLog {
		run.put(Artifact{Name: settings.Logs.Backing, ContentType: logContentType, Content: slices.Clip(run.Log), Gzip: true})
	}
}

// liveStream is the reply to a request for a live log: what has been written so far, and a reader for the rest.
type liveStream struct {
	soFar []byte
	tail  *logTail
}

// logTail reads a live log from offset on, and waits for the worker to write more.
type logTail struct {
	runRef
	ctx    context.Context
	env    *environment
	offset int
}

func (l *logTail) Read(p []byte) (n int, err error) {
	waitErr := l.env.waitUntil(l.ctx, func() bool {
		n, err = l.readWritten(p)
		return n > 0 || err != nil || len(p) == 0
	})
	return n, cmp.Or(waitErr, err)
}

// readWritten reads what the worker has written so far. It returns neither bytes nor an error if the worker may write more.
func (l *logTail) readWritten(p []byte) (int, error) {
	written, log := l.run().Log, l.workerLog()
	if log.stopped {
		written = written[:log.lenAtStop]
	}
	switch {
	case l.offset < len(written):
		n := copy(p, written[l.offset:])
		l.offset += n
		return n, nil
	case log.stopped || l.run().ReasonResolved == ResolvedClaimExpired:
		return 0, io.ErrUnexpectedEOF
	case !l.onWorker():
		return 0, io.EOF
	}
	return 0, nil
}
