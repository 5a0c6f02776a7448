package action

import (
	"cmp"
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

const (
	// workerSkew is how far off the clock of the worker that sets a copy's creation time may be.
	workerSkew = 5 * time.Second
	// dependentReaders is how many action tasks are asked for their dependents at a time.
	dependentReaders = 8
)

// copyFinder is one search for the copies that hooks have made.
type copyFinder struct {
	*follower
	// listings has the tasks of each job's group, and dependents has the dependents of each action task.
	listings   map[model.GroupID][]*model.Task
	dependents map[model.TaskID][]*model.Task
}

// find sets the Copies of each job's step. It returns false if a read failed.
func (f *copyFinder) find(ctx context.Context, jobs []*job, actions map[model.TaskID]model.Status) bool {
	if err := f.list(ctx, jobs); err != nil {
		f.readFailed(ctx, err)
		return false
	}
	for _, j := range jobs {
		copies := f.linkedCopies(j)
		if len(copies) == 0 {
			copies = f.unlinkedCopies(j, actions[j.ActionTask])
		}
		ids := lists.Map(lists.First(copies, f.plan.CallsEach()), idOf)
		for _, id := range ids {
			f.assignedCopies[id] = true
		}
		f.updateStep(j, func(step *Step) { step.Copies, step.Made = ids, len(ids) })
	}
	return true
}

// list reads the jobs' groups, which also shows the copies to the user, and then the dependents of their action tasks.
func (f *copyFinder) list(ctx context.Context, jobs []*job) (err error) {
	f.listings = map[model.GroupID][]*model.Task{}
	var actions []model.TaskID
	for _, j := range jobs {
		group := j.Task.GroupID
		if _, listed := f.listings[group]; !listed {
			if f.listings[group], err = f.options.List(ctx, group); err != nil {
				return err
			}
		}
		actions = append(actions, f.actionsFor(j)...)
	}
	if f.options.Dependents == nil {
		return nil
	}
	f.dependents, err = fan.Map(ctx, dependentReaders, actions, func(ctx context.Context, id model.TaskID) ([]*model.Task, error) {
		tasks, err := f.options.Dependents(ctx, id)
		if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.NotFound) {
			// The copies are then looked for in the group's listing alone.
			return nil, nil
		}
		return tasks, err
	})
	return err
}

// actionsFor returns a job's action task. If the hook's reply was lost, it returns every action
// task that retriggers the job's task, and that is new enough to have come from the lost trigger.
func (f *copyFinder) actionsFor(j *job) (ids []model.TaskID) {
	if j.ActionTask != "" {
		return []model.TaskID{j.ActionTask}
	}
	for _, task := range f.mayBeFromLostTrigger(j, f.listings[j.Task.GroupID]) {
		byName := f.plan.sharesTrigger(j.Step) && task.Action.Name == j.Offered.Name && slices.Contains(intree.Values(task.Action.Values).TaskNames(), j.Task.Name)
		if byName || task.Action.Retriggers() && task.Action.Target == j.Task.ID {
			ids = append(ids, task.ID)
		}
	}
	return ids
}

// linkedCopies are the dependents of a job's action task. Taskgraph makes each copy depend on the action task, whichever group it is in.
func (f *copyFinder) linkedCopies(j *job) (copies []*model.Task) {
	for _, id := range f.actionsFor(j) {
		copies = append(copies, lists.Matching(f.dependents[id], func(task *model.Task) bool { return f.mayBeCopy(j, task) })...)
	}
	return copies
}

// unlinkedCopies finds copies that do not depend on the action task, such as a decision task's. They have the name of
// the job's task, were created in its group while the job's action task ran, and do not depend on another action task.
func (f *copyFinder) unlinkedCopies(j *job, action model.Status) (copies []*model.Task) {
	from, to := j.Unsettled.Add(-LeavesWithin), j.Unsettled.Add(lostTriggerTimeout)
	if j.ActionTask != "" {
		if !action.HasStarted() {
			return nil
		}
		from, to = cmp.Or(action.Runs[0].Started, action.Runs[0].Scheduled), action.LastRun().Resolved
	}
	listing, ownActions := f.listings[j.Task.GroupID], f.actionsFor(j)
	otherActions := map[model.TaskID]bool{}
	for _, task := range listing {
		if task.Action != nil && !slices.Contains(ownActions, task.ID) && !slices.Contains(j.Task.Dependencies, task.ID) {
			otherActions[task.ID] = true
		}
	}
	for _, task := range listing {
		during := task.Created.After(from.Add(-workerSkew)) && task.Created.Before(to.Add(workerSkew))
		if during && f.mayBeCopy(j, task) && !slices.ContainsFunc(task.Dependencies, func(id model.TaskID) bool { return otherActions[id] }) {
			copies = append(copies, task)
		}
	}
	return copies
}

func (f *copyFinder) mayBeCopy(j *job, task *model.Task) bool {
	return task.Name == j.Task.Name && f.byID[task.ID] == nil && !f.assignedCopies[task.ID] && !f.actionTasks[task.ID]
}
