package sim_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"taskdeck/client/sim"
)

func TestPlantedRunsGetTheFieldsOfTheirState(t *testing.T) {
	now := time.Now()
	f := newFixture(t, sim.Options{Now: func() time.Time { return now }})
	created, failedAt := now.Add(-time.Hour), now.Add(-time.Minute)
	id := f.AddTask(sim.Task{Name: "task", Created: created, Runs: []sim.Run{
		{State: sim.Exception, ReasonResolved: sim.ResolvedCanceled},
		{State: sim.Failed, WorkerGroup: "g", WorkerID: "w", Resolved: failedAt},
		{State: sim.Pending},
	}})
	want := []sim.Run{
		{State: sim.Exception, ReasonCreated: sim.CreatedScheduled, ReasonResolved: sim.ResolvedCanceled, Scheduled: created, Resolved: created},
		{
			State: sim.Failed, ReasonCreated: sim.CreatedRerun, ReasonResolved: sim.ResolvedFailed,
			WorkerGroup: "g", WorkerID: "w", Scheduled: created, Started: created, Resolved: failedAt,
		},
		{State: sim.Pending, ReasonCreated: sim.CreatedRerun, Scheduled: failedAt},
	}
	if diff := cmp.Diff(want, f.task(id).Runs, cmpopts.IgnoreUnexported(sim.Artifact{})); diff != "" {
		t.Error(diff)
	}
}

func TestPlantingOrderDoesNotMatter(t *testing.T) {
	done, busy, waiting, idle := sim.ID("done"), sim.ID("busy"), sim.ID("waiting"), sim.ID("idle")
	tasks := []sim.Task{
		{ID: done, Runs: runs(sim.Completed)},
		{ID: busy, Runs: runs(sim.Running)},
		{ID: waiting, Dependencies: []string{done, busy}},
		{ID: idle, Dependencies: []string{done}},
	}
	for range 2 {
		f := newFixture(t, sim.Options{})
		for _, task := range tasks {
			f.AddTask(task)
		}
		f.expectState(waiting, sim.Unscheduled)
		f.check(f.Finish(busy, sim.Completed))
		f.expectState(waiting, sim.Pending)
		f.expectState(idle, sim.Unscheduled)
		slices.Reverse(tasks)
	}
}

func TestSnapshotsAreCopies(t *testing.T) {
	f := newFixture(t, sim.Options{})
	planted := sim.Task{Name: "task", Tags: map[string]string{"kind": "test"}, Runs: runs(sim.Pending)}
	id := f.AddTask(planted)
	planted.Tags["kind"] = "changed"
	f.task(id).Runs[0].State = sim.Failed
	f.Tasks()[0].Tags["kind"] = "changed"
	if got := f.task(id); got.State() != sim.Pending || got.Tags["kind"] != "test" {
		t.Errorf("%+v", got)
	}
}

func TestWorkerMethodsRefuseWhatNoWorkerCouldDo(t *testing.T) {
	f := newFixture(t, sim.Options{})
	canceled := f.AddTask(sim.Task{Name: "canceled", Runs: runs(sim.Running)})
	f.expect(f.act(f.root, "cancel", canceled), http.StatusOK)
	for name, err := range map[string]error{
		"unknown":       f.Finish(sim.ID("unknown"), sim.Completed),
		"canceled":      f.Finish(canceled, sim.Completed),
		"unscheduled":   f.Start(f.AddTask(sim.Task{Name: "unscheduled"})),
		"past deadline": f.Start(f.AddTask(sim.Task{Name: "late", Deadline: time.Now().Add(-time.Second), Runs: runs(sim.Pending)})),
		"not an ending": f.Finish(f.AddTask(sim.Task{Name: "running", Runs: runs(sim.Running)}), sim.Pending),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestActiveTasksArePendingOrRunning(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.AddTask(sim.Task{Name: "held"})
	f.AddTask(sim.Task{Name: "failed", Runs: runs(sim.Failed)})
	want := []string{
		f.AddTask(sim.Task{Name: "rerun", Runs: runs(sim.Failed, sim.Pending)}),
		f.AddTask(sim.Task{Name: "running", Runs: runs(sim.Running)}),
	}
	var got []string
	for _, task := range f.Active() {
		got = append(got, task.ID)
	}
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("active tasks are %v, want %v", got, want)
	}
}
