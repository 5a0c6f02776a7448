package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

const (
	// settleTime is how long a request whose reply was lost may still arrive.
	settleTime = 30 * time.Second
	// After maxUnconfirmedCalls, a call is not sent again.
	maxUnconfirmedCalls = 3
)

// settler finds out whether the calls that got no reply took effect, by reading their tasks.
type settler struct{ *work }

// add starts to settle a job whose call has certainly arrived. That is needed after the call that cancels a whole group, as its reply has
// no result for each task.
func (s settler) add(j *job) {
	s.setPhase(j, settling)
	j.unconfirmedCalls++
	j.arrivesBy = time.Now()
}

// addUnanswered starts to settle a job whose call got no reply, and may still arrive.
func (s settler) addUnanswered(j *job, err error) {
	s.add(j)
	j.arrivesBy = time.Now().Add(settleTime)
	s.publishOutcome(j, Unknown, NoReply, model.AsFault(err).Cause)
}

// addResumed starts to settle a job whose call may have been sent before the resume.
func (s settler) addResumed(j *job) {
	s.add(j)
	// No monotonic clock reaches back to an earlier process, so the whole wait begins again.
	if j.Outcome == Unknown {
		j.arrivesBy = time.Now().Add(settleTime)
	}
	s.publishOutcome(j, Unknown, NoReply, "")
}

// taskThatShowsEffect returns the job's own task or, if the verb creates tasks, the copy that the call was to create.
func (s settler) taskThatShowsEffect(j *job) model.TaskID {
	if s.plan.verb().MakesNewTasks {
		return j.Copies[j.Made]
	}
	return j.Task.ID
}

func (s settler) toRead() []model.TaskID {
	return lists.Map(slices.Collect(maps.Keys(s.byPhase[settling])), s.taskThatShowsEffect)
}

// applyReading ends the jobs whose effect a reading shows. It queues a job again only if the reading
// shows no effect although it began after the call could last have arrived.
func (s settler) applyReading(r poll.Reading) {
	statuses := r.ByID()
	for _, j := range inPlanOrder(s.byPhase[settling]) {
		switch status, exists := statuses[s.taskThatShowsEffect(j)]; {
		case exists && (s.plan.verb().MakesNewTasks || s.plan.tookEffect(&j.Task.Status, &status)):
			s.takeStatus(j, status)
		case !r.Covers(s.taskThatShowsEffect(j)) || r.Began.Before(j.arrivesBy):
		case j.unconfirmedCalls >= maxUnconfirmedCalls:
			s.end(j, Unknown, NoReply, j.Detail)
		default:
			s.recordWithdrawal(s.callOf(j))
			s.publishOutcome(j, Waiting, "", "")
			s.enqueue(j)
		}
	}
}

// lookOnceMore makes one short attempt to settle the jobs, even if the operation has been stopped.
func (s settler) lookOnceMore(ctx context.Context) {
	if len(s.byPhase[settling]) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), freshFor)
	defer cancel()
	if r := s.fetch(ctx, s.toRead()); s.accept(ctx, r) {
		s.applyReading(r)
	}
}
