package sim

// taskAction makes the handler of cancel, rerun or schedule. The task supplies
// the scopes, so an unknown one is a 404 whatever the credentials.
func (d *Deployment) taskAction(verb string, act func(*record) error) func(*request) (reply, error) {
	return func(req *request) (reply, error) {
		t, err := d.findTask(req)
		if err != nil {
			return nil, err
		}
		if err := req.authorize(actionScopes(verb, t)); err != nil {
			return nil, err
		}
		if err := d.checkDeadline(t, verb); err != nil {
			return nil, err
		}
		if err := act(t); err != nil {
			return nil, err
		}
		return statusReply{d.status(t)}, nil
	}
}

func actionScopes(verb string, t *record) expression {
	name, inGroup := "queue:"+verb+"-task", t.SchedulerID+"/"+t.GroupID
	return anyOf{
		scope(name + ":" + inGroup + "/" + t.ID),
		scope(name + "-in-project:" + t.ProjectID),
		allOf{scope(name), scope("assume:scheduler-id:" + inGroup)},
	}
}

func (d *Deployment) checkDeadline(t *record, verb string) error {
	if d.pastDeadline(t) {
		return failure(requestConflict, "It is too late to %s task `%s`: it is past its deadline, %s.",
			verb, t.ID, timestamp{t.Deadline})
	}
	return nil
}

func (d *Deployment) cancelTask(t *record) error {
	d.abort(t, ResolvedCanceled)
	return nil
}

func (d *Deployment) scheduleTask(t *record) error {
	d.schedule(t)
	return nil
}

func (d *Deployment) rerunTask(t *record) error {
	if state := t.State(); state == Pending || state == Running {
		return nil
	}
	if len(t.Runs) >= maxRuns {
		return failure(requestConflict, "Task `%s` has had the maximum number of runs, %d.", t.ID, maxRuns)
	}
	d.addRun(t, CreatedRerun)
	t.retriesLeft = min(*t.Retries, maxRuns-len(t.Runs))
	return nil
}

func (d *Deployment) sealTaskGroup(req *request) (reply, error) {
	g, err := d.findGroup(req)
	if err != nil {
		return nil, err
	}
	if err := req.authorize(scope("queue:seal-task-group:" + g.schedulerID + "/" + g.id)); err != nil {
		return nil, err
	}
	if g.sealed.IsZero() {
		g.sealed = d.now
		d.changes++
	}
	return d.groupJSON(g), nil
}

func (d *Deployment) cancelTaskGroup(req *request) (reply, error) {
	g, err := d.findGroup(req)
	if err != nil {
		return nil, err
	}
	if g.sealed.IsZero() {
		return nil, failure(requestConflict, "Task group `%s` is unsealed; seal it before cancelling it.", g.id)
	}
	if err := req.authorize(scope("queue:cancel-task-group:" + g.schedulerID + "/" + g.id)); err != nil {
		return nil, err
	}
	tasks, canceled := g.tasks.all(), []string{}
	for _, t := range tasks {
		if !d.pastDeadline(t) && d.abort(t, ResolvedCanceled) {
			canceled = append(canceled, t.ID)
		}
	}
	return struct {
		TaskGroupID    string   `json:"taskGroupId"`
		TaskGroupSize  int      `json:"taskGroupSize"`
		CancelledCount int      `json:"cancelledCount"`
		TaskIDs        []string `json:"taskIds"`
	}{g.id, len(tasks), len(canceled), canceled}, nil
}
