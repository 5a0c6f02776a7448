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

// executor runs an operation. Each of its parts, from waiter to combiner, handles jobs in one phase. The executor passes each job to the
// part that it needs next, and calls the parts in turn.
type executor struct {
	*work
	waiter    *waiter
	sender    *sender
	settler   settler
	follower  *follower
	lister    *lister
	sealer    *sealer
	cancelAll *cancelAll
	combiner  *combiner

	subscription *poll.Subscription
	readings     <-chan poll.Reading
	// subscribed are the tasks that the subscription reads, and subscribedAt is when they were last set.
	subscribed   []model.TaskID
	subscribedAt time.Time
	// stopListening is nil until the operation has begun to receive events.
	stopListening func()
}

func newExecutor(op *Operation, plan *Plan, o Options) *executor {
	w := newWork(op, plan, o)
	e := &executor{work: w, waiter: newWaiter(w), settler: settler{w}, follower: &follower{work: w, assignedCopies: map[model.TaskID]bool{}}}
	e.sender = &sender{
		work: w, batches: &batcher{work: w, waiter: e.waiter}, waiter: e.waiter, settler: e.settler, follower: e.follower,
		throttle: newThrottle(o.Concurrency), replies: make(chan reply, o.Concurrency),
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
		case j.Handed():
			e.follower.addResumed(j)
		case !j.Unsettled.IsZero():
			e.settler.addResumed(j)
		default:
			e.setPhase(j, queued)
			e.publishOutcome(j, Waiting, "", "")
		}
	}
	return open
}

// dispatchNewJobs marks the urgent ones among newly added jobs, and passes each queued job to the part that will send it.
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
	e.subscription, e.readings = e.options.Scheduler.ReadTasks(ctx, pollPace)
	defer func() {
		if e.stopListening != nil {
			e.stopListening()
		}
	}()
	e.waiter.check = e.plan.verb().lastCheck(ctx, e.work)
	e.dispatchNewJobs(openJobs)
	e.runJobs(ctx)
	if e.options.Relist != nil {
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

// doNextWork does the next piece of work, or waits for a reply or a reading. It returns false when nothing is left to do.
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
		e.await(ctx, e.readings, nil)
	default:
		e.takeReadingOrSend(ctx)
	}
	return true
}

func (e *executor) takeReadingOrSend(ctx context.Context) {
	select {
	case polled := <-e.readings:
		e.takeReading(ctx, polled)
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

// await waits for one reply or reading and handles it, unless the time is up or the operation is stopped first.
func (e *executor) await(ctx context.Context, readings <-chan poll.Reading, timeIsUp <-chan time.Time) {
	select {
	case r := <-e.sender.replies:
		e.sender.receive(r)
	case polled := <-readings:
		e.takeReading(ctx, polled)
	case <-timeIsUp:
	case <-ctx.Done():
	}
}

// subscribe has the scheduler read the tasks that the parts are waiting for.
func (e *executor) subscribe() {
	ids := slices.Concat(e.settler.toRead(), e.waiter.toRead(), e.follower.toRead())
	slices.Sort(ids)
	if !slices.Equal(ids, e.subscribed) {
		e.subscription.SetTasks(ids...)
		e.subscription.ShortenPause()
	}
	e.subscribed, e.subscribedAt = ids, time.Now()
	// Most operations end without waiting for any run, and need no socket.
	if e.stopListening == nil && e.waitsForRuns() {
		groups := lists.Distinct(lists.Map(e.jobs, func(j *job) model.GroupID { return j.Task.GroupID }))
		e.stopListening = e.options.Scheduler.Listen(groups...)
	}
}

func (e *executor) takeReading(ctx context.Context, r poll.Reading) {
	if e.accept(ctx, r) {
		e.settler.applyReading(r)
		e.waiter.applyReading(r)
		e.follower.applyReading(ctx, r)
	}
	e.waiter.endJobsPastDeadline()
	if len(e.byPhase[settling]) > 0 {
		e.subscription.ShortenPause()
	}
}

// finishJobs waits for the calls in flight, and gives every job that has not ended its last outcome of this run.
func (e *executor) finishJobs(ctx context.Context) {
	e.sender.finish()
	e.settler.lookOnceMore(ctx)
	for _, j := range e.jobs {
		switch {
		case j.phase == ended:
		case j.phase == settling || j.phase == waitingForHook && j.ActionTask == "":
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
