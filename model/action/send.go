package action

import (
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

// slowDisk is how long the journal may take without making the statuses stale.
const slowDisk = 5 * time.Second

// LeavesWithin bounds the time from recording a call to its leaving, connecting included.
const LeavesWithin = 25 * time.Second

// sender sends the calls of single tasks, several at a time, and takes their replies.
type sender struct {
	*work
	batches  *batcher
	waiter   *waiter
	settler  settler
	follower *follower

	throttle throttle
	inFlight int
	replies  chan reply
}

type reply struct {
	job    *job
	status model.Status
	err    error
	// left and took time the call, by this machine's clock.
	left time.Time
	took time.Duration
}

// sendBatch reads the next jobs' tasks again, and sends those that may still go.
func (s *sender) sendBatch(ctx context.Context) {
	jobs, readAt := s.batches.next(ctx, s.throttle.limit())
	takenAt := time.Now()
	jobs = s.waiter.thoseThatMayGo(jobs)
	if len(jobs) == 0 {
		return
	}
	// The next batch is read meanwhile, unless an urgent job may free another that would then be behind it.
	if !s.waiter.hurrying() {
		s.batches.ahead = s.batches.begin(ctx, s.throttle.limit())
	}
	calls := make([]Call, len(jobs))
	for i, j := range jobs {
		calls[i] = s.callOf(j)
	}
	if !s.intend(calls...) {
		return
	}
	// A slow disk must not make every status stale, or nothing would ever be sent.
	if took := pace.Age(takenAt); took <= slowDisk {
		readAt = readAt.Add(took)
	}
	for i, j := range jobs {
		s.waitForRoom(ctx)
		if ctx.Err() != nil || s.paused() || pace.Age(readAt) > freshFor {
			s.withdraw(calls[i:]...)
			s.batches.putBack(jobs[i:])
			return
		}
		s.send(ctx, j, calls[i])
	}
}

// waitForRoom waits until one more call may be in flight, or the operation is stopped.
func (s *sender) waitForRoom(ctx context.Context) {
	// A reply that is already here may say to slow down, pause or stop.
	for len(s.replies) > 0 || s.inFlight >= s.throttle.limit() && ctx.Err() == nil {
		select {
		case r := <-s.replies:
			s.receive(r)
		case <-ctx.Done():
		}
	}
}

func (s *sender) send(ctx context.Context, j *job, call Call) {
	s.setPhase(j, inFlight)
	j.sends++
	s.inFlight++
	go func() {
		r := reply{job: j, left: time.Now()}
		r.status, r.err = sendOnce(ctx, s.options.Sender, call)
		r.took = time.Since(r.left)
		s.replies <- r
	}()
}

// skipReasons are the queue's refusals that only show that the call was of no use.
var skipReasons = map[model.FaultKind]Reason{
	model.DeadlinePassed: PastDeadline, model.TooManyRuns: RunLimit, model.GroupSealed: Sealed, model.Overtaken: Changed,
}

func (s *sender) receive(r reply) {
	s.inFlight--
	s.throttle.note(r)
	switch j := r.job; {
	case j.Route == ByHook:
		s.follower.triggered(s.callOf(j), r.status.ID, r.err, j)
	case r.err == nil:
		s.answered(j, r.status)
	default:
		s.failed(j, r.err)
	}
}

func (s *sender) failed(j *job, err error) {
	switch fault := model.AsFault(err); {
	case mayHaveArrived(err) || fault.Kind == model.AlreadyExists:
		s.settler.add(j, err)
		s.backOff(err, 0)
	case skipReasons[fault.Kind] != "":
		s.end(j, Skipped, skipReasons[fault.Kind], "")
	case fault.Kind == model.NotFound:
		s.end(j, Failed, NotFound, fault.Cause)
	case !s.endIfRefused(j, err):
		s.retry(s.callOf(j), err, j)
	}
}

// finish sees the calls in flight to their end.
func (s *sender) finish() {
	s.batches.putBack(nil)
	for s.inFlight > 0 {
		s.receive(<-s.replies)
	}
}
