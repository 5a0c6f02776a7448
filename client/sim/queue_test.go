package sim_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/client/sim"
)

func TestScopesThatAllowAnAction(t *testing.T) {
	f := newFixture(t, sim.Options{})
	group := sim.ID("group")
	id := f.AddTask(sim.Task{Name: "task", GroupID: group, SchedulerID: "ci", ProjectID: "app/test"})
	for scopes, allowed := range map[string]bool{
		"queue:VERB-task:ci/GROUP/TASK":                true,
		"queue:VERB-task:ci/*":                         true,
		"queue:VERB-task-in-project:app/test":          true,
		"queue:VERB-task-in-project:app/*":             true,
		"queue:VERB-task assume:scheduler-id:ci/GROUP": true,
		"queue:VERB-task*":                             true,
		"queue:VERB-task":                              false,
		"assume:scheduler-id:ci/GROUP":                 false,
		"queue:VERB-task:ci/GROUP":                     false,
		"queue:VERB-task:*/GROUP/TASK":                 false,
		"queue:VERB-task-in-project:app":               false,
		"queue:VERB-task-in-project:app/test/*":        false,
		"queue:VERB-task-in-project:App/test":          false,
		"queue:claim-task-in-project:app/test":         false,
	} {
		for _, verb := range []string{"cancel", "rerun", "schedule"} {
			held := strings.NewReplacer("VERB", verb, "GROUP", group, "TASK", id).Replace(scopes)
			want := http.StatusForbidden
			if allowed {
				want = http.StatusOK
			}
			if got := f.act(f.credentials("user", strings.Fields(held)...), verb, id); got.Status != want {
				t.Errorf("%s with %s: status %d, want %d", verb, held, got.Status, want)
			}
		}
	}
}

func TestConflictsSayWhy(t *testing.T) {
	f := newFixture(t, sim.Options{})
	late := f.AddTask(sim.Task{Name: "late", Deadline: time.Now().Add(-time.Hour)})
	outOfRuns := f.AddTask(sim.Task{Name: "worn", Runs: slices.Repeat(runs(sim.Failed), 50)})
	for id, want := range map[string][2]string{late: {"deadline", "runs"}, outOfRuns: {"runs", "deadline"}} {
		if got := f.act(f.root, "rerun", id); !strings.Contains(got.Message, want[0]) || strings.Contains(got.Message, want[1]) {
			t.Errorf("want %q and not %q in: %s", want[0], want[1], got.Message)
		}
	}
}

func TestCreateTaskNeedsEveryScope(t *testing.T) {
	f := newFixture(t, sim.Options{})
	def := definition("task")
	def.Scopes, def.Routes, def.Priority = []string{"secrets:get:x"}, []string{"checks"}, "low"
	needed := []string{
		"secrets:get:x", "queue:route:checks", "queue:create-task:project:none", "queue:scheduler-id:-",
		"queue:create-task:high:" + testPool,
	}
	for i, left := range needed {
		held := append(slices.Delete(slices.Clone(needed), i, i+1), "queue:create-task:lowest:"+testPool)
		f.expect(answerOf(f.queue(f.credentials("user", held...)).CreateTask(sim.ID("task"), def)), http.StatusForbidden, left)
	}
	f.expect(answerOf(f.queue(f.credentials("user", needed...)).CreateTask(sim.ID("task"), def)), http.StatusOK)

	stored, err := f.queue(nil).Task(sim.ID("task"))
	f.check(err)
	if stored.ProjectID != "none" || stored.TaskGroupID != sim.ID("task") || stored.Retries != 5 || stored.WorkerType != "ci" {
		t.Errorf("defaults: %+v", stored)
	}
}

