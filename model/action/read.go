package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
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

// readFresh is read for statuses to act on. After a pause or a sleep midway, the
// first of them are stale. The allowance doubles, so that a slow link gets through.
func (e *executor) readFresh(ctx context.Context, ids []model.TaskID) bool {
	began := e.Queue.Now()
	if !e.read(ctx, ids) {
		return false
	}
	if e.Queue.Now().Sub(began) > slowRead<<e.slowReads {
		e.slowReads++
		return false
	}
	e.slowReads = 0
	return true
}

func (e *executor) readStatuses(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Status, bool) {
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	statuses, err := e.Queue.Statuses(ctx, ids)
	if err != nil {
		e.readFailed(ctx, err)
		return nil, false
	}
	e.failingFrom = time.Time{}
	byID := make(map[model.TaskID]model.Status, len(statuses))
	for _, status := range statuses {
		byID[status.ID] = status
	}
	for _, id := range ids {
		_, exists := byID[id]
		e.gone[id] = !exists
	}
	e.observe(statuses...)
	return byID, true
}

func (e *executor) observe(statuses ...model.Status) {
	e.graph.Apply(statuses...)
	e.Observe(statuses...)
}

// readFailed pauses after a failure that may pass, and otherwise stops the operation.
func (e *executor) readFailed(ctx context.Context, err error) {
	now, limit := e.Queue.Now(), outageLimit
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
	if until := e.Queue.Now().Add(pause); until.After(e.pausedUntil) {
		e.pausedUntil = until
	}
}
