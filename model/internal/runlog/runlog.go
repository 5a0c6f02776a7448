// Package runlog finds the log of a run, and follows it. A run's main log has two forms: the live log, which the worker streams during the
// run, and the stored log, which it uploads at the end. Reading one log may take several downloads, which are called parts.
package runlog

import (
	"context"
	"errors"
	"regexp"
	"time"

	"taskdeck/model"
)

// LastRun stands for the number of a task's newest run.
const LastRun = -1

// RunOf checks the number of a run, and resolves LastRun.
func RunOf(task *model.Task, run int) (int, error) {
	switch {
	case len(task.Runs) == 0:
		return 0, model.Faultf(model.NotFound, "task %s has not run, so it has no log or artifacts", task.ID)
	case run == LastRun:
		return len(task.Runs) - 1, nil
	case run < 0 || run >= len(task.Runs):
		return 0, model.Faultf(model.NotFound, "task %s has no run %d", task.ID, run).Advise("Its last is run %d.", len(task.Runs)-1)
	}
	return run, nil
}

// LogOptions say which of a run's logs is read, and for how long.
type LogOptions struct {
	// Name is the artifact to read. The default is the main log or, failing that, another of the run's logs.
	Name string
	// Follow waits for the log of a running task, and reads on until the run ends, finishing in the stored log. Without it, a live log ends at
	// what has been written so far.
	Follow bool
	// Waiting, if set, is called once when Follow finds that there is no log yet.
	Waiting func()
}

// LogStream is the text of a run's log, from its start.
type LogStream struct {
	// Name is the name of the artifact.
	Name string
	// Live is true if the log was opened on a worker's stream.
	Live bool
	// Substitute is true if the run has no main log, and this is another of its logs.
	Substitute bool

	ctx    context.Context
	source *runLog
	part   *logPart // the download that is being read
	// partEnd is the error that ended part, which may be io.EOF. It is nil until then.
	partEnd error
	// finished is true once no other part can follow.
	finished  bool
	bytesRead int64 // from all parts
}

// Queue is the part of the deployment that logs are read from.
type Queue interface {
	Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error)
	Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error)
	Artifacts(ctx context.Context, id model.TaskID, run int) ([]model.Artifact, error)
	OpenArtifact(ctx context.Context, id model.TaskID, run int, name string) (*Content, error)
	Now() time.Time
}

// Opener opens the logs of one deployment.
type Opener struct {
	// ErrorPatterns gives the patterns that the settings add for the errors in a task's logs.
	ErrorPatterns func(*model.Task) []*regexp.Regexp
	Queue         Queue
	// Observe is called with each status that is read while waiting for a log, so that the rest of the program learns of it.
	Observe func(...model.Status)
}

// Open starts to read one of a run's logs.
func (o *Opener) Open(ctx context.Context, task *model.Task, run int, options LogOptions) (*LogStream, error) {
	run, err := RunOf(task, run)
	if err != nil {
		return nil, err
	}
	state := task.Runs[run]
	switch {
	case state.State == model.Pending:
		return nil, model.Faultf(model.NotFound, "run %d of task %s has not started, so it has no log yet", run, task.ID)
	case state.Started.IsZero() && state.State == model.Exception:
		return nil, model.Faultf(model.NotFound, "run %d of task %s never started (%s), so it has no log", run, task.ID, state.ReasonResolved)
	}
	source := o.newRunLog(ctx, task.Status, run, options)
	part, err := source.awaitFirstPart(ctx)
	if err != nil {
		return nil, err
	}
	return source.stream(ctx, part), nil
}

// OpenWhole opens an artifact. If the artifact is a live log, reading continues in the stored log, which has the worker's closing lines.
func (o *Opener) OpenWhole(ctx context.Context, id model.TaskID, run int, name string) (*Content, error) {
	content, err := o.Queue.OpenArtifact(ctx, id, run, name)
	if err != nil || !content.Live {
		return content, err
	}
	part := &logPart{name: name, content: content, text: content}
	part.ctx, part.cancel = context.WithCancelCause(ctx)
	whole := *content
	whole.ReadCloser = o.newRunLog(ctx, model.Status{ID: id}, run, LogOptions{Follow: true}).stream(ctx, part)
	return &whole, nil
}

// LiveLogName returns the name of the run's live log while a download of it would go to the worker, and otherwise "".
// Such a download would last until the worker stops, which can be after a cancel or the deadline, or would fail if the worker is gone.
func (o *Opener) LiveLogName(ctx context.Context, task *model.Task, run int) string {
	source := o.newRunLog(ctx, task.Status, run, LogOptions{})
	if !source.ended() {
		return source.names.live
	}
	content, err := o.Queue.OpenArtifact(ctx, task.ID, run, source.names.live)
	if err == nil {
		defer content.Close()
	}
	stillStreaming := err == nil && content.Live && endedByQueue(source.runStatus())
	if stillStreaming || errors.Is(err, ErrDeadLink) {
		return source.names.live
	}
	return ""
}

// Read continues from the live log into the stored log, which begins with the same bytes and also has the worker's closing lines.
func (l *LogStream) Read(to []byte) (int, error) {
	for {
		if l.partEnd == nil {
			n, err := l.part.text.Read(to)
			l.bytesRead += int64(n)
			l.partEnd = err
			// Text is returned at once, so that the caller can show it before the wait for the next part.
			if n > 0 || err == nil {
				l.source.pause = 0
				return n, nil
			}
		}
		if l.finished {
			return 0, l.partEnd
		}
		next, err := l.source.openNextPart(l.ctx, l.part, l.bytesRead, l.partEnd)
		if err != nil {
			l.partEnd = err
			l.finished = true
			return 0, err
		}
		_ = l.part.close()
		l.part = next
		l.partEnd = nil
	}
}

// Close ends the reading.
func (l *LogStream) Close() error {
	l.finished = true
	return l.part.close()
}
