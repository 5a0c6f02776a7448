package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// searchEvery is the pause between two searches for a lost action task, as listing a large group takes long.
const searchEvery = 20 * time.Second

// findLostActions looks for the action tasks of the triggers that got no reply. It reports whether it found any, or could not look.
func (f *follower) findLostActions(ctx context.Context, jobs []*job) (readAgain bool) {
	listings := map[model.GroupID][]*model.Task{}
	for _, j := range jobs {
		if j.ActionTask != "" || time.Since(j.lastSearchAt) < searchEvery {
			continue
		}
		group := j.Task.GroupID
		if listings[group] == nil {
			var err error
			if listings[group], err = f.options.List(ctx, group); err != nil {
				f.readFailed(ctx, err)
				return true
			}
		}
		j.lastSearchAt = time.Now()
		action, found := lists.Find(f.mayBeFromLostTrigger(j, listings[group]), func(task *model.Task) bool {
			return !f.actionTasks[task.ID] && f.matchesTrigger(j, task.Action)
		})
		if found {
			f.addRequested(j, action.ID)
			readAgain = true
		}
	}
	return readAgain
}

// mayBeFromLostTrigger returns the action tasks in a listing that could have come from a job's trigger, which got no reply. They were
// created at about that time, by the same client, and neither the preview nor another operation knows them.
func (f *follower) mayBeFromLostTrigger(j *job, listing []*model.Task) []*model.Task {
	earliest, latest := j.Unsettled.Add(-LeavesWithin-settleTime), j.Unsettled.Add(lostTriggerTimeout)
	candidates := lists.Matching(listing, func(task *model.Task) bool {
		return task.Action != nil && f.plan.Graph.Task(task.ID) == nil && task.Created.After(earliest) && task.Created.Before(latest) && f.mayBeOurs(task.Action.ClientID)
	})
	if len(candidates) == 0 || f.options.OthersActionTasks == nil {
		return candidates
	}
	// The journal is read once for all the jobs of a trigger.
	if time.Since(f.othersReadAt) > freshFor {
		f.othersActions, f.othersReadAt = f.options.OthersActionTasks(), time.Now()
	}
	return lists.Without(candidates, func(task *model.Task) bool { return slices.Contains(f.othersActions, task.ID) })
}

// mayBeOurs is true unless both the client that asked and our own are known, and differ.
func (f *follower) mayBeOurs(clientID string) bool {
	ours := f.options.ClientIDs
	return clientID == "" || len(ours) == 0 || slices.Contains(ours, "") || slices.Contains(ours, clientID)
}

// findNewTasks sets the Copies of each job to the tasks that its action task has made. It returns false if a read failed.
func (f *follower) findNewTasks(ctx context.Context, jobs []*job) bool {
	jobs = lists.Matching(jobs, func(j *job) bool { return j.ActionTask != "" })
	actions := lists.Map(jobs, func(j *job) model.TaskID { return j.ActionTask })
	made, err := fan.Map(ctx, dependentReaders, actions, f.tasksMadeBy)
	if err != nil {
		f.readFailed(ctx, err)
		return false
	}
	for _, j := range jobs {
		tasks := made[j.ActionTask]
		f.updateStep(j, func(step *Step) {
			step.Copies, step.Made = lists.Map(tasks, idOf), len(tasks)
			if len(tasks) > 0 && tasks[0].GroupID != step.Task.GroupID {
				step.NewGroup = tasks[0].GroupID
			}
		})
	}
	return true
}

// tasksMadeBy returns the tasks that depend on an action task, as those that it adds to a group do. An
// action such as release-promotion makes a group instead, which has the action task's id.
func (f *follower) tasksMadeBy(ctx context.Context, action model.TaskID) ([]*model.Task, error) {
	made, err := f.options.List(ctx, action.AsGroup())
	if model.IsFault(err, model.NotFound) && f.options.Dependents != nil {
		made, err = f.options.Dependents(ctx, action)
		for _, task := range made {
			f.options.Created(task)
		}
	}
	if model.IsFault(err, model.NotFound) || model.IsFault(err, model.MissingScopes) {
		return nil, nil
	}
	made = lists.Without(made, func(task *model.Task) bool { return task.ID == action })
	slices.SortFunc(made, func(a, b *model.Task) int { return model.CompareNames(a.Name, b.Name) })
	return made, err
}
