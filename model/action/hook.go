package action

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/pace"
	"taskdeck/model/intree"
)

// ErrHookScopes marks a failure for want of the hook's own scopes, not the user's.
var ErrHookScopes = errors.New("the hook's scopes are short")

// ErrDeclined marks the reply of a hook that made no task.
var ErrDeclined = errors.New("declined")

// triggerOf is the call that hands a step, or its whole group, to its hook.
func (e *executor) triggerOf(j *job) Call {
	call := Call{Verb: e.plan.Verb, Task: j.Task.ID, Group: j.Task.GroupID, Runs: len(e.graph.Task(j.Task.ID).Runs), Hook: j.Offered.Hook}
	if j.together() {
		call.Verb, call.Task = model.CancelGroup, ""
	}
	// The plan has checked the template and the input. The sender refuses a call without a payload.
	call.Payload, _ = e.plan.Payload(j.Step)
	return call
}

// triggered takes the reply to a trigger. It reports false if the hook is known
// not to have fired, and may be tried again.
func (e *executor) triggered(j *job, actionTask model.TaskID, err error) (settled bool) {
	if err == nil {
		e.setPhase(j, handed)
		e.actionTasks[actionTask], e.followPause = true, 0
		e.revise(j, func(step *Step) {
			step.ActionTask, step.Outcome, step.Reason, step.Detail = actionTask, Requested, "", ""
		})
		e.journalled(e.Recorder.Note(j.Step))
		return true
	}
	switch fault := model.AsFault(err); {
	case errors.Is(err, ErrDeclined):
		e.end(j, Failed, NoEffect, fault.Cause)
	case errors.Is(err, ErrHookScopes):
		e.end(j, Failed, HookScopes, fault.Cause)
	case fault.Delivery == model.MaybeDelivered:
		e.setPhase(j, handed)
		j.lostAt = time.Now()
		e.revise(j, func(step *Step) {
			step.Unsettled, step.Outcome, step.Reason, step.Detail = e.Queue.Now(), Unknown, NoReply, fault.Cause
		})
		// Each trigger that meets the same outage could never be sent again either.
		e.backOff(err, 4)
	case fault.Kind == model.MissingScopes:
		e.end(j, Denied, MissingScopes, fault.Cause)
	case fault.Kind != model.BadCredentials && !model.IsOutage(err):
		e.end(j, Failed, Refused, fault.Cause)
	case j.sends >= maxSends:
		e.end(j, Failed, Unavailable, fault.Cause)
	default:
		return false
	}
	return true
}

// triggerGroups hands each group that waits for cancel-all to its hook. The
// action takes every unresolved task, so a listing must first show that all are meant.
func (e *executor) triggerGroups(ctx context.Context) {
	selection, listed := e.listToAct(ctx)
	if !listed {
		return
	}
	listedAt := time.Now()
	selection.joining = map[model.GroupID]*intree.Action{}
	for id, jobs := range e.gathered {
		selection.joining[id] = jobs[0].Offered
	}
	e.adoptArrivals(e.arrivals(selection))
	for i, id := range slices.Sorted(maps.Keys(e.gathered)) {
		if ctx.Err() != nil || e.paused() || i > 0 && pace.Age(listedAt) > freshFor {
			return
		}
		jobs := slices.DeleteFunc(e.gathered[id], func(j *job) bool { return !e.fits(j) })
		delete(e.gathered, id)
		if other := e.uncovered(id, jobs); other != nil {
			for _, j := range jobs {
				e.end(j, Skipped, Changed, "cancel-all would also stop "+other.Name+", which the preview did not show")
			}
		} else if len(jobs) > 0 {
			e.triggerGroup(ctx, jobs)
		}
	}
}

func (e *executor) triggerGroup(ctx context.Context, jobs []*job) {
	call := e.triggerOf(jobs[0])
	if !e.intend(call) {
		return
	}
	var made model.Status
	err := fan.Safely(func() (err error) {
		made, err = e.Sender.Send(context.WithoutCancel(ctx), call)
		return err
	})
	var again []*job
	for _, j := range jobs {
		if j.sends++; !e.triggered(j, made.ID, err) {
			again = append(again, j)
		}
	}
	if len(again) > 0 {
		e.retry(call, err, again...)
	}
}

// uncovered returns a task that a call on its group would cancel, and that none of the jobs is for.
func (e *executor) uncovered(id model.GroupID, jobs []*job) *model.Task {
	covered, now := make(map[model.TaskID]bool, len(jobs)), e.Queue.Now()
	for _, j := range jobs {
		covered[j.Task.ID] = true
	}
	for task := range e.graph.All {
		if task.GroupID == id && !task.State().Resolved() && !task.PastDeadline(now) && !covered[task.ID] {
			return task
		}
	}
	return nil
}
