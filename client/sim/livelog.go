package sim

import (
	"context"
	"io"
	"net/http"
	"slices"
	"time"
)

// The artifacts through which a run's Log is read.
const (
	LiveLog    = "public/logs/live.log"
	BackingLog = "public/logs/live_backing.log"
)

const (
	livePath       = "/live/"
	logContentType = "text/plain; charset=utf-8"

	// minLogWait keeps a reader from spinning when Options.Now stands still.
	minLogWait = 10 * time.Millisecond
)

// AppendLog adds text to the log of a running task. The first call, even with
// no text, gives the run its LiveLog.
func (d *Deployment) AppendLog(id string, text []byte) error {
	d.lock()
	defer d.mu.Unlock()
	t, err := d.running(id)
	if err != nil {
		return err
	}
	run := t.lastRun()
	if run.Log == nil {
		run.Log = []byte{}
		run.publishLog()
	}
	run.Log = append(run.Log, text...)
	d.wakeReaders()
	return nil
}

// publishLog gives a run that has a log the artifacts that go with its state.
func (r *Run) publishLog() {
	switch {
	case r.Log == nil:
	case r.State == Running || r.ReasonResolved == ResolvedClaimExpired:
		r.put(Artifact{Name: LiveLog, ContentType: logContentType, live: true})
	case r.State.resolved():
		r.put(Artifact{Name: LiveLog, ContentType: logContentType, Link: BackingLog})
		r.put(Artifact{Name: BackingLog, ContentType: logContentType, Content: slices.Clip(r.Log), Gzip: true})
	}
}

// liveStream is the reply of a worker that is still writing.
type liveStream struct {
	soFar []byte
	tail  *logTail
}

// streamLog plays the worker, which is gone once its run has ended.
func (d *Deployment) streamLog(req *request) (reply, error) {
	if t, runID, err := d.findRun(req); err == nil && t.Runs[runID].State == Running {
		soFar := t.Runs[runID].Log
		return liveStream{soFar, &logTail{deployment: d, task: t, runID: runID, offset: len(soFar)}}, nil
	}
	return errorPage(http.StatusBadGateway), nil
}

// logTail reads a run's log as it is written.
type logTail struct {
	ctx        context.Context
	deployment *Deployment
	task       *record
	runID      int
	offset     int
}

func (l *logTail) Read(p []byte) (int, error) {
	for l.ctx.Err() == nil {
		run, news, quiet := l.look()
		switch {
		case l.offset < len(run.Log):
			n := copy(p, run.Log[l.offset:])
			l.offset += n
			return n, nil
		case run.ReasonResolved == ResolvedClaimExpired:
			return 0, io.ErrUnexpectedEOF
		case run.State != Running:
			return 0, io.EOF
		}
		select {
		case <-l.ctx.Done():
		case <-news:
		case <-time.After(quiet):
		}
	}
	return 0, l.ctx.Err()
}

// look returns the run, and what to wait for before looking again. Timers fire
// only when someone looks, so the reader must be back for the next one.
func (l *logTail) look() (run Run, news <-chan struct{}, quiet time.Duration) {
	d := l.deployment
	d.lock()
	defer d.mu.Unlock()
	if d.news == nil {
		d.news = make(chan struct{})
	}
	quiet = time.Hour
	if len(d.timers) > 0 {
		quiet = max(d.timers[0].due.Sub(d.now), minLogWait)
	}
	return l.task.Runs[l.runID], d.news, quiet
}

func (d *Deployment) wakeReaders() {
	if d.news != nil {
		close(d.news)
		d.news = nil
	}
}
