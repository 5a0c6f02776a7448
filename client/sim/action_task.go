package sim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// actionTask is the task of an ActionHook, at the moment that it does its work. Its errors imitate taskgraph's.
type actionTask struct {
	*queue
	self    *storedTask
	request *actionRequest
}

// finishAction does an action task's work, and returns how its run then ends.
func (q *queue) finishAction(t *storedTask) (State, ReasonResolved) {
	if err := (actionTask{q, t, t.action}).perform(); err != nil {
		run := t.lastRun()
		run.Log = fmt.Appendf(slices.Clip(run.Log), "%v\n", err)
		return Failed, ResolvedFailed
	}
	return Completed, ResolvedCompleted
}

func (a actionTask) perform() error {
	target := a.tasks[a.request.User.TaskID]
	switch callback := a.request.Decision.Action.Callback; {
	case a.request.hook.Idle:
		return nil
	case callback == "cancel-all":
		unresolved := filterSlice(a.groups[a.self.GroupID].tasks.all(), func(t *storedTask) bool { return t != a.self && !t.State().resolved() })
		return a.actOn(verbCancel, unresolved...)
	case callback == "add-new-jobs":
		return a.addTasksByName(a.request.input.namedTasks)
	case callback == "retrigger-multiple":
		return a.retriggerMultiple()
	case callback == "release-promotion":
		a.promoteRelease()
		return nil
	case target == nil:
		return fmt.Errorf("ValueError: there is no task %q", a.request.User.TaskID)
	case callback == "cancel":
		return a.actOn(verbCancel, target)
	case callback == "rerun":
		return a.rerunIfFailed(target)
	default:
		return a.retrigger(target, a.request.input.Force || callback == "retrigger-custom")
	}
}

// authorize fails unless the hook's role has the required scopes.
func (a actionTask) authorize(required expression) error {
	if missing := required.missing(a.hookScopes(a.request.hook)); missing != nil {
		return fmt.Errorf("ERROR - InsufficientScopes: task %s lacks:\n\n%s", a.self.ID, codeBlock(missing))
	}
	return nil
}

