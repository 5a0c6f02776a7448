package action

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/poll"
	"taskdeck/model/intree"
)

// DefaultConcurrency is how many calls are in flight at once, while the queue keeps up.
const DefaultConcurrency = 32

// MaxConcurrency is the upper limit of Options.Concurrency. It keeps a shared queue from being flooded.
const MaxConcurrency = 128

// ErrStopped is the Err of an operation that the user stopped.
var ErrStopped = errors.New("stopped")

// Queue reads statuses, leaving out the ids that it does not know. Now is the time by the deployment's clock.
type Queue interface {
	Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error)
	Now() time.Time
}

// Recorder keeps an operation's journal. If any of its methods fails, the operation sends nothing more.
type Recorder interface {
	// Intend records calls that are about to be sent. It returns only when they are on disk.
	Intend([]Call) error
	// Withdraw records that calls given to Intend have had no effect, and will have none.
	Withdraw([]Call) error
	// Note records a step's outcome.
	Note(*Step) error
	// Adopt records the tasks that a cancel of whole groups has found since its preview.
	Adopt([]*Step) error
	Sealed(model.GroupID) error
	// Close records how this run of the operation ended.
	Close(Report) error
}

// Options are what an operation works with.
type Options struct {
	ID          string
	Queue       Queue
	Sender      Sender
	Recorder    Recorder
	Concurrency int
	// Scheduler times the reads of the tasks that the operation waits for. If it is nil, the operation has its own.
	Scheduler *poll.Scheduler
	// Wait keeps the operation running for slow work: action tasks that have not ended, reruns whose dependencies are still running, and
	// groups to which a cancelled decision task may still add tasks.
	Wait bool
	// Sealed are the groups that earlier runs of the operation sealed.
	// MaybeSealed are the groups whose seal call got no reply in an earlier run.
	Sealed, MaybeSealed []model.GroupID
	// Relist lists the groups and selects their tasks again. It is set for a cancel of whole groups, to find tasks that arrive after the preview.
	Relist func(context.Context) (Selection, error)
	// List reads a group afresh, and Dependents a task's dependents, to find the copies that a hook has made. Dependents may be nil.
	List       func(context.Context, model.GroupID) ([]*model.Task, error)
	Dependents func(context.Context, model.TaskID) ([]*model.Task, error)
	// When a trigger gets no reply, the executor looks for the action task that it made. These two fields rule out other triggers' tasks.
	// ClientIDs are the clients that have run this operation. OthersActionTasks, which may be nil, lists the action tasks of other operations.
	ClientIDs         []string
	OthersActionTasks func() []model.TaskID
	// Diagnose says why a hook's task has failed. It never returns nil.
	Diagnose func(context.Context, model.Status, intree.Hook) error
	// Observe is given every status that the operation sees.
	Observe func(...model.Status)
	// Created is given each task that the operation creates.
	Created func(*model.Task)
	// Changed is called when the report has changed. It must not block.
	Changed func()
}

// Report is the state of an operation at one moment.
type Report struct {
	ID    string
	Verb  model.Verb
	Steps []*Step
	// Running is false once nothing more will be sent.
	Running bool
	// Err says why the operation ended early, or why its end could not be recorded.
	Err error
	// Sweep is set once a cancel of whole groups has listed them again.
	Sweep  *Sweep
	Sealed []model.GroupID
}

// Finished reports whether nothing is left to resume. After an error, a cancel of whole groups may still have new tasks to find.
func (r Report) Finished() bool {
	return !r.Running && !slices.ContainsFunc(r.Steps, (*Step).Open) && (r.Err == nil || r.Sweep == nil)
}

// Sweep is what a cancel of whole groups found when it last listed them.
type Sweep struct {
	// Survivors are the selected tasks that are still unresolved.
	Survivors []model.TaskID
	// MayGrow is true if a decision task may still add tasks, or if the cancel gave up because tasks kept arriving.
	MayGrow bool
}

// Operation is a confirmed plan being carried out.
type Operation struct {
	stop context.CancelCauseFunc
	done chan struct{}

	mu     sync.Mutex
	report Report
}

// Start carries a plan out in the background, until it is finished or ctx ends.
func Start(ctx context.Context, plan *Plan, o Options) *Operation {
	if o.Concurrency <= 0 {
		o.Concurrency = DefaultConcurrency
	}
	o.Concurrency = min(o.Concurrency, MaxConcurrency)
	if o.Scheduler == nil {
		o.Scheduler = poll.New(o.Queue.Statuses)
	}
	ctx, stop := context.WithCancelCause(ctx)
	op := &Operation{stop: stop, done: make(chan struct{}), report: Report{ID: o.ID, Verb: plan.Verb, Running: true, Sealed: slices.Clone(o.Sealed)}}
	e := newExecutor(op, plan, o)
	openJobs := e.addJobs(plan.Steps)
	go func() {
		defer close(op.done)
		defer stop(nil)
		err := fan.Safely(func() error { return e.run(ctx, openJobs) })
		report := op.Report()
		report.Running, report.Err = false, err
		report.Err = cmp.Or(err, o.Recorder.Close(report))
		op.edit(func(r *Report) { *r = report })
		o.Changed()
	}()
	return op
}

// Stop makes the operation send nothing more. It still waits for the replies to calls in flight.
func (op *Operation) Stop() { op.stop(ErrStopped) }

// Done is closed when the report is final.
func (op *Operation) Done() <-chan struct{} { return op.done }

// Report returns the state so far.
func (op *Operation) Report() Report {
	op.mu.Lock()
	defer op.mu.Unlock()
	report := op.report
	report.Steps, report.Sealed = slices.Clone(report.Steps), slices.Clone(report.Sealed)
	return report
}

func (op *Operation) edit(change func(*Report)) {
	op.mu.Lock()
	defer op.mu.Unlock()
	change(&op.report)
}

// Verdict sums a report up.
type Verdict uint8

// The verdicts.
const (
	// Fulfilled means that all that was needed is done, or that nothing was needed.
	Fulfilled Verdict = iota
	// PartlyDone means that something needed is not done, but some call has had an effect or may have had one.
	PartlyDone
	// NotAllowed means that nothing was done, because of credentials or scopes.
	NotAllowed
	// NotDone means that nothing was done, for another reason.
	NotDone
)

// Verdict sums the report up. Planned calls count as done, so that a dry run has a verdict too.
func (r Report) Verdict() Verdict {
	counts := Tally(r.Steps)
	madeCopies := slices.ContainsFunc(r.Steps, func(s *Step) bool { return s.Made > 0 })
	fallsShort := r.Err != nil || r.Sweep != nil && len(r.Sweep.Survivors) > 0 || slices.ContainsFunc(r.Steps, (*Step).MissedNeededChange)
	switch {
	case !fallsShort:
		return Fulfilled
	case counts[Done]+counts[Planned]+counts[Requested]+counts[Unknown]+len(r.Sealed) > 0 || madeCopies:
		return PartlyDone
	case counts[Denied] > 0 || model.IsFault(r.Err, model.BadCredentials) || model.IsFault(r.Err, model.MissingScopes):
		return NotAllowed
	default:
		return NotDone
	}
}
