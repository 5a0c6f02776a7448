package action_test

import (
	"slices"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

const (
	maySeal        = "queue:seal-task-group:*"
	mayCancelGroup = "queue:cancel-task-group:*"
	mayCancel      = "queue:cancel-task-in-project:*"
)

var (
	sealing    = session.Settings{Seal: true}
	theGroup   = []model.GroupID{simtest.Group}
	bothGroups = []model.GroupID{simtest.Group, simtest.ID("elsewhere").AsGroup()}
)

func expectCalls(t *testing.T, w *simtest.World, seals, groupCancels, cancels int) {
	t.Helper()
	got := [...]int{w.Count("sealTaskGroup"), w.Count("cancelTaskGroup"), w.Count("cancelTask")}
	if want := [...]int{seals, groupCancels, cancels}; got != want {
		t.Errorf("seals, group cancels and cancels: %v, want %v", got, want)
	}
}

func TestSealingIsNeverTheDefault(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(2, sim.Pending)
		run(t, preview(t, w.Open("*"), model.Cancel))
		expectCalls(t, w, 0, 0, 2)
	})
}

func TestSealingNeedsOnlyTheGroupScopes(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("decision", sim.Running), allResolvedTask("z", "decision"))
		report := run(t, preview(t, w.Open(maySeal, mayCancelGroup), model.Cancel).With(sealing))
		expect(t, report.Steps, results{"decision": "done", "z": "done"})
		expectCalls(t, w, 1, 1, 0)
		var methods []string
		for _, call := range w.Calls() {
			methods = append(methods, call.Method)
		}
		if want := []string{"sealTaskGroup", "listTaskGroup", "cancelTaskGroup", "listTaskGroup"}; !slices.Equal(methods[slices.Index(methods, want[0]):], want) {
			t.Errorf("calls: %v", methods)
		}
		if !slices.Equal(report.Sealed, theGroup) || report.Sweep.MayGrow || report.Steps[0].Route != action.ByGroup {
			t.Errorf("report %+v, sweep %+v", report, report.Sweep)
		}
	})
}

func TestATeamWithoutTheGroupScopesAndOtherObstaclesToSealing(t *testing.T) {
	for name, c := range map[string]struct {
		version sim.Version
		scopes  []string
		choice  session.Choice
		want    action.Obstacle
		cancels int
	}{
		"project scopes only": {scopes: []string{mayCancel}, want: action.NoGroupScopes, cancels: 2},
		"seal alone":          {scopes: []string{mayCancel, maySeal}, want: action.NoGroupScopes, cancels: 2},
		"group cancel alone":  {scopes: []string{mayCancel, mayCancelGroup}, want: action.NoGroupScopes, cancels: 2},
		"unknown scopes":      {scopes: []string{"queue:*"}, want: action.NoGroupScopes, cancels: 2},
		"v44":                 {version: sim.V44, scopes: []string{"*"}, want: action.OldQueue, cancels: 2},
		"one project":         {scopes: []string{"*"}, choice: session.Choice{Projects: model.ProjectFilter{"app"}}, want: action.PartOfGroup, cancels: 1},
		"two groups in turn":  {scopes: []string{"*"}, choice: session.Choice{Groups: bothGroups}, want: action.OrderMatters, cancels: 3},
	} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, sim.Options{Version: c.version}, func(t *testing.T, w *simtest.World) {
				w.Add(simtest.Task("a", sim.Running), simtest.In("other", simtest.Task("b", sim.Pending)), inOtherGroup(allResolvedTask("z", "a")))
				if name == "unknown scopes" {
					w.SetRole("anonymous")
				}
				if c.choice.Groups == nil {
					c.choice.Groups = theGroup
				}
				p := simtest.Preview(t, w.Open(c.scopes...), model.Cancel, c.choice).With(sealing)
				if got := p.Unsealed[simtest.Group]; got != c.want || len(p.Seals) > 0 {
					t.Errorf("obstacle %d, want %d; seals %v", got, c.want, p.Seals)
				}
				if report := run(t, p); report.Verdict() != action.Fulfilled {
					t.Errorf("report: %+v", report)
				}
				expectCalls(t, w, 0, 0, c.cancels)
			})
		})
	}
}

func TestMarkedTasksAreNeverSealed(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(2, sim.Pending)
		s := w.Open("*")
		run(t, simtest.Preview(t, s, model.Cancel, byID(t, s, "t0", "t1")).With(sealing))
		expectCalls(t, w, 0, 0, 2)
	})
}

func TestAnArrivalOutsideTheRuleIsSparedByASealedCancel(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Pending)
		p := simtest.Preview(t, w.Open("*"), model.Cancel, session.Choice{Groups: theGroup, Projects: model.ProjectFilter{"app"}}).With(sealing)
		w.Add(simtest.In("other", simtest.Task("foreign", sim.Pending)))
		expect(t, run(t, p).Steps, results{"t0": "done"})
		expectCalls(t, w, 1, 0, 1)
	})
}

func TestAnArrivalInAnotherGroupGoesBeforeItsSealedDependency(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("a", sim.Running), inOtherGroup(simtest.Task("b", sim.Running)))
		p := simtest.Preview(t, w.Open("*"), model.Cancel, session.Choice{Groups: bothGroups}).With(sealing)
		w.Add(inOtherGroup(allResolvedTask("after a", "a")), allResolvedTask("after b", "b"))
		expect(t, run(t, p).Steps, results{"a": "done", "b": "done", "after a": "done", "after b": "done"})
		for _, name := range []string{"after a", "after b"} {
			if run := simulatedTask(w, name).Runs[0]; run.ReasonCreated != sim.CreatedException {
				t.Errorf("%s was started: %+v", name, run)
			}
		}
	})
}

func TestASealWhoseRepliesAreLostIsStillReported(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Pending)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if reply := r.Deliver(); !r.Has("/seal") {
				return reply
			}
			return simtest.Lost
		})
		report := run(t, preview(t, w.Open("*"), model.Cancel).With(sealing))
		expect(t, report.Steps, results{"t0": "done"})
		if !slices.Equal(report.Sealed, theGroup) {
			t.Errorf("sealed: %v", report.Sealed)
		}
	})
}

func TestAChosenTaskOfAnotherGroupThatEndsIsNoSurvivor(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("a", sim.Running), inOtherGroup(simtest.In("other", simtest.Task("denied", sim.Running))))
		s := w.Open("queue:cancel-task-in-project:app")
		c := byID(t, s, "denied")
		c.Groups = theGroup
		p := simtest.Preview(t, s, model.Cancel, c)
		must(t, w.Finish(sim.ID("denied"), sim.Completed))
		if survivors := run(t, p).Sweep.Survivors; len(survivors) > 0 {
			t.Errorf("survivors: %v", survivors)
		}
	})
}
