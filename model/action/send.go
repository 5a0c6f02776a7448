package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

const (
	// settleTime is how long a request whose reply was lost may still arrive.
	settleTime = 30 * time.Second
	// A call is tried at most maxSends times, of which maxLost may lose their reply.
	maxSends = 8
	maxLost  = 3
)

type reply struct {
	job    *job
	status model.Status
	err    error
}

func (e *executor) send(ctx context.Context, j *job) {
	j.phase, j.sends = flying, j.sends+1
	e.flying++
	id := j.Task.ID
	go func() {
		r := reply{job: j}
		// Stopping must not cut a call off: its effect would then be unknown.
		r.err = fan.Safely(func() (err error) {
			r.status, err = e.Sender.Send(context.WithoutCancel(ctx), e.plan.Verb, id)
			return err
		})
		e.replies <- r
	}()
}

func (e *executor) receive(r reply) {
	e.flying--
	j := r.job
	if r.err == nil {
		e.observe(r.status)
		// The queue answers a call that did nothing as it does one that worked.
		if tookEffect(e.plan.Verb, &j.Task.Status, &r.status) {
			e.end(j, Done, "", "")
		} else {
			e.end(j, Skipped, Changed, "")
		}
		return
	}
	fault := model.AsFault(r.err)
	switch {
	case fault.Delivery == model.MaybeDelivered:
		j.phase, j.lost, j.lostAt, e.settling[j.Task.ID] = settling, j.lost+1, e.Queue.Now(), j
		e.record(j, Unknown, NoReply, fault.Cause)
	case fault.Kind == model.BadCredentials:
		e.op.stop(r.err)
		e.enqueue(j)
	case fault.Kind == model.MissingScopes:
		e.end(j, Denied, MissingScopes, fault.Cause)
	case fault.Kind == model.DeadlinePassed:
		e.end(j, Skipped, PastDeadline, "")
	case fault.Kind == model.TooManyRuns:
		e.end(j, Skipped, RunLimit, "")
	case fault.Kind == model.NotFound:
		e.end(j, Failed, NotFound, fault.Cause)
	case fault.Kind != model.Unavailable && fault.Kind != model.Unreachable:
		e.end(j, Failed, Refused, fault.Cause)
	case j.sends >= maxSends:
		e.end(j, Failed, Unavailable, fault.Cause)
	default:
		e.pause(max(fault.RetryAfter, time.Duration(j.sends)*time.Second/2))
		e.enqueue(j)
	}
}

// settle lets the task decide what became of each call that lost its reply. A
// call is sent again only if a read begun after settleTime shows no change.
func (e *executor) settle(ctx context.Context) {
	e.polledAt = e.Queue.Now()
	ids := slices.Sorted(maps.Keys(e.settling))
	if !e.read(ctx, ids) {
		return
	}
	for _, id := range ids {
		j := e.settling[id]
		switch {
		case tookEffect(e.plan.Verb, &j.Task.Status, &e.graph.Task(id).Status):
			e.end(j, Done, "", "")
		case e.polledAt.Sub(j.lostAt) <= settleTime:
		case j.lost >= maxLost:
			e.end(j, Unknown, NoReply, j.Detail)
		default:
			delete(e.settling, id)
			e.record(j, Waiting, "", "")
			e.enqueue(j)
		}
	}
}
