package action_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

// offerForms plants a decision task whose graph has the names. A name that begins with "test" may be retriggered.
func offerForms(w *simtest.World, names ...string) {
	hook, nodes := sim.ActionHook{Group: "project-app", ID: "generic", Forms: true}, map[string]sim.GraphNode{}
	for _, name := range names {
		nodes[name] = sim.GraphNode{Retrigger: strings.HasPrefix(name, "test")}
	}
	w.AddActionHook(hook)
	w.SetRole("hook-id:project-app/*", "queue:*")
	w.Add(sim.Task{Name: "decision", Scopes: []string{"in-tree:*"}, Runs: []sim.Run{{State: sim.Completed, Artifacts: []sim.Artifact{hook.Actions(), sim.FullGraph(nodes)}}}})
}

func previewRetrigger(t *testing.T, w *simtest.World, route action.Route, lifted ...action.Reason) *session.Preview {
	return simtest.Preview(t, w.Open("*"), model.Retrigger, session.Choice{Groups: []model.GroupID{simtest.Group}, Route: route}).Lifting(lifted)
}

// expectRoutes checks how each task but the decision task is handled: by a named in-tree action, by the queue, or the reason why not at all.
func expectRoutes(t *testing.T, steps []*action.Step, want string) {
	t.Helper()
	var got []string
	for _, step := range steps {
		way := string(step.Route)
		if step.Outcome == action.Skipped || step.Outcome == action.Failed {
			way = string(step.Reason)
		} else if step.Route == action.ByHook {
			way = step.Offered.Name
		}
		if step.Task.Name != "decision" {
			got = append(got, step.Task.Name+":"+way)
		}
	}
	if slices.Sort(got); strings.Join(got, " ") != want {
		t.Errorf("got %s\nwant %s", strings.Join(got, " "), want)
	}
}

func TestOnlyTasksThatRetriggerMultipleTreatsAsPreviewedShareItsTrigger(t *testing.T) {
	simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
		offerForms(w, "test-a", "test-b", "test-after", "test-twice", "between", "sign")
		after, twin := simtest.Task("test-after", sim.Failed, "between"), simtest.Task("test-twice", sim.Failed)
		twin.ID = sim.ID("twin")
		w.Add(simtest.Task("test-a", sim.Failed), simtest.Task("test-b", sim.Failed), simtest.Task("between", sim.Completed, "test-a"), after,
			simtest.Task("test-twice", sim.Failed), twin, simtest.Task("sign", sim.Failed), simtest.Task("test-unknown", sim.Failed))
		preview := previewRetrigger(t, w, "", action.RetriggerDisabled)
		expectRoutes(t, preview.Steps, "between:succeeded sign:retrigger test-a:retrigger-multiple test-after:retrigger test-b:retrigger-multiple "+
			"test-twice:retrigger test-twice:retrigger test-unknown:retrigger")
		if preview.Triggers() != 6 {
			t.Errorf("%d triggers are planned", preview.Triggers())
		}
	})
}

func TestManyRetriggersTakeFewActionTasksAndLeaveOutWhatHasChanged(t *testing.T) {
	simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
		var names []string
		for i := range 260 {
			names = append(names, fmt.Sprint("test-", i))
		}
		offerForms(w, names...)
		for _, name := range names {
			w.Add(simtest.Task(name, sim.Failed))
		}
		preview := previewRetrigger(t, w, "")
		if err := w.Rerun(sim.ID("test-7")); err != nil {
			t.Fatal(err)
		}
		w.SetWorkers(&sim.Workers{})
		counts := action.Tally(simtest.Finish(simtest.Start(t, preview, session.StartOptions{Wait: true})).Steps)
		if triggers := w.Count("triggerHook"); preview.Triggers() != 2 || triggers != 2 || counts[action.Done] != 259 || len(w.Tasks()) != 1+260+2+259 {
			t.Errorf("%d triggers were planned and %d sent, with %v and %d tasks", preview.Triggers(), triggers, counts, len(w.Tasks()))
		}
	})
}

func addChain(w *simtest.World, deadline time.Time) {
	build, test, report := simtest.Task("build", sim.Failed), simtest.Task("test", sim.Unscheduled, "build"), simtest.Task("report", sim.Unscheduled, "test")
	for _, task := range []sim.Task{build, test, report} {
		task.Deadline = deadline
		w.Add(task)
	}
}

func TestDependentsAreCopiedInAChainOnlyOnceTheyCannotRunThemselves(t *testing.T) {
	for name, c := range map[string]struct {
		deadline time.Duration
		graph    []string
		route    action.Route
		want     string
	}{
		"by the queue":        {-time.Hour, nil, action.ByQueue, "build:queue report:queue test:queue"},
		"by the hook":         {-time.Hour, []string{"build", "test", "report"}, "", "build:add-new-jobs report:add-new-jobs test:add-new-jobs"},
		"outside the graph":   {-time.Hour, []string{"build", "report"}, "", "build:retrigger report:dependency-unmet test:dependency-unmet"},
		"before the deadline": {time.Hour, nil, action.ByQueue, "build:queue report:dependency-unmet test:dependency-unmet"},
	} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
				offerForms(w, c.graph...)
				addChain(w, time.Now().Add(c.deadline))
				expectRoutes(t, previewRetrigger(t, w, c.route, action.RetriggerDisabled).Steps, c.want)
			})
		})
	}
}

func TestAChainEndsWhereACopyIsNotMade(t *testing.T) {
	simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
		offerForms(w)
		addChain(w, time.Now().Add(-time.Hour))
		preview := previewRetrigger(t, w, action.ByQueue)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Method == http.MethodPut && w.Count("createTask") == 1 {
				return simtest.Reply{Status: 400, Body: `{"code": "InputError", "message": "no"}`}
			}
			return r.Deliver()
		})
		expectRoutes(t, simtest.Finish(simtest.Start(t, preview, session.StartOptions{})).Steps, "build:queue report:dependency-unmet test:refused")
	})
}
