package action

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

const (
	// workerSkew allows for the clock of the worker that dates a copy.
	workerSkew = 5 * time.Second
	// dependentReaders is how many action tasks are asked for their dependents at a time.
	dependentReaders = 8
)

// copyFinder is one search for the copies that hooks have made.
type copyFinder struct {
	*follower
	listings   map[model.GroupID][]*model.Task
	dependents map[model.TaskID][]*model.Task
}

func newCopyFinder(f *follower) copyFinder {
	return copyFinder{follower: f, listings: map[model.GroupID][]*model.Task{}, dependents: map[model.TaskID][]*model.Task{}}
}

// find gives each job its copies, and reports whether it could read all that it needs.
func (f copyFinder) find(ctx context.Context, jobs []*job, actions map[model.TaskID]model.Status) bool {
	if err := f.list(ctx, jobs); err != nil {
		f.readFailed(ctx, err)
		return false
	}
	for _, j := range jobs {
		copies := f.linkedCopies(j)
		if len(copies) == 0 {
			copies = f.unlinkedCopies(j, actions[j.ActionTask])
		}
		var ids []model.TaskID
		for _, task := range copies[:min(len(copies), f.plan.CallsEach())] {
			ids = append(ids, task.ID)
			f.counted[task.ID] = true
		}
		f.revise(j, func(step *Step) { step.Copies, step.Made = ids, len(ids) })
	}
	return true
}

// list reads the jobs' groups, which also shows the copies to the user, and then the dependents of their action tasks.
func (f copyFinder) list(ctx context.Context, jobs []*job) error {
	var actions []model.TaskID
	for _, j := range jobs {
		if _, listed := f.listings[j.Task.GroupID]; !listed {
			tasks, err := f.options.List(ctx, j.Task.GroupID)
			if err != nil {
				return err
			}
			f.listings[j.Task.GroupID] = tasks
		}
		actions = append(actions, f.actionsFor(j)...)
	}
	if f.options.Dependents == nil {
		return nil
	}
	var mu sync.Mutex
	return fan.Each(ctx, dependentReaders, actions, func(ctx context.Context, id model.TaskID) error {
		tasks, err := f.options.Dependents(ctx, id)
		if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.NotFound) {
			// The listing has to serve.
			return nil
		}
		mu.Lock()
		defer mu.Unlock()
		f.dependents[id] = tasks
		return err
	})
}

// actionsFor returns a job's action task. If the hook's reply was lost, that is
// any retrigger of the same task that was created while the trigger was on its way.
func (f copyFinder) actionsFor(j *job) (ids []model.TaskID) {
	if j.ActionTask != "" {
		return []model.TaskID{j.ActionTask}
	}
	for _, task := range f.listings[j.Task.GroupID] {
		retriggersIt := task.Action != nil && task.Action.Retriggers() && task.Action.Target == j.Task.ID
		if retriggersIt && f.plan.Graph.Task(task.ID) == nil && task.Created.After(j.Unsettled.Add(-LeavesWithin-settleTime)) {
			ids = append(ids, task.ID)
		}
	}
	return ids
}

// linkedCopies are the dependents of a job's action task. Taskgraph links its copies so, in whichever group it puts them.
func (f copyFinder) linkedCopies(j *job) (copies []*model.Task) {
	for _, id := range f.actionsFor(j) {
		for _, task := range f.dependents[id] {
			if f.mayBeCopy(j, task) {
				copies = append(copies, task)
			}
		}
	}
	return copies
}

// unlinkedCopies are the tasks of a job's name that were created in its group while its
// action ran, other than by another action. A decision task's copy has no link to go by.
func (f copyFinder) unlinkedCopies(j *job, action model.Status) (copies []*model.Task) {
	from, to := j.Unsettled.Add(-LeavesWithin), j.Unsettled.Add(lostHookPatience)
	if j.ActionTask != "" {
		if !action.HasStarted() {
			return nil
		}
		from, to = cmp.Or(action.Runs[0].Started, action.Runs[0].Scheduled), action.LastRun().Resolved
	}
	listing, own := f.listings[j.Task.GroupID], f.actionsFor(j)
	others := map[model.TaskID]bool{}
	for _, task := range listing {
		if task.Action != nil && !slices.Contains(own, task.ID) && !slices.Contains(j.Task.Dependencies, task.ID) {
			others[task.ID] = true
		}
	}
	for _, task := range listing {
		during := task.Created.After(from.Add(-workerSkew)) && task.Created.Before(to.Add(workerSkew))
		if during && f.mayBeCopy(j, task) && !slices.ContainsFunc(task.Dependencies, func(id model.TaskID) bool { return others[id] }) {
			copies = append(copies, task)
		}
	}
	return copies
}

func (f copyFinder) mayBeCopy(j *job, task *model.Task) bool {
	return task.Name == j.Task.Name && f.byID[task.ID] == nil && !f.counted[task.ID] && !f.actionTasks[task.ID]
}
