package session_test

import (
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/grant"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

var wholeGroup = session.Choice{Groups: []model.GroupID{simtest.Group}}

func simulate(t *testing.T, test func(*testing.T, *simtest.World)) {
	t.Helper()
	simtest.Run(t, sim.Options{}, test)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func resolve(t *testing.T, s *session.Session, names ...string) []feed.Found {
	t.Helper()
	var refs []model.Ref
	for _, name := range names {
		refs = append(refs, model.Ref{ID: sim.ID(name)})
	}
	found, err := s.Finder.Resolve(t.Context(), refs)
	must(t, err)
	return found
}

func TestAnIDThatATaskAndAGroupShare(t *testing.T) {
	for _, c := range []struct {
		state              sim.State
		others, groupMeant bool
		want               string
	}{
		{sim.Completed, true, false, "group"},
		{sim.Failed, true, false, "ambiguous"},
		{sim.Running, true, false, "ambiguous"},
		{sim.Failed, true, true, "group"},
		{sim.Running, false, false, "group"},
		{sim.Failed, false, false, "named"},
		{sim.Failed, false, true, "group"},
	} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("decision", c.state))
			if c.others {
				w.AddMany(1, sim.Pending)
			}
			found := resolve(t, w.Open(), "decision", "decision")
			choice, err := session.Changing(found, c.groupMeant)
			is := map[string]bool{"ambiguous": model.IsFault(err, model.BadUsage), "group": len(choice.Groups) == 1, "named": choice.Named()}
			if !is[c.want] {
				t.Errorf("%+v: got %+v, %v", c, choice, err)
			}
			if reading := readingChoice(t, found); len(reading.Groups) != 1 || len(reading.Tasks) != 0 {
				t.Errorf("%+v: a reading command takes %+v", c, reading)
			}
		})
	}
}

func TestChooseCountsWhatItLeavesOut(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("red", sim.Failed), simtest.Task("green", sim.Completed),
			simtest.In("app/deploy", simtest.Task("denied", sim.Failed)), simtest.In("app2", simtest.Task("hidden", sim.Failed)))
		s := w.Open("queue:rerun-task-in-project:app")
		choice := readingChoice(t, resolve(t, s, "red", "decision", "hidden"))
		var err error
		choice.Projects = model.ProjectFilter{"app"}
		choice.Filter, err = filter.Parse("can:rerun")
		must(t, err)
		got, err := s.Choose(t.Context(), choice)
		must(t, err)
		if len(got.Targets) != 1 || !got.Targets[0].ByID || got.Hidden != 1 || len(got.Unmatched) != 2 {
			t.Errorf("got %+v", got)
		}
	})
}

func TestAPartlyLoadedGroupNeverMeansAll(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 2}, func(t *testing.T, w *simtest.World) {
		w.AddMany(5, sim.Failed)
		s := w.Open("*")
		_, err := s.Store.List(t.Context(), simtest.Group, feed.ListOptions{Further: func() bool { return false }})
		must(t, err)
		if got := simtest.Preview(t, s, model.Rerun, wholeGroup).Calls(); got != 5 {
			t.Errorf("%d calls planned, want 5", got)
		}
		time.Sleep(time.Minute)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.URL.Query().Has("continuationToken") {
				return simtest.Lost
			}
			return r.Deliver()
		})
		if _, err := s.Preview(t.Context(), model.Rerun, wholeGroup); err == nil {
			t.Error("a preview was made from one page")
		}
	})
}

func TestGuardsLookIntoOtherGroups(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		build, made := simtest.Task("build", sim.Failed), simtest.Task("made", sim.Completed, "decision")
		build.GroupID, made.GroupID = sim.ID("elsewhere"), sim.ID("elsewhere")
		w.Add(build, made, simtest.Task("decision", sim.Failed), simtest.Task("test", sim.Failed, "build"))
		steps := simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup).Steps
		if steps[0].Reason != action.CreatesTasks || steps[1].Reason != action.DependencyUnmet {
			t.Errorf("got %+v and %+v", steps[0], steps[1])
		}
	})
}

func TestUnreadableScopesLeaveAccessUnknown(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Failed)
		w.SetRole("anonymous")
		if step := simtest.Preview(t, w.Open("queue:*"), model.Rerun, wholeGroup).Steps[0]; step.Access != model.AccessUnknown || step.Outcome != action.Planned {
			t.Errorf("got %+v", step)
		}
	})
}

func TestAReadOnlySessionOnlyPreviews(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Failed)
		p := simtest.Preview(t, w.OpenTarget(session.Target{ReadOnly: true}, "*"), model.Rerun, wholeGroup)
		if _, err := p.Start(t.Context(), session.StartOptions{}); !model.IsFault(err, model.BadUsage) || p.Calls() != 1 {
			t.Errorf("got %v with %d calls planned", err, p.Calls())
		}
	})
}

func readingChoice(t *testing.T, found []feed.Found) session.Choice {
	t.Helper()
	choice, err := session.Reading(found)
	if err != nil {
		t.Fatal(err)
	}
	return choice
}

func TestDependentsElsewhereAreLookedUpForAllOrNone(t *testing.T) {
	for tasks, want := range map[int]int{64: 64, 65: 0} {
		simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
			w.AddMany(tasks, sim.Failed)
			p, err := w.Open("*").Preview(t.Context(), model.Rerun, session.Choice{Groups: []model.GroupID{simtest.Group}})
			if got := w.Count("listDependentTasks"); err != nil || got != want || p.Nearsighted != (want == 0) {
				t.Errorf("%d tasks: %d lookups, %+v, %v", tasks, got, p, err)
			}
		})
	}
}

func TestAClosedSessionChangesNothing(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("t", sim.Failed))
		s := w.Open("*")
		rerun := simtest.Preview(t, s, model.Rerun, wholeGroup)
		w.SetRole("team")
		diff, err := grant.Parse("grant", []byte("roles: [{roleId: team, add: [secrets:get:a]}]"))
		must(t, err)
		plan, err := s.PlanGrant(t.Context(), diff, grant.Deployed)
		must(t, err)
		must(t, s.Close())
		_, rerunErr := rerun.Start(t.Context(), session.StartOptions{})
		_, grantErr := s.Grant(t.Context(), plan, "", "")
		time.Sleep(time.Minute)
		if rerunErr == nil || grantErr == nil || len(w.Sent()) > 0 {
			t.Errorf("the rerun gave %v and the grant %v, and %d calls were sent", rerunErr, grantErr, len(w.Sent()))
		}
	})
}
