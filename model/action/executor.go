package action

import (
	"context"
	"errors"
	"slices"
	"time"

	"taskdeck/model"
)

const (
	// A task is sent only on a status read within freshFor.
	freshFor  = 2 * time.Second
	pollEvery = 2 * time.Second
	// An operation stops when the deployment has not answered a read for outageLimit.
	outageLimit = time.Minute
)

type phase uint8

const (
	queued phase = iota
	// blocked waits for other jobs.
	blocked
	flying
	// settling waits to see whether a call without a reply took effect.
	settling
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
	sends     int
	lost      int
	// lostAt is when the last call was given up on, which is no sooner than it left.
	lostAt time.Time
}

// executor is the state of a running operation. One goroutine owns it, and
// only the calls themselves run beside it.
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

	queue    jobQueue
	waiters  map[model.TaskID][]*job
	settling map[model.TaskID]*job
	flying   int
	replies  chan reply

	// Nothing is sent before pausedUntil, after the deployment asked for a pause or failed.
	pausedUntil time.Time
	failingFrom time.Time
	polledAt    time.Time
}

func newExecutor(op *Operation, plan *Plan, o Options) *executor {
	e := &executor{
		Options: o, op: op, plan: plan, graph: plan.Graph.Clone(),
		gone: map[model.TaskID]bool{}, byID: map[model.TaskID]*job{},
		waiters: map[model.TaskID][]*job{}, settling: map[model.TaskID]*job{},
		replies: make(chan reply, o.Concurrency),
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
		if step.Outcome == Planned {
			planned = append(planned, j)
		}
	}
	e.markUrgent(planned)
	for _, j := range planned {
		e.record(j, Waiting, "", "")
		e.enqueue(j)
	}
}

func (e *executor) enqueue(j *job) {
	j.phase = queued
	e.queue.push(j)
}

// record publishes a job's outcome. Steps are shared with readers, so it makes a new one.
func (e *executor) record(j *job, outcome Outcome, reason Reason, detail string) {
	step := *j.Step
	step.Outcome, step.Reason, step.Detail = outcome, reason, detail
	j.Step = &step
	e.op.edit(func(r *Report) { r.Steps[j.index] = &step })
	e.Changed()
}

func (e *executor) end(j *job, outcome Outcome, reason Reason, detail string) {
	j.phase = ended
	delete(e.settling, j.Task.ID)
	e.record(j, outcome, reason, detail)
	for _, waiter := range e.waiters[j.Task.ID] {
		if waiter.phase == blocked {
			e.enqueue(waiter)
		}
	}
	delete(e.waiters, j.Task.ID)
}

func (e *executor) run(ctx context.Context) error {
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

// work runs until every job has ended or the operation is stopped.
func (e *executor) work(ctx context.Context) {
	for ctx.Err() == nil && (e.queue.len()+e.flying+len(e.settling) > 0 || e.breakCycle()) {
		now := e.Queue.Now()
		switch {
		case now.Before(e.pausedUntil):
			e.await(ctx, e.pausedUntil.Sub(now))
		case len(e.settling) > 0 && now.Sub(e.polledAt) >= pollEvery:
			e.settle(ctx)
		case e.queue.len() > 0:
			e.dispatch(ctx)
		default:
			e.await(ctx, pollEvery)
		}
	}
	e.windDown(ctx)
}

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
		case j.phase == settling:
			e.end(j, Unknown, NoReply, j.Detail)
		case j.phase != ended:
			e.end(j, Waiting, Stopped, "")
		}
	}
}

// dispatch reads the next jobs' tasks again and sends those that still fit. It
// reads while the calls before are in flight, so that reading costs no time.
func (e *executor) dispatch(ctx context.Context) {
	var batch []*job
	var ids []model.TaskID
	for e.queue.len() > 0 && len(batch) < e.Concurrency {
		j := e.queue.pop()
		if first := e.mustFollow(j); first != nil {
			j.phase, e.waiters[first.Task.ID] = blocked, append(e.waiters[first.Task.ID], j)
			continue
		}
		batch, ids = append(batch, j), append(append(ids, j.Task.ID), e.context(j)...)
	}
	if len(batch) == 0 {
		return
	}
	if !e.read(ctx, ids) {
		e.queue.putBack(batch)
		return
	}
	readAt := e.Queue.Now()
	for i, j := range batch {
		for e.flying >= e.Concurrency && ctx.Err() == nil {
			e.await(ctx, pollEvery)
		}
		// A reply that is already here may say to pause or stop.
		for len(e.replies) > 0 {
			e.receive(<-e.replies)
		}
		if now := e.Queue.Now(); ctx.Err() != nil || now.Before(e.pausedUntil) || now.Sub(readAt) > freshFor {
			e.queue.putBack(batch[i:])
			return
		}
		if e.fits(j) {
			e.send(ctx, j)
		}
	}
}

// read brings statuses up to date, and reports whether it could.
func (e *executor) read(ctx context.Context, ids []model.TaskID) bool {
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	statuses, err := e.Queue.Statuses(ctx, ids)
	if err != nil {
		e.readFailed(ctx, err)
		return false
	}
	e.failingFrom = time.Time{}
	for _, id := range ids {
		e.gone[id] = true
	}
	for _, status := range statuses {
		delete(e.gone, status.ID)
	}
	e.observe(statuses...)
	return true
}

// readFailed pauses after a failure that may pass, and otherwise stops the operation.
func (e *executor) readFailed(ctx context.Context, err error) {
	now := e.Queue.Now()
	if e.failingFrom.IsZero() {
		e.failingFrom = now
	}
	passing := model.IsFault(err, model.Unavailable) || model.IsFault(err, model.Unreachable)
	if ctx.Err() == nil && (!passing || now.Sub(e.failingFrom) >= outageLimit) {
		e.op.stop(err)
	}
	e.pause(max(pollEvery, model.AsFault(err).RetryAfter))
}

func (e *executor) pause(d time.Duration) {
	if until := e.Queue.Now().Add(min(d, outageLimit)); until.After(e.pausedUntil) {
		e.pausedUntil = until
	}
}

func (e *executor) observe(statuses ...model.Status) {
	e.graph.Apply(statuses...)
	e.Observe(statuses...)
}
