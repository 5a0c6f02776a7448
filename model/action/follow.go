package action

import (
	"context"
	"errors"
	"slices"
	"time"

	"taskdeck/model"
)

// lostHookPatience is how long, when waiting, a target is watched for the work of an action task whose id was lost.
const lostHookPatience = 5 * time.Minute

// following reports whether the operation stays for what a hook's task does.
// Without Wait, it only gives a lost reply its time, and a resumed step one look.
func (e *executor) following() bool {
	for j := range e.handed {
		if e.Wait || j.ActionTask == "" || j.unseen {
			return true
		}
	}
	return false
}

// follow reads the action tasks, and only then the targets: a target that shows
// nothing after its action has ended never will.
func (e *executor) follow(ctx context.Context) {
	now := time.Now()
	e.followPause = min(slowWatch, max(pollEvery, e.followPause+e.followPause/8))
	e.followAt = now.Add(e.followPause)
	jobs := inOrder(e.handed)
	var ids []model.TaskID
	for _, j := range jobs {
		if j.ActionTask != "" {
			ids = append(ids, j.ActionTask)
		}
	}
	actions, ok := e.readStatuses(ctx, ids)
	if !ok {
		return
	}
	over := func(j *job) bool {
		if j.ActionTask != "" {
			action, exists := actions[j.ActionTask]
			return !exists || action.State().Resolved()
		}
		return now.Sub(j.lostAt) > lostHookPatience || !e.Wait && now.Sub(j.lostAt) > settleTime
	}
	// Nothing can show before a worker has taken the action, and copies are counted once.
	due := slices.DeleteFunc(slices.Clone(jobs), func(j *job) bool {
		action, known := actions[j.ActionTask]
		return !over(j) && (e.plan.Verb == model.Retrigger || known && !action.HasStarted())
	})
	if !e.readEffects(ctx, due, actions) {
		return
	}
	for _, j := range jobs {
		j.unseen = false
	}
	failures := map[model.TaskID]error{}
	for _, j := range due {
		action, exists := actions[j.ActionTask]
		// Copies wait for their action task to complete, so those of one that failed never run.
		actionFailed := exists && action.State() != model.Completed
		switch task := e.graph.Task(j.Task.ID); {
		case e.plan.tookEffect(&j.Task.Status, &task.Status) || j.Made > 0 && j.Made == e.plan.Times && !actionFailed:
			e.end(j, Done, "", "")
		case !over(j):
		case j.ActionTask == "":
			e.end(j, Unknown, NoReply, j.Detail)
		case actionFailed:
			e.endFailed(ctx, j, action, failures)
		default:
			e.endUnchanged(j, task)
		}
	}
}

func (e *executor) readEffects(ctx context.Context, jobs []*job, actions map[model.TaskID]model.Status) bool {
	if e.plan.Verb == model.Retrigger {
		return e.findCopies(ctx, jobs, actions)
	}
	ids := make([]model.TaskID, len(jobs))
	for i, j := range jobs {
		ids[i] = j.Task.ID
	}
	return e.read(ctx, ids)
}

// endFailed reads each action's log once, however many tasks it was for.
func (e *executor) endFailed(ctx context.Context, j *job, action model.Status, failures map[model.TaskID]error) {
	if failures[action.ID] == nil {
		failures[action.ID] = e.Diagnose(ctx, action, j.Offered.Hook)
	}
	reason := HookFailed
	if errors.Is(failures[action.ID], ErrHookScopes) {
		reason = HookScopes
	}
	e.end(j, Failed, reason, failures[action.ID].Error())
}

// endUnchanged ends a job whose action is over, and has not done its work.
func (e *executor) endUnchanged(j *job, task *model.Task) {
	action := "action task " + string(j.ActionTask)
	switch misfit := e.plan.misfit(&j.Task.Status, &task.Status, e.Queue.Now()); {
	case e.gone[task.ID]:
		e.end(j, Failed, NotFound, noLongerExists)
	case e.plan.Verb == model.Retrigger:
		e.end(j, Failed, NoEffect, action+" has ended, and made "+model.Count(j.Made, "copy"))
	case misfit != "":
		e.end(j, Skipped, misfit, "")
	default:
		e.end(j, Failed, NoEffect, action+" has ended, and left the task as it was")
	}
}