// actOn cancels or reruns tasks. It passes over a task that is past its deadline.
func (a actionTask) actOn(v verb, tasks ...*storedTask) error {
	for _, t := range tasks {
		err := a.authorize(actionScopes(v, t))
		if err == nil && !a.pastDeadline(t) {
			err = a.act(v, t)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a actionTask) rerunIfFailed(t *storedTask) error {
	if t.State() != Failed && t.State() != Exception {
		return nil
	}
	return a.actOn(verbRerun, t)
}

// retrigger makes copies of a task. Without force, the task's retrigger tag or its retrigger attribute in the full graph must be true.
func (a actionTask) retrigger(t *storedTask, force bool) error {
	if !force && t.Tags["retrigger"] != "true" && !a.graphOf(t.GroupID)[t.Name].Attributes.Retrigger {
		return fmt.Errorf("ValueError: %s is marked against being retriggered", t.Name)
	}
	if err := a.authorize(creationScopes(t)); err != nil {
		return err
	}
	for i := range max(1, a.request.input.Times) {
		a.createCopy(t.clone(), ID(a.self.ID+strconv.Itoa(i)))
	}
	return nil
}

// createCopy creates a task under a new id. As in taskgraph, the copy depends on the action task.
func (a actionTask) createCopy(task Task, id string) {
	task.ID = id
	task.GroupID = cmp.Or(a.request.hook.PushGroup, task.GroupID)
	task.Dependencies = append(task.Dependencies, a.self.ID)
	a.create(task)
}

// create stores a task as a new one, without its runs and with new times.
func (a actionTask) create(task Task) {
	task.Runs = nil
	task.Created, task.Deadline, task.Expires = a.now, time.Time{}, time.Time{}
	a.storeAndSchedule(&storedTask{Task: a.withDefaults(task), retriesLeft: *task.Retries})
}

// graphOf returns the nodes of a group's full graph by task name. It is empty if the decision task has published no such artifact.
func (q *queue) graphOf(group string) (graph map[string]struct{ Attributes GraphNode }) {
	if decision := q.tasks[group]; decision != nil && len(decision.Runs) > 0 {
		if a := decision.lastRun().artifact(fullGraphArtifact); a != nil {
			_ = json.Unmarshal(a.Content, &graph) // a graph that cannot be read has no tasks
		}
	}
	return graph
}

// addTasksByName makes a task for each name. As in taskgraph, tasks that are made together keep their dependencies on each other, and one
// unknown name fails the whole action.
func (a actionTask) addTasksByName(request namedTasks) error {
	graph := a.graphOf(a.self.GroupID)
	var templates []*storedTask
	for _, name := range slices.Compact(slices.Sorted(slices.Values(request.Tasks))) {
		node, known := graph[name]
		if !known {
			return fmt.Errorf("ValueError: the graph has no task %s", name)
		}
		template := a.templateFor(a.self.GroupID, name, node.Attributes.Kind)
		if err := a.authorize(creationScopes(template)); err != nil {
			return err
		}
		templates = append(templates, template)
	}
	for range max(1, request.Times) {
		newIDs := map[string]string{}
		for _, template := range templates {
			newIDs[template.ID] = ID(a.self.ID + template.Name + strconv.Itoa(len(a.tasks)))
		}
		for _, template := range templates {
			a.copyWithDependencies(template, newIDs)
		}
	}
	return nil
}

// copyWithDependencies copies a task, and first any of its dependencies in newIDs. newIDs maps each template's id to the id for its copy.
func (a actionTask) copyWithDependencies(template *storedTask, newIDs map[string]string) {
	if a.tasks[newIDs[template.ID]] != nil {
		return
	}
	task := template.clone()
	for i, id := range task.Dependencies {
		if newIDs[id] != "" && id != template.ID {
			a.copyWithDependencies(a.tasks[id], newIDs)
			task.Dependencies[i] = newIDs[id]
		}
	}
	a.createCopy(task, newIDs[template.ID])
}

// templateFor returns the task to copy for a name: the group's oldest task of that name, or an invented task if the group has none.
func (q *queue) templateFor(group, name, kind string) *storedTask {
	similar := q.tasks[group]
	var first *storedTask
	for _, t := range q.groups[group].tasks.all() {
		if t.Name == name && (first == nil || t.Created.Before(first.Created)) {
			first = t
		} else if t.Tags["kind"] == kind {
			similar = t
		}
	}
	if first != nil {
		return first
	}
	template := similar.clone()
	template.ID, template.Name, template.Dependencies, template.Scopes = ID(group+name), name, nil, nil
	template.Tags = map[string]string{"kind": kind, "label": name}
	return &storedTask{Task: template}
}

// retriggerMultiple copies the named tasks that the graph allows to be retriggered. As taskgraph does, it reruns the others if they have failed.
func (a actionTask) retriggerMultiple() error {
	graph := a.graphOf(a.self.GroupID)
	for _, request := range a.request.input.Requests {
		var toCopy []string
		for _, name := range request.Tasks {
			// An unknown name is passed on too, so that addTasksByName refuses it.
			if node, known := graph[name]; !known || node.Attributes.Retrigger {
				toCopy = append(toCopy, name)
			} else if err := a.rerunIfFailed(a.templateFor(a.self.GroupID, name, "")); err != nil {
				return err
			}
		}
		if err := a.addTasksByName(namedTasks{toCopy, request.Times}); err != nil {
			return err
		}
	}
	return nil
}

// promoteRelease makes a new group, which has the action task's id. Its tasks are modelled on the decision task.
func (a actionTask) promoteRelease() {
	var dependencies []string
	for _, name := range []string{"release-build", "release-publish"} {
		task := a.tasks[a.self.GroupID].clone()
		task.ID, task.GroupID, task.Name = ID(a.self.ID+name), a.self.ID, name
		task.Dependencies = dependencies
		task.Routes, task.Scopes, task.Tags = nil, nil, nil
		a.create(task)
		dependencies = []string{task.ID}
	}
}
