package sim

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

const fullGraphArtifact = "public/full-task-graph.json"

// GraphNode is a task in a decision task's full graph.
type GraphNode struct {
	Kind string `json:"kind"`
	// Retrigger allows the task to be retriggered without force.
	Retrigger bool `json:"retrigger"`
}

// FullGraph is the artifact in which a decision task lists, by name, all the tasks that it could have made.
func FullGraph(nodes map[string]GraphNode) Artifact {
	graph := object{}
	for name, node := range nodes {
		graph[name] = object{"attributes": node}
	}
	content, _ := json.Marshal(graph) // texts and booleans always encode
	return Artifact{Name: fullGraphArtifact, ContentType: "application/json", Content: content}
}

// graphOf reads the full graph of a group's decision task.
func (q *queue) graphOf(group string) (graph map[string]struct{ Attributes GraphNode }) {
	if decision := q.tasks[group]; decision != nil && len(decision.Runs) > 0 {
		if a := decision.lastRun().artifact(fullGraphArtifact); a != nil {
			_ = json.Unmarshal(a.Content, &graph) // a graph that cannot be read has no tasks
		}
	}
	return graph
}

// releaseHook returns the hook of release-promotion, which does not use the generic hook.
func (h ActionHook) releaseHook() ActionHook {
	h.ID = strings.Replace(h.ID, "generic", "release-promotion", 1)
	return h
}

// formActions are the entries of the actions that take an input.
func (h ActionHook) formActions() []json.RawMessage {
	const times = `"times": {"type": "integer", "minimum": 1, "maximum": 100, "default": 1, "description": "How many runs of each task to make."}`
	const names = `"tasks": {"type": "array", "items": {"type": "string"}, "description": "The names of tasks in the graph."}`
	return []json.RawMessage{
		h.entry("retrigger-custom", "retrigger-custom", "Run a test with other settings", "Makes a copy of a test, and changes how that runs.", `[{"kind": "test"}]`,
			`{"type": "object", "additionalProperties": false, "required": ["path"], "properties": {
			"path": {"type": "string", "maxLength": 255, "default": "", "description": "Run only the tests below this path."},
			"logLevel": {"type": "string", "enum": ["debug", "info", "error"], "default": "info", "description": "How much the harness logs."},
			"repeat": {"type": "integer", "minimum": 1, "maximum": 50, "default": 10, "description": "How often to run each test."},
			"runUntilFail": {"type": "boolean", "default": true, "description": "Stop at the first failure."},
			"environment": {"type": "object", "additionalProperties": {"type": "string"}, "default": {}, "description": "Further variables."}}}`),
		h.entry("add-new-jobs", "add-new-jobs", "Add new jobs", "Adds tasks from the full graph to this group.", `[]`, objectSchema(names+", "+times)),
		h.entry("retrigger-multiple", "retrigger-multiple", "Retrigger several tasks", "Makes copies of tasks, given by name.", `[]`,
			objectSchema(`"requests": {"type": "array", "items": `+objectSchema(names+", "+times)+`}`)),
		h.releaseHook().entry("release-promotion", "release-promotion", "Ship a release", "Builds and publishes a release of this revision, in a new group.", `[]`,
			`{"type": "object", "required": ["version"], "properties": {
			"version": {"type": "string", "pattern": "^\\d+\\.\\d+", "description": "The version to ship, such as 2.10."},
			"flavor": {"type": "string", "enum": ["candidate", "ship"], "default": "candidate", "description": "How far to take the release."}}}`),
	}
}

// namedTasks is the input of add-new-jobs, and one request of retrigger-multiple.
type namedTasks struct {
	Tasks []string `json:"tasks"`
	Times int      `json:"times"`
}

// addTasksByName makes a task for each name. As in taskgraph, tasks that are made together keep their dependencies on each other, and one
// unknown name fails the whole action.
func (q *queue) addTasksByName(action *storedTask, request namedTasks, authorize func(expression) error) error {
	graph := q.graphOf(action.GroupID)
	var templates []*storedTask
	for _, name := range slices.Compact(slices.Sorted(slices.Values(request.Tasks))) {
		node, known := graph[name]
		if !known {
			return fmt.Errorf("ValueError: the graph has no task %s", name)
		}
		template := q.templateFor(action.GroupID, name, node.Attributes.Kind)
		if err := authorize(creationScopes(template)); err != nil {
			return err
		}
		templates = append(templates, template)
	}
	for range max(1, request.Times) {
		newIDs := map[string]string{}
		for _, template := range templates {
			newIDs[template.ID] = ID(action.ID + template.Name + strconv.Itoa(len(q.tasks)))
		}
		for _, template := range templates {
			q.copyWithDependencies(template, action, newIDs)
		}
	}
	return nil
}

// copyWithDependencies copies a task under its id in newIDs. It first copies those of its dependencies that are in newIDs too.
func (q *queue) copyWithDependencies(template, action *storedTask, newIDs map[string]string) {
	if q.tasks[newIDs[template.ID]] != nil {
		return
	}
	linked := &storedTask{Task: template.clone()}
	for i, id := range linked.Dependencies {
		if newIDs[id] != "" && id != template.ID {
			q.copyWithDependencies(q.tasks[id], action, newIDs)
			linked.Dependencies[i] = newIDs[id]
		}
	}
	q.copyTask(linked, action, newIDs[template.ID])
}

// templateFor returns the group's first task with a name. If there is none, it invents a task, modelled on a task of the same kind or on
// the decision task.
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

// retriggerMultiple copies the tasks that the graph allows to be retriggered. As taskgraph does, it reruns the other named tasks if they
// have failed.
func (q *queue) retriggerMultiple(action *storedTask, authorize func(expression) error, rerun func(*storedTask) error) error {
	graph := q.graphOf(action.GroupID)
	for _, request := range action.action.input.Requests {
		var allowed []string
		for _, name := range request.Tasks {
			node, known := graph[name]
			if original := q.templateFor(action.GroupID, name, ""); !known || node.Attributes.Retrigger {
				allowed = append(allowed, name)
			} else if original.State() == Failed || original.State() == Exception {
				if err := rerun(original); err != nil {
					return err
				}
			}
		}
		if err := q.addTasksByName(action, namedTasks{allowed, request.Times}, authorize); err != nil {
			return err
		}
	}
	return nil
}

// promoteRelease makes a new group, which has the action task's id.
func (q *queue) promoteRelease(action *storedTask) {
	var before []string
	for _, name := range []string{"release-build", "release-publish"} {
		task := q.tasks[action.GroupID].clone()
		task.ID, task.GroupID, task.Name, task.Dependencies = ID(action.ID+name), action.ID, name, before
		task.Runs, task.Routes, task.Scopes, task.Tags = nil, nil, nil, nil
		task.Created, task.Deadline, task.Expires = q.now, time.Time{}, time.Time{}
		q.storeAndSchedule(&storedTask{Task: q.withDefaults(task), retriesLeft: *task.Retries})
		before = []string{task.ID}
	}
}
