package sim

import (
	"fmt"
	"strconv"
)

// queue holds the tasks and groups. The methods in this file look them up, and the methods in lifecycle.go change their state.
type queue struct {
	*environment
	broker     *broker
	auth       *authService // issues the credentials that come with a claim or an artifact
	pools      *poolSet
	index      *indexService
	tasks      map[string]*storedTask
	allTasks   sortedList[*storedTask]
	groups     map[string]*group
	dependents map[string]*sortedList[*storedTask] // by dependency, which need not exist yet
	changes    int                                 // counts changes to tasks and groups, for Call.Changed
	workers    *Workers                            // nil unless runs start and finish by themselves
}

func (q *queue) findTask(req *request) (*storedTask, error) {
	return q.taskByID(req.params["taskId"])
}

func (q *queue) taskByID(id string) (*storedTask, error) {
	if t := q.tasks[id]; t != nil {
		return t, nil
	}
	return nil, failure(resourceNotFound, "Task `%s` was not found. It never existed, or it has expired.", id)
}

func (q *queue) findGroup(req *request) (*group, error) {
	id := req.params["taskGroupId"]
	if g := q.groups[id]; g != nil {
		return g, nil
	}
	return nil, failure(resourceNotFound, "Task group `%s` was not found.", id)
}

// findRun returns the run that the URL names, or the last one if it names none.
func (q *queue) findRun(req *request) (runRef, error) {
	t, err := q.findTask(req)
	if err != nil {
		return runRef{}, err
	}
	runID := t.lastRunID()
	if text, named := req.params["runId"]; named {
		runID, err = strconv.Atoi(text)
	}
	if err != nil || runID < 0 || runID >= len(t.Runs) {
		return runRef{}, failure(resourceNotFound, "The run was not found: task `%s` has %d.", t.ID, len(t.Runs))
	}
	return runRef{t, runID}, nil
}

func (q *queue) runningTask(id string) (*storedTask, error) {
	t := q.tasks[id]
	if t == nil || t.State() != Running {
		return nil, fmt.Errorf("sim: task %s is not running", id)
	}
	return t, nil
}

// taskOnWorker is runningTask that also accepts a cancelled task whose worker has not yet noticed the cancel.
func (q *queue) taskOnWorker(id string) (*storedTask, error) {
	t := q.tasks[id]
	if t != nil && len(t.Runs) > 0 && t.lastRunRef().onWorker() {
		return t, nil
	}
	return q.runningTask(id)
}

// checkGroup refuses a task that may not join its group.
func (q *queue) checkGroup(t *storedTask) error {
	switch g := q.groups[t.GroupID]; {
	case g == nil:
		return nil
	case g.schedulerID != t.SchedulerID:
		return failure(requestConflict, "Every task in group `%s` must have the schedulerId `%s`.", g.id, g.schedulerID)
	case !g.sealed.IsZero():
		return failure(requestConflict, "Task group `%s` is sealed, so no task can join it.", g.id)
	}
	return nil
}

func (q *queue) checkDeadline(t *storedTask, verb string) error {
	if q.pastDeadline(t) {
		return failure(requestConflict, "It is too late to %s task `%s`: it is past its deadline, %s.",
			verb, t.ID, timestamp{t.Deadline})
	}
	return nil
}

func (q *queue) pastDeadline(t *storedTask) bool { return t.Deadline.Before(q.now) }
