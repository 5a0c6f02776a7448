package sim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// ActionsArtifact is where a decision task lists its group's in-tree actions.
const ActionsArtifact = "public/actions.json"

// ActionHook is a hook whose tasks rerun, cancel and retrigger as taskgraph's do.
// Its task joins the group, holds the role hook-id:Group/ID, and does its work at the moment it completes.
type ActionHook struct {
	Group, ID string
	// Pool is that of its tasks, "proj-sim/decision" by default.
	Pool string
	// PushGroup, if set, is the group that the copies of a retrigger join, as they do in taskgraph for a cron group.
	PushGroup string
	// Idle makes its tasks complete without acting, and Declines makes a trigger succeed without creating a task.
	Idle, Declines bool
}

func (h ActionHook) name() string { return h.Group + "/" + h.ID }

// Actions is the ActionsArtifact that offers the hook's actions. Only a task
// with the tag retrigger=true, or with that attribute true in its decision task's
// public/full-task-graph.json, is retriggered without force.
func (h ActionHook) Actions() Artifact {
	object := func(properties string) string { return `{"type": "object", "properties": {` + properties + `}}` }
	action := func(name, callback, context, schema string) json.RawMessage {
		return fmt.Appendf(nil, `{"kind": "hook", "name": %q, "title": %[1]q, "description": "", "context": %s, "schema": %s,
			"hookGroupId": %q, "hookId": %q, "hookPayload": {"decision": {"action": {"cb_name": %q}},
			"user": {"taskGroupId": {"$eval": "taskGroupId"}, "taskId": {"$eval": "taskId"}, "input": {"$eval": "input"}}}}`,
			name, context, schema, h.Group, h.ID, callback)
	}
	const times = `"times": {"type": "integer", "minimum": 1, "maximum": 100, "default": 1}`
	actionsJSON, _ := json.MarshalIndent([]json.RawMessage{ // each entry is valid JSON, so this cannot fail
		action("retrigger", "retrigger", `[{"retrigger": "true"}]`, object(times)),
		action("retrigger", "retrigger-disabled", `[{}]`, object(times+`, "force": {"type": "boolean", "default": false}`)),
		action("rerun", "rerun", `[{}]`, object("")),
		action("cancel", "cancel", `[{}]`, "null"),
		action("cancel-all", "cancel-all", `[]`, "null"),
	}, "", "  ")
	content := fmt.Appendf(nil, "{\"version\": 1, \"variables\": {}, \"actions\": %s}\n", actionsJSON)
	return Artifact{Name: ActionsArtifact, ContentType: "application/json", Content: content}
}

// actionPayload is what taskgraph's hooks are triggered with.
type actionPayload struct {
	Decision struct {
		Action struct {
			Callback string `json:"cb_name"`
		} `json:"action"`
	} `json:"decision"`
	User struct {
		GroupID string `json:"taskGroupId"`
		TaskID  string `json:"taskId"`
		Input   struct {
			Times int  `json:"times"`
			Force bool `json:"force"`
		} `json:"input"`
	} `json:"user"`
}

// actionRequest is the work that an action task does when it completes.
type actionRequest struct {
	actionPayload
	hook  ActionHook
	hooks *hooksService
}

// extra says what an action task was asked to do, as taskgraph's template does.
func (r *actionRequest) extra() json.RawMessage {
	return fmt.Appendf(nil, `{"action": {"name": %q, "context": {"taskGroupId": %q, "taskId": %q, "input": {"times": %d, "force": %t}}}}`,
		strings.TrimSuffix(r.Decision.Action.Callback, "-disabled"), r.User.GroupID, r.User.TaskID, r.User.Input.Times, r.User.Input.Force)
}

