package demo_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

func send(t *testing.T, d *demo.Demo, name, method, path string) *httptest.ResponseRecorder {
	t.Helper()
	return sendBody(t, d, name, method, path, "")
}

// sendBody makes an API request as the demo's identity with that name.
func sendBody(t *testing.T, d *demo.Demo, name, method, path, body string) *httptest.ResponseRecorder {
	t.Helper()
	who, ok := demo.Lookup(name)
	if !ok {
		t.Fatalf("no identity %q", name)
	}
	r := httptest.NewRequest(method, "http://tc.invalid/api/"+path, strings.NewReader(body))
	if who.ClientID != "" {
		creds := tcclient.Credentials{ClientID: who.ClientID, AccessToken: who.AccessToken}
		if err := creds.SignRequest(r); err != nil {
			t.Fatal(err)
		}
	}
	w := httptest.NewRecorder()
	d.Deployment.ServeHTTP(w, r)
	return w
}

func act(t *testing.T, d *demo.Demo, name, verb, id string) int {
	t.Helper()
	return send(t, d, name, http.MethodPost, "queue/v1/task/"+id+"/"+verb).Code
}

// mixedTask finds a task of demo.MixedGroup by its name.
func mixedTask(t *testing.T, d *demo.Demo, name string) sim.Task {
	t.Helper()
	return taskIn(t, d, demo.MixedGroup, name)
}

func taskIn(t *testing.T, d *demo.Demo, group, name string) sim.Task {
	t.Helper()
	for _, task := range d.Deployment.Tasks() {
		if task.GroupID == group && task.Name == name {
			return task
		}
	}
	t.Fatalf("group %s has no task %q", group, name)
	return sim.Task{}
}

func states(d *demo.Demo) map[string]sim.State {
	byID := map[string]sim.State{}
	for _, task := range d.Deployment.Tasks() {
		byID[task.ID] = task.State()
	}
	return byID
}

// withWorkers runs a test on synctest's clock while the demo's workers run. Synctest fails the test if Run outlives its context.
func withWorkers(t *testing.T, test func(*testing.T, *demo.Demo)) {
	synctest.Test(t, func(t *testing.T) {
		d := demo.New(demo.Options{})
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go d.Run(ctx)
		test(t, d)
	})
}

func TestEveryStartIsTheSame(t *testing.T) {
	first := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	const shift = 1234*time.Hour + 567*time.Millisecond
	a := demo.New(demo.Options{Now: func() time.Time { return first }})
	b := demo.New(demo.Options{Now: func() time.Time { return first.Add(shift) }})
	shifted := cmp.Comparer(func(x, y time.Time) bool { return x.Equal(y) || x.Sub(y).Abs() == shift })
	pushdate := regexp.MustCompile(`pushdate[.\d]+`)
	undated := cmpopts.AcyclicTransformer("undated", func(routes []string) string {
		return pushdate.ReplaceAllString(strings.Join(routes, " "), "")
	})
	logs := cmp.Comparer(func(x, y []byte) bool { return len(x) == len(y) }) // they hold times
	if diff := cmp.Diff(a.Deployment.Tasks(), b.Deployment.Tasks(), shifted, undated, logs, cmpopts.IgnoreUnexported(sim.Artifact{})); diff != "" {
		t.Error(diff)
	}
}

