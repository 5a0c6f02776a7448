package sim_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/sim"
)

func (f *fixture) prioritize(creds *tcclient.Credentials, id string, level sim.Priority) answer {
	f.t.Helper()
	return f.send(creds, "POST queue/v1/task/"+id+"/priority", `{"newPriority": "`+string(level)+`"}`)
}

func TestChangeTaskPriority(t *testing.T) {
	f := newFixture(t, sim.Options{})
	id := f.AddTask(sim.Task{Name: "waiting", Pool: testPool, ProjectID: "app", Runs: runs(sim.Pending)})
	late := f.AddTask(sim.Task{Name: "late", Deadline: time.Now().Add(-time.Second)})
	rerun := f.AddTask(sim.Task{Name: "rerun", Runs: runs(sim.Failed, sim.Pending)})
	retried := f.AddTask(sim.Task{Name: "retried", Runs: []sim.Run{
		{State: sim.Exception, ReasonResolved: sim.ResolvedWorkerShutdown}, {State: sim.Running, ReasonCreated: sim.CreatedRetry},
	}})

	f.expect(f.prioritize(nil, sim.ID("unknown"), "normal"), http.StatusBadRequest)
	f.expect(f.prioritize(nil, sim.ID("unknown"), sim.High), http.StatusNotFound)
	f.expect(f.prioritize(nil, late, sim.High), http.StatusForbidden)
	f.expect(f.prioritize(f.root, late, sim.High), http.StatusConflict, "deadline")
	f.expect(f.prioritize(f.root, rerun, sim.High), http.StatusConflict, "already resolved")
	f.expect(f.prioritize(f.root, id, sim.Lowest), http.StatusConflict, "already resolved")
	f.expect(f.prioritize(f.root, retried, sim.High), http.StatusOK)

	f.expect(f.prioritize(f.credentials("a", "queue:change-task-priority-in-project:app"), id, sim.High), http.StatusForbidden)
	f.expect(f.prioritize(f.credentials("b", "queue:change-task-priority:"+id), id, sim.Low), http.StatusOK, `"priority":"low"`)
	f.expect(f.prioritize(f.credentials("c", "queue:change-task-priority-in-queue:"+testPool), id, sim.High), http.StatusOK)
	f.expect(f.send(nil, "GET queue/v1/task/"+id, ""), http.StatusOK, `"priority":"high"`)
	if got := f.task(id).Priority; got != sim.High {
		t.Errorf("priority is %s", got)
	}

	old := newFixture(t, sim.Options{Version: sim.V44})
	old.expect(old.prioritize(old.root, old.AddTask(sim.Task{Name: "task"}), sim.High), http.StatusNotFound, unknownRoute)
}

func TestPriorityIsFixedOnceTheDependencyResolverHasRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{DependencyDelay: time.Second})
		id := f.AddTask(sim.Task{Name: "task", Runs: runs(sim.Running)})
		f.check(f.Finish(id, sim.Failed))
		f.expect(f.prioritize(f.root, id, sim.Low), http.StatusOK)
		time.Sleep(time.Second)
		f.expect(f.act(f.root, "rerun", id), http.StatusOK)
		f.expect(f.prioritize(f.root, id, sim.High), http.StatusConflict)
	})
}

func TestDefinitionCanBeSentBackAsACopy(t *testing.T) {
	f := newFixture(t, sim.Options{})
	now, retries := time.Now(), 0
	dependency := f.AddTask(sim.Task{Name: "build", Runs: runs(sim.Completed)})
	original := f.AddTask(sim.Task{
		Name: "test", GroupID: dependency, ProjectID: "app", Pool: testPool, Dependencies: []string{dependency},
		Routes: []string{"checks"}, Scopes: []string{"secrets:get:app"}, Extra: json.RawMessage(`{"a":1}`),
		Priority: sim.High, Retries: &retries, Deadline: now.Add(-time.Hour), Expires: now.Add(time.Hour),
	})
	var def map[string]json.RawMessage
	f.decode(f.send(nil, "GET queue/v1/task/"+original, ""), &def)
	setTime := func(field string, in time.Duration) {
		def[field] = json.RawMessage(`"` + now.Add(in).UTC().Format(time.RFC3339) + `"`)
	}
	id := sim.ID("copy")
	put := func(level string) answer {
		body, err := json.Marshal(def)
		f.check(err)
		return f.send(f.credentials("me", "secrets:get:app", "queue:route:checks", "queue:create-task:project:app",
			"queue:scheduler-id:-", "queue:create-task:"+level+":"+testPool), "PUT queue/v1/task/"+id, string(body))
	}

	f.expect(put("medium"), http.StatusForbidden)
	f.expect(put("high"), http.StatusBadRequest, "`created` is more than")
	setTime("created", 0)
	setTime("deadline", 2*time.Hour)
	f.expect(put("high"), http.StatusBadRequest, "`expires` comes before")
	setTime("expires", 2*time.Hour)
	f.expect(put("highest"), http.StatusOK, `"state":"pending"`, `"retriesLeft":0`)
	f.expect(put("high"), http.StatusOK)
	if got := f.task(id); len(got.Runs) != 1 || string(got.Extra) != `{"a":1}` || len(got.Scopes) != 1 || got.Priority != sim.High {
		t.Errorf("the copy is %+v", got)
	}

	// After a change of priority, or a seal, sending the same definition again is a conflict.
	f.expect(f.prioritize(f.root, id, sim.Low), http.StatusOK)
	f.expect(put("high"), http.StatusConflict, "another definition")
	f.expect(f.send(f.root, "POST queue/v1/task-group/"+dependency+"/seal", ""), http.StatusOK)
	f.expect(put("high"), http.StatusConflict, "is sealed")
	for _, call := range f.Calls() {
		if want := map[string]string{"createTask": id, "changeTaskPriority": id, "sealTaskGroup": dependency}[call.Method]; call.Changing && call.ID != want {
			t.Errorf("%s is recorded for %q, want %q", call.Method, call.ID, want)
		}
	}
}
