package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/pace"
)

const (
	// A task is sent only on a status read within freshFor, not counting up to slowRead for the reading itself.
	freshFor = 2 * time.Second
	slowRead = 5 * time.Second
	// An operation stops when the deployment has not answered a read for
	// outageLimit or, while it only waits for runs, for longOutage.
	outageLimit = time.Minute
	longOutage  = 15 * time.Minute
	// outagePause follows a failed read or a lost trigger, and pausePerTry grows with each refusal of one call.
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
	// waitsForRuns reports whether the operation is staying for something slow anyway. The executor sets it.
	waitsForRuns func() bool

	// These times are this machine's. Nothing is sent or read before pausedUntil.
	pausedUntil, failingSince time.Time
	// slowReads counts the readings in a row that took too long to act on.
	slowReads int
}

func newReader(op *Operation, graph *model.Graph, o Options) *reader {
	return &reader{op: op, options: o, graph: graph, gone: map[model.TaskID]bool{}}
}

// reading is one request for statuses, and its answer.
type reading struct {
	// ids are sorted and distinct.
	ids          []model.TaskID
	began, ended time.Time
	took         time.Duration
	statuses     []model.Status
	err          error
}

// fetch touches nothing of the executor's, so it can run beside it.
func fetch(ctx context.Context, queue Queue, ids []model.TaskID) reading {
	r := reading{ids: slices.Compact(slices.Sorted(slices.Values(ids))), began: time.Now()}
	r.err = fan.Safely(func() (err error) {
		r.statuses, err = queue.Statuses(ctx, r.ids)
		return err
	})
	r.ended, r.took = time.Now(), pace.Age(r.began)
	return r
}

func (r reading) covers(ids ...model.TaskID) bool {
	return !slices.ContainsFunc(ids, func(id model.TaskID) bool {
		_, found := slices.BinarySearch(r.ids, id)
		return !found
	})
}

func (r reading) byID() map[model.TaskID]model.Status {
	statuses := make(map[model.TaskID]model.Status, len(r.statuses))
	for _, status := range r.statuses {
		statuses[status.ID] = status
	}
	return statuses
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
	return r.accept(ctx, fetch(ctx, r.options.Queue, ids))
}

// accept takes a reading in, and reports whether it had succeeded.
func (r *reader) accept(ctx context.Context, reading reading) bool {
	if reading.err != nil {
		r.readFailed(ctx, reading.err)
		return false
	}
	r.failingSince = time.Time{}
	for _, id := range reading.ids {
		r.gone[id] = true
	}
	for _, status := range reading.statuses {
		delete(r.gone, status.ID)
	}
	r.observe(reading.statuses...)
	return true
}

func (r *reader) observe(statuses ...model.Status) {
	r.graph.Apply(statuses...)
	r.options.Observe(statuses...)
}

// quickEnough judges a reading to act on. If the process was suspended midway, its first
// statuses are stale. The allowance doubles with each refusal, so that a slow link gets through.
func (r *reader) quickEnough(took, allowance time.Duration) bool {
	if took > allowance<<r.slowReads {
		r.slowReads++
		return false
	}
	r.slowReads = 0
	return true
}

// readFailed pauses after a failure that may pass, and otherwise stops the operation.
func (r *reader) readFailed(ctx context.Context, err error) {
	if r.failingSince.IsZero() {
		r.failingSince = time.Now()
	}
	limit := outageLimit
	if r.waitsForRuns() {
		limit = longOutage
	}
	if ctx.Err() == nil && (!model.IsOutage(err) || time.Since(r.failingSince) >= limit) {
		r.op.stop(err)
	}
	r.backOff(err, outagePause)
}

// backOff pauses all calls for that long, or as long as the
// deployment asked. If that is very long, the operation stops, to be resumed.
func (r *reader) backOff(err error, atLeast time.Duration) {
	pause := max(model.AsFault(err).RetryAfter, atLeast)
	if pause > longOutage {
		r.op.stop(err)
	}
	if until := time.Now().Add(pause); until.After(r.pausedUntil) {
		r.pausedUntil = until
	}
}

func (r *reader) paused() bool { return time.Now().Before(r.pausedUntil) }

// sitOutPause is for a part that has no call in flight.
func (r *reader) sitOutPause(ctx context.Context) { pace.Sleep(ctx, time.Until(r.pausedUntil)) }
