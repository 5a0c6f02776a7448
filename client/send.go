package client

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/intree"
)

// sender makes the calls that change a deployment, which nothing else does. A read-only session has no sender.
type sender struct{ conn *connection }

type wireGroupReply struct {
	TaskGroupID model.GroupID `json:"taskGroupId"`
}

func (w wireGroupReply) check() error { return checkID(w.TaskGroupID) }

// Send makes one changing call, once. A call on a group has no status to return.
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
		r.body, err = copyOf(call, s.conn.Now())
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
