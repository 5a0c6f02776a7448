package action

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
)

const (
	// A task is sent only on a status read within freshFor, not counting up to
	// slowRead for the reading and slowDisk for the journal.
	freshFor  = 2 * time.Second
	slowRead  = 5 * time.Second
	slowDisk  = 5 * time.Second
	pollEvery = 2 * time.Second
)

// LeavesWithin bounds the time from recording a call to its leaving, connecting included.
const LeavesWithin = 25 * time.Second

type phase uint8

const (
	queued phase = iota
	// blocked waits for other jobs, or for their runs.
	blocked
	// parked waits for the one call that cancels its group.
	parked
	flying
	// settling waits to see whether a call without a reply took effect.
	settling
	// handed waits for the work of a hook's task.
	handed
	ended
)

// job is a step being carried out.
type job struct {
	*Step
	index int
	phase phase
	// urgent jobs go before all others.
	urgent bool
	// unordered is set on the job that breaks a cycle.
	unordered bool
	// unseen is a job that was handed over in an earlier run, and has not been looked at in this one.
	unseen bool
	sends  int
	lost   int
	// lostAt is when the last call was given up on, by this machine's clock. That is no sooner than it left.
	lostAt time.Time
}

// executor is the state of a running operation. One goroutine owns it, and
// only the calls themselves and the next batch's reading run beside it.
type executor struct {
	Options
	op   *Operation
	plan *Plan
	// graph has the latest status of every task that matters.
	graph *model.Graph
	// gone are tasks that the queue no longer has.
	gone map[model.TaskID]bool
	jobs []*job
	byID map[model.TaskID]*job

	queue                     jobQueue
	blocked, settling, handed map[*job]bool
	// waiters are woken when a task's job ends or, if it is watched, its run.
	waiters  map[model.TaskID]map[*job]bool
	watched  map[model.TaskID]bool
	sealings map[model.GroupID]*sealing
	// maybeSealed are groups whose seal had no reply. A listing tells what became of it.
	maybeSealed map[model.GroupID]bool
	// gathered are the jobs that wait for their group's cancel-all.
	gathered map[model.GroupID][]*job
	// actionTasks are those that this operation's hooks made, and counted the copies that were found of their making.
	actionTasks, counted map[model.TaskID]bool
	// warnedAtStart has what catchUp found. announced are the tasks that the preview
	// said a cancel would start, and holders remembers holdersOf for the others.
	warnedAtStart map[model.TaskID]string
	announced     map[model.TaskID]bool
	holders       map[model.TaskID][]model.TaskID

	flying   int
	replies  chan reply
	throttle throttle
	// ahead is the next batch, which has left the queue to be read.
	ahead *batch
	// listed is a listing that no call has followed.
	listed *listing
	// urgent are the urgent jobs, from the first that has not ended.
	urgent []*job

	// These times are this machine's. Nothing is sent before pausedUntil, after the deployment asked for a pause or failed.
	pausedUntil time.Time
	failingFrom time.Time
	polledAt    time.Time
	watchAt     time.Time
	watchPause  time.Duration
	followAt    time.Time
	followPause time.Duration
	// slowReads counts the readings in a row that took too long to act on.
	slowReads int
}

func newExecutor(op *Operation, plan *Plan, o Options) *executor {
	e := &executor{
		Options: o, op: op, plan: plan, graph: plan.Graph.Clone(),
		gone: map[model.TaskID]bool{}, byID: map[model.TaskID]*job{},
		blocked: map[*job]bool{}, settling: map[*job]bool{}, handed: map[*job]bool{},
		gathered: map[model.GroupID][]*job{}, actionTasks: map[model.TaskID]bool{}, counted: map[model.TaskID]bool{},
		waiters: map[model.TaskID]map[*job]bool{}, watched: map[model.TaskID]bool{}, sealings: map[model.GroupID]*sealing{},
		warnedAtStart: map[model.TaskID]string{}, announced: map[model.TaskID]bool{}, holders: map[model.TaskID][]model.TaskID{},
		maybeSealed: map[model.GroupID]bool{}, replies: make(chan reply, o.Concurrency), throttle: newThrottle(o.Concurrency),
	}
	for _, id := range o.MaybeSealed {
		e.maybeSealed[id] = true
	}
	for _, id := range plan.Seals {
		e.sealings[id] = &sealing{id: id, sealed: plan.Groups[id].Seal == model.Sealed}
	}
	e.adopt(plan.Steps)
	return e
}

// adopt makes jobs of steps.
func (e *executor) adopt(steps []*Step) {
	e.op.edit(func(r *Report) { r.Steps = append(r.Steps, steps...) })
	var planned []*job
	for _, step := range steps {
		j := &job{Step: step, index: len(e.jobs), phase: ended}
		e.jobs, e.byID[step.Task.ID] = append(e.jobs, j), j
		if step.Open() {
			planned = append(planned, j)
		}
		if step.ActionTask != "" {
			e.actionTasks[step.ActionTask] = true
		}
	}
	e.markUrgent(planned)
	for _, j := range planned {
		switch {
		case j.Handed():
			e.setPhase(j, handed)
			j.unseen, j.lostAt = true, time.Now().Add(-max(0, e.plan.Now.Sub(j.Unsettled)))
		case j.Unsettled.IsZero():
			e.record(j, Waiting, "", "")
			e.enqueue(j)
		default:
			e.setPhase(j, settling)
			j.lost = 1
			// No monotonic clock reaches back to an earlier process, so the whole wait begins again.
			if j.Outcome == Unknown {
				j.lostAt = time.Now()
			}
			e.record(j, Unknown, NoReply, "")
		}
	}
}

