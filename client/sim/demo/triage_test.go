package demo_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

func TestTriageGroupHasEveryCase(t *testing.T) {
	d := demo.New(demo.Options{})
	got, size := map[string]string{}, 0
	var original, retrigger sim.Task
	for _, task := range d.Deployment.Tasks() {
		if task.GroupID != demo.TriageGroup {
			continue
		}
		size++
		switch {
		case task.Name == "test-integration-api" && task.State() == sim.Completed:
			retrigger = task
		case task.Name == "test-integration-api":
			original = task
		case task.State() == sim.Exception:
			got[task.Name] = string(task.Runs[0].ReasonResolved)
		case task.State() == sim.Unscheduled:
			var unmet []string
			for _, id := range task.Dependencies {
				if dep, _ := d.Deployment.Task(id); dep.State() != sim.Completed {
					unmet = append(unmet, dep.Name)
				}
			}
			got[task.Name] = "after " + strings.Join(unmet, " ")
		case task.State() != sim.Completed:
			got[task.Name] = string(task.State())
		}
	}
	if diff := cmp.Diff(map[string]string{
		"build-macos": "failed", "test-unit-macos": "after build-macos", "test-e2e-safari": "after build-macos",
		"sign-macos": "after test-unit-macos", "test-startup-macos": "deadline-exceeded",
		"test-integration-db": "failed", "test-summary": "failed", "test-load": "canceled",
		"test-e2e-chrome": "running", "test-e2e-firefox": "pending", "e2e-report": "after test-e2e-chrome test-e2e-firefox",
		"deploy-preview": "after nightly-prune-previews", "approve-staging": "after approve-staging", "deploy-docs": "after ",
	}, got); diff != "" || size != 21 {
		t.Errorf("%d tasks\n%s", size, diff)
	}
	if original.State() != sim.Failed || !retrigger.Created.After(original.Runs[0].Resolved) {
		t.Errorf("the original is %s, and its copy dates from %v", original.State(), retrigger.Created)
	}
	lost := taskIn(t, d, demo.TriageGroup, "test-e2e-chrome")
	if status, _ := download(t.Context(), t, d, lost.ID, 0, sim.LiveLog); status != http.StatusBadGateway {
		t.Errorf("the lost worker's log has status %d", status)
	}
}

func TestSummaryFollowsItsDependencies(t *testing.T) {
	withWorkers(t, func(t *testing.T, d *demo.Demo) {
		for _, c := range []struct {
			name string
			want sim.State
		}{{"test-summary", sim.Failed}, {"test-integration-db", sim.Completed}, {"test-summary", sim.Completed}} {
			if got := act(t, d, demo.DefaultIdentity, "rerun", taskIn(t, d, demo.TriageGroup, c.name).ID); got != http.StatusOK {
				t.Fatalf("rerun %s: status %d", c.name, got)
			}
			time.Sleep(13 * time.Second)
			if got := taskIn(t, d, demo.TriageGroup, c.name).State(); got != c.want {
				t.Fatalf("%s is %s, want %s", c.name, got, c.want)
			}
		}
	})
}

func TestAnIntermittentHasAHistory(t *testing.T) {
	recovered := 0
	for _, task := range demo.New(demo.Options{}).Deployment.Tasks() {
		if task.Name == "test-unit-2" && task.Runs[0].State == sim.Failed && task.State() == sim.Completed {
			recovered++
		}
	}
	if recovered != 2 {
		t.Errorf("test-unit-2 passed on a rerun in %d groups, want 2", recovered)
	}
}
