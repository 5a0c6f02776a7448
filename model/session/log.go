package session

import (
	"context"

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
	// Name is the artifact to read. Without one it is the main log, or another log if the run has none.
	Name string
	// Follow waits for the log of a running task, and reads until its end has been stored.
	// Without it, a live log ends at what has been written so far.
	Follow bool
	// Waiting, if set, is called once when Follow finds that there is no log yet.
	Waiting func()
}

// LogStream is the text of a run's log, from its start.
type LogStream struct {
	// Name is the artifact's.
	Name string
	// Live is true if it was opened on a worker's stream.
	Live bool
	// Substitute is true if the run has no main log, and this is another of its logs.
	Substitute bool

	ctx    context.Context
	source *runLog
	part   *logPart
	// partEnd is how the part ended, and is nil until it has.
	partEnd error
	// finished is true once no other part can follow.
	finished bool
	read     int64
}

// OpenLog starts to read a run's main log, or another log if it has none.
// Without follow, a live log ends at what has been written so far.
func (s *Session) OpenLog(ctx context.Context, task *model.Task, run int, follow bool) (*LogStream, error) {
	return s.OpenLogWith(ctx, task, run, LogOptions{Follow: follow})
}

// OpenLogWith starts to read one of a run's logs.
func (s *Session) OpenLogWith(ctx context.Context, task *model.Task, run int, o LogOptions) (*LogStream, error) {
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
	source := s.newRunLog(ctx, task.Status, run, o)
	part, err := source.await(ctx)
	if err != nil {
		return nil, err
	}
	return source.stream(ctx, part), nil
}

func (r *runLog) stream(ctx context.Context, first *logPart) *LogStream {
	substitute := r.options.Name == "" && !r.names.has(first.name)
	return &LogStream{Name: first.name, Live: first.content.Live, Substitute: substitute, ctx: ctx, source: r, part: first}
}

// Read goes on from a live log to the stored one, which begins with the same bytes and has the worker's closing lines.
func (l *LogStream) Read(to []byte) (int, error) {
	for {
		if l.partEnd == nil {
			n, err := l.part.text.Read(to)
			l.read, l.partEnd = l.read+int64(n), err
			// The caller shows what has come before the wait for the next part begins.
			if n > 0 || err == nil {
				l.source.pause = 0
				return n, nil
			}
		}
		if l.finished {
			return 0, l.partEnd
		}
		next, err := l.source.next(l.ctx, l.part, l.read, l.partEnd)
		if err != nil {
			l.partEnd, l.finished = err, true
			return 0, err
		}
		l.part.close()
		l.part, l.partEnd = next, nil
	}
}

// Close ends the reading.
func (l *LogStream) Close() error {
	l.finished = true
	l.part.cancel(nil)
	return l.part.content.Close()
}