func (e *executor) setPhase(j *job, next phase) {
	delete(e.blocked, j)
	delete(e.settling, j)
	delete(e.handed, j)
	switch j.phase = next; next {
	case blocked:
		e.blocked[j] = true
	case settling:
		e.settling[j] = true
	case handed:
		e.handed[j] = true
	default:
	}
}

// inOrder lists jobs as the plan does.
func inOrder(jobs map[*job]bool) []*job {
	return slices.SortedFunc(maps.Keys(jobs), func(a, b *job) int { return a.index - b.index })
}

func (e *executor) enqueue(j *job) {
	if !e.park(j) {
		e.setPhase(j, queued)
		e.queue.push(j)
	}
}

// revise changes a job's step. Steps are shared with readers, so it makes a new one.
func (e *executor) revise(j *job, change func(*Step)) {
	step := *j.Step
	change(&step)
	j.Step = &step
	e.op.edit(func(r *Report) { r.Steps[j.index] = &step })
	e.Changed()
}

// record publishes a job's outcome so far.
func (e *executor) record(j *job, outcome Outcome, reason Reason, detail string) {
	e.revise(j, func(step *Step) { step.Outcome, step.Reason, step.Detail = outcome, reason, detail })
}

// end gives a job its last outcome in this run, and puts that on record.
func (e *executor) end(j *job, outcome Outcome, reason Reason, detail string) {
	e.setPhase(j, ended)
	e.record(j, outcome, reason, detail)
	e.journalled(e.Recorder.Note(j.Step))
	e.wake(j.Task.ID)
}

func (e *executor) run(ctx context.Context) error {
	e.catchUp(ctx)
	e.work(ctx)
	if e.Relist != nil {
		e.sweep(ctx)
	}
	err := context.Cause(ctx)
	if errors.Is(err, context.Canceled) {
		return ErrStopped
	}
	return err
}

// work runs until no job can move any more, or the operation is stopped.
func (e *executor) work(ctx context.Context) {
	for busy := true; busy && ctx.Err() == nil; {
		busy = e.step(ctx)
	}
	e.windDown(ctx)
}

// step does the most pressing thing, and reports whether there was any.
func (e *executor) step(ctx context.Context) bool {
	busy := e.ahead != nil || e.queue.len()+e.flying+len(e.settling)+len(e.gathered) > 0 || e.watching() || e.following()
	switch now := time.Now(); {
	case !busy:
		return e.cancelGroups(ctx) || e.plan.Verb == model.Cancel && len(e.handed) == 0 && e.breakCycle()
	case e.paused():
		e.await(ctx, time.Until(e.pausedUntil))
	case len(e.settling) > 0 && now.Sub(e.polledAt) >= pollEvery:
		e.settle(ctx)
	case e.watching() && !now.Before(e.watchAt):
		e.watch(ctx)
	case len(e.gathered) > 0:
		e.triggerGroups(ctx)
	case !now.Before(e.followAt) && e.following():
		e.follow(ctx)
	case e.ahead != nil || e.queue.len() > 0:
		e.dispatch(ctx)
	default:
		e.await(ctx, pollEvery/2)
	}
	return true
}

func (e *executor) paused() bool { return time.Now().Before(e.pausedUntil) }

// await takes one reply, unless the time runs out or the operation is stopped first.
func (e *executor) await(ctx context.Context, limit time.Duration) {
	select {
	case r := <-e.replies:
		e.receive(r)
	case <-time.After(limit):
	case <-ctx.Done():
	}
}

// windDown sees calls in flight to their end, and accounts for all that is left.
func (e *executor) windDown(ctx context.Context) {
	e.dropAhead()
	for e.flying > 0 {
		e.receive(<-e.replies)
	}
	if len(e.settling) > 0 {
		last, cancel := context.WithTimeout(context.WithoutCancel(ctx), pollEvery)
		defer cancel()
		e.settle(last)
	}
	for _, j := range e.jobs {
		switch {
		case j.phase == settling || j.phase == handed && j.ActionTask == "":
			e.end(j, Unknown, NoReply, j.Detail)
		case j.phase == handed || j.phase != ended && j.Reason == Dependency:
			e.setPhase(j, ended)
		case j.phase == blocked && ctx.Err() == nil:
			e.setPhase(j, ended)
			e.record(j, Waiting, Dependency, "it would start a task whose cancel a hook has yet to make")
		case j.phase != ended:
			e.setPhase(j, ended)
			e.record(j, Waiting, Stopped, "")
		}
	}
}