func TestStartingStateCouldHaveHappened(t *testing.T) {
	d := demo.New(demo.Options{})
	now := time.Now()
	newest, _ := d.Deployment.Task(demo.MixedGroup)
	for _, task := range d.Deployment.Tasks() {
		if task.GroupID != demo.MixedGroup && task.Created.After(newest.Created) {
			t.Errorf("%s is newer than the mixed group", task.Name)
		}
		times, ready := []time.Time{task.Created}, true
		for _, id := range task.Dependencies {
			dep, ok := d.Deployment.Task(id)
			if !ok {
				t.Fatalf("%s depends on a task that does not exist", task.Name)
			}
			ended := dep.State() == sim.Failed || dep.State() == sim.Exception
			ready = ready && (dep.State() == sim.Completed || ended && task.Requires == sim.AllResolved)
			if ready && len(task.Runs) > 0 && dep.Runs[len(dep.Runs)-1].Resolved.After(task.Runs[0].Scheduled) {
				t.Errorf("%s was scheduled before %s ended", task.Name, dep.Name)
			}
		}
		stuck := task.GroupID == demo.TriageGroup && task.Name == "deploy-docs"
		if scheduled := len(task.Runs) > 0 && task.Runs[0].ReasonCreated == sim.CreatedScheduled; scheduled != (ready && !stuck) {
			t.Errorf("%s: scheduled is %v, but its dependencies say %v", task.Name, scheduled, ready)
		}
		for _, run := range task.Runs {
			times = append(times, run.Scheduled, run.Started, run.Resolved)
		}
		if times = append(slices.DeleteFunc(times, time.Time.IsZero), now); !slices.IsSortedFunc(times, time.Time.Compare) {
			t.Errorf("%s has times out of order or in the future: %v", task.Name, times)
		}
	}
}

func TestGroupsWithProjectIDsAreInTheIndex(t *testing.T) {
	d := demo.New(demo.Options{})
	found := map[string]bool{}
	var walk func(namespace string, levels int)
	walk = func(namespace string, levels int) {
		var reply struct {
			Namespaces, Tasks []struct{ Namespace, TaskID string }
		}
		for _, route := range []string{"namespaces/", "tasks/"} {
			if err := json.Unmarshal(send(t, d, "anonymous", http.MethodGet, "index/v1/"+route+namespace).Body.Bytes(), &reply); err != nil {
				t.Fatal(err)
			}
		}
		for _, entry := range reply.Tasks {
			task, _ := d.Deployment.Task(entry.TaskID)
			found[task.GroupID] = true
			if top, _, _ := strings.Cut(task.ProjectID, "/"); !strings.HasPrefix(entry.Namespace, "project."+top+".") {
				t.Errorf("a task of %s is indexed at %s", task.ProjectID, entry.Namespace)
			}
		}
		for _, child := range reply.Namespaces {
			if levels > 1 {
				walk(child.Namespace, levels-1)
			}
		}
	}
	walk("project", 5)
	for _, task := range d.Deployment.Tasks() {
		if !found[task.GroupID] && task.ProjectID != "none" {
			t.Fatalf("the group of %s is not in the index", task.Name)
		}
	}
	if len(found) != 17 {
		t.Errorf("found %d groups, want 17", len(found))
	}
}

func TestPermissions(t *testing.T) {
	under := func(project, parent string) bool { return strings.HasPrefix(project+"/", parent+"/") }
	may := map[string]func(verb, project string) bool{
		"developer":   func(_, p string) bool { return under(p, "exciting-app/repo-a") },
		"core":        func(_, p string) bool { return under(p, "exciting-app") },
		"contributor": func(verb, p string) bool { return verb == "rerun" && p == "exciting-app/repo-a/test" },
		"outsider":    func(_, p string) bool { return under(p, "weather-api") },
		"admin":       func(_, _ string) bool { return true },
		"hooks":       func(_, _ string) bool { return false },
		"anonymous":   func(_, _ string) bool { return false },
	}
	d := demo.New(demo.Options{})
	sample := map[string]string{}
	for _, task := range d.Deployment.Tasks() {
		if task.Deadline.After(time.Now()) && task.SchedulerID != "toolbox-level-1" {
			sample[task.ProjectID] = task.ID
		}
	}
	if len(sample) != 9 || len(demo.Identities()) != len(may) {
		t.Fatalf("projects %v and %d identities", sample, len(demo.Identities()))
	}
	for _, who := range demo.Identities() {
		for project, id := range sample {
			for _, verb := range []string{"cancel", "rerun", "schedule"} {
				want := http.StatusForbidden
				if may[who.Name](verb, project) {
					want = http.StatusOK
				}
				if got := act(t, d, who.Name, verb, id); got != want {
					t.Errorf("%s, %s in %s: status %d, want %d", who.Name, verb, project, got, want)
				}
			}
		}
	}
	if _, ok := demo.Lookup("root"); ok {
		t.Error("Lookup found an identity that is not listed")
	}
}

