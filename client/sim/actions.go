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

// ActionHook is a hook whose tasks rerun, cancel and retrigger other tasks, as taskgraph's action tasks do. Each of its tasks joins the
// target's group, holds the role hook-id:Group/ID, and does its work at the moment that it completes.
type ActionHook struct {
	Group, ID string
	// Pool is the taskQueueId of the hook's tasks, "proj-sim/decision" by default.
	Pool string
	// PushGroup, if set, is the group that the copies of a retrigger join, as they do in taskgraph for a cron group.
	PushGroup string
	// Idle makes the hook's tasks complete without acting.
	// Declines makes a trigger succeed without creating a task.
	Idle, Declines bool
	// Forms also offers add-new-jobs, retrigger-multiple, retrigger-custom and release-promotion, which take an input.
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

// entry is one action in an ActionsArtifact.
func (h ActionHook) entry(name, callback, title, description, context, schema string) json.RawMessage {
	return fmt.Appendf(nil, `{"kind": "hook", "name": %q, "title": %q, "description": %q, "context": %s, "schema": %s,
		"hookGroupId": %q, "hookId": %q, "hookPayload": {"decision": {"action": {"cb_name": %q}},
		"user": {"taskGroupId": {"$eval": "taskGroupId"}, "taskId": {"$eval": "taskId"}, "input": {"$eval": "input"}}}}`,
		name, title, description, context, schema, h.Group, h.ID, callback)
}

// actionRequest is the work that an action task does when it completes. Its exported fields are the payload that
// taskgraph's hooks are triggered with.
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
	return q.auth.roles.expand("assume:hook-id:"+h.name(), anonymousRole)
}

// finishAction does an action task's work, and returns how its run then ends.
func (q *queue) finishAction(t *storedTask) (State, ReasonResolved) {
	if err := q.performAction(t); err != nil {
		run := t.lastRun()
		run.Log = fmt.Appendf(slices.Clip(run.Log), "%v\n", err)
		return Failed, ResolvedFailed
	}
	return Completed, ResolvedCompleted
}

// performAction does what an action task was asked to do, with the scopes of its hook. The errors imitate taskgraph's.
func (q *queue) performAction(t *storedTask) error {
	request := t.action
	held := q.hookScopes(request.hook)
	target := q.tasks[request.User.TaskID]
	authorize := func(required expression) error {
		if missing := required.missing(held); missing != nil {
			return fmt.Errorf("ERROR - InsufficientScopes: task %s lacks:\n\n%s", t.ID, codeBlock(missing))
		}
		return nil
	}
	act := func(v verb, tasks ...*storedTask) error {
		for _, task := range tasks {
			if err := authorize(actionScopes(v, task)); err != nil {
				return err
			}
			if q.pastDeadline(task) {
				continue
			}
			if err := q.act(v, task); err != nil {
				return err
			}
		}
		return nil
	}
	switch callback := request.Decision.Action.Callback; {
	case request.hook.Idle:
		return nil
	case callback == "cancel-all":
		unresolved := filterSlice(q.groups[t.GroupID].tasks.all(), func(other *storedTask) bool {
			return other != t && !other.State().resolved()
		})
		return act(verbCancel, unresolved...)
	case callback == "add-new-jobs":
		return q.addTasksByName(t, request.input.namedTasks, authorize)
	case callback == "retrigger-multiple":
		return q.retriggerMultiple(t, authorize, func(task *storedTask) error { return act(verbRerun, task) })
	case callback == "release-promotion":
		q.promoteRelease(t)
		return nil
	case target == nil:
		return fmt.Errorf("ValueError: there is no task %q", request.User.TaskID)
	case callback == "cancel":
		return act(verbCancel, target)
	case callback == "rerun" && (target.State() == Failed || target.State() == Exception):
		return act(verbRerun, target)
	case callback == "rerun":
		return nil
	case !q.retriggerable(target) && !request.input.Force && callback != "retrigger-custom":
		return fmt.Errorf("ValueError: %s is marked against being retriggered", target.Name)
	}
	if err := authorize(creationScopes(target)); err != nil {
		return err
	}
	for i := range max(1, request.input.Times) {
		q.copyTask(target, t, ID(t.ID+strconv.Itoa(i)))
	}
	return nil
}

func (q *queue) retriggerable(t *storedTask) bool {
	return t.Tags["retrigger"] == "true" || q.graphOf(t.GroupID)[t.Name].Attributes.Retrigger
}

// copyTask creates a copy of original with the given id. As in taskgraph, the copy depends on the action task.
func (q *queue) copyTask(original, action *storedTask, id string) {
	task := original.clone()
	task.GroupID = cmp.Or(action.action.hook.PushGroup, task.GroupID)
	task.Dependencies = append(task.Dependencies, action.ID)
	task.ID = id
	task.Runs = nil
	task.Created, task.Deadline, task.Expires = q.now, time.Time{}, time.Time{}
	t := &storedTask{Task: q.withDefaults(task), retriesLeft: *task.Retries}
	q.storeAndSchedule(t)
}
