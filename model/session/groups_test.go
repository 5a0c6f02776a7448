package session_test

import (
	"slices"
	"testing"
	"time"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/model/usage"
)

// withoutProjectID makes a task with no projectId. Unless project is empty, a tag names that project.
func withoutProjectID(name string, state sim.State, project string) sim.Task {
	task := simtest.In("none", simtest.Task(name, state))
	task.Pool = "proj-shared/ci"
	if project != "" {
		task.Tags = map[string]string{"project": project}
	}
	return task
}

func groupIn(project model.ProjectPattern) session.Choice {
	return session.Choice{Groups: wholeGroup.Groups, Projects: model.ProjectFilter{project}}
}

func TestAnInferredProjectSelectsAndGrantsNothing(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(withoutProjectID("decision", sim.Running, ""), withoutProjectID("test", sim.Pending, "tool"), simtest.Task("stored", sim.Pending))
		for held, want := range map[string]model.Access{"tool": model.AccessDenied, "~tool": model.AccessDenied, "none": model.AccessAllowed} {
			p := simtest.Preview(t, w.Open("queue:cancel-task-in-project:"+held), model.Cancel, groupIn("tool"))
			if len(p.Steps) != 2 || p.Hidden != 1 {
				t.Fatalf("%d steps and %d hidden, want the decision task too", len(p.Steps), p.Hidden)
			}
			for _, step := range p.Steps {
				if step.Access != want || step.Task.Project().String() != "~tool" {
					t.Errorf("holding %s: %s in %s is %s", held, step.Task.Name, step.Task.Project(), step.Access)
				}
			}
		}
		s := w.Open("*")
		alone := session.Choice{Tasks: []*model.Task{resolve(t, s, "decision")[0].Task}, Projects: model.ProjectFilter{"tool"}}
		if chosen, err := s.Choose(t.Context(), alone); err != nil || len(chosen.Targets) != 1 {
			t.Errorf("the decision task by its id: %+v, %v", chosen, err)
		}
	})
}

func TestACancelTakesALateArrivalThatRenamesItsGroup(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(withoutProjectID("first", sim.Pending, ""))
		p := simtest.Preview(t, w.Open("*"), model.Cancel, groupIn("shared"))
		w.Add(withoutProjectID("late", sim.Pending, "tool"), simtest.Task("stored", sim.Pending))
		simtest.Finish(simtest.Start(t, p, session.StartOptions{}))
		if got := w.Sent(); !slices.Equal(got, []string{"first", "late"}) {
			t.Errorf("cancelled %q", got)
		}
	})
}

func TestAFilterMeantForGroupsIsRefusedForTasks(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Pending)
		unpinned, err := filter.Parse("!is:pinned")
		must(t, err)
		if _, err := w.Open("*").Preview(t.Context(), model.Cancel, session.Choice{Groups: wholeGroup.Groups, Filter: unpinned}); !model.IsFault(err, model.BadUsage) {
			t.Errorf("got %v, want a usage fault", err)
		}
	})
}

func TestSupersededInTheDemo(t *testing.T) {
	group := func(commit string) model.GroupID { return model.GroupID(sim.ID("toolbox " + commit)) }
	earlier := slices.Sorted(slices.Values([]model.GroupID{group("pull 1"), group("pull 2")}))
	for text, want := range map[string][]model.GroupID{
		"": earlier, "excitement/toolbox#58": earlier, string(group("pull 1")): earlier, string(group("pull 3")): earlier, string(group("main 3")): nil,
	} {
		s, err := client.NewConnector(client.Options{Getenv: func(string) string { return "" }})(session.Target{Demo: "core"})
		must(t, err)
		refs, err := model.ParseRefList(text)
		must(t, err)
		found, err := s.Finder.Resolve(t.Context(), refs)
		must(t, err)
		got, err := s.Superseded(t.Context(), found, feed.Query{Projects: model.ProjectFilter{"toolbox"}})
		if slices.Sort(got); !slices.Equal(got, want) || err != nil {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
		must(t, s.Close())
	}
}

func TestConsumeCountsEachRunOnce(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 1}, func(t *testing.T, w *simtest.World) {
		done, running := withoutProjectID("done", sim.Completed, "tool"), withoutProjectID("running", sim.Running, "")
		done.Runs[0].Started, done.Runs[0].Resolved = time.Now().Add(-time.Hour), time.Now().Add(-50*time.Minute)
		running.Runs[0].Started = time.Now().Add(-time.Minute)
		w.Add(done, running)
		s := w.Open()
		c := session.Choice{Groups: []model.GroupID{simtest.Group, simtest.ID("expired").AsGroup()}, Tasks: []*model.Task{resolve(t, s, "done")[0].Task}}
		if _, err := s.ReadConsumption(t.Context(), c, false); !model.IsFault(err, model.NotFound) {
			t.Errorf("a group that was asked for is missing: got %v", err)
		}
		consumed, err := s.ReadConsumption(t.Context(), c, true)
		must(t, err)
		rows := consumed.Measure(usage.Range{}).Projects()
		if len(rows) != 1 || rows[0].Project.String() != "~tool" || rows[0].Runs != 2 || rows[0].Time.Round(time.Minute) != 11*time.Minute || consumed.Gone != 1 {
			t.Errorf("got %+v, with %d gone", rows, consumed.Gone)
		}
	})
}

