package demo_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

// retrigger sends a task's definition back with new times.
func retrigger(t *testing.T, d *demo.Demo, name, id string) (copyID string, status int) {
	t.Helper()
	var def map[string]json.RawMessage
	if err := json.Unmarshal(send(t, d, name, http.MethodGet, "queue/v1/task/"+id).Body.Bytes(), &def); err != nil {
		t.Fatal(err)
	}
	for field, in := range map[string]time.Duration{"created": 0, "deadline": time.Hour} {
		def[field] = json.RawMessage(`"` + time.Now().Add(in).Format(time.RFC3339) + `"`)
	}
	body, err := json.Marshal(def)
	if err != nil {
		t.Fatal(err)
	}
	copyID = sim.ID(name + id)
	return copyID, sendBody(t, d, name, http.MethodPut, "queue/v1/task/"+copyID, string(body)).Code
}

func TestWhoMayRetriggerPrioritizeAndSeal(t *testing.T) {
	d := demo.New(demo.Options{})
	homes := map[string]string{"developer": "exciting-app/repo-a/", "core": "exciting-app/"}
	may := func(name string, task sim.Task) bool {
		return homes[name] != "" && strings.HasPrefix(task.ProjectID+"/", homes[name])
	}
	teams := slices.DeleteFunc(demo.Identities(), func(who demo.Identity) bool { return who.Name == "admin" })
	tasks, groups := d.Deployment.Tasks(), map[string]sim.Task{}
	for _, task := range tasks {
		groups[task.GroupID] = task
		if strings.Count(task.Name, "-") > 4 {
			continue // the matrix's chunks are many and alike
		}
		for _, who := range teams {
			_, created := retrigger(t, d, who.Name, task.ID)
			changed := sendBody(t, d, who.Name, http.MethodPost, "queue/v1/task/"+task.ID+"/priority", `{"newPriority":"highest"}`).Code
			if want := may(who.Name, task); (created == http.StatusOK) != want || (changed != http.StatusForbidden) != want {
				t.Errorf("%s on %s in %s: retrigger %d, priority %d", who.Name, task.Name, task.ProjectID, created, changed)
			}
		}
	}
	for id, task := range groups {
		for _, verb := range []string{"seal", "cancel"} {
			for _, who := range teams {
				got := send(t, d, who.Name, http.MethodPost, "queue/v1/task-group/"+id+"/"+verb).Code
				if (got == http.StatusOK) != (who.Name == "core" && may("core", task)) {
					t.Errorf("%s, %s a group of %s: status %d", who.Name, verb, task.ProjectID, got)
				}
			}
		}
	}
}

func TestOnlyTheAdminMayGrant(t *testing.T) {
	d := demo.New(demo.Options{})
	const grant = `{"description": "", "scopes": ["queue:cancel-task-in-project:exciting-app/*", "assume:project-admin:weather-api"]}`
	for _, who := range demo.Identities() {
		got := sendBody(t, d, who.Name, http.MethodPost, "auth/v1/roles/github-team:excitement%2Fcontributors", grant).Code
		if (got == http.StatusOK) != (who.Name == "admin") {
			t.Errorf("%s: status %d", who.Name, got)
		}
	}
	if got := act(t, d, "contributor", "cancel", mixedTask(t, d, "deploy-preview").ID); got != http.StatusOK {
		t.Errorf("after the grant, a cancel has status %d", got)
	}
}

func TestCopiesEndAsRerunsWould(t *testing.T) {
	withWorkers(t, func(t *testing.T, d *demo.Demo) {
		want := map[string]sim.State{}
		for name, end := range map[string]sim.State{"deploy-preview": sim.Completed, "test-integration-oauth": sim.Failed} {
			id, _ := retrigger(t, d, demo.DefaultIdentity, mixedTask(t, d, name).ID)
			want[id] = end
		}
		time.Sleep(13 * time.Second)
		for id, end := range want {
			if task, _ := d.Deployment.Task(id); task.State() != end {
				t.Errorf("the copy of %q is %s, want %s", task.Name, task.State(), end)
			}
		}
	})
}

func TestACopyInAnotherGroupEndsAsItsOriginalWould(t *testing.T) {
	withWorkers(t, func(t *testing.T, d *demo.Demo) {
		original := mixedTask(t, d, "test-integration-oauth")
		id := d.Deployment.AddTask(sim.Task{Name: original.Name, Source: original.Source, Pool: original.Pool, Runs: []sim.Run{{State: sim.Pending}}})
		time.Sleep(13 * time.Second)
		if task, _ := d.Deployment.Task(id); task.State() != sim.Failed {
			t.Errorf("the copy is %s", task.State())
		}
	})
}

func TestOptionsReachTheDeployment(t *testing.T) {
	d := demo.New(demo.Options{Version: sim.V44, Faults: sim.Faults{Reads: sim.Rates{sim.Throttled: 1}, Limit: 1}})
	for _, want := range []int{http.StatusTooManyRequests, http.StatusNotFound} {
		if got := send(t, d, "anonymous", http.MethodGet, "queue/v1/task-group/"+demo.MixedGroup).Code; got != want {
			t.Errorf("status %d, want %d", got, want)
		}
	}
}
