package sim_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/client/sim"
)

// These tests replay answers recorded from Taskcluster v106.

func load(t *testing.T, path string, into any) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, into); err != nil {
		t.Fatal(err)
	}
}

func TestRecordedVerdicts(t *testing.T) {
	dir := os.Getenv("TASKDECK_TEST_DATA")
	if dir == "" {
		t.Skip("TASKDECK_TEST_DATA is not set")
	}
	var recorded struct {
		Roles   map[string][]string
		Clients []struct {
			ClientScopes, AuthorizedScopes, CurrentScopes []string
			Calls                                         []struct {
				TaskID, TaskGroupID, SchedulerID, ProjectID, Action string
				Allowed                                             bool
			}
		}
	}
	load(t, filepath.Join(dir, "truth", "verdicts.json"), &recorded)

	f := newLoopbackFixture(t)
	for id, scopes := range recorded.Roles {
		f.SetRole(id, scopes...)
	}
	calls := 0
	for i, client := range recorded.Clients {
		creds := f.credentials("client/"+strconv.Itoa(i), client.ClientScopes...)
		creds.AuthorizedScopes = client.AuthorizedScopes
		current, err := f.auth(creds).CurrentScopes()
		f.check(err)
		if diff := cmp.Diff(client.CurrentScopes, current.Scopes); diff != "" {
			t.Errorf("client %d: currentScopes (-recorded +simulated):\n%s", i, diff)
		}
		for _, c := range client.Calls {
			if _, planted := f.Task(c.TaskID); !planted {
				f.AddTask(sim.Task{ID: c.TaskID, GroupID: c.TaskGroupID, SchedulerID: c.SchedulerID, ProjectID: c.ProjectID})
			}
			want := http.StatusForbidden
			if c.Allowed {
				want = http.StatusOK
			}
			if got := f.act(creds, c.Action, c.TaskID); got.Status != want {
				t.Errorf("client %d: %+v: status %d: %s", i, c, got.Status, got.Message)
			}
			calls++
		}
	}
	if calls != 2000 {
		t.Errorf("replayed %d calls, want 2000", calls)
	}
}

type summary struct {
	State                         sim.State
	Runs                          int
	ReasonCreated, ReasonResolved string
}

type outcomes struct {
	Actions []struct {
		Action, Condition, Code string
		HTTP                    int
		Before, After           summary
	}
	Dependents []struct {
		Requires        string
		DependencySteps []string
		DependentAfter  sim.State
	}
}

func (f *fixture) summary(id string) summary {
	f.t.Helper()
	reply, err := f.queue(nil).Status(id)
	f.check(err)
	s := summary{State: sim.State(reply.Status.State), Runs: len(reply.Status.Runs)}
	if s.Runs > 0 {
		last := reply.Status.Runs[s.Runs-1]
		s.ReasonCreated, s.ReasonResolved = last.ReasonCreated, last.ReasonResolved
	}
	return s
}

// advanceRun takes a pending task to the given state through the worker's methods.
func (f *fixture) advanceRun(id string, state sim.State) {
	f.t.Helper()
	if state == sim.Unscheduled || state == sim.Pending {
		return
	}
	q, run := f.queue(f.root), strconv.Itoa(len(f.task(id).Runs)-1)
	_, err := q.ClaimTask(id, run, &tcqueue.TaskClaimRequest{WorkerGroup: "g", WorkerID: "w"})
	f.check(err)
	switch state {
	case sim.Completed:
		_, err = q.ReportCompleted(id, run)
	case sim.Failed:
		_, err = q.ReportFailed(id, run)
	case sim.Exception:
		_, err = q.ReportException(id, run, &tcqueue.TaskExceptionRequest{Reason: "internal-error"})
	default:
	}
	f.check(err)
}

func TestRecordedActions(t *testing.T) {
	var recorded outcomes
	load(t, "testdata/outcomes.json", &recorded)
	if len(recorded.Actions) == 0 {
		t.Fatal("no recorded actions")
	}
	for _, row := range recorded.Actions {
		t.Run(fmt.Sprint(row.Action, "/", row.Condition, "/", row.Before.State), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := newFixture(t, sim.Options{})
				def := definition("subject")
				if row.Before.State == sim.Unscheduled {
					def.Dependencies = []string{sim.ID("subject")}
				}
				id := f.create(def)
				f.advanceRun(id, row.Before.State)
				for range row.Before.Runs - 1 {
					f.expect(f.act(f.root, "rerun", id), http.StatusOK)
					f.advanceRun(id, row.Before.State)
				}
				switch row.Condition {
				case "past-deadline":
					time.Sleep(time.Hour + time.Second)
				case "sealed-group":
					f.expect(f.send(f.root, "POST queue/v1/task-group/"+id+"/seal", ""), http.StatusOK)
				}
				if got := f.summary(id); got != row.Before {
					t.Fatalf("before: %+v, want %+v", got, row.Before)
				}

				if got := f.act(f.root, row.Action, id); got.Status != row.HTTP || got.Code != row.Code {
					t.Errorf("answer: %d %q, want %d %q", got.Status, got.Code, row.HTTP, row.Code)
				}
				if got := f.summary(id); got != row.After {
					t.Errorf("after: %+v, want %+v", got, row.After)
				}
			})
		})
	}
}

func TestRecordedDependents(t *testing.T) {
	var recorded outcomes
	load(t, "testdata/outcomes.json", &recorded)
	if len(recorded.Dependents) == 0 {
		t.Fatal("no recorded dependents")
	}
	for _, row := range recorded.Dependents {
		t.Run(fmt.Sprint(row.Requires, row.DependencySteps), func(t *testing.T) {
			f := newFixture(t, sim.Options{})
			dependency := f.create(definition("dependency"))
			def := definition("dependent")
			def.Dependencies, def.Requires = []string{dependency}, row.Requires
			dependent := f.create(def)
			for _, step := range row.DependencySteps {
				if step == "cancel" || step == "rerun" {
					f.expect(f.act(f.root, step, dependency), http.StatusOK)
				} else {
					f.advanceRun(dependency, sim.State(step))
				}
			}
			f.expectState(dependent, row.DependentAfter)
		})
	}
}
