package client

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
)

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

// trigger fires a hook, and returns the id of the task that it made.
func (s sender) trigger(ctx context.Context, call action.Call) (model.Status, error) {
	hook := model.Abridge(call.Hook.String())
	if !call.Hook.Valid() || len(call.Payload) == 0 {
		return model.Status{}, notSent(model.OtherFault, "there is nothing valid to send to hook %q", hook)
	}
	hookLacksScopes := false
	r := request{
		service: hooks, method: http.MethodPost, route: "/hooks/" + url.PathEscape(call.Hook.Group) + "/" + url.PathEscape(call.Hook.ID) + "/trigger",
		body: call.Payload, doing: "trigger hook " + hook, missing: "hook " + hook,
		// If the hooks service's own call to the queue fails, it passes the error on as a 400 or a 403.
		reword: func(message string, fault *model.Fault) {
			switch {
			case fault.Kind == model.MissingScopes && strings.HasPrefix(message, "The role `hook-id:"):
				hookLacksScopes = true
				_ = fault.Advise("")
				fault.Cause = "the hook's role hook-id:" + hook + " lacks scopes to create its task; yours suffice"
				if match := firstScope.FindStringSubmatch(message); match != nil {
					fault.Cause += ". It needs " + s.conn.quote(match[1]+match[2])
				}
			case strings.HasPrefix(message, "While firing hook"), strings.HasPrefix(message, "While calling createTask: InternalServerError"):
				fault.Delivery = model.MaybeDelivered
			}
		},
	}
	var reply wireTrigger
	switch fault := s.conn.call(ctx, r, s.conn.credentials, into(&reply)); {
	case hookLacksScopes:
		return model.Status{}, marked{fault, action.ErrHookScopes}
	case fault != nil:
		return model.Status{}, fault
	case reply.Status.TaskID == "":
		return model.Status{}, marked{model.Faultf(model.OtherFault, "hook %s made no task", hook), action.ErrDeclined}
	}
	return model.Status{ID: reply.Status.TaskID}, nil
}
