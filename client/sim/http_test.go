package sim_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/sim"
)

func TestOrderOfChecks(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.SetRole("anonymous")
	forged := &tcclient.Credentials{ClientID: "root", AccessToken: "wrong"}
	known, unknown := f.AddTask(sim.Task{Name: "known"}), sim.ID("unknown")
	late := f.AddTask(sim.Task{Name: "late", Deadline: time.Now().Add(-time.Second)})
	for _, c := range []struct {
		creds         *tcclient.Credentials
		request, body string
		code          string
	}{
		{forged, "GET queue/v1/task/nope/status", "", "AuthenticationFailed"},
		{nil, "GET queue/v1/task/nope/status", "", "InsufficientScopes"},
		{f.root, "GET queue/v1/task/nope/status", "", "InvalidRequestArguments"},
		{f.root, "GET queue/v1/task/" + unknown + "/status?limit=1", "", "InvalidRequestArguments"},
		{f.root, "GET queue/v1/task/" + unknown + "/status", "", "ResourceNotFound"},
		{f.root, "GET queue/v1/task-group/" + known + "/list?state=failed", "", "InvalidRequestArguments"},
		{f.root, "GET queue/v1/task-group/" + known + "/list?limit=ten", "", "InvalidRequestArguments"},
		{f.root, "GET queue/v1/task-group/" + known + "/list?continuationToken=%21", "", "InputError"},
		{f.root, "GET queue/v1/task-group/" + unknown + "/list", "", "ResourceNotFound"},
		{forged, "POST queue/v1/task/nope/cancel", "", "InvalidRequestArguments"},
		{forged, "POST queue/v1/task/" + unknown + "/cancel", "", "ResourceNotFound"},
		{forged, "POST queue/v1/task/" + late + "/cancel", "", "AuthenticationFailed"},
		{nil, "POST queue/v1/task/" + late + "/cancel", "", "InsufficientScopes"},
		{f.root, "POST queue/v1/task/" + late + "/cancel", "", "RequestConflict"},
		{nil, "POST queue/v1/task-group/" + known + "/cancel", "", "RequestConflict"},
		{nil, "POST queue/v1/tasks/status", "{", "MalformedPayload"},
		{nil, "POST queue/v1/tasks/status", strings.Repeat(" ", 10<<20+1), "InputTooLarge"},
		{nil, "POST queue/v1/tasks/status", `{"taskIds": ["nope"]}`, "InputValidationError"},
		{nil, "POST queue/v1/tasks/status", `{"taskIds": ["` + known + `"]}`, "InsufficientScopes"},
		{forged, "GET queue/v1/ping", "", ""},
	} {
		if got := f.send(c.creds, c.request, c.body); got.Code != c.code {
			t.Errorf("%s: code %q, want %q", c.request, got.Code, c.code)
		}
	}
}

func TestErrorShape(t *testing.T) {
	now := time.Now().UTC().Truncate(time.Second)
	stamp := now.Format("2006-01-02T15:04:05") + ".000Z"
	f := newFixture(t, sim.Options{Now: func() time.Time { return now }})
	id := f.AddTask(sim.Task{Name: "task", ProjectID: "app"})

	got := f.act(f.credentials("half", "queue:cancel-task"), "cancel", id)
	f.expect(got, http.StatusForbidden,
		`"requestInfo":{"method":"cancelTask","params":{"taskId":"`+id+`"},"payload":{},"time":"`+stamp+`"}`)
	trailer := "\n\n---\n\n* method:     cancelTask\n* errorCode:  InsufficientScopes\n* statusCode: 403\n* time:       " + stamp
	if !strings.HasSuffix(got.Message, trailer) {
		t.Errorf("message lacks the trailer: %s", got.Message)
	}
	blocks := func(message string) (found []string) {
		for i, part := range strings.Split(message, "```") {
			if i%2 == 1 {
				found = append(found, strings.ReplaceAll(strings.Join(strings.Fields(part), ""), id, "ID"))
			}
		}
		return found
	}
	const (
		direct   = `{"AnyOf":["queue:cancel-task:-/ID/ID","queue:cancel-task-in-project:app",`
		missing  = direct + `"assume:scheduler-id:-/ID"]}`
		required = direct + `{"AllOf":["queue:cancel-task","assume:scheduler-id:-/ID"]}]}`
	)
	if diff := cmp.Diff([]string{missing, required}, blocks(got.Message)); diff != "" {
		t.Errorf("with credentials:\n%s", diff)
	}
	if diff := cmp.Diff([]string{required}, blocks(f.act(nil, "cancel", id).Message)); diff != "" {
		t.Errorf("anonymous:\n%s", diff)
	}
}

