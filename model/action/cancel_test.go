package action_test

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

// allResolvedTask is an unscheduled task that the queue starts however its dependencies end, even if they are cancelled.
func allResolvedTask(name string, after ...string) sim.Task {
	task := simtest.Task(name, sim.Unscheduled, after...)
	task.Requires = sim.AllResolved
	return task
}

func TestDependentsAreCancelledFirst(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("a", sim.Running), allResolvedTask("b", "a"), allResolvedTask("c", "b"))
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Is(model.Cancel, "c") {
				time.AfterFunc(10*time.Second, func() { r.Deliver() })
				return simtest.Lost
			}
			return r.Deliver()
		})
		expect(t, run(t, preview(t, w.Open("*"), model.Cancel)).Steps, results{"a": "done", "b": "done", "c": "done"})
		expectSent(t, w, "c", "b", "a")
	})
}

func TestARefusedDependentHoldsItsDependencyBack(t *testing.T) {
	for want, lifted := range map[string][]action.Reason{"would-start": nil, "done": {action.WouldStart}} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("a", sim.Running), allResolvedTask("b", "a"))
			w.Intercept(func(r simtest.Request) simtest.Reply {
				if r.Is(model.Cancel, "b") {
					return badRequest
				}
				return r.Deliver()
			})
			report := run(t, preview(t, w.Open("*"), model.Cancel).Lifting(lifted))
			expect(t, report.Steps, results{"a": want, "b": "refused"})
			if !slices.Contains(report.Sweep.Survivors, simtest.ID("b")) {
				t.Errorf("survivors: %v", report.Sweep.Survivors)
			}
		})
	}
}

func TestTheLastOtherDependencyEndsAfterThePreview(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("a", sim.Running), simtest.In("other", simtest.Task("b", sim.Running)), simtest.In("other", allResolvedTask("z", "a", "b")))
		p := preview(t, w.Open("queue:cancel-task-in-project:app"), model.Cancel)
		must(t, w.Finish(sim.ID("b"), sim.Completed))
		expect(t, run(t, p).Steps, results{"a": "would-start", "b": "missing-scopes", "z": "missing-scopes"})
		expectSent(t, w)
	})
}

func TestAForcedCancelEndsACycle(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("top", sim.Running), allResolvedTask("a", "b", "top"), allResolvedTask("b", "a"))
		report := run(t, preview(t, w.Open("*"), model.Cancel).Lifting([]action.Reason{action.WouldStart}))
		expect(t, report.Steps, results{"top": "done", "a": "done", "b": "done"})
		if first := w.Sent()[0]; first == "top" {
			t.Error("a task outside the cycle went before its dependent")
		}
	})
}

func TestTheDecisionTaskGoesAsEarlyAsTheOrderAllows(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(100, sim.Running)
		w.Add(simtest.Task("decision", sim.Running), allResolvedTask("x", "decision"), allResolvedTask("y", "x"), allResolvedTask("z", "y"))
		simtest.Finish(simtest.Start(t, preview(t, w.Open("*"), model.Cancel), session.StartOptions{Concurrency: 1}))
		sent := w.Sent()
		if at := slices.Index(sent, "decision"); at > 8 || at < slices.Index(sent, "x") {
			t.Errorf("the decision task was number %d of %q", at, sent)
		}
	})
}

func TestAGroupCancelIncludesLaterTasksThatMatchItsFilter(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("first", sim.Pending))
		p, err := w.Open("*").Preview(t.Context(), model.Cancel, session.Choice{
			Groups: []model.GroupID{simtest.Group}, Projects: model.ProjectFilter{"app"},
		})
		must(t, err)
		w.Add(simtest.Task("late", sim.Pending), simtest.In("app2", simtest.Task("foreign", sim.Pending)))
		report := run(t, p)
		expect(t, report.Steps, results{"first": "done", "late": "done"})
		if report.Sweep.MayGrow || len(report.Sweep.Survivors) > 0 {
			t.Errorf("sweep: %+v", report.Sweep)
		}
	})
}

func TestAGroupThatNeverStopsGrowing(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Pending)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Is(model.Cancel, "") {
				w.Add(simtest.Task("next"+strconv.Itoa(len(w.Sent())), sim.Pending))
			}
			return r.Deliver()
		})
		report := run(t, preview(t, w.Open("*"), model.Cancel))
		last := report.Steps[len(report.Steps)-1]
		if last.Reason != action.StillGrowing || !report.Sweep.MayGrow || len(report.Sweep.Survivors) != 1 || report.Verdict() != action.PartlyDone {
			t.Errorf("last step %+v, sweep %+v", last, report.Sweep)
		}
	})
}

func TestACancelledDecisionTaskRunsOn(t *testing.T) {
	for wait, want := range map[bool]results{false: {"decision": "done"}, true: {"decision": "done", "late": "done"}} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("decision", sim.Running))
			defer time.AfterFunc(5*time.Minute, func() { w.Add(simtest.Task("late", sim.Pending)) }).Stop()
			report := simtest.Finish(simtest.Start(t, preview(t, w.Open("*"), model.Cancel), session.StartOptions{Wait: wait}))
			expect(t, report.Steps, want)
			if report.Sweep.MayGrow == wait || report.Verdict() != action.Fulfilled {
				t.Errorf("wait %v: sweep %+v, verdict %d", wait, report.Sweep, report.Verdict())
			}
		})
	}
}
