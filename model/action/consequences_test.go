package action_test

import (
	"slices"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func withRunTime(d time.Duration, task sim.Task) sim.Task {
	task.Runs[0].Started = time.Now().Add(-2 * time.Hour)
	task.Runs[0].Resolved = task.Runs[0].Started.Add(d)
	return task
}

func expectNames(t *testing.T, what string, tasks []*model.Task, want ...string) {
	t.Helper()
	var got []string
	for _, task := range tasks {
		got = append(got, task.Name)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("%s %q, want %q", what, got, want)
	}
}

func TestWhatARerunUnblocks(t *testing.T) {
	const idle = sim.Unscheduled
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("build", sim.Failed), simtest.Task("test", idle, "build"), simtest.Task("report", idle, "test"),
			inOtherGroup(simtest.Task("ship", idle, "build")), inOtherGroup(simtest.Task("announce", idle, "ship")),
			simtest.Task("busy", sim.Running), simtest.Task("joined", idle, "build", "busy"), simtest.Task("anyway", idle, "busy"),
			cancelled("dropped"), simtest.Task("stuck", idle, "build", "dropped"), simtest.Task("gate", idle, "build", "gate"))
		for _, named := range []bool{false, true} {
			s, c := w.Open("*"), session.Choice{Groups: []model.GroupID{simtest.Group}}
			if named {
				c = byID(t, s, "build")
			}
			expectNames(t, "unblocks", simtest.Preview(t, s, model.Rerun, c).Consequences().Unblocks, "announce", "joined", "report", "ship", "test")
		}
	})
}

func TestWhatACancelBlocksAndStarts(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("build", sim.Running), simtest.Task("test", sim.Unscheduled, "build"), allResolvedTask("summary", "build", "test"),
			inOtherGroup(simtest.Task("ship", sim.Unscheduled, "build")), inOtherGroup(allResolvedTask("notify", "build")),
			simtest.Task("busy", sim.Running), allResolvedTask("later", "build", "busy"))
		s := w.Open("*")
		p := simtest.Preview(t, s, model.Cancel, byID(t, s, "build"))
		expectNames(t, "blocks", p.Consequences().Blocks, "ship", "summary", "test")
		expectNames(t, "starts", p.Consequences().Starts, "notify")
		run(t, p)
		if notify, later := simulatedTask(w, "notify").State(), simulatedTask(w, "later").State(); notify != sim.Pending || later != sim.Unscheduled {
			t.Errorf("notify is %s and later is %s", notify, later)
		}
	})
}

func TestACancelNamesWhatFollowsTheTasksThatItStarts(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("build", sim.Running), allResolvedTask("summary", "build"), inOtherGroup(simtest.Task("toolchain", sim.Completed)),
			simtest.Task("deploy", sim.Unscheduled, "summary", "toolchain"),
			allResolvedTask("report", "build", "deploy"), simtest.Task("needs both", sim.Unscheduled, "build", "summary"),
			simtest.Task("busy", sim.Running), allResolvedTask("runs anyway", "build", "busy"))
		s := w.Open("*")
		c := simtest.Preview(t, s, model.Cancel, byID(t, s, "build")).Consequences()
		expectNames(t, "starts", c.Starts, "summary")
		expectNames(t, "unblocks", c.Unblocks, "deploy", "report")
		expectNames(t, "blocks", c.Blocks, "needs both")
	})
}

func TestARerunDependencyHoldsNothingBack(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("a", sim.Running), simtest.In("other", simtest.Task("b", sim.Running)), simtest.In("other", allResolvedTask("z", "a", "b")))
		must(t, w.Finish(sim.ID("b"), sim.Failed))
		must(t, w.Rerun(sim.ID("b")))
		p := preview(t, w.Open("queue:cancel-task-in-project:app"), model.Cancel)
		expect(t, p.Steps, results{"a": "would-start", "b": "would-start", "z": "missing-scopes"})
		must(t, w.Cancel(sim.ID("a")))
		if z := simulatedTask(w, "z").State(); z != sim.Pending {
			t.Errorf("after the cancel z is %s", z)
		}
	})
}

func TestAScheduleNamesTheUnmetDependenciesThatItIgnores(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(inOtherGroup(simtest.Task("red", sim.Failed)), simtest.Task("green", sim.Completed),
			simtest.Task("t", sim.Unscheduled, "red", "green"), simtest.Task("next", sim.Unscheduled, "t"))
		s := w.Open("*")
		p := simtest.Preview(t, s, model.Schedule, byID(t, s, "t"))
		expectNames(t, "steps past", p.Steps[0].Blockers, "red")
		expectNames(t, "unblocks", p.Consequences().Unblocks, "next")
	})
}

func TestWorkerTimeAndWaitsBeforeADeadline(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		// An earlier build passed in 20 minutes, which is a better estimate than this build's failure after one.
		earlier, child := withRunTime(20*time.Minute, simtest.Task("build", sim.Completed)), withRunTime(10*time.Minute, simtest.Task("test", sim.Failed, "build"))
		earlier.ID, child.Deadline = sim.ID("earlier build"), time.Now().Add(25*time.Minute)
		w.Add(earlier, child, withRunTime(time.Minute, simtest.Task("build", sim.Failed)), simtest.Task("instant", sim.Failed))
		c := preview(t, w.Open("*"), model.Rerun).Consequences()
		if c.WorkerTime != 30*time.Minute || c.Untimed != 1 || len(c.Tight) != 1 || c.Tight[0].Task.Name != "test" || c.Tight[0].Takes != 30*time.Minute {
			t.Errorf("got %+v", c)
		}
	})
}
