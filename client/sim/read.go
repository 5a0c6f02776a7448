package sim

import (
	"cmp"
	"maps"
	"slices"
)

// taskAPI has the queue's methods that read, create and act on tasks and groups.
type taskAPI struct{ *queue }

func (api taskAPI) getTask(_ *request, t *storedTask) (reply, error) {
	return t.definition(), nil
}

func (api taskAPI) getStatus(_ *request, t *storedTask) (reply, error) {
	return api.statusReply(t), nil
}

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

func (api taskAPI) getTaskGroup(_ *request, g *group) (reply, error) {
	return api.groupJSON(g), nil
}

func (api taskAPI) listTaskGroup(req *request, g *group) (reply, error) {
	tasks := g.tasks.all()
	// A v44 queue does not sort, and its database picks another order for a small page.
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
