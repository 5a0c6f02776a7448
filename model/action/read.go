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
	// An operation stops when the deployment has not answered a read for
	// outageLimit or, while it only waits for runs, for longOutage.
	outageLimit = time.Minute
	longOutage  = 15 * time.Minute
)

// read brings statuses up to date, and reports whether it could.
func (e *executor) read(ctx context.Context, ids []model.TaskID) bool {
	_, ok := e.readStatuses(ctx, ids)
	return ok
}

// reading is one request for statuses, and its answer.
type reading struct {
	// ids are sorted and distinct.
	ids      []model.TaskID
	ended    time.Time
	took     time.Duration
	statuses []model.Status
	err      error
}

// fetch touches nothing of the executor's, so it can run beside it.
func fetch(ctx context.Context, queue Queue, ids []model.TaskID) reading {
	began := time.Now()
	r := reading{ids: slices.Compact(slices.Sorted(slices.Values(ids)))}
	r.err = fan.Safely(func() (err error) {
		r.statuses, err = queue.Statuses(ctx, r.ids)
		return err
	})
	r.ended, r.took = time.Now(), pace.Age(began)
	return r
}

func (r reading) covers(ids []model.TaskID) bool {
	return !slices.ContainsFunc(ids, func(id model.TaskID) bool {
		_, found := slices.BinarySearch(r.ids, id)
		return !found
	})
}

func (e *executor) readStatuses(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Status, bool) {
	return e.accept(ctx, fetch(ctx, e.Queue, ids))
}

// acceptFresh is accept for statuses to act on.
func (e *executor) acceptFresh(ctx context.Context, r reading) bool {
	_, ok := e.accept(ctx, r)
	return ok && e.quickEnough(r.took, slowRead)
}

// quickEnough judges a reading to act on. After a pause or a sleep midway, its first
// statuses are stale. The allowance doubles, so that a slow link gets through.
func (e *executor) quickEnough(took, allowance time.Duration) bool {
	if took > allowance<<e.slowReads {
		e.slowReads++
		return false
	}
	e.slowReads = 0
	return true
}

// accept takes a reading in, and reports whether it had succeeded.
func (e *executor) accept(ctx context.Context, r reading) (map[model.TaskID]model.Status, bool) {
	if r.err != nil {
		e.readFailed(ctx, r.err)
		return nil, false
	}
	e.failingFrom = time.Time{}
	byID := make(map[model.TaskID]model.Status, len(r.statuses))
	for _, status := range r.statuses {
		byID[status.ID] = status
	}
	for _, id := range r.ids {
		_, exists := byID[id]
		e.gone[id] = !exists
	}
	e.observe(r.statuses...)
	return byID, true
}

func (e *executor) observe(statuses ...model.Status) {
	e.graph.Apply(statuses...)
	e.Observe(statuses...)
}

// readFailed pauses after a failure that may pass, and otherwise stops the operation.
func (e *executor) readFailed(ctx context.Context, err error) {
	now, limit := time.Now(), outageLimit
	if e.failingFrom.IsZero() {
		e.failingFrom = now
	}
	if e.watching() || e.Wait && e.following() {
		limit = longOutage
	}
	if ctx.Err() == nil && (!model.IsOutage(err) || now.Sub(e.failingFrom) >= limit) {
		e.op.stop(err)
	}
	e.backOff(err, 4)
}

// backOff pauses all calls for longer with each try, or as long as the deployment
// asked. If that is very long, the operation stops, to be resumed.
func (e *executor) backOff(err error, tries int) {
	pause := max(model.AsFault(err).RetryAfter, time.Duration(tries)*time.Second/2)
	if pause > longOutage {
		e.op.stop(err)
	}
	if until := time.Now().Add(pause); until.After(e.pausedUntil) {
		e.pausedUntil = until
	}
}
