package action

import (
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

// batch is jobs whose tasks are read in one request, and whose calls are put on record in one write.
type batch struct {
	jobs []*job
	// read delivers their statuses once, and cancel hurries that.
	read   chan reading
	cancel context.CancelFunc
}

// batcher takes queued jobs in batches, and reads their tasks again.
type batcher struct {
	*work
	waiter *waiter
	queue  jobQueue
	// ahead is the next batch, which has left the queue to be read while the one before is sent.
	ahead *batch
}

func (b *batcher) empty() bool { return b.ahead == nil && b.queue.len() == 0 }

// next returns up to size jobs with fresh statuses in the graph, and when those arrived. It returns none if it has to try again.
func (b *batcher) next(ctx context.Context, size int) (jobs []*job, readAt time.Time) {
	taken, readAhead := b.ahead, b.ahead != nil
	b.ahead = nil
	if !readAhead {
		taken = b.begin(ctx, size)
	}
	if taken == nil {
		return nil, readAt
	}
	defer taken.cancel()
	r := <-taken.read
	tooOld := readAhead && r.err == nil && pace.Age(r.ended) > freshFor/2
	usable := !tooOld && b.accept(ctx, r) && b.quickEnough(r.took, slowRead)
	// Replies since the reading began, or its own statuses, may have changed which tasks matter.
	if !usable || !r.covers(b.toRead(taken.jobs)...) {
		b.queue.putBack(taken.jobs)
		return nil, readAt
	}
	return taken.jobs, r.ended
}

// begin takes jobs from the queue and starts to read their tasks. It returns nil if none can go.
func (b *batcher) begin(ctx context.Context, size int) *batch {
	var jobs []*job
	for b.queue.len() > 0 && len(jobs) < size {
		j := b.queue.pop()
		if !b.waiter.holdBehindOtherJob(j) {
			jobs = append(jobs, j)
		}
	}
	if len(jobs) == 0 {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	begun, ids := &batch{jobs, make(chan reading, 1), cancel}, b.toRead(jobs)
	go func() { begun.read <- fetch(ctx, b.options.Queue, ids) }()
	return begun
}

// toRead lists the tasks whose statuses decide whether the jobs may go.
func (b *batcher) toRead(jobs []*job) (ids []model.TaskID) {
	for _, j := range jobs {
		ids = append(ids, j.Task.ID)
		ids = append(ids, b.waiter.check.alsoRead(j)...)
	}
	return ids
}

// putBack returns jobs that were not sent to the queue, before those of the batch that was read ahead.
func (b *batcher) putBack(jobs []*job) {
	b.cancelReadAhead()
	b.queue.putBack(jobs)
}

func (b *batcher) cancelReadAhead() {
	if b.ahead != nil {
		b.ahead.cancel()
		<-b.ahead.read
		b.queue.putBack(b.ahead.jobs)
		b.ahead = nil
	}
}