func TestCreateTaskRefusals(t *testing.T) {
	type request = tcqueue.TaskDefinitionRequest
	f := newFixture(t, sim.Options{})
	first := definition("first")
	existing := f.create(first)
	f.create(first)
	sealed := f.create(definition("sealed"))
	f.expect(f.send(f.root, "POST queue/v1/task-group/"+sealed+"/seal", ""), http.StatusOK, `"sealed":`)
	f.expect(answerOf(f.queue(f.root).CreateTask(existing, definition("other"))), http.StatusConflict)

	in := func(d time.Duration) tcclient.Time { return tcclient.Time(time.Now().Add(d)) }
	for code, edits := range map[string][]func(*request){
		"InputValidationError": {
			func(r *request) { r.ProjectID = "app:*" },
			func(r *request) { r.TaskQueueID = "no-slash" },
			func(r *request) { r.Retries = 50 },
			func(r *request) { r.Priority = "normal" },
			func(r *request) { r.Payload = json.RawMessage("[]") },
			func(r *request) { r.Metadata.Name = strings.Repeat("n", 256) },
			func(r *request) { r.Dependencies = []string{existing, existing} },
		},
		"InputError": {
			func(r *request) { r.Created = in(-16 * time.Minute) },
			func(r *request) { r.Deadline = in(-time.Second) },
			func(r *request) { r.Deadline, r.Expires = in(6*24*time.Hour), in(7*24*time.Hour) },
			func(r *request) { r.Expires = in(time.Minute) },
			func(r *request) { r.ProvisionerID, r.WorkerType = "other", "pool" },
			func(r *request) { r.Dependencies = []string{sim.ID("missing")} },
		},
		"RequestConflict": {
			func(r *request) { r.TaskGroupID, r.SchedulerID = existing, "other" },
			func(r *request) { r.TaskGroupID = sealed },
		},
	} {
		for i, edit := range edits {
			def := definition("new")
			edit(def)
			if got := answerOf(f.queue(f.root).CreateTask(sim.ID("new"), def)); got.Code != code {
				t.Errorf("%s, case %d: %+v", code, i, got)
			}
		}
	}
	if n := len(f.Tasks()); n != 2 {
		t.Errorf("%d tasks exist, want 2", n)
	}
}

func TestDependentsAreScheduledAfterTheDependencyDelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{DependencyDelay: 5 * time.Second})
		build := f.AddTask(sim.Task{Name: "build", Runs: runs(sim.Running)})
		test := f.AddTask(sim.Task{Name: "test", Dependencies: []string{build}})
		finished := time.Now()
		f.check(f.Finish(build, sim.Completed))
		f.expect(f.act(f.root, "rerun", build), http.StatusOK) // the dependent is still released by the first run
		time.Sleep(4 * time.Second)
		f.expectState(test, sim.Unscheduled)
		time.Sleep(time.Minute)
		f.expectState(test, sim.Pending)
		if after := f.task(test).Runs[0].Scheduled.Sub(finished); after != 5*time.Second {
			t.Errorf("scheduled after %v", after)
		}
	})
}

func TestDeadlineEndsTasksAMinuteLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{})
		deadline := time.Now().Add(time.Hour)
		running := f.AddTask(sim.Task{Name: "running", Deadline: deadline, Runs: runs(sim.Running)})
		blocked := f.AddTask(sim.Task{Name: "blocked", Deadline: deadline, Dependencies: []string{running}, Requires: sim.AllResolved})
		later := f.AddTask(sim.Task{Name: "later", Dependencies: []string{running}, Requires: sim.AllResolved})
		time.Sleep(time.Hour + 59*time.Second)
		f.expectState(running, sim.Running)
		time.Sleep(time.Second)
		for id, created := range map[string]string{running: "scheduled", blocked: "exception"} {
			if got, want := f.summary(id), (summary{sim.Exception, 1, created, "deadline-exceeded"}); got != want {
				t.Errorf("%+v, want %+v", got, want)
			}
		}
		f.expectState(later, sim.Pending)
	})
}

func TestCancelTaskGroup(t *testing.T) {
	f := newFixture(t, sim.Options{})
	group := f.AddTask(sim.Task{Name: "decision", Runs: runs(sim.Completed)})
	f.AddTask(sim.Task{Name: "late", GroupID: group, Deadline: time.Now().Add(-time.Second)})
	build := f.AddTask(sim.Task{Name: "build", GroupID: group, Runs: runs(sim.Running)})
	report := f.AddTask(sim.Task{Name: "report", GroupID: group, Dependencies: []string{build}, Requires: sim.AllResolved})
	path := "POST queue/v1/task-group/" + group

	user := f.credentials("user", "queue:cancel-task-in-project:*")
	f.expect(f.send(user, path+"/seal", ""), http.StatusForbidden, "queue:seal-task-group:-/"+group)
	f.expect(f.send(f.root, path+"/seal", ""), http.StatusOK)
	f.expect(f.send(user, path+"/cancel", ""), http.StatusForbidden, "queue:cancel-task-group:-/"+group)
	f.expect(f.send(f.root, path+"/cancel", ""), http.StatusOK, `"taskGroupSize":4`, `"cancelledCount":2`, build, report)
	f.expectState(report, sim.Exception)
	f.expect(f.send(f.root, path+"/cancel", ""), http.StatusOK, `"taskIds":[]`)
}

