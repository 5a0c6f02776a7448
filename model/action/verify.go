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
	// maxArrivalDelay is how long a call that got no reply may still be on its way to the queue.
	maxArrivalDelay = 30 * time.Second
	// A job ends as Unknown once maxUnconfirmedCalls of its calls have shown no effect.
	maxUnconfirmedCalls = 3
)

// verifier reads tasks to find out whether their calls took effect, when no reply says so.
type verifier struct{ *work }

// add starts to verify a job. If the job's call may still be on its way to the queue, the caller must then set a later arrivesBy.
func (v verifier) add(j *job) {
	v.setPhase(j, verifying)
	j.unconfirmedCalls++
	j.arrivesBy = time.Now()
}

// addUnanswered starts to verify a job whose call got no reply, and may still arrive.
func (v verifier) addUnanswered(j *job, err error) {
	v.add(j)
	j.arrivesBy = time.Now().Add(maxArrivalDelay)
	v.publishOutcome(j, Unknown, NoReply, model.AsFault(err).Cause)
}

// addResumed starts to verify a job whose call may have been sent before the resume.
func (v verifier) addResumed(j *job) {
	v.add(j)
	// Unknown means that the call may still be on its way. The call's age cannot be measured reliably, so the whole wait begins again.
	if j.Outcome == Unknown {
		j.arrivesBy = time.Now().Add(maxArrivalDelay)
	}
	v.publishOutcome(j, Unknown, NoReply, "")
}

// taskThatShowsEffect returns the job's own task or, if the verb creates tasks, the copy that the call was to create.
func (v verifier) taskThatShowsEffect(j *job) model.TaskID {
	if v.plan.verb().MakesNewTasks {
		return j.Copies[j.Made]
	}
	return j.Task.ID
}

func (v verifier) toRead() []model.TaskID {
	return lists.Map(slices.Collect(maps.Keys(v.byPhase[verifying])), v.taskThatShowsEffect)
}

// applyStatuses counts a call as done if the statuses show its effect, and queues the job again if the call was lost. Only a read that
// began after arrivesBy can show that a call was lost.
func (v verifier) applyStatuses(r poll.Result) {
	statuses := r.ByID()
	for _, j := range inPlanOrder(v.byPhase[verifying]) {
		switch status, exists := statuses[v.taskThatShowsEffect(j)]; {
		case exists && (v.plan.verb().MakesNewTasks || v.plan.tookEffect(&j.Task.Status, &status)):
			v.takeStatus(j, status)
		case !r.Covers(v.taskThatShowsEffect(j)) || r.Began.Before(j.arrivesBy):
		case j.unconfirmedCalls >= maxUnconfirmedCalls:
			v.end(j, Unknown, NoReply, j.Detail)
		default:
			v.recordWithdrawal(v.callOf(j))
			v.publishOutcome(j, Waiting, "", "")
			v.enqueue(j)
		}
	}
}

// checkOnceMore makes one short attempt to verify the jobs, even if the operation has been stopped.
func (v verifier) checkOnceMore(ctx context.Context) {
	if len(v.byPhase[verifying]) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), maxStatusAge)
	defer cancel()
	if r := v.fetch(ctx, v.toRead()); v.accept(ctx, r) {
		v.applyStatuses(r)
	}
}
