package sim

import (
	"cmp"
	"slices"
)

func (d *Deployment) findTask(req *request) (*record, error) {
	return d.taskByID(req.params["taskId"])
}

func (d *Deployment) taskByID(id string) (*record, error) {
	if t := d.tasks[id]; t != nil {
		return t, nil
	}
	return nil, failure(resourceNotFound, "Task `%s` was not found. It never existed, or it has expired.", id)
}

func (d *Deployment) findGroup(req *request) (*group, error) {
	id := req.params["taskGroupId"]
	if g := d.groups[id]; g != nil {
		return g, nil
	}
	return nil, failure(resourceNotFound, "Task group `%s` was not found.", id)
}

func (d *Deployment) getTask(req *request) (reply, error) {
	t, err := d.findTask(req)
	if err != nil {
		return nil, err
	}
	return t.definition(), nil
}

func (d *Deployment) getStatus(req *request) (reply, error) {
	t, err := d.findTask(req)
	if err != nil {
		return nil, err
	}
	return statusReply{d.status(t)}, nil
}

// batch returns a page of the tasks that the body names, without the unknown
// ones. They come in id order, so that no caller relies on the order it asked in.
func (d *Deployment) batch(req *request, scopePrefix string) ([]*record, more, error) {
	var in struct {
		TaskIDs []string `json:"taskIds"`
	}
	if err := req.decode(&in); err != nil {
		return nil, more{}, err
	}
	var v violations
	v.require(in.TaskIDs != nil, "taskIds")
	v.matchAll("taskIds", in.TaskIDs, slugPattern)
	if err := cmp.Or(v.err(), req.authorize(allOf(each(scopePrefix, in.TaskIDs)))); err != nil {
		return nil, more{}, err
	}
	slices.Sort(in.TaskIDs)
	var found []*record
	for _, id := range slices.Compact(in.TaskIDs) {
		if t := d.tasks[id]; t != nil {
			found = append(found, t)
		}
	}
	page, next := pageByOffset(req.paging, found)
	return page, next, nil
}

func (d *Deployment) getTasks(req *request) (reply, error) {
	type entry struct {
		TaskID string         `json:"taskId"`
		Task   definitionJSON `json:"task"`
	}
	page, next, err := d.batch(req, "queue:get-task:")
	return struct {
		Tasks []entry `json:"tasks"`
		more
	}{mapSlice(page, func(t *record) entry { return entry{t.ID, t.definition()} }), next}, err
}

func (d *Deployment) getStatuses(req *request) (reply, error) {
	type entry struct {
		TaskID string     `json:"taskId"`
		Status statusJSON `json:"status"`
	}
	page, next, err := d.batch(req, "queue:status:")
	return struct {
		Statuses []entry `json:"statuses"`
		more
	}{mapSlice(page, func(t *record) entry { return entry{t.ID, d.status(t)} }), next}, err
}

func (d *Deployment) listDependents(req *request) (reply, error) {
	t, err := d.findTask(req)
	if err != nil {
		return nil, err
	}
	page, next := pageByOffset(req.paging, d.dependents[t.ID].all())
	return struct {
		TaskID string           `json:"taskId"`
		Tasks  []listedTaskJSON `json:"tasks"`
		more
	}{t.ID, mapSlice(page, d.listedTask), next}, nil
}

func (d *Deployment) getTaskGroup(req *request) (reply, error) {
	g, err := d.findGroup(req)
	if err != nil {
		return nil, err
	}
	return d.groupJSON(g), nil
}

func (d *Deployment) listTaskGroup(req *request) (reply, error) {
	g, err := d.findGroup(req)
	if err != nil {
		return nil, err
	}
	tasks := g.tasks.all()
	// A v44 queue does not sort, and its database picks another order for a small page.
	if d.opts.Version == V44 && req.paging.size < d.opts.PageSize {
		tasks = slices.Clone(tasks)
		slices.Reverse(tasks)
	}
	if req.shuffle != nil {
		tasks = slices.Clone(tasks)
		req.shuffle.Shuffle(len(tasks), func(i, j int) { tasks[i], tasks[j] = tasks[j], tasks[i] })
	}
	page, next := pageByOffset(req.paging, tasks)
	return struct {
		groupJSON
		Tasks []listedTaskJSON `json:"tasks"`
		more
	}{d.groupJSON(g), mapSlice(page, d.listedTask), next}, nil
}
