package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

// batch is jobs that are read in one request, and put on record in one write.
type batch struct {
	jobs []*job
	// read delivers their statuses once, and cancel hurries that.
	read   chan reading
	cancel context.CancelFunc
}

// dispatch reads the next jobs' tasks again and sends those that still fit. The
// batch after them is read meanwhile, so that no free place waits for a reading.
func (e *executor) dispatch(ctx context.Context) {
	jobs, readAt, ok := e.takeBatch(ctx)
	if !ok {
		return
	}
	taken := time.Now()
	jobs = slices.DeleteFunc(jobs, func(j *job) bool { return !e.fits(j) })
	if len(jobs) == 0 {
		return
	}
	// An urgent job may free another, which must not find a batch in its way.
	if !e.hurrying() {
		e.ahead = e.beginBatch(ctx)
	}
	calls := make([]Call, len(jobs))
	for i, j := range jobs {
		calls[i] = e.callOf(j)
	}
	if !e.intend(calls...) {
		return
	}
	// A slow disk must not make every status stale, or nothing would ever be sent.
	if took := pace.Age(taken); took <= slowDisk {
		readAt = readAt.Add(took)
	}
	for i, j := range jobs {
		e.awaitPlace(ctx)
		if ctx.Err() != nil || e.paused() || pace.Age(readAt) > freshFor {
			e.withdraw(calls[i:]...)
			e.dropAhead()
			e.queue.putBack(jobs[i:])
			return
		}
		e.send(ctx, j)
	}
}

// awaitPlace waits until one more call may be in flight, or the operation is stopped.
func (e *executor) awaitPlace(ctx context.Context) {
	// A reply that is already here may say to slow down, pause or stop.
	for len(e.replies) > 0 || e.flying >= e.throttle.limit() && ctx.Err() == nil {
		e.await(ctx, pollEvery)
	}
}

// takeBatch returns the next jobs with fresh statuses in the graph, and when those arrived.
func (e *executor) takeBatch(ctx context.Context) (jobs []*job, readAt time.Time, ok bool) {
	b, early := e.ahead, e.ahead != nil
	if e.ahead = nil; !early {
		b = e.beginBatch(ctx)
	}
	if b == nil {
		return nil, readAt, false
	}
	defer b.cancel()
	r := <-b.read
	// Since an early reading began, replies may have changed which tasks matter.
	outdated := early && r.err == nil && (pace.Age(r.ended) > freshFor/2 || !r.covers(e.toRead(b.jobs)))
	// The statuses themselves may show that others have to be read too.
	if outdated || !e.acceptFresh(ctx, r) || e.plan.Verb == model.Cancel && !r.covers(e.toRead(b.jobs)) {
		e.queue.putBack(b.jobs)
		return nil, readAt, false
	}
	return b.jobs, r.ended, true
}

// beginBatch takes jobs from the queue and starts to read their tasks. It is nil if none can go.
func (e *executor) beginBatch(ctx context.Context) *batch {
	var jobs []*job
	for e.queue.len() > 0 && len(jobs) < e.throttle.limit() {
		j := e.queue.pop()
		if first := e.mustFollow(j); first != nil {
			e.block(j, first.Task.ID)
		} else {
			jobs = append(jobs, j)
		}
	}
	if len(jobs) == 0 {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	b, ids := &batch{jobs, make(chan reading, 1), cancel}, e.toRead(jobs)
	go func() { b.read <- fetch(ctx, e.Queue, ids) }()
	return b
}

// toRead lists the tasks whose statuses decide whether the jobs still fit.
func (e *executor) toRead(jobs []*job) (ids []model.TaskID) {
	for _, j := range jobs {
		ids = append(append(ids, j.Task.ID), e.context(j)...)
	}
	return ids
}

// dropAhead returns the next batch's jobs to the queue, unread.
func (e *executor) dropAhead() {
	if b := e.ahead; b != nil {
		b.cancel()
		<-b.read
		e.queue.putBack(b.jobs)
		e.ahead = nil
	}
}
