package action_test

import (
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func TestAWarningThatAFreshPreviewWouldAddStopsTheCall(t *testing.T) {
	type tasks = []sim.Task
	task := simtest.Task
	finish := func(name string, state sim.State) func(*simtest.World) error {
		return func(w *simtest.World) error { return w.Finish(sim.ID(name), state) }
	}
	failAgain := func(w *simtest.World) error {
		if err := w.Rerun(sim.ID("build")); err != nil {
			return err
		}
		return w.Finish(sim.ID("build"), sim.Failed)
	}
	copyOfT := func(state sim.State) sim.Task {
		copied := task("t", state)
		copied.ID, copied.Created = sim.ID("copy"), time.Now().Add(time.Minute)
		return copied
	}
	for name, c := range map[string]struct {
		verb model.Verb
		// plant gives the group's tasks. The user chooses "t", and also "u" if there is one.
		plant     func() tasks
		lifted    []action.Reason
		meanwhile func(*simtest.World) error
		want      string
	}{
		"a gate's build fails": {model.Schedule, func() tasks { return tasks{task("build", sim.Completed), task("t", sim.Unscheduled, "t", "build")} }, nil, failAgain, "changed"},
		"a gate's build fails as before": {
			model.Schedule, func() tasks { return tasks{task("build", sim.Failed), task("t", sim.Unscheduled, "t", "build")} }, nil, failAgain, "done",
		},
		"a second dependency fails behind a lifted guard": {model.Schedule, func() tasks {
			return tasks{task("lint", sim.Failed), task("build", sim.Completed), task("t", sim.Unscheduled, "lint", "build"), task("u", sim.Completed)}
		}, []action.Reason{action.DependencyUnmet}, failAgain, "changed"},
		"a copy's dependency fails behind a lifted guard": {
			model.Retrigger, func() tasks { return tasks{task("build", sim.Completed), task("t", sim.Failed, "build")} }, []action.Reason{action.DependencyUnmet}, failAgain, "changed",
		},
		"a task to copy passes": {
			model.Retrigger, func() tasks { return tasks{task("t", sim.Running), task("u", sim.Completed)} }, []action.Reason{action.AlreadyActive}, finish("t", sim.Completed), "changed",
		},
		"a cancel would now start a task": {
			model.Cancel, func() tasks {
				return tasks{task("t", sim.Running), task("other", sim.Running), allResolvedTask("deploy", "t", "other")}
			}, nil, finish("other", sim.Completed), "changed",
		},
		"a cancel starts the task that it named": {
			model.Cancel, func() tasks {
				return tasks{task("t", sim.Running), task("other", sim.Running), allResolvedTask("deploy", "t")}
			}, nil, finish("other", sim.Completed), "done",
		},
		"a task to cancel starts to run": {model.Cancel, func() tasks { return tasks{task("t", sim.Pending)} }, nil, func(w *simtest.World) error { return w.Start(sim.ID("t")) }, "done"},
		"a known copy passes": {
			model.Rerun, func() tasks { return tasks{task("t", sim.Failed), task("u", sim.Completed), copyOfT(sim.Running)} }, nil, finish("copy", sim.Completed), "changed",
		},
		"a new copy passes": {model.Rerun, func() tasks { return tasks{task("t", sim.Failed), task("u", sim.Completed)} }, nil, func(w *simtest.World) error {
			w.Add(copyOfT(sim.Completed))
			time.Sleep(2 * time.Minute)
			return nil
		}, "changed"},
		"the deadline comes near": {model.Rerun, func() tasks { return tasks{withRunTime(30*time.Minute, task("t", sim.Failed))} }, nil, func(w *simtest.World) error {
			time.Sleep(time.Until(simulatedTask(w, "t").Deadline) - 10*time.Minute)
			return nil
		}, "changed"},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, w *simtest.World) {
				w.Add(c.plant()...)
				s, chosen := w.Open("*"), []string{"t"}
				if _, exists := w.Task(sim.ID("u")); exists {
					chosen = append(chosen, "u")
				}
				p := simtest.Preview(t, s, c.verb, byID(t, s, chosen...)).Lifting(c.lifted)
				expect(t, []*action.Step{stepOf(t, p.Steps, "t")}, results{"t": "planned"})
				must(t, c.meanwhile(w))
				report := run(t, p)
				expect(t, []*action.Step{stepOf(t, report.Steps, "t")}, results{"t": c.want})
				if stopped := c.want == "changed"; stopped != (len(w.Sent()) == 0) || stopped != (report.Verdict() == action.NotDone) {
					t.Errorf("sent %q, with the verdict %d", w.Sent(), report.Verdict())
				}
			})
		})
	}
}

func TestACancelSparesOnlyWhatHoldsAnUnannouncedTaskBack(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		var others []string
		for i := range 120 {
			others = append(others, "other"+string(rune('A'+i)))
			w.Add(simtest.In("theirs", simtest.Task(others[i], sim.Running)))
		}
		w.Add(simtest.Task("a", sim.Running), simtest.Task("b", sim.Running), simtest.In("theirs", allResolvedTask("deploy", append(others, "a", "b")...)))
		p := simtest.Preview(t, w.Open("*"), model.Cancel, session.Choice{Groups: []model.GroupID{simtest.Group}, Projects: model.ProjectFilter{"app"}})
		for _, name := range others {
			must(t, w.Finish(sim.ID(name), sim.Completed))
		}
		expect(t, run(t, p).Steps, results{"a": "changed", "b": "done"})
		if time.Sleep(time.Minute); simulatedTask(w, "deploy").State() != sim.Unscheduled {
			t.Error("the cancel started a task that its preview did not name")
		}
	})
}

func TestAResumedScheduleIsSkippedIfADependencyIsNewlyUnmet(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("build", sim.Completed), simtest.Task("gate", sim.Unscheduled, "gate", "build"))
		s := w.Open("*")
		p := simtest.Preview(t, s, model.Schedule, byID(t, s, "gate"))
		w.SetClient(sim.Client{ID: "tester", AccessToken: "another-token-for-the-simulator"})
		stopped := run(t, p)
		must(t, w.Rerun(sim.ID("build")))
		expect(t, previewResume(t, w.Open("*"), stopped).Steps, results{"gate": "changed"})
	})
}
