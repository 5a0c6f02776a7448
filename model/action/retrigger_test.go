package action_test

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func copiesOf(w *simtest.World, name string) []sim.Task {
	return slices.DeleteFunc(w.Tasks(), func(task sim.Task) bool { return task.Name != name || task.ID == sim.ID(name) })
}

func TestACopyKeepsEverythingButItsTimes(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		// The clock starts at 2000-01-01, and the original is two days old and past its deadline.
		const day = 24 * time.Hour
		task, now := simtest.In("app/test", simtest.Task("t", sim.Failed, "build")), time.Now()
		task.Created, task.Deadline, task.Expires = now.Add(-2*day), now.Add(-day), now.Add(8*day)
		task.Routes, task.Scopes, task.Tags = []string{"notify.me"}, []string{"secrets:get:x"}, map[string]string{"kind": "test"}
		task.Priority, task.Retries, task.Requires, task.Extra = sim.Medium, new(0), sim.AllResolved, json.RawMessage(`{"n":9007199254740993}`)
		task.Payload = json.RawMessage(`{"artifacts":[{"expires":"2000-01-02T00:00:00.000Z","path":"a"},{"path":"b"}],"seed":9007199254740993}`)
		w.Add(task, simtest.Task("build", sim.Completed), simtest.Task("dependent", sim.Unscheduled, "t"))
		s := w.Open("*")
		p := simtest.Preview(t, s, model.Retrigger, byID(t, s, "t")).With(session.Settings{Times: 3})
		expect(t, run(t, p).Steps, results{"t": "done"})
		expectNames(t, "unblocks", p.Consequences().Unblocks)

		copies, want := copiesOf(w, "t"), simulatedTask(w, "t")
		if len(copies) != 3 || p.Calls() != 3 {
			t.Fatalf("%d copies from %d calls", len(copies), p.Calls())
		}
		want.ID, want.Created, want.Deadline, want.Expires = copies[0].ID, now, now.Add(day), now.Add(10*day)
		want.Runs = []sim.Run{{State: sim.Pending, ReasonCreated: sim.CreatedScheduled, Scheduled: now}}
		want.Payload = json.RawMessage(`{"artifacts":[{"expires":"2000-01-04T00:00:00.000Z","path":"a"},{"path":"b"}],"seed":9007199254740993}`)
		if diff := cmp.Diff(want, copies[0]); diff != "" {
			t.Errorf("the copy (-want +got):\n%s", diff)
		}
	})
}

func TestArtifactsListedByNameMoveToo(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		task := simtest.Task("t", sim.Failed)
		task.Created, task.Deadline = time.Now().Add(-time.Hour), time.Now().AddDate(0, 0, 30)
		task.Payload = json.RawMessage(`{"artifacts":{"public/a":{"expires":"2000-03-01T00:00:00Z"}}}`)
		w.Add(task)
		expect(t, run(t, preview(t, w.Open("*"), model.Retrigger)).Steps, results{"t": "done"})
		made := copiesOf(w, "t")[0]
		if string(made.Payload) != `{"artifacts":{"public/a":{"expires":"2000-03-01T01:00:00.000Z"}}}` || time.Until(made.Deadline) > 5*24*time.Hour {
			t.Errorf("payload %s, deadline %v", made.Payload, made.Deadline)
		}
	})
}

func TestTheDependenciesOfACopy(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("gate", sim.Failed, "gate"), simtest.Task("orphan", sim.Failed, "expired"), simtest.Task("below", sim.Failed, "orphan"))
		s := w.Open("*")
		expect(t, run(t, preview(t, s, model.Retrigger)).Steps, results{"gate": "done", "orphan": "done", "below": "dependency-unmet"})
		if gate := copiesOf(w, "gate")[0]; !slices.Equal(gate.Dependencies, []string{gate.ID}) || gate.State() != sim.Unscheduled {
			t.Errorf("the gate's copy: %+v", gate)
		}
		if orphan := copiesOf(w, "orphan")[0]; len(orphan.Dependencies) > 0 || orphan.State() != sim.Pending {
			t.Errorf("the orphan's copy: %+v", orphan)
		}
	})
}

func TestASealedGroupTakesNoCopy(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("t", sim.Failed))
		s := w.Open("*")
		early := simtest.Preview(t, s, model.Retrigger, byID(t, s, "t"))
		run(t, preview(t, s, model.Cancel).With(sealing))
		expect(t, simtest.Preview(t, s, model.Retrigger, byID(t, s, "t")).Lifting(action.GuardsOf(model.Retrigger)).Steps, results{"t": "sealed"})
		expect(t, run(t, early).Steps, results{"t": "sealed"})
	})
}

func TestARetriggerNamesEachMissingPart(t *testing.T) {
	all := []string{"secrets:get:x", "queue:route:notify.me", "queue:create-task:project:app", "queue:scheduler-id:-", "queue:create-task:medium:proj-sim/ci"}
	for i, lacking := range all {
		simulate(t, func(t *testing.T, w *simtest.World) {
			task := simtest.Task("t", sim.Failed)
			task.Routes, task.Scopes, task.Priority = []string{"notify.me"}, []string{"secrets:get:x"}, sim.Medium
			w.Add(task)
			step := run(t, preview(t, w.Open(slices.Delete(slices.Clone(all), i, i+1)...), model.Retrigger)).Steps[0]
			if step.Outcome != action.Denied || !slices.Equal(step.Missing, []string{lacking}) || w.Count("createTask") > 0 {
				t.Errorf("without %s: %+v", lacking, step)
			}
		})
	}
}

func TestPriority(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		same, again, mac := simtest.Task("same", sim.Pending), simtest.Task("again", sim.Failed), simtest.Task("mac", sim.Pending)
		same.Priority, again.Runs, mac.Pool = sim.Highest, append(again.Runs, sim.Run{State: sim.Pending}), "ci/mac"
		w.Add(same, again, mac, simtest.Task("pending", sim.Pending), simtest.Task("ends", sim.Running), simtest.Task("green", sim.Completed))
		p := preview(t, w.Open("queue:change-task-priority-in-queue:proj-sim/*"), model.Prioritize).With(session.Settings{Priority: "highest"})
		must(t, w.Finish(sim.ID("ends"), sim.Completed))
		expect(t, run(t, p).Steps, results{
			"pending": "done", "same": "same-priority", "again": "already-resolved", "green": "already-resolved", "ends": "changed", "mac": "missing-scopes",
		})
		if expectSent(t, w, "pending"); simulatedTask(w, "pending").Priority != sim.Highest {
			t.Errorf("the priority is %s", simulatedTask(w, "pending").Priority)
		}
	})
}

func TestPriorityOnAnOldQueue(t *testing.T) {
	simtest.Run(t, sim.Options{Version: sim.V44}, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Pending)
		if _, err := w.Open("*").Preview(t.Context(), model.Prioritize, session.Choice{Groups: theGroup}); !model.IsFault(err, model.Unsupported) {
			t.Errorf("got %v", err)
		}
	})
}
