package action

import (
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
)

// A task's status must be fresh when its call is sent. A journal write that takes up to maxJournalWrite does not count towards the status's age.
const maxJournalWrite = 5 * time.Second

// LeavesWithin is how soon a call is assumed to be sent after the journal records it. This includes the time to connect.
const LeavesWithin = 25 * time.Second

// sender sends the calls of single tasks, several at a time, and handles their replies.
type sender struct {
	*work
	batches  *batcher
	waiter   *waiter
	verifier verifier
	follower *follower

	throttle throttle
	inFlight int
	replies  chan reply
}

type reply struct {
	job    *job
	status model.Status
	err    error
	// sentAt and took are by this machine's clock.
	sentAt time.Time
	took   time.Duration
}

// sendBatch reads the next jobs' tasks again, and sends the calls of the jobs that still pass the checks.
func (s *sender) sendBatch(ctx context.Context) {
	jobs, readAt := s.batches.next(ctx, s.throttle.limit())
	takenAt := time.Now()
	jobs = s.waiter.checkEachBeforeSending(jobs)
	if len(jobs) == 0 {
		return
	}
	// The next batch is read while this one is sent. That is not done while urgent jobs remain, such as the cancel of a decision task,
	// since they would end up behind the batch.
	if !s.waiter.hasUrgentJobs() {
		s.batches.nextBatch = s.batches.startBatch(ctx, s.throttle.limit())
	}
	calls := lists.Map(jobs, s.callOf)
	if !s.recordIntent(calls...) {
		return
	}
	// The time spent on the journal does not count towards the age of the statuses, or a slow disk would prevent every call.
	if took := pace.Age(takenAt); took <= maxJournalWrite {
		readAt = readAt.Add(took)
	}
	for i, j := range jobs {
		s.waitForRoom(ctx)
		if ctx.Err() != nil || s.paused() || pace.Age(readAt) > maxStatusAge {
			s.recordWithdrawal(calls[i:]...)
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
		r := reply{job: j, sentAt: time.Now()}
		r.status, r.err = sendOnce(ctx, s.options.Sender, call)
		r.took = time.Since(r.sentAt)
		s.replies <- r
	}()
}

// skipReasons has the queue's refusals that count as a skip, and not as a failure.
var skipReasons = map[model.FaultKind]Reason{
	model.DeadlinePassed: PastDeadline, model.TooManyRuns: RunLimit, model.GroupSealed: Sealed, model.Overtaken: Changed,
}

func (s *sender) receive(r reply) {
	s.inFlight--
	s.throttle.note(r)
	switch j := r.job; {
	case j.Route == ByHook:
		s.follower.takeTriggerReply(s.callOf(j), r.status.ID, r.err, j)
	case r.err == nil:
		s.takeStatus(j, r.status)
	default:
		s.takeError(j, r.err)
	}
}

func (s *sender) takeError(j *job, err error) {
	switch fault := model.AsFault(err); {
	case mayHaveArrived(err) || fault.Kind == model.AlreadyExists:
		s.verifier.addUnanswered(j, err)
		// The other calls pause only if the deployment asked for that.
		s.backOff(err, 0)
	case skipReasons[fault.Kind] != "":
		s.end(j, Skipped, skipReasons[fault.Kind], "")
	case fault.Kind == model.NotFound:
		s.end(j, Failed, NotFound, fault.Cause)
	case !s.endIfRefused(j, err):
		s.retry(s.callOf(j), err, j)
	}
}

// finish waits for the replies to the calls in flight, and handles them.
func (s *sender) finish() {
	s.batches.cancelReadAhead()
	for s.inFlight > 0 {
		s.receive(<-s.replies)
	}
}

const (
	// A reply is slow if it takes longer than slowReply, and also slowFactor times as long as the quickest reply. The first rule ignores jitter
	// on a fast connection, and the second allows for a connection that is always slow.
	slowReply  = time.Second
	slowFactor = 4
	// The throttle's window never falls below maxWindow/maxShrink, as a cancel must still get through to an overloaded queue.
	maxShrink = 8
)

// throttle keeps fewer calls in flight while the queue struggles. A slow reply or an outage halves the window. It grows by one for each
// window's worth of other replies.
type throttle struct {
	// window is how many calls may be in flight, and maxWindow is its upper bound.
	maxWindow, window float64
	quickestReply     time.Duration
	// halvedAt is when the window was last halved. Replies to calls that were sent before then do not change the window.
	halvedAt time.Time
}

func (t *throttle) limit() int { return max(1, int(t.window)) }

func (t *throttle) note(r reply) {
	// Only a success counts as the quickest reply, since an error may come from a gateway, sooner than the queue could answer.
	if r.err == nil && (t.quickestReply == 0 || r.took < t.quickestReply) {
		t.quickestReply = max(r.took, time.Nanosecond)
	}
	switch {
	case r.sentAt.Before(t.halvedAt):
	case model.IsOutage(r.err) || r.took > max(slowReply, slowFactor*t.quickestReply):
		t.window, t.halvedAt = max(t.window/2, t.maxWindow/maxShrink), time.Now()
	default:
		t.window = min(t.window+1/t.window, t.maxWindow)
	}
}