func TestWorkerClaimsAndReports(t *testing.T) {
	f := newFixture(t, sim.Options{})
	q := f.queue(f.root)
	f.create(definition("routine"))
	def := definition("urgent")
	def.Priority, def.Retries = "high", 1
	id := f.create(def)
	if pools, err := q.ListTaskQueues("", ""); err != nil || len(pools.TaskQueues) != 0 {
		t.Errorf("a pool that no worker has asked is listed: %v, %v", pools, err)
	}

	work, err := q.ClaimWork(testPool, &tcqueue.ClaimWorkRequest{WorkerGroup: "g", WorkerID: "w", Tasks: 1})
	f.check(err)
	if len(work.Tasks) != 1 || work.Tasks[0].Status.TaskID != id {
		t.Fatalf("claimed %+v", work.Tasks)
	}
	f.expect(f.send(nil, "GET queue/v1/task-queues", ""), http.StatusOK, testPool)
	f.expect(answerOf(q.ClaimTask(id, "0", &tcqueue.TaskClaimRequest{WorkerGroup: "g", WorkerID: "other"})), http.StatusConflict)
	f.expect(answerOf(q.ClaimTask(id, "1", &tcqueue.TaskClaimRequest{WorkerGroup: "g", WorkerID: "w"})), http.StatusNotFound)

	given := work.Tasks[0].Credentials
	worker := f.queue(&tcclient.Credentials{ClientID: given.ClientID, AccessToken: given.AccessToken, Certificate: given.Certificate})
	shutdown := &tcqueue.TaskExceptionRequest{Reason: "worker-shutdown"}
	f.expect(answerOf(worker.ReportException(id, "0", shutdown)), http.StatusOK)
	f.expect(answerOf(worker.ReportException(id, "0", shutdown)), http.StatusOK)
	f.expect(answerOf(worker.ReportCompleted(id, "0")), http.StatusConflict)
	f.expect(answerOf(worker.ReportCompleted(id, "1")), http.StatusForbidden)
	if got := f.summary(id); got != (summary{sim.Pending, 2, "retry", ""}) {
		t.Errorf("after a shutdown: %+v", got)
	}

	f.expect(answerOf(q.ReportCompleted(id, "1")), http.StatusConflict)
	f.check(f.Start(id))
	f.expect(answerOf(q.ReportException(id, "1", shutdown)), http.StatusOK)
	f.expectState(id, sim.Exception) // its one retry is spent
	f.expect(f.send(f.root, "POST queue/v1/task/"+id+"/rerun", ""), http.StatusOK, `"retriesLeft":1`)
}

func TestArtifacts(t *testing.T) {
	f := newFixture(t, sim.Options{PageSize: 2})
	id := f.AddTask(sim.Task{Name: "task", Runs: runs(sim.Failed, sim.Running)})
	create := func(name, fields string) answer {
		body := tcqueue.PostArtifactRequest(`{"expires": "` + time.Now().Add(time.Hour).Format(time.RFC3339) + `", ` + fields + `}`)
		return answerOf(f.queue(f.root).CreateArtifact(id, "1", name, &body))
	}
	const reference = `"storageType": "reference", "url": "https://logs.example.com/1", "contentType": "text/plain"`
	f.expect(create("public/live.log", reference), http.StatusOK)
	f.expect(create("public/live.log", `"storageType": "link", "artifact": "public/backing.log"`), http.StatusOK)
	f.expect(create("public/live.log", reference), http.StatusConflict)
	f.expect(create("public/out.zip", `"storageType": "error", "reason": "file-missing-on-worker", "message": "m"`), http.StatusOK)
	f.check(f.Finish(id, sim.Completed, sim.Artifact{Name: "public/backing.log"}))
	f.expect(create("public/late.log", reference), http.StatusConflict)

	got := f.pages("queue/v1/task/"+id+"/artifacts?", func(p page) (names []string) {
		for _, a := range p.Artifacts {
			names = append(names, a.StorageType+" "+a.Name)
		}
		return names
	})
	if diff := cmp.Diff([][]string{{"s3 public/backing.log", "link public/live.log"}, {"error public/out.zip"}}, got); diff != "" {
		t.Error(diff)
	}
	f.expect(f.send(nil, "GET queue/v1/task/"+id+"/runs/0/artifacts", ""), http.StatusOK, `"artifacts":[]`)
	f.expect(f.send(nil, "GET queue/v1/task/"+f.AddTask(sim.Task{Name: "no runs"})+"/artifacts", ""), http.StatusNotFound)
}

func TestConcurrentRerunsAddOneRun(t *testing.T) {
	f := newLoopbackFixture(t)
	group := sim.ID("group")
	var wg sync.WaitGroup
	for i := range 8 {
		id := f.AddTask(sim.Task{Name: strconv.Itoa(i), GroupID: group, Runs: runs(sim.Failed)})
		for range 4 {
			wg.Go(func() { f.act(f.root, "rerun", id) })
		}
		wg.Go(func() { f.send(nil, "GET queue/v1/task-group/"+group+"/list", "") })
	}
	wg.Wait()
	for _, task := range f.Tasks() {
		if len(task.Runs) != 2 {
			t.Errorf("task %s has %d runs", task.Name, len(task.Runs))
		}
	}
}