func (s *hooksService) triggerHook(req *request) (reply, error) {
	name := req.params["hookGroupId"] + "/" + req.params["hookId"]
	hook, exists := s.actionHooks[name]
	request := &actionRequest{hook: hook, hooks: s}
	switch {
	case !exists:
		return nil, failure(resourceNotFound, "There is no hook `%s`.", name)
	case json.Unmarshal(req.body, &request.actionPayload) != nil || s.queue.groups[request.User.GroupID] == nil:
		return nil, failure(inputError, "The payload does not fit the hook's trigger schema.")
	case hook.Declines:
		return struct{}{}, nil
	}
	t := &storedTask{action: request, Task: withDefaults(s.queue, Task{
		ID: ID(name + strconv.Itoa(len(s.queue.tasks))), GroupID: request.User.GroupID, Name: "Action: " + request.Decision.Action.Callback,
		Pool: hook.Pool, Tags: map[string]string{"kind": "action-callback"}, Payload: req.body, Extra: request.extra(),
	})}
	if missing := creationScopes(t).missing(s.hookScopes(hook)); missing != nil {
		return nil, failure(insufficientScopes, "The role `hook-id:%s` may not create its task. It lacks:\n\n%s", name, codeBlock(missing))
	}
	if err := s.queue.checkGroup(t); err != nil {
		return nil, failure(inputError, "While calling createTask: RequestConflict\n\n%v", err)
	}
	s.queue.store(t)
	s.queue.schedule(t)
	var made struct {
		TaskID string `json:"taskId,omitempty"`
		Status struct {
			TaskID string `json:"taskId"`
		} `json:"status"`
	}
	made.Status.TaskID = t.ID
	if s.queue.opts.Version != V44 {
		made.TaskID = t.ID
	}
	return made, nil
}

func (s *hooksService) hookScopes(h ActionHook) scopeSet {
	return s.auth.roles.expand("assume:hook-id:"+h.name(), "assume:anonymous")
}

// finishAction does an action task's work, and returns how its run then ends.
func (s *hooksService) finishAction(t *storedTask) (State, ReasonResolved) {
	if err := s.performAction(t); err != nil {
		run := t.lastRun()
		run.Log = fmt.Appendf(slices.Clip(run.Log), "%v\n", err)
		return Failed, ResolvedFailed
	}
	return Completed, ResolvedCompleted
}

func (s *hooksService) performAction(t *storedTask) error {
	request := t.action
	held := s.hookScopes(request.hook)
	target := s.queue.tasks[request.User.TaskID]
	allowed := func(required expression) error {
		if missing := required.missing(held); missing != nil {
			return fmt.Errorf("ERROR - InsufficientScopes: task %s lacks:\n\n%s", t.ID, codeBlock(missing))
		}
		return nil
	}
	act := func(verb string, do func(*storedTask) error, on ...*storedTask) error {
		for _, task := range on {
			if err := allowed(actionScopes(verb, task)); err != nil {
				return err
			}
			if s.queue.pastDeadline(task) {
				continue
			}
			if err := do(task); err != nil {
				return err
			}
		}
		return nil
	}
	switch callback := request.Decision.Action.Callback; {
	case request.hook.Idle:
		return nil
	case callback == "cancel-all":
		unresolved := slices.DeleteFunc(slices.Clone(s.queue.groups[t.GroupID].tasks.all()), func(other *storedTask) bool {
			return other == t || other.State().resolved()
		})
		return act("cancel", s.queue.cancelTask, unresolved...)
	case target == nil:
		return fmt.Errorf("ValueError: there is no task %q", request.User.TaskID)
	case callback == "cancel":
		return act("cancel", s.queue.cancelTask, target)
	case callback == "rerun" && (target.State() == Failed || target.State() == Exception):
		return act("rerun", s.queue.rerunTask, target)
	case callback == "rerun":
		return nil
	case !s.retriggerable(target) && !request.User.Input.Force:
		return fmt.Errorf("ValueError: %s is marked against being retriggered", target.Name)
	}
	if err := allowed(creationScopes(target)); err != nil {
		return err
	}
	for i := range max(1, request.User.Input.Times) {
		s.copyTask(target, t, ID(t.ID+strconv.Itoa(i)))
	}
	return nil
}

func (s *hooksService) retriggerable(t *storedTask) bool {
	var graph map[string]struct{ Attributes struct{ Retrigger bool } }
	if decision := s.queue.tasks[t.GroupID]; decision != nil && len(decision.Runs) > 0 {
		if a := decision.lastRun().artifact("public/full-task-graph.json"); a != nil {
			_ = json.Unmarshal(a.Content, &graph) // a graph that cannot be read allows nothing
		}
	}
	return t.Tags["retrigger"] == "true" || graph[t.Name].Attributes.Retrigger
}

// copyTask makes a copy that waits for the action task, as taskgraph does.
func (s *hooksService) copyTask(original, action *storedTask, id string) {
	task := original.clone()
	task.GroupID = cmp.Or(action.action.hook.PushGroup, task.GroupID)
	task.Dependencies = append(task.Dependencies, action.ID)
	task.ID = id
	task.Runs = nil
	task.Created, task.Deadline, task.Expires = s.queue.now, time.Time{}, time.Time{}
	t := &storedTask{Task: withDefaults(s.queue, task), retriesLeft: *task.Retries}
	s.queue.storeAndSchedule(t)
}
