package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/poll"
)

// batch is a set of jobs whose tasks are read in one request, and whose calls are written to the journal together.
type batch struct {
	jobs []*job
	// read delivers the tasks' statuses once. cancel aborts the request, which makes read deliver an error without delay.
	read   chan poll.Result
	cancel context.CancelFunc
}

// batcher takes queued jobs in batches, and reads their tasks again, so that no call is sent on the strength of an old status.
type batcher struct {
	*work
	waiter *waiter
	queue  jobQueue
	// nextBatch, if set, is the batch that is read ahead: its tasks are being read while the current batch is sent.
	nextBatch *batch
}

func (b *batcher) empty() bool { return b.nextBatch == nil && b.queue.len() == 0 }

// next returns the next batch of jobs to send, and the time at which their fresh statuses arrived. If the statuses cannot be trusted, the
// jobs go back in the queue and none are returned.
func (b *batcher) next(ctx context.Context, size int) (jobs []*job, readAt time.Time) {
	taken, readAhead := b.nextBatch, b.nextBatch != nil
	b.nextBatch = nil
	if !readAhead {
		taken = b.startBatch(ctx, size)
	}
	if taken == nil {
		return nil, readAt
	}
	defer taken.cancel()
	result := <-taken.read
	// Statuses that were read ahead must have half of maxStatusAge left, so that there is still time to send the calls.
	tooOld := readAhead && result.Err == nil && pace.Age(result.Ended) > maxStatusAge/2
	usable := !tooOld && b.accept(ctx, result) && b.checkReadTime(result.Took, maxReadTime)
	// Other statuses may have arrived since the read began, and changed which tasks the jobs need. So toRead is called again.
	if !usable || !result.Covers(b.toRead(taken.jobs)...) {
		b.queue.putBack(taken.jobs)
		return nil, readAt
	}
	// Check again whether other jobs must go first. The reply's Date header may have set the deployment's Now back, so a dependent that
	// seemed past its deadline may need cancelling first after all.
	return slices.DeleteFunc(taken.jobs, b.waitIfAnotherGoesFirst), result.Ended
}

// waitIfAnotherGoesFirst makes j wait if another job must end before j is sent. It reports whether j now waits.
func (b *batcher) waitIfAnotherGoesFirst(j *job) bool {
	first := b.waiter.lastJobToGoFirst(j)
	if first != nil {
		b.waiter.makeWait(j, waitingForJob, first.Task.ID)
	}
	return first != nil
}

// startBatch takes jobs from the queue and starts to read their tasks. It returns nil if the queue has no job that can go now.
func (b *batcher) startBatch(ctx context.Context, size int) *batch {
	var jobs []*job
	for b.queue.len() > 0 && len(jobs) < size {
		j := b.queue.pop()
		if !b.waitIfAnotherGoesFirst(j) {
			jobs = append(jobs, j)
		}
	}
	if len(jobs) == 0 {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	ids, read := b.toRead(jobs), make(chan poll.Result, 1)
	go func() { read <- b.fetch(ctx, ids) }()
	return &batch{jobs, read, cancel}
}

// toRead lists the tasks whose statuses decide whether the jobs may be sent.
func (b *batcher) toRead(jobs []*job) (ids []model.TaskID) {
	for _, j := range jobs {
		ids = append(ids, j.Task.ID)
		ids = append(ids, b.waiter.check.alsoRead(j)...)
	}
	return ids
}

// putBack queues unsent jobs again, in front of the jobs of the batch that was read ahead.
func (b *batcher) putBack(jobs []*job) {
	b.cancelReadAhead()
	b.queue.putBack(jobs)
}

func (b *batcher) cancelReadAhead() {
	if b.nextBatch != nil {
		b.nextBatch.cancel()
		<-b.nextBatch.read
		b.queue.putBack(b.nextBatch.jobs)
		b.nextBatch = nil
	}
}

// jobQueue gives out urgent jobs first, and otherwise keeps their order.
type jobQueue struct{ urgent, others []*job }

func (q *jobQueue) len() int { return len(q.urgent) + len(q.others) }

func (q *jobQueue) push(j *job) {
	if j.urgent {
		q.urgent = append(q.urgent, j)
	} else {
		q.others = append(q.others, j)
	}
}

func (q *jobQueue) pop() (j *job) {
	if len(q.urgent) > 0 {
		j, q.urgent = q.urgent[0], q.urgent[1:]
	} else {
		j, q.others = q.others[0], q.others[1:]
	}
	return j
}

// putBack puts jobs that were taken, but not sent, at the front of the queue.
func (q *jobQueue) putBack(jobs []*job) {
	var front jobQueue
	for _, j := range jobs {
		front.push(j)
	}
	q.urgent = slices.Insert(q.urgent, 0, front.urgent...)
	q.others = slices.Insert(q.others, 0, front.others...)
}
