// Package watch follows tasks to their end.
package watch

import (
	"cmp"
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/poll"
	"taskdeck/model/triage"
)

// confirmPause is the wait before a last listing, which must confirm that nothing more can run. The queue schedules a
// task some seconds after its dependencies end.
const confirmPause = 10 * time.Second

// Look diagnoses the watched tasks. With fresh, it lists their groups anew.
type Look func(ctx context.Context, fresh bool) (*triage.Report, error)

// Kind says what an event is.
type Kind string

// The kinds of event.
const (
	Started Kind = "start"
	// Changed is a task that is new, or has another state or run.
	Changed Kind = "change"
	// Holding is a task that waits for someone to schedule it. It is announced once, and watching goes on.
	Holding Kind = "held"
	// Outage is the first failure to read, and Recovered the first success after it.
	Outage    Kind = "outage"
	Recovered Kind = "recovered"
	Ended     Kind = "end"
)

// Event is something that a watcher should hear of.
type Event struct {
	Kind Kind
	// Report is the latest report. It is nil only if there has been an outage since the start.
	Report *triage.Report
	Task   *model.Task
	// Before is the task as last seen, or nil for a new one.
	Before *model.Task
	Err    error
}

// Watcher follows one set of tasks. It can be run again, and then goes on where it was.
type Watcher struct {
	scheduler *poll.Scheduler
	groups    []model.GroupID
	diagnose  Look
	emit      func(Event)
	report    *triage.Report
	seen      map[model.TaskID]*model.Task
	// announced has the tasks for which a Holding event was sent.
	announced map[model.TaskID]bool
	inOutage  bool
}

// New makes a Watcher that tells emit of each event. It learns of changes only by its own reads.
func New(look Look, emit func(Event)) *Watcher { return NewScheduled(poll.New(nil), nil, look, emit) }

// NewScheduled makes a Watcher that also reads sooner when the scheduler has news of the groups.
func NewScheduled(scheduler *poll.Scheduler, groups []model.GroupID, look Look, emit func(Event)) *Watcher {
	return &Watcher{scheduler: scheduler, groups: groups, diagnose: look, emit: emit, seen: map[model.TaskID]*model.Task{}, announced: map[model.TaskID]bool{}}
}

// Run follows the tasks until nothing more can run, which it reports as ended, or until enough returns true. enough may
// be nil. After the first successful read, an outage only delays it.
func (w *Watcher) Run(ctx context.Context, enough func(*triage.Report) bool) (report *triage.Report, ended bool, err error) {
	sub := w.scheduler.Subscribe(poll.Usual, w.groups...)
	confirming := false
	outagePause := pace.Fast
	sub.Run(ctx, func() (done bool) {
		var news bool
		news, err = w.check(ctx, confirming)
		if ctx.Err() != nil || err != nil && (w.report == nil || !model.IsOutage(err)) {
			return true
		}
		if err != nil {
			outagePause = min(pace.Slow, 2*outagePause)
			sub.NotBefore(time.Now().Add(w.noteOutage(err, outagePause)))
			return false
		}
		outagePause = pace.Fast
		switch {
		case enough != nil && enough(w.report):
			return true
		case w.report.Alive():
			confirming = false
			if news {
				sub.Quicken()
			}
		case confirming && !news:
			ended = true
			w.emit(Event{Kind: Ended, Report: w.report})
		default:
			confirming = true
			sub.Quicken()
			sub.NotBefore(time.Now().Add(confirmPause))
		}
		return ended
	})
	if err = cmp.Or(ctx.Err(), err); err != nil && !ended {
		return nil, false, err
	}
	return w.report, ended, nil
}

// SitOut announces an outage that the caller met between two runs, and pauses.
func (w *Watcher) SitOut(ctx context.Context, err error, pause time.Duration) {
	pace.Sleep(ctx, w.noteOutage(err, pause))
}

// noteOutage announces an outage once. It returns the pause, made longer if the deployment asked for a longer one.
func (w *Watcher) noteOutage(err error, pause time.Duration) time.Duration {
	if !w.inOutage {
		w.emit(Event{Kind: Outage, Report: w.report, Err: err})
	}
	w.inOutage = true
	return max(pause, min(pace.Longest, model.AsFault(err).RetryAfter))
}

// check diagnoses once, emits the events, and reports whether anything has changed.
func (w *Watcher) check(ctx context.Context, fresh bool) (news bool, err error) {
	first := w.report == nil
	// Only a listing is sure to reach the deployment, and so to show that an outage is over.
	report, err := w.diagnose(ctx, fresh || first || w.inOutage)
	if err != nil {
		return false, err
	}
	// Having no task is an error, so that it cannot be taken for success.
	if len(report.Targets) == 0 {
		return false, model.Faultf(model.NotFound, "there is no task to watch").Advise("Check the references, the project and the filter.")
	}
	w.report = report
	if first {
		w.emit(Event{Kind: Started, Report: report})
	} else if w.inOutage {
		w.emit(Event{Kind: Recovered, Report: report})
	}
	w.inOutage = false
	for _, task := range report.Targets {
		before := w.seen[task.ID]
		w.seen[task.ID] = task
		if !first && (before == nil || before.State() != task.State() || len(before.Runs) != len(task.Runs)) {
			news = true
			w.emit(Event{Kind: Changed, Report: report, Task: task, Before: before})
		}
	}
	for _, f := range report.Findings {
		if f.Diagnosis == triage.Held && !w.announced[f.Task.ID] {
			w.announced[f.Task.ID] = true
			w.emit(Event{Kind: Holding, Report: report, Task: f.Task})
		}
	}
	return news, nil
}
