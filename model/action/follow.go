package action

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"taskdeck/model"
)

const (
	// lostHookPatience is how long, when waiting, a target is watched for the work of an action task whose id was lost.
	lostHookPatience = 5 * time.Minute
	// workerSkew allows for the clock of the worker that dates a copy.
	workerSkew = 5 * time.Second
)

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
		switch task := e.graph.Task(j.Task.ID); {
		case e.plan.tookEffect(&j.Task.Status, &task.Status) || j.Made > 0 && j.Made == e.plan.Times:
			e.end(j, Done, "", "")
		case !over(j):
		case j.ActionTask == "":
			e.end(j, Unknown, NoReply, j.Detail)
		case exists && action.State() != model.Completed:
			e.endFailed(ctx, j, action, failures)
		default:
			e.endUnchanged(j, task)
		}
	}
}

func (e *executor) readEffects(ctx context.Context, jobs []*job, actions map[model.TaskID]model.Status) bool {
	if e.plan.Verb != model.Retrigger {
		ids := make([]model.TaskID, len(jobs))
		for i, j := range jobs {
			ids[i] = j.Task.ID
		}
		return e.read(ctx, ids)
	}
	listings := map[model.GroupID][]*model.Task{}
	for _, j := range jobs {
		if _, listed := listings[j.Task.GroupID]; listed {
			continue
		}
		tasks, err := e.List(ctx, j.Task.GroupID)
		if err != nil {
			e.readFailed(ctx, err)
			return false
		}
		listings[j.Task.GroupID] = tasks
	}
	for _, j := range jobs {
		e.countCopies(j, actions[j.ActionTask], listings[j.Task.GroupID])
	}
	return true
}

// countCopies takes for a job's copies the tasks of its name that were created while its action ran.
func (e *executor) countCopies(j *job, action model.Status, tasks []*model.Task) {
	from, to := j.Unsettled.Add(-LeavesWithin), j.Unsettled.Add(lostHookPatience)
	if j.ActionTask != "" && !action.HasStarted() {
		return
	} else if j.ActionTask != "" {
		from, to = cmp.Or(action.Runs[0].Started, action.Runs[0].Scheduled), action.LastRun().Resolved
	}
	var copies []model.TaskID
	for _, task := range tasks {
		during := task.Created.After(from.Add(-workerSkew)) && task.Created.Before(to.Add(workerSkew))
		if during && task.Name == j.Task.Name && e.byID[task.ID] == nil && !e.counted[task.ID] && len(copies) < e.plan.Times {
			copies, e.counted[task.ID] = append(copies, task.ID), true
		}
	}
	e.revise(j, func(step *Step) { step.Copies, step.Made = copies, len(copies) })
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
		e.end(j, Failed, NoEffect, action+" has ended, and added "+model.Count(j.Made, "copy")+" to the group")
	case misfit != "":
		e.end(j, Skipped, misfit, "")
	default:
		e.end(j, Failed, NoEffect, action+" has ended, and left the task as it was")
	}
}
