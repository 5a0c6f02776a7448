package client

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/draft"
	"taskdeck/model/intree"
)

// sender makes every call that changes a deployment. A read-only session has no sender.
type sender struct{ conn *connection }

type wireGroupReply struct {
	TaskGroupID model.GroupID `json:"taskGroupId"`
}

func (w wireGroupReply) check() error { return checkID(w.TaskGroupID) }

// Send makes a call that changes the deployment, and never retries it. It returns the status of the task that the call changed or created.
// The status is empty for a call on a group, and has only the new task's id for a call to a hook.
func (s sender) Send(ctx context.Context, call action.Call) (model.Status, error) {
	if call.Hook != (intree.Hook{}) {
		return s.trigger(ctx, call)
	}
	var reply wireStatusReply
	var r request
	var err error
	decode := into(&reply)
	switch call.Verb {
	case model.Rerun, model.Cancel, model.Schedule:
		r = taskRequest(call.Task, http.MethodPost, "/"+string(call.Verb), string(call.Verb))
	case model.Prioritize:
		r = taskRequest(call.Task, http.MethodPost, "/priority", "change the priority of")
		r.body, err = json.Marshal(map[string]model.Priority{"newPriority": call.Priority})
	case model.Retrigger:
		r = taskRequest(call.Task, http.MethodPut, "", "retrigger")
		r.route = "/task/" + url.PathEscape(string(call.Copy))
		r.body, err = definitionOfCopy(call, s.conn.Now())
	case model.Edit, model.Create:
		r = taskRequest(call.Copy, http.MethodPut, "", "create")
		r.body = call.Payload
	case model.SealGroup:
		r, decode = groupRequest(call.Group, http.MethodPost, "seal"), into(new(wireGroupReply))
	case model.CancelGroup:
		r, decode = groupRequest(call.Group, http.MethodPost, "cancel"), into(new(wireGroupReply))
	default:
		r.doing = string(call.Verb) + " task " + string(call.Task)
		err = errors.New("the queue has no such call")
	}
	if err != nil {
		return model.Status{}, notSent(model.OtherFault, "cannot %s: %s", r.doing, s.conn.quote(err.Error()))
	}
	if fault := s.conn.call(ctx, r, s.conn.credentials, decode); fault != nil {
		return model.Status{}, fault
	}
	status := reply.Status.status(internTable{})
	status.ReadOrder = nextReadOrder()
	return status, nil
}

// definitionOfCopy returns the definition of the copy that a retrigger's call creates.
func definitionOfCopy(call action.Call, now time.Time) ([]byte, error) {
	return draft.Draft(call.Definition.Document).WithMove(draft.Move{
		Now: now, Created: call.Created, LatestDeadline: call.Latest, DroppedDependencies: call.Expired,
		Task: call.Task, Copy: call.Copy, NewIDs: call.DependencyCopies,
	})
}

// wireTrigger is the reply to triggerHook, and is empty if the hook made no task. On v44 the task's id is only in the status.
type wireTrigger struct {
	Status struct {
		TaskID model.TaskID `json:"taskId"`
	} `json:"status"`
}

func (w wireTrigger) check() error {
	if w.Status.TaskID == "" {
		return nil
	}
	return checkID(w.Status.TaskID)
}

// trigger fires a hook. The returned status has only the id of the hook's new task.
func (s sender) trigger(ctx context.Context, call action.Call) (model.Status, error) {
	hook := model.Abridge(call.Hook.String())
	if !call.Hook.Valid() || len(call.Payload) == 0 {
		return model.Status{}, notSent(model.OtherFault, "there is nothing valid to send to hook %q", hook)
	}
	hookLacksScopes := false
	r := request{
		service: hooks, method: http.MethodPost, route: "/hooks/" + url.PathEscape(call.Hook.Group) + "/" + url.PathEscape(call.Hook.ID) + "/trigger",
		body: call.Payload, doing: "trigger hook " + hook, missing: "hook " + hook,
		// The hooks service reports a failure of its own call to the queue as a 400 or a 403, which would look like a refusal of the user.
		reword: func(message string, fault *model.Fault) {
			switch {
			case fault.Kind == model.MissingScopes && strings.HasPrefix(message, "The role `hook-id:"):
				hookLacksScopes = true
				_ = fault.Advise("") // the usual advice is about the user's own scopes
				fault.Cause = "the hook's role hook-id:" + hook + " lacks scopes to create its task; yours suffice"
				if match := firstScope.FindStringSubmatch(message); match != nil {
					fault.Cause += ". It needs " + s.conn.quote(match[1]+match[2])
				}
			case strings.HasPrefix(message, "While firing hook"), strings.HasPrefix(message, "While calling createTask: InternalServerError"):
				// The queue may have created the task before the call failed.
				fault.Delivery = model.MaybeDelivered
			}
		},
	}
	var reply wireTrigger
	switch fault := s.conn.call(ctx, r, s.conn.credentials, into(&reply)); {
	case hookLacksScopes:
		return model.Status{}, withSentinel{fault, action.ErrHookScopes}
	case fault != nil:
		return model.Status{}, fault
	case reply.Status.TaskID == "":
		return model.Status{}, withSentinel{model.Faultf(model.OtherFault, "hook %s made no task", hook), action.ErrDeclined}
	}
	return model.Status{ID: reply.Status.TaskID}, nil
}
