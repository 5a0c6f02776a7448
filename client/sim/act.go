package sim

import "cmp"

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
	// The real queue gives this refusal both for a resolved task and for an unchanged priority.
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