func TestNoTaskChangesStateInTheFirst44Seconds(t *testing.T) {
	withWorkers(t, func(t *testing.T, d *demo.Demo) {
		before := states(d)
		time.Sleep(44 * time.Second)
		if diff := cmp.Diff(before, states(d)); diff != "" {
			t.Error(diff)
		}
	})
}

func TestWorkersFinishWhatWasPlanted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// A clock 20 times as fast as the workers' ticker keeps this test short.
		start := time.Now()
		d := demo.New(demo.Options{Now: func() time.Time { return start.Add(20 * time.Since(start)) }})
		ctx, stop := context.WithTimeout(t.Context(), 45*time.Second)
		defer stop()
		d.Run(ctx)
		for _, task := range d.Deployment.Tasks() {
			if task.State() == sim.Pending || task.State() == sim.Running {
				t.Errorf("%s is still %s after 15 minutes", task.Name, task.State())
			}
		}
		for name, want := range map[string]sim.State{
			"test-e2e-chrome":  sim.Completed,
			"test-e2e-firefox": sim.Failed,
			"test-summary":     sim.Completed,
			"approve-staging":  sim.Unscheduled,
		} {
			if got := mixedTask(t, d, name).State(); got != want {
				t.Errorf("%s is %s, want %s", name, got, want)
			}
		}
	})
}

func TestAPoolThatCannotGrowWorksOffItsBacklogWithTheWorkersItHas(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		d := demo.New(demo.Options{Now: func() time.Time { return start.Add(20 * time.Since(start)) }})
		const pool = "toolbox-t/linux-test"
		backlog := slices.DeleteFunc(d.Deployment.Active(), func(task sim.Task) bool { return task.Pool != pool })
		ctx, stop := context.WithTimeout(t.Context(), 45*time.Second)
		defer stop()
		d.Run(ctx)
		atStart, inAll := map[string]bool{}, map[string]bool{}
		for _, before := range backlog {
			after, _ := d.Deployment.Task(before.ID)
			worker := after.Runs[len(after.Runs)-1].WorkerID
			inAll[worker] = true
			if before.State() == sim.Running {
				atStart[worker] = true
			}
		}
		if len(backlog) <= len(atStart) || len(inAll) != len(atStart) {
			t.Errorf("%d workers ran %d tasks, and the pool started with %d", len(inAll), len(backlog), len(atStart))
		}
	})
}

func TestActionsShowTheirEffectQuickly(t *testing.T) {
	cases := []struct {
		verb, name string
		end        sim.State
		releases   string
	}{
		{"rerun", "test-unit-2", sim.Completed, ""},
		{"rerun", "test-integration-oauth", sim.Failed, ""},
		{"rerun", "deploy-preview", sim.Completed, "smoke-preview"},
		{"schedule", "approve-staging", sim.Completed, "deploy-staging"},
	}
	withWorkers(t, func(t *testing.T, d *demo.Demo) {
		for _, c := range cases {
			if got := act(t, d, demo.DefaultIdentity, c.verb, mixedTask(t, d, c.name).ID); got != http.StatusOK {
				t.Fatalf("%s %s: status %d", c.verb, c.name, got)
			}
		}
		time.Sleep(26 * time.Second)
		for _, c := range cases {
			task := mixedTask(t, d, c.name)
			run := task.Runs[len(task.Runs)-1]
			waited, took := run.Started.Sub(run.Scheduled), run.Resolved.Sub(run.Started)
			if run.State != c.end || waited < time.Second || waited > 2*time.Second || took < 4*time.Second || took > 10*time.Second {
				t.Errorf("%s is %s after waiting %v and running %v", c.name, run.State, waited, took)
			}
			if len(run.Artifacts) == 0 {
				t.Errorf("%s left no log", c.name)
			}
			if c.releases != "" && mixedTask(t, d, c.releases).State() != sim.Completed {
				t.Errorf("%s did not follow %s", c.releases, c.name)
			}
		}
	})
}
