package action

import (
	"context"
	"errors"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// pollPace is how often the tasks that an operation waits for are read.
var pollPace = poll.Pace{Shortest: 2 * time.Second, Longest: 10 * time.Second, Growth: 1.125, AfterEvent: 500 * time.Millisecond}

// executor runs an operation. It makes a job of each task's step, and passes the jobs between its parts, the fields from waiter to combiner.
// For example, the waiter holds a job that waits for other tasks, and the sender sends its call. One goroutine calls all the parts in turn.
type executor struct {
	*work
	waiter    *waiter
	sender    *sender
	verifier  verifier
	follower  *follower
	lister    *lister
	sealer    *sealer
	cancelAll *cancelAll
	combiner  *combiner

	subscription *poll.Subscription
	pollResults  <-chan poll.Result
	// subscribed are the tasks that the subscription reads, and subscribedAt is when they were last set.
	subscribed   []model.TaskID
	subscribedAt time.Time
	// stopListening closes the sockets on which the groups' events arrive. It is nil until they are opened.
	stopListening func()
}

func newExecutor(op *Operation, plan *Plan, o Options) *executor {
	w := newWork(op, plan, o)
	e := &executor{work: w, verifier: verifier{w}, follower: &follower{work: w, assignedCopies: map[model.TaskID]bool{}}}
	e.waiter = &waiter{work: w, waiting: map[model.TaskID]map[*job]bool{}, awaitedRuns: map[model.TaskID]bool{}}
	e.sender = &sender{
		work: w, batches: &batcher{work: w, waiter: e.waiter}, waiter: e.waiter, verifier: e.verifier, follower: e.follower,
		throttle: throttle{maxWindow: float64(o.Concurrency), window: float64(o.Concurrency)}, replies: make(chan reply, o.Concurrency),
	}
	e.lister = newLister(w, func(steps []*Step) { e.dispatchNewJobs(e.addJobs(steps)) })
	e.sealer = newSealer(e.lister, e.waiter)
	e.cancelAll = &cancelAll{lister: e.lister, waiter: e.waiter, follower: e.follower, jobsOf: map[model.GroupID][]*job{}}
	e.combiner = &combiner{work: w, waiter: e.waiter, follower: e.follower}
	w.enqueue, w.jobEnded = e.route, e.waiter.wake
	w.waitsForRuns = func() bool { return e.waiter.waitsForDependencyRuns() || o.Wait && e.follower.mustKeepFollowing() }
	return e
}

// addJobs adds steps to the report and makes a job of each. It returns the jobs that have no final outcome yet.
func (e *executor) addJobs(steps []*Step) (open []*job) {
	e.op.edit(func(r *Report) { r.Steps = append(r.Steps, steps...) })
	for _, step := range steps {
		j := &job{Step: step, index: len(e.jobs), phase: ended}
		e.jobs = append(e.jobs, j)
		e.byID[step.Task.ID] = j
		if step.ActionTask != "" {
			e.actionTasks[step.ActionTask] = true
		}
		if !step.Open() {
			continue
		}
		open = append(open, j)
		switch {
		case j.HandedToHook():
			e.follower.followResumedJob(j)
		case !j.Unsettled.IsZero():
			e.verifier.addResumed(j)
		default:
			e.setPhase(j, queued)
			e.publishOutcome(j, Waiting, "", "")
		}
	}
	return open
}

// dispatchNewJobs marks which new jobs must be sent first, and passes each queued job to the part that will send its call.
func (e *executor) dispatchNewJobs(jobs []*job) {
	e.waiter.markUrgent(jobs)
	for _, j := range jobs {
		if j.phase == queued {
			e.route(j)
		}
	}
}

// route gives a job to the part that will send its call.
func (e *executor) route(j *job) {
	switch {
	case j.coveredByGroupCall() && j.Route == ByHook:
		e.cancelAll.add(j)
	case e.plan.sharesTrigger(j.Step):
		e.combiner.add(j)
	case j.Route != ByGroup:
		e.setPhase(j, queued)
		e.sender.batches.queue.push(j)
	case !e.sealer.add(j):
		// The group will not be cancelled in one call after all, so the task needs its own call, and the scopes for that call.
		e.updateStep(j, func(step *Step) {
			step.Route, step.Needs = ByQueue, nil
			step.judgeAccess(e.plan.Verb, e.plan.Holdings)
		})
		e.route(j)
	}
}

func (e *executor) run(ctx context.Context, openJobs []*job) error {
	e.subscription, e.pollResults = e.options.Scheduler.ReadTasks(ctx, pollPace)
	defer func() {
		if e.stopListening != nil {
			e.stopListening()
		}
	}()
	e.waiter.check = e.plan.verb().lastCheck(ctx, e.work)
	e.dispatchNewJobs(openJobs)
	e.runJobs(ctx)
	if e.options.Relist != nil {
		// A cancel of whole groups goes on to cancel the tasks that have arrived meanwhile.
		(&sweeper{lister: e.lister, runJobs: e.runJobs}).sweep(ctx)
	}
	err := context.Cause(ctx)
	if errors.Is(err, context.Canceled) {
		return ErrStopped
	}
	return err
}

// runJobs works on the jobs until none can make progress, or the operation is stopped.
func (e *executor) runJobs(ctx context.Context) {
	for progressed := true; progressed && ctx.Err() == nil; {
		progressed = e.doNextWork(ctx)
	}
	e.finishJobs(ctx)
}

// doNextWork does the next piece of work, or waits for a call's reply or for polled statuses. It returns false when nothing is left to do.
func (e *executor) doNextWork(ctx context.Context) bool {
	canSend := len(e.cancelAll.jobsOf) > 0 || len(e.combiner.waiting) > 0 || !e.sender.batches.empty()
	// While there are calls to send, the subscription is updated only once a second. Doing it for every batch would be slow.
	if !canSend || time.Since(e.subscribedAt) > time.Second {
		e.subscribe()
	}
	switch {
	case !canSend && e.sender.inFlight == 0 && len(e.subscribed) == 0:
		return e.sealer.advance(ctx) || len(e.byPhase[waitingForHook]) == 0 && e.waiter.breakCycle()
	case e.paused():
		e.subscription.NotBefore(e.pausedUntil)
		e.await(ctx, nil, time.After(time.Until(e.pausedUntil)))
	case !canSend:
		e.await(ctx, e.pollResults, nil)
	default:
		e.takeStatusesOrSend(ctx)
	}
	return true
}

func (e *executor) takeStatusesOrSend(ctx context.Context) {
	select {
	case polled := <-e.pollResults:
		e.takeStatuses(ctx, polled)
	default:
		switch {
		case len(e.cancelAll.jobsOf) > 0:
			e.cancelAll.trigger(ctx)
		case len(e.combiner.waiting) > 0:
			e.combiner.trigger(ctx)
		default:
			e.sender.sendBatch(ctx)
		}
	}
}

// await waits for one reply or poll result and handles it, unless the time is up or the operation is stopped first.
func (e *executor) await(ctx context.Context, pollResults <-chan poll.Result, timeIsUp <-chan time.Time) {
	select {
	case r := <-e.sender.replies:
		e.sender.receive(r)
	case polled := <-pollResults:
		e.takeStatuses(ctx, polled)
	case <-timeIsUp:
	case <-ctx.Done():
	}
}

// subscribe has the scheduler read the tasks that the parts are waiting for.
func (e *executor) subscribe() {
	ids := slices.Concat(e.verifier.toRead(), e.waiter.toRead(), e.follower.toRead())
	slices.Sort(ids)
	if !slices.Equal(ids, e.subscribed) {
		e.subscription.SetTasks(ids...)
		e.subscription.ShortenPause()
	}
	e.subscribed, e.subscribedAt = ids, time.Now()
	// Most operations end without waiting for any run, and need no socket.
	if e.stopListening == nil && e.waitsForRuns() {
		groups := lists.Distinct(lists.Map(e.jobs, (*job).groupID))
		e.stopListening = e.options.Scheduler.Listen(groups...)
	}
}

func (e *executor) takeStatuses(ctx context.Context, r poll.Result) {
	if e.accept(ctx, r) {
		e.verifier.applyStatuses(r)
		e.waiter.applyStatuses(r)
		e.follower.applyStatuses(ctx, r)
	}
	e.waiter.endJobsPastDeadline()
	if len(e.byPhase[verifying]) > 0 {
		e.subscription.ShortenPause()
	}
}

// finishJobs waits for the calls in flight. It then leaves each unfinished job as Waiting or Unknown, for a later resume to pick up.
// A job whose hook has made an action task keeps the outcome that it has, such as Requested.
func (e *executor) finishJobs(ctx context.Context) {
	e.sender.finish()
	e.verifier.checkOnceMore(ctx)
	for _, j := range e.jobs {
		switch {
		case j.phase == ended:
		case j.phase == verifying || j.phase == waitingForHook && j.ActionTask == "":
			e.end(j, Unknown, NoReply, j.Detail)
		case j.phase == waitingForHook || j.Reason == Dependency:
		case j.phase == waitingForJob && ctx.Err() == nil:
			e.publishOutcome(j, Waiting, Dependency, "it would start a task whose cancel a hook has yet to make")
		default:
			e.publishOutcome(j, Waiting, Stopped, "")
		}
		e.setPhase(j, ended)
	}
}
