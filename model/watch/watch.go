// Package watch follows tasks to their end.
package watch

import (
	"cmp"
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/poll"
	"taskdeck/model/triage"
)

const (
	// When all seems over, the watcher waits confirmPause, and lists the groups a last time to be sure. The queue schedules a task some seconds
	// after its dependencies end, and a task that has just made others may be making more.
	confirmPause = 10 * time.Second
	// quickConfirmPause replaces confirmPause where no further task can start or appear. With a shorter pause, the previous listing would
	// still count as current, and would be reused.
	quickConfirmPause = choice.JustListed
)

var watchPace = poll.Pace{Shortest: poll.UsualPace.Shortest, Longest: poll.UsualPace.Longest, Growth: poll.UsualPace.Growth, AfterEvent: 100 * time.Millisecond}

// Look is a function that reads the watched tasks, and reports on their states and failures. With fresh, it lists their groups anew.
type Look func(ctx context.Context, fresh bool) (*triage.Report, error)

// Kind says what an event is.
type Kind string

// The kinds of event.
const (
	// Started comes with the first report.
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
	// Report is the latest report. It is nil only in an Outage event that comes before the first successful read.
	Report *triage.Report
	// Task is set in a Changed or Holding event.
	Task *model.Task
	// Before, in a Changed event, is the task as last seen, or nil for a new one.
	Before *model.Task
	// Err is set in an Outage event.
	Err error
}

// Watcher follows one set of tasks. It can be run again, and then goes on where it was.
type Watcher struct {
	scheduler *poll.Scheduler
	groups    []model.GroupID
	look      Look
	emit      func(Event)
	report    *triage.Report
	// seen has each task as it was in the latest report.
	seen map[model.TaskID]*model.Task
	// announcedHeld has the tasks for which a Holding event was sent.
	announcedHeld map[model.TaskID]bool
	inOutage      bool
	// stopListening is nil unless the groups' events are being received.
	stopListening func()
}

// New makes a Watcher that tells emit of each event. It learns of changes only by its own reads.
func New(look Look, emit func(Event)) *Watcher { return NewScheduled(poll.New(nil), nil, look, emit) }

// NewScheduled makes a Watcher that also listens to the groups' events, and reads sooner when the scheduler sees a change in them.
func NewScheduled(scheduler *poll.Scheduler, groups []model.GroupID, look Look, emit func(Event)) *Watcher {
	return &Watcher{scheduler: scheduler, groups: groups, look: look, emit: emit, seen: map[model.TaskID]*model.Task{}, announcedHeld: map[model.TaskID]bool{}}
}

// Run follows the tasks until nothing more can run, and then returns with ended true. The optional function enough sees each report,
// and can stop Run sooner by returning true. After the first successful read, an outage only delays Run.
func (w *Watcher) Run(ctx context.Context, enough func(*triage.Report) bool) (report *triage.Report, ended bool, err error) {
	// The sockets stay open from one Run to the next.
	if w.stopListening == nil {
		w.stopListening = w.scheduler.Listen(w.groups...)
		context.AfterFunc(ctx, w.stopListening)
	}
	sub := w.scheduler.Subscribe(watchPace, w.groups...)
	confirming := false // true once nothing more seems able to run, until a last listing has confirmed that
	outagePause := pace.Fast
	sub.Run(ctx, func() (done bool) {
		var changed bool
		changed, err = w.check(ctx, confirming)
		mayTryAgain := w.report != nil && model.IsOutage(err)
		if ctx.Err() != nil || err != nil && !mayTryAgain {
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
			if changed {
				sub.ShortenPause()
			}
		case confirming && !changed:
			ended = true
			w.emit(Event{Kind: Ended, Report: w.report})
		default:
			confirming = true
			sub.PauseFor(pauseBeforeLastListing(w.report))
		}
		return ended
	})
	err = cmp.Or(ctx.Err(), err)
	if ended || err != nil {
		w.stopListening()
		w.stopListening = nil
	}
	if err != nil && !ended {
		return nil, false, err
	}
	return w.report, ended, nil
}

// pauseBeforeLastListing is short if the report shows that no further task can start or appear.
func pauseBeforeLastListing(report *triage.Report) time.Duration {
	recent := func(t time.Time) bool { return report.Now.Sub(t) < confirmPause }
	tasks := 0
	for task := range report.Graph.All {
		tasks++
		finding := report.Of(task.ID)
		over := task.State().Resolved() || finding != nil && finding.Diagnosis == triage.Blocked
		// More than FullPage tasks take several requests to list, and a task may change between those requests.
		if !over || tasks > poll.FullPage || recent(task.Created) || task.MakesTasks() && recent(task.LastRun().Resolved) {
			return confirmPause
		}
	}
	return quickConfirmPause
}

// SitOut announces an outage that the caller met between two calls of Run. It sleeps for the pause, or longer if the deployment asked.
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

// check gets a new report, emits its events, and reports whether any of them was a Changed event.
func (w *Watcher) check(ctx context.Context, fresh bool) (changed bool, err error) {
	first := w.report == nil
	// Only a listing is sure to reach the deployment, and so to show that an outage is over.
	report, err := w.look(ctx, fresh || first || w.inOutage)
	if err != nil {
		return false, err
	}
	// Without this error, watching no tasks would look like success.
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
			changed = true
			w.emit(Event{Kind: Changed, Report: report, Task: task, Before: before})
		}
	}
	for _, f := range report.Findings {
		if f.Diagnosis == triage.Held && !w.announcedHeld[f.Task.ID] {
			w.announcedHeld[f.Task.ID] = true
			w.emit(Event{Kind: Holding, Report: report, Task: f.Task})
		}
	}
	return changed, nil
}
