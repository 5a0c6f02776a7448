package action

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"taskdeck/model"
)

// lostHookPatience is how long, when waiting, a target is watched for the work of an action task whose id was lost.
const lostHookPatience = 5 * time.Minute

// follower takes the replies of hooks, and follows their action tasks until the targets show the work.
type follower struct {
	*work
	// counted are the copies that have been found to be a job's.
	counted map[model.TaskID]bool
}

// takeTriggerReply takes the reply to a trigger, which was for one job or for all of a group.
func (f *follower) takeTriggerReply(call Call, actionTask model.TaskID, err error, jobs ...*job) {
	var again []*job
	for _, j := range jobs {
		switch {
		case err == nil:
			f.addRequested(j, actionTask)
		case errors.Is(err, ErrDeclined):
			f.end(j, Failed, NoEffect, err.Error())
		case errors.Is(err, ErrHookScopes):
			f.end(j, Failed, HookScopes, err.Error())
		case mayHaveArrived(err):
			f.addUnanswered(j, err)
		case !f.endIfRefused(j, err):
			again = append(again, j)
		}
	}
	if len(again) > 0 {
		f.retry(call, err, again...)
	}
}

func (f *follower) addRequested(j *job, actionTask model.TaskID) {
	f.setPhase(j, waitingForHook)
	f.actionTasks[actionTask] = true
	f.revise(j, func(step *Step) { step.ActionTask = actionTask })
	f.show(j, Requested, "", "")
	f.stopOnJournalError(f.options.Recorder.Note(j.Step))
}

func (f *follower) addUnanswered(j *job, err error) {
	f.setPhase(j, waitingForHook)
	j.hookReplyLostAt = time.Now()
	f.revise(j, func(step *Step) { step.Unsettled = f.options.Queue.Now() })
	f.show(j, Unknown, NoReply, err.Error())
	// Each trigger that meets the same outage could never be sent again either.
	f.backOff(err, outagePause)
}

func (f *follower) addResumed(j *job) {
	f.setPhase(j, waitingForHook)
	j.resumedUnread = true
	j.hookReplyLostAt = time.Now().Add(-max(0, f.plan.Now.Sub(j.Unsettled)))
}

// following reports whether the operation stays for what a hook's task does.
// Without Wait, it only gives a lost reply its time, and a resumed job one look.
func (f *follower) following() bool {
	for j := range f.byPhase[waitingForHook] {
		if f.options.Wait || j.ActionTask == "" || j.resumedUnread {
			return true
		}
	}
	return false
}

// toRead lists the action tasks. Where the id of one was lost, the target stands in for it.
func (f *follower) toRead() (ids []model.TaskID) {
	if !f.following() {
		return nil
	}
	for j := range f.byPhase[waitingForHook] {
		ids = append(ids, cmp.Or(j.ActionTask, j.Task.ID))
	}
	return ids
}

// take is given the action tasks, and only then reads the targets: a target that
// shows nothing after its action task has ended never will.
func (f *follower) take(ctx context.Context, r reading) {
	actions := r.byID()
	isOver := func(j *job) bool {
		if j.ActionTask != "" {
			action, exists := actions[j.ActionTask]
			return !exists || action.State().Resolved()
		}
		waited := r.began.Sub(j.hookReplyLostAt)
		return waited > lostHookPatience || !f.options.Wait && waited > settleTime
	}
	jobs := slices.DeleteFunc(inPlanOrder(f.byPhase[waitingForHook]), func(j *job) bool { return !r.covers(cmp.Or(j.ActionTask, j.Task.ID)) })
	if len(jobs) == 0 || !f.following() {
		return
	}
	// Nothing can show before a worker has taken the action task, and copies are counted only once.
	due := slices.DeleteFunc(slices.Clone(jobs), func(j *job) bool {
		action, known := actions[j.ActionTask]
		return !isOver(j) && (f.plan.verb().Creates || known && !action.HasStarted())
	})
	if !f.readEffects(ctx, due, actions) {
		return
	}
	for _, j := range jobs {
		j.resumedUnread = false
	}
	// Each action task's log is read once, however many tasks it was for.
	failures := map[model.TaskID]error{}
	for _, j := range due {
		action, exists := actions[j.ActionTask]
		// Copies wait for their action task to complete, so those of one that failed never run.
		actionFailed := exists && action.State() != model.Completed
		allCopiesMade := j.Made > 0 && j.Made == f.plan.CallsEach() && !actionFailed
		switch {
		case allCopiesMade || f.plan.tookEffect(&j.Task.Status, &f.graph.Task(j.Task.ID).Status):
			f.end(j, Done, "", "")
		case !isOver(j):
		case j.ActionTask == "":
			f.end(j, Unknown, NoReply, j.Detail)
		case actionFailed:
			if failures[action.ID] == nil {
				failures[action.ID] = f.options.Diagnose(ctx, action, j.Offered.Hook)
			}
			f.endFailed(j, failures[action.ID])
		default:
			f.endUnchanged(j)
		}
	}
}

func (f *follower) readEffects(ctx context.Context, jobs []*job, actions map[model.TaskID]model.Status) bool {
	if f.plan.verb().Creates {
		return newCopyFinder(f).find(ctx, jobs, actions)
	}
	ids := make([]model.TaskID, len(jobs))
	for i, j := range jobs {
		ids[i] = j.Task.ID
	}
	return f.read(ctx, ids)
}

func (f *follower) endFailed(j *job, failure error) {
	reason := HookFailed
	if errors.Is(failure, ErrHookScopes) {
		reason = HookScopes
	}
	f.end(j, Failed, reason, failure.Error())
}

// endUnchanged ends a job whose action task has completed, and has not done its work.
func (f *follower) endUnchanged(j *job) {
	action := "action task " + string(j.ActionTask)
	switch reason := f.plan.noLongerFits(&j.Task.Status, &f.graph.Task(j.Task.ID).Status, f.options.Queue.Now()); {
	case f.gone[j.Task.ID]:
		f.end(j, Failed, NotFound, noLongerExists)
	case f.plan.verb().Creates:
		f.end(j, Failed, NoEffect, action+" has ended, and made "+model.Count(j.Made, "copy"))
	case reason != "":
		f.end(j, Skipped, reason, "")
	default:
		f.end(j, Failed, NoEffect, action+" has ended, and left the task as it was")
	}
}
