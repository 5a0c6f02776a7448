package action

import (
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/poll"
)

const (
	// A call is sent only if its task's status is at most maxStatusAge old, and came from a quick read: normally, one within maxReadTime.
	maxStatusAge = 2 * time.Second
	maxReadTime  = 5 * time.Second
	// An operation stops once its reads have failed for outageLimit. While it waits for tasks to end, waitingOutageLimit applies instead.
	outageLimit        = time.Minute
	waitingOutageLimit = 15 * time.Minute
	// outagePause is the pause after a failed read, or a trigger without a reply.
	// The pause before a call is repeated is pausePerTry times the number of tries so far.
	outagePause = 2 * time.Second
	pausePerTry = time.Second / 2
)

// reader keeps the latest statuses of an operation's tasks, and pauses the operation while the deployment fails.
type reader struct {
	op      *Operation
	options Options
	graph   *model.Graph
	// gone are the tasks that the queue no longer has.
	gone map[model.TaskID]bool
	// waitsForRuns reports whether the operation is waiting for runs or action tasks to end. The executor sets it.
	waitsForRuns func() bool

	// These times are by this machine's clock. Nothing is sent or read before pausedUntil.
	pausedUntil, failingSince time.Time
	// slowReads counts the reads in a row that took too long to act on.
	slowReads int
}

// fetch reads statuses, for accept to apply. It changes no state of the executor, so it can run in another goroutine.
func (r *reader) fetch(ctx context.Context, ids []model.TaskID) poll.Result {
	return poll.Read(ctx, r.options.Queue.Statuses, ids)
}

// latest returns a task's latest record, or nil if it no longer exists.
func (r *reader) latest(id model.TaskID) *model.Task {
	if r.gone[id] {
		return nil
	}
	return r.graph.Task(id)
}

// read brings statuses up to date, and reports whether it could.
func (r *reader) read(ctx context.Context, ids []model.TaskID) bool {
	return r.accept(ctx, r.fetch(ctx, ids))
}

// accept applies a read's statuses to the graph, or handles its error. It reports whether the read had succeeded.
func (r *reader) accept(ctx context.Context, result poll.Result) bool {
	if result.Err != nil {
		r.readFailed(ctx, result.Err)
		return false
	}
	r.failingSince = time.Time{}
	for _, id := range result.IDs {
		r.gone[id] = true
	}
	for _, status := range result.Statuses {
		delete(r.gone, status.ID)
	}
	r.observe(result.Statuses...)
	return true
}

func (r *reader) observe(statuses ...model.Status) {
	r.graph.Apply(statuses...)
	r.options.Observe(statuses...)
}

// checkReadTime reports whether a read was quick enough to act on. The first statuses of a slow read may be stale, as when the process was
// suspended midway. Each slow read in a row doubles the allowance for the next, so that a slow connection still works.
func (r *reader) checkReadTime(took, allowance time.Duration) bool {
	if took > allowance<<r.slowReads {
		r.slowReads++
		return false
	}
	r.slowReads = 0
	return true
}

// readFailed pauses the operation during an outage. It stops the operation after any other error, or if the outage lasts too long.
func (r *reader) readFailed(ctx context.Context, err error) {
	if r.failingSince.IsZero() {
		r.failingSince = time.Now()
	}
	limit := outageLimit
	if r.waitsForRuns() {
		limit = waitingOutageLimit
	}
	if ctx.Err() == nil && (!model.IsOutage(err) || time.Since(r.failingSince) >= limit) {
		r.op.stop(err)
	}
	r.backOff(err, outagePause)
}

// backOff pauses all calls and reads for atLeast, or for longer if the deployment asked for that.
// If the pause is longer than waitingOutageLimit, the operation stops, and can be resumed later.
func (r *reader) backOff(err error, atLeast time.Duration) {
	pause := max(model.AsFault(err).RetryAfter, atLeast)
	if pause > waitingOutageLimit {
		r.op.stop(err)
	}
	if until := time.Now().Add(pause); until.After(r.pausedUntil) {
		r.pausedUntil = until
	}
}

func (r *reader) paused() bool { return time.Now().Before(r.pausedUntil) }

// sleepUntilPauseEnds sleeps until the pause is over. It handles no replies meanwhile, so no call may be in flight.
func (r *reader) sleepUntilPauseEnds(ctx context.Context) { pace.Sleep(ctx, time.Until(r.pausedUntil)) }
