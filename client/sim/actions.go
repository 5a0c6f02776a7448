package sim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
)

// ActionsArtifact is where a decision task lists its group's in-tree actions.
const ActionsArtifact = "public/actions.json"

// ActionHook is a hook whose tasks rerun, cancel and retrigger other tasks, as taskgraph's action tasks do. Each of its tasks joins the
// target's group, holds the role hook-id:Group/ID, and does its work at the moment that it completes.
type ActionHook struct {
	Group, ID string
	// Pool is the taskQueueId of the hook's tasks, "proj-sim/decision" by default.
	Pool string
	// PushGroup, if set, is the group that copied tasks join. In taskgraph, copies of a cron group's tasks join the push's group.
	PushGroup string
	// Idle makes the hook's tasks complete without acting.
	// Declines makes a trigger succeed without creating a task.
	Idle, Declines bool
	// Forms adds the actions whose input the user fills in: add-new-jobs, retrigger-multiple, retrigger-custom and release-promotion.
	// OnlyForms leaves out the actions that rerun, cancel and retrigger.
	Forms, OnlyForms bool
}

func (h ActionHook) name() string { return h.Group + "/" + h.ID }

// Actions returns the ActionsArtifact that offers the hook's actions. A task is retriggered without force only if it has the tag
// retrigger=true, or if that attribute is true in its decision task's public/full-task-graph.json.
func (h ActionHook) Actions() Artifact {
	action := func(name, callback, context, schema string) json.RawMessage {
		return h.entry(name, callback, name, "", context, schema)
	}
	const times = `"times": {"type": "integer", "minimum": 1, "maximum": 100, "default": 1}`
	var entries []json.RawMessage
	if !h.OnlyForms {
		entries = []json.RawMessage{
			action("retrigger", "retrigger", `[{"retrigger": "true"}]`, objectSchema(times)),
			action("retrigger", "retrigger-disabled", `[{}]`, objectSchema(times+`, "force": {"type": "boolean", "default": false}`)),
			action("rerun", "rerun", `[{}]`, objectSchema("")),
			action("cancel", "cancel", `[{}]`, "null"),
			action("cancel-all", "cancel-all", `[]`, "null"),
		}
	}
	if h.Forms {
		entries = append(entries, h.formActions()...)
	}
	actionsJSON, _ := json.MarshalIndent(entries, "", "  ") // each entry is valid JSON, so this cannot fail
	content := fmt.Appendf(nil, "{\"version\": 1, \"variables\": {}, \"actions\": %s}\n", actionsJSON)
	return Artifact{Name: ActionsArtifact, ContentType: "application/json", Content: content}
}

func objectSchema(properties string) string {
	return `{"type": "object", "properties": {` + properties + `}}`
}

// entry is one action in an ActionsArtifact. callback names the work that its task does. context and schema are JSON.
func (h ActionHook) entry(name, callback, title, description, context, schema string) json.RawMessage {
	return fmt.Appendf(nil, `{"kind": "hook", "name": %q, "title": %q, "description": %q, "context": %s, "schema": %s,
		"hookGroupId": %q, "hookId": %q, "hookPayload": {"decision": {"action": {"cb_name": %q}},
		"user": {"taskGroupId": {"$eval": "taskGroupId"}, "taskId": {"$eval": "taskId"}, "input": {"$eval": "input"}}}}`,
		name, title, description, context, schema, h.Group, h.ID, callback)
}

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

// releaseHook returns the hook for the release-promotion action: h, with "generic" in its ID changed to "release-promotion".
func (h ActionHook) releaseHook() ActionHook {
	h.ID = strings.Replace(h.ID, "generic", "release-promotion", 1)
	return h
}

// formActions returns the entries of the actions that Forms adds.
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

// actionRequest is what an action task was asked to do. Its exported fields are the payload that taskgraph's hooks are triggered with.
type actionRequest struct {
	hook     ActionHook
	Decision struct {
		Action struct {
			Callback string `json:"cb_name"`
		} `json:"action"`
	} `json:"decision"`
	User struct {
		GroupID string          `json:"taskGroupId"`
		TaskID  string          `json:"taskId"`
		Input   json.RawMessage `json:"input"`
	} `json:"user"`
	// input has the fields of User.Input that the actions use.
	input struct {
		namedTasks
		Force    bool         `json:"force"`
		Requests []namedTasks `json:"requests"`
	}
}

// extra returns the action task's task.extra, in which taskgraph records what the task was asked to do.
func (r *actionRequest) extra() json.RawMessage {
	return fmt.Appendf(nil, `{"action": {"name": %q, "context": {"taskGroupId": %q, "taskId": %q, "input": %s}}}`,
		strings.TrimSuffix(r.Decision.Action.Callback, "-disabled"), r.User.GroupID, r.User.TaskID, cmp.Or(string(r.User.Input), "null"))
}

func (s *hooksService) triggerHook(req *request) (reply, error) {
	name := req.params["hookGroupId"] + "/" + req.params["hookId"]
	hook, exists := s.actionHooks[name]
	request := &actionRequest{hook: hook}
	switch {
	case !exists:
		return nil, failure(resourceNotFound, "There is no hook `%s`.", name)
	case json.Unmarshal(req.body, request) != nil || s.queue.groups[request.User.GroupID] == nil:
		return nil, failure(inputError, "The payload does not fit the hook's trigger schema.")
	case hook.Declines:
		return object{}, nil
	}
	_ = json.Unmarshal(request.User.Input, &request.input) // a real hook takes any input too
	t := &storedTask{action: request, Task: s.queue.withDefaults(Task{
		ID: ID(name + strconv.Itoa(len(s.queue.tasks))), GroupID: request.User.GroupID, Name: "Action: " + request.Decision.Action.Callback,
		Pool: hook.Pool, Tags: map[string]string{"kind": "action-callback"}, Payload: req.body, Extra: request.extra(),
	})}
	if missing := creationScopes(t).missing(s.queue.hookScopes(hook)); missing != nil {
		return nil, failure(insufficientScopes, "The role `hook-id:%s` may not create its task. It lacks:\n\n%s", name, codeBlock(missing))
	}
	if err := s.queue.checkGroup(t); err != nil {
		return nil, failure(inputError, "While calling createTask: RequestConflict\n\n%v", err)
	}
	s.queue.store(t)
	s.queue.schedule(t)
	out := object{"status": object{"taskId": t.ID}}
	if s.queue.opts.Version != V44 {
		out["taskId"] = t.ID
	}
	return out, nil
}

func (q *queue) hookScopes(h ActionHook) scopeSet {
	return q.auth.heldWith("assume:hook-id:" + h.name())
}
