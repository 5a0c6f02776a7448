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
	// workerSkew is how far a worker's clock may be off. The worker that runs an action task sets the creation time of its copies.
	workerSkew = 5 * time.Second
	// dependentReaders is how many action tasks are asked for their dependents at a time.
	dependentReaders = 8
)

// copyFinder is one search for the copies that a retrigger's action tasks have made.
type copyFinder struct {
	*follower
	// listings has the tasks of each job's group, and dependents has the dependents of each action task.
	listings   map[model.GroupID][]*model.Task
	dependents map[model.TaskID][]*model.Task
}

// find sets Copies and Made in each job's step. actions has the statuses of the jobs' action tasks.
func (f *copyFinder) find(ctx context.Context, jobs []*job, actions map[model.TaskID]model.Status) error {
	if err := f.list(ctx, jobs); err != nil {
		return err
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
	return nil
}

// list reads the jobs' groups, and then the dependents of their action tasks. Reading a group also puts its new copies in the store,
// from which the screens show them.
func (f *copyFinder) list(ctx context.Context, jobs []*job) (err error) {
	if f.listings, err = f.listGroupsOf(ctx, jobs); err != nil || f.options.Dependents == nil {
		return err
	}
	actions := lists.FlatMap(jobs, f.actionsFor)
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

// listGroupsOf lists each group of the jobs once.
func (w *work) listGroupsOf(ctx context.Context, jobs []*job) (map[model.GroupID][]*model.Task, error) {
	const oneAtATime = 1
	return fan.Map(ctx, oneAtATime, lists.Distinct(lists.Map(jobs, (*job).groupID)), w.options.List)
}

// actionsFor returns a job's action task. If the trigger got no reply, the id is unknown, so it returns every likely candidate.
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

// linkedCopies finds copies among the dependents of a job's action task. Taskgraph makes each copy depend on the action task, whichever
// group the copy is in.
func (f *copyFinder) linkedCopies(j *job) (copies []*model.Task) {
	for _, id := range f.actionsFor(j) {
		copies = append(copies, lists.Matching(f.dependents[id], func(task *model.Task) bool { return f.mayBeCopy(j, task) })...)
	}
	return copies
}

// unlinkedCopies finds copies that do not depend on the action task, such as the copy of a decision task. It goes by name and by
// creation time, and leaves out tasks that another action seems to have made.
func (f *copyFinder) unlinkedCopies(j *job, action model.Status) (copies []*model.Task) {
	// If the action task is not known, the search covers all the time in which the unanswered trigger could have made copies.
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

// mayBeCopy reports whether a task has the name of a job's task, and the operation does not already know it as something else.
func (f *copyFinder) mayBeCopy(j *job, task *model.Task) bool {
	return task.Name == j.Task.Name && f.byID[task.ID] == nil && !f.assignedCopies[task.ID] && !f.actionTasks[task.ID]
}

// searchEvery is the pause between two searches for the action task of an unanswered trigger, as listing a large group takes long.
const searchEvery = 20 * time.Second

// findLostActions looks for the action tasks of the triggers that got no reply. readAgain is true if it found any, or could not look.
func (f *follower) findLostActions(ctx context.Context, jobs []*job) (readAgain bool) {
	lost := lists.Matching(jobs, func(j *job) bool { return j.ActionTask == "" && time.Since(j.lastSearchAt) >= searchEvery })
	listings, err := f.listGroupsOf(ctx, lost)
	if err != nil {
		f.readFailed(ctx, err)
		return true
	}
	for _, j := range lost {
		j.lastSearchAt = time.Now()
		action, found := lists.Find(f.mayBeFromLostTrigger(j, listings[j.Task.GroupID]), func(task *model.Task) bool {
			return !f.actionTasks[task.ID] && f.matchesTrigger(j, task.Action)
		})
		if found {
			f.followActionTask(j, action.ID)
			readAgain = true
		}
	}
	return readAgain
}

// mayBeFromLostTrigger returns the action tasks in a listing that could have come from a job's lost trigger, meaning one that got no reply.
func (f *follower) mayBeFromLostTrigger(j *job, listing []*model.Task) []*model.Task {
	earliest, latest := j.Unsettled.Add(-LeavesWithin-maxArrivalDelay), j.Unsettled.Add(lostTriggerTimeout)
	candidates := lists.Matching(listing, func(task *model.Task) bool {
		return task.Action != nil && f.plan.Graph.Task(task.ID) == nil && task.Created.After(earliest) && task.Created.Before(latest) && f.mayBeOurs(task.Action.ClientID)
	})
	if len(candidates) == 0 || f.options.OthersActionTasks == nil {
		return candidates
	}
	// OthersActionTasks reads the journal, so its result is reused for all the jobs of a trigger.
	if time.Since(f.othersReadAt) > maxStatusAge {
		f.othersActions, f.othersReadAt = f.options.OthersActionTasks(), time.Now()
	}
	return lists.Without(candidates, func(task *model.Task) bool { return slices.Contains(f.othersActions, task.ID) })
}

// mayBeOurs reports whether this operation may have sent its triggers as that client. It is true if either client id is not known.
func (f *follower) mayBeOurs(clientID string) bool {
	ours := f.options.ClientIDs
	return clientID == "" || len(ours) == 0 || slices.Contains(ours, "") || slices.Contains(ours, clientID)
}

// findNewTasks sets the Copies of each job to the tasks that its action task has made.
func (f *follower) findNewTasks(ctx context.Context, jobs []*job) error {
	jobs = lists.Matching(jobs, func(j *job) bool { return j.ActionTask != "" })
	actions := lists.Map(jobs, func(j *job) model.TaskID { return j.ActionTask })
	made, err := fan.Map(ctx, dependentReaders, actions, f.tasksMadeBy)
	if err != nil {
		return err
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
	return nil
}

// tasksMadeBy returns the tasks that an action task has made. An action such as release-promotion makes a new group, which has the action
// task's id. Any other action makes its tasks depend on the action task. Tasks that the user may not list are left out.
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