// startRerunOfCancelledChain reruns a cancelled build, and leaves its cancelled test waiting for it.
func startRerunOfCancelledChain(t *testing.T, w *simtest.World, s *session.Session, requires sim.Requires) *action.Operation {
	t.Helper()
	build, test := simtest.Task("build", sim.Exception), simtest.Task("test", sim.Exception, "build")
	build.Runs[0].ReasonResolved, test.Runs[0].ReasonResolved, test.Requires = sim.ResolvedCanceled, sim.ResolvedCanceled, requires
	w.Add(build, test, simtest.Task("other", sim.Pending))
	op := simtest.Start(t, simtest.Preview(t, s, model.Rerun, wholeGroup).Lifting(action.GuardsOf(model.Rerun)), session.StartOptions{Wait: true})
	time.Sleep(time.Minute)
	if got := w.Sent(); !slices.Equal(got, []string{"build"}) {
		t.Fatalf("the revive sent %q", got)
	}
	return op
}

func TestARerunOfCancelledTasksDoesNotUndoASecondCancel(t *testing.T) {
	for _, requires := range []sim.Requires{sim.AllCompleted, sim.AllResolved} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			op := startRerunOfCancelledChain(t, w, w.Open("*"), requires)
			must(t, w.Cancel(sim.ID("build")))
			steps := simtest.Finish(op).Steps
			step := steps[slices.IndexFunc(steps, func(step *action.Step) bool { return step.Task.Name == "test" })]
			if step.Reason != action.DependencyUnmet || len(w.Sent()) != 1 {
				t.Errorf("%s: the test is %s %s, after %q", requires, step.Outcome, step.Reason, w.Sent())
			}
		})
	}
}

func TestACancelNamesAndStopsAWaitingRerun(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		s := w.Open("*")
		revive := startRerunOfCancelledChain(t, w, s, sim.AllCompleted)
		if rivals := simtest.Preview(t, s, model.Cancel, readingChoice(t, resolve(t, s, "other"))).Rivals; len(rivals) != 0 {
			t.Errorf("outside its selection: %+v", rivals)
		}
		want := []session.Rival{{ID: journal.ID(revive.Report().ID), Waiting: 1}}
		if rivals := simtest.Preview(t, w.Open("*"), model.Cancel, wholeGroup).Rivals; !slices.Equal(rivals, want) {
			t.Errorf("in another session: %+v, want %+v", rivals, want)
		}
		// The build goes on, so only being stopped can end the revive.
		unbuilt, err := filter.Parse("!build")
		must(t, err)
		p := simtest.Preview(t, s, model.Cancel, session.Choice{Groups: wholeGroup.Groups, Filter: unbuilt})
		if want[0].Here = true; !slices.Equal(p.Rivals, want) {
			t.Errorf("in its own session: %+v, want %+v", p.Rivals, want)
		}
		simtest.Finish(simtest.Start(t, p, session.StartOptions{}))
		must(t, w.Finish(sim.ID("build"), sim.Completed))
		simtest.Finish(revive)
		if got := w.Sent(); !slices.Equal(got, []string{"build", "other"}) {
			t.Errorf("sent %q", got)
		}
	})
}
