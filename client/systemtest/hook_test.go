package systemtest

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcauth"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tchooks"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/session"
)

const actionsPath = "/taskdeck-contract/actions.json"

// withActions is a transport that serves actions.json, the target of a reference artifact, so that the deployment needs no artifact storage.
type withActions struct {
	http.RoundTripper
	content []byte
}

func (a withActions) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Path != actionsPath {
		return a.RoundTripper.RoundTrip(r)
	}
	return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, ContentLength: -1, Body: io.NopCloser(strings.NewReader(string(a.content)))}, nil
}

// offerHook makes an action hook whose role has the scopes, and a decision task whose actions.json names
// the hook. The hook's action tasks do nothing, so the case has to play their part.
func (w *world) offerHook(scopes ...string) sim.ActionHook {
	w.Helper()
	hook := sim.ActionHook{Group: schedulerID, ID: w.name + "/generic", Pool: w.pool(), Idle: true}
	role := "hook-id:" + hook.Group + "/" + hook.ID
	w.checkCall(w.auth().CreateRole(role, &tcauth.CreateRoleRequest{Description: "taskdeck's contract suite", Scopes: append(scopes, "in-tree:hook-action:"+schedulerID+"/"+w.name+"/*")}))
	w.Cleanup(func() { w.check(w.auth().DeleteRole(role)) })
	if hooks := (*tchooks.Hooks)(w.api("hooks", w.admin)); w.simulator != nil {
		w.simulator.AddActionHook(hook)
	} else {
		w.checkCall(hooks.CreateHook(hook.Group, hook.ID, &tchooks.HookCreationRequest{
			Metadata: tchooks.HookMetadata{Name: w.name, Description: "taskdeck's contract suite", Owner: "contract@example.com"},
			Task: json.RawMessage(`{"taskQueueId": "` + w.pool() + `", "schedulerId": "` + schedulerID + `", "taskGroupId": {"$eval": "payload.user.taskGroupId"},
				"deadline": {"$fromNow": "15 minutes"}, "expires": {"$fromNow": "30 minutes"}, "payload": {"$eval": "payload"},
				"metadata": {"name": "action", "description": "", "owner": "contract@example.com", "source": "https://example.com/taskdeck"}}`),
			TriggerSchema: json.RawMessage(`{"type": "object"}`),
		}))
		w.Cleanup(func() { w.check(hooks.RemoveHook(hook.Group, hook.ID)) })
	}

	w.transport = withActions{w.transport, hook.Actions().Content}
	queue, decision := w.queue(), string(w.group)
	definition := w.taskRequest(spec{name: "decision", state: model.Pending}, model.TaskID(decision))
	definition.Scopes = []string{"assume:" + role}
	w.checkCall(queue.CreateTask(decision, definition))
	w.advanceRun(model.TaskID(decision), 0, model.Running)
	artifact := tcqueue.PostArtifactRequest(w.json(tcqueue.RedirectArtifactRequest{
		StorageType: "reference", ContentType: "application/json", Expires: fromNow(lifetime / 2), URL: w.rootURL + actionsPath,
	}))
	w.checkCall(queue.CreateArtifact(decision, "0", sim.ActionsArtifact, &artifact))
	w.checkCall(queue.ReportCompleted(decision, "0"))
	return hook
}

func (w *world) hookUser() user {
	return w.open(w.client("hooks:trigger-hook:"+schedulerID+"/"+w.name+"/*", "auth:expand-scopes", "queue:get-artifact:public/*"))
}

func TestAHookIsTriggeredOnceWithItsPayload(t *testing.T) {
	contract(t, func(w *world) {
		w.offerHook("queue:create-task:lowest:"+w.pool(), "queue:create-task:project:none", "queue:scheduler-id:"+schedulerID)
		id, u := w.task(spec{name: "test", state: model.Failed}), w.hookUser()
		report := u.confirm(u.preview(model.Rerun, u.tasks(id)))
		equal(w, "outcomes", outcomes(report.Steps), byName{"test": "requested"})
		actionTask := report.Steps[0].ActionTask
		made, err := w.queue().Task(string(actionTask))
		w.check(err)
		var got, want any
		w.check(json.Unmarshal(made.Payload, &got))
		w.check(json.Unmarshal([]byte(`{"decision": {"action": {"cb_name": "rerun"}}, "user": {"input": {}, "taskGroupId": "`+string(w.group)+`", "taskId": "`+string(id)+`"}}`), &want))
		equal(w, "payload", got, want)

		op, err := journal.Load(u.Journal(), journal.ID(report.ID), u.Now())
		w.check(err)
		resumed, err := u.Resume(w.Context(), op)
		w.check(err)
		following := u.start(resumed, session.StartOptions{Wait: true})
		w.advanceRun(actionTask, 0, model.Running)
		w.rawAct(w.admin, model.Rerun, id)
		equal(w, "outcomes", outcomes(finish(following).Steps), byName{"test": "done"})
		equal(w, "triggers", len(u.matching("/trigger")), 1)
		equal(w, "direct calls", u.changedTasks(), nil)
	})
}

func TestAHookWhoseRoleLacksAScope(t *testing.T) {
	contract(t, func(w *world) {
		hook := w.offerHook("queue:create-task:lowest:"+w.pool(), "queue:create-task:project:none")
		id, u := w.task(spec{state: model.Failed}), w.hookUser()
		step := u.confirm(u.preview(model.Rerun, u.tasks(id))).Steps[0]
		equal(w, "reason", step.Reason, action.HookScopes)
		equal(w, "detail", step.Detail, "the hook's role hook-id:"+hook.Group+"/"+hook.ID+" lacks scopes to create its task; yours suffice. It needs queue:scheduler-id:"+schedulerID)
	})
}