const unknownRoute = `{"error":"Not found"}`

func TestUnknownRoutesHaveNoCode(t *testing.T) {
	f := newFixture(t, sim.Options{})
	for _, request := range []string{"GET queue/v1/no-such-route", "GET secrets/v1/secrets", "DELETE queue/v1/ping"} {
		f.expect(f.send(nil, request, ""), http.StatusNotFound, unknownRoute)
	}
}

func TestV44LacksNewerRoutesAndFields(t *testing.T) {
	for version, number := range map[sim.Version]string{sim.Current: "106.", sim.V44: "44."} {
		f := newFixture(t, sim.Options{Version: version})
		id := f.AddTask(sim.Task{Name: "task"})
		f.expect(f.send(nil, "GET queue/v1/__version__", ""), http.StatusOK, `"version":"`+number)

		var listed struct {
			SchedulerID, Expires string
			Tasks                []struct{ Status, Task struct{ Priority string } }
		}
		f.decode(f.send(nil, "GET queue/v1/task-group/"+id+"/list", ""), &listed)
		for _, field := range []string{listed.SchedulerID, listed.Expires, listed.Tasks[0].Status.Priority} {
			if (field == "") != (version == sim.V44) || listed.Tasks[0].Task.Priority != "lowest" {
				t.Errorf("version %s lists %+v", number, listed)
			}
		}
		for _, request := range []string{
			"POST queue/v1/tasks", "POST queue/v1/tasks/status",
			"GET queue/v1/task-queues/p%2Fw/pending", "GET queue/v1/task-queues/p%2Fw/claimed",
			"GET queue/v1/task-group/" + id, "POST queue/v1/task-group/" + id + "/seal", "POST queue/v1/task-group/" + id + "/cancel",
		} {
			if got := f.send(f.root, request, `{"taskIds": []}`); version == sim.V44 {
				f.expect(got, http.StatusNotFound, unknownRoute)
			} else {
				f.expect(got, http.StatusOK)
			}
		}
	}
}

func TestCallsAreLogged(t *testing.T) {
	now := time.Now()
	f := newFixture(t, sim.Options{Now: func() time.Time { return now }})
	id := f.AddTask(sim.Task{Name: "task"})
	f.send(nil, "GET queue/v1/task-group/"+id+"/list", "")
	f.send(nil, "POST queue/v1/tasks/status", `{"taskIds": []}`)
	f.act(f.credentials("guest"), "rerun", id)
	f.send(f.root, "POST queue/v1/no-such-route", "")
	want := []sim.Call{
		{Method: "listTaskGroup", ID: id, Status: http.StatusOK, Time: now, Applied: now},
		{Method: "statuses", Status: http.StatusOK, Time: now, Applied: now},
		{Method: "rerunTask", ID: id, ClientID: "guest", Status: http.StatusForbidden, Changing: true, Time: now, Applied: now},
		{ClientID: "root", Status: http.StatusNotFound, Changing: true, Time: now, Applied: now},
	}
	if diff := cmp.Diff(want, f.Calls()); diff != "" {
		t.Error(diff)
	}
}
