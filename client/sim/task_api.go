package sim

import (
	"cmp"
	"maps"
	"slices"
)

// taskAPI has the queue's methods that read, create and act on tasks and groups.
type taskAPI struct{ *queue }

// requestedTasks returns a page of the tasks that the body names, and leaves out unknown
// ids. The tasks come in id order, so that no caller relies on the order it asked in.
func (api taskAPI) requestedTasks(req *request, scopePrefix string) ([]*storedTask, continuation, error) {
	var in struct {
		TaskIDs []string `json:"taskIds"`
	}
	err := req.decode(&in, func(v *violations) {
		v.require(in.TaskIDs != nil, "taskIds")
		v.matchAll("taskIds", in.TaskIDs, slugPattern)
	})
	if err := cmp.Or(err, req.authorize(prefixedScopes(scopePrefix, in.TaskIDs))); err != nil {
		return nil, lastPage, err
	}
	slices.Sort(in.TaskIDs)
	ids := filterSlice(slices.Compact(in.TaskIDs), func(id string) bool { return api.tasks[id] != nil })
	found := mapSlice(ids, func(id string) *storedTask { return api.tasks[id] })
	page, next := pageByOffset(req.paging, found)
	return page, next, nil
}

func (api taskAPI) getTasks(req *request) (reply, error) {
	type entry struct {
		TaskID string         `json:"taskId"`
		Task   definitionJSON `json:"task"`
	}
	page, next, err := api.requestedTasks(req, "queue:get-task:")
	return listReply("tasks", mapSlice(page, func(t *storedTask) entry { return entry{t.ID, t.definition()} }), next), err
}

func (api taskAPI) getStatuses(req *request) (reply, error) {
	type entry struct {
		TaskID string     `json:"taskId"`
		Status statusJSON `json:"status"`
	}
	page, next, err := api.requestedTasks(req, "queue:status:")
	return listReply("statuses", mapSlice(page, func(t *storedTask) entry { return entry{t.ID, api.status(t)} }), next), err
}

func (api taskAPI) listDependents(req *request, t *storedTask) (reply, error) {
	page, next := pageByOffset(req.paging, api.dependents[t.ID].all())
	out := listReply("tasks", mapSlice(page, api.listedTask), next)
	out["taskId"] = t.ID
	return out, nil
}

func (api taskAPI) listTaskGroup(req *request, g *group) (reply, error) {
	tasks := g.tasks.all()
	// A real v44 queue does not sort the tasks, and its database returns them in another order when the page is small. Reversing imitates that.
	if api.opts.Version == V44 && req.paging.size < api.opts.PageSize {
		tasks = slices.Clone(tasks)
		slices.Reverse(tasks)
	}
	if req.shuffle != nil {
		tasks = slices.Clone(tasks)
		req.shuffle.Shuffle(len(tasks), func(i, j int) { tasks[i], tasks[j] = tasks[j], tasks[i] })
	}
	page, next := pageByOffset(req.paging, tasks)
	out := listReply("tasks", mapSlice(page, api.listedTask), next)
	maps.Copy(out, api.groupJSON(g))
	return out, nil
}

// taskAction makes the handler of cancelTask, rerunTask or scheduleTask. The scopes that it needs depend on the task,
// so an unknown task is a 404 whatever the credentials.
func (api taskAPI) taskAction(v verb) handler {
	return withFound(api.findTask, func(req *request, t *storedTask) (reply, error) {
		if err := req.authorize(actionScopes(v, t)); err != nil {
			return nil, err
		}
		if err := api.act(v, t); err != nil {
			return nil, err
		}
		return api.statusReply(t), nil
	})
}

func actionScopes(v verb, t *storedTask) expression {
	name := "queue:" + string(v) + "-task"
	inGroup := t.SchedulerID + "/" + t.GroupID
	return anyOf{
		scope(name + ":" + inGroup + "/" + t.ID),
		scope(name + "-in-project:" + t.ProjectID),
		allOf{scope(name), scope("assume:scheduler-id:" + inGroup)},
	}
}

func (api taskAPI) changeTaskPriority(req *request) (reply, error) {
	var in struct {
		NewPriority Priority `json:"newPriority"`
	}
	invalid := req.decode(&in, func(v *violations) {
		v.check(in.NewPriority.rank() >= 0, "newPriority must be one of %v", priorities)
	})
	t, notFound := api.findTask(req)
	if err := cmp.Or(invalid, notFound); err != nil {
		return nil, err
	}
	required := anyOf{scope("queue:change-task-priority:" + t.ID), scope("queue:change-task-priority-in-queue:" + t.Pool)}
	if err := cmp.Or(req.authorize(required), api.checkDeadline(t, "reprioritize")); err != nil {
		return nil, err
	}
	// The real queue gives this refusal both for a task that has ever been resolved and for an unchanged priority.
	if t.everResolved || t.Priority == in.NewPriority {
		return nil, failure(requestConflict, "The priority of task `%s` stays as it is: the task is already resolved.", t.ID)
	}
	t.Priority = in.NewPriority
	api.changes++
	return api.statusReply(t), nil
}

func (api taskAPI) sealTaskGroup(req *request, g *group) (reply, error) {
	if err := req.authorize(scope("queue:seal-task-group:" + g.schedulerID + "/" + g.id)); err != nil {
		return nil, err
	}
	if g.sealed.IsZero() {
		g.sealed = api.now
		api.changes++
	}
	return api.groupJSON(g), nil
}

func (api taskAPI) cancelTaskGroup(req *request, g *group) (reply, error) {
	if g.sealed.IsZero() {
		return nil, failure(requestConflict, "Task group `%s` is unsealed; seal it before cancelling it.", g.id)
	}
	if err := req.authorize(scope("queue:cancel-task-group:" + g.schedulerID + "/" + g.id)); err != nil {
		return nil, err
	}
	tasks := g.tasks.all()
	canceled := []string{}
	for _, t := range tasks {
		if !api.pastDeadline(t) && api.abort(t, ResolvedCanceled) {
			canceled = append(canceled, t.ID)
		}
	}
	return object{"taskGroupId": g.id, "taskGroupSize": len(tasks), "cancelledCount": len(canceled), "taskIds": canceled}, nil
}
