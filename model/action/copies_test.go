package action_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func copyIDsOf(w *simtest.World, name string) (ids []model.TaskID) {
	for _, task := range copiesOf(w, name) {
		ids = append(ids, model.TaskID(task.ID))
	}
	return ids
}

func TestAHooksCopiesAreFoundInAnotherGroup(t *testing.T) {
	for _, fault := range []sim.Fault{"", sim.LostReply} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			hook := appHook
			hook.PushGroup = sim.ID("push")
			offerHook(w, hook)
			w.Add(retriggerable("t"))
			workActions(w)
			s := w.Open(mayTrigger)
			p := simtest.Preview(t, s, model.Retrigger, byID(t, s, "t")).With(session.Settings{Times: 2})
			w.SetFaults(sim.Faults{Changes: sim.Rates{fault: 1}})
			report := simtest.Finish(simtest.Start(t, p, waiting))
			expect(t, report.Steps, results{"t": "done"})
			if got := slices.Sorted(slices.Values(report.Steps[0].Copies)); len(got) != 2 || !slices.Equal(got, copyIDsOf(w, "t")) {
				t.Errorf("with the fault %q the copies are %v, want %v", fault, got, copyIDsOf(w, "t"))
			}
		})
	}
}

func TestAnotherActionsCopyIsNotTakenForOurs(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		hook := appHook
		hook.Idle = true
		offerHook(w, hook)
		w.Add(retriggerable("t"))
		s := w.Open(mayTrigger)
		op := simtest.Start(t, simtest.Preview(t, s, model.Retrigger, byID(t, s, "t")), waiting)
		time.Sleep(time.Second)
		theirs, copied := simtest.Task("their action", sim.Completed), simtest.Task("t", sim.Pending, "their action")
		theirs.Extra, copied.ID = []byte(`{"action": {"name": "add-new-jobs"}}`), sim.ID("their copy")
		w.Add(theirs, copied)
		must(t, w.Finish(string(op.Report().Steps[0].ActionTask), sim.Completed))
		expect(t, simtest.Finish(op).Steps, results{"t": "no-effect"})
	})
}

func TestTheGraphsAttributeAllowsARetrigger(t *testing.T) {
	for _, lifted := range [][]action.Reason{nil, {action.RetriggerDisabled}} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			graph := `{"free": {"attributes": {"retrigger": true}}, "marked": {"attributes": {}}}`
			offerHook(w, appHook, sim.Artifact{Name: "public/full-task-graph.json", Content: []byte(graph)})
			w.Add(simtest.Task("free", sim.Failed), simtest.Task("marked", sim.Failed))
			workActions(w)
			s := w.Open(mayTrigger)
			p := simtest.Preview(t, s, model.Retrigger, byID(t, s, "free", "marked")).Lifting(lifted)
			want := results{"free": "done", "marked": "retrigger-disabled"}
			if lifted != nil {
				want["marked"] = "done"
			}
			expect(t, simtest.Finish(simtest.Start(t, p, waiting)).Steps, want)
			for _, task := range w.Tasks() {
				payload := string(task.Payload)
				if forced := strings.Contains(payload, `"force":true`); forced != strings.Contains(payload, sim.ID("marked")) {
					t.Errorf("with %v lifted, the hook got %s", lifted, payload)
				}
			}
		})
	}
}

func TestHooksAppearWhenTheDecisionTaskEnds(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		decision := simtest.Task("decision", sim.Running)
		decision.Scopes = []string{"in-tree:*"}
		w.Add(decision, simtest.Task("t", sim.Failed))
		s := w.Open(mayTrigger)
		canRerun, err := filter.Parse("can:rerun")
		must(t, err)
		selected := func() int {
			chosen, err := s.Choose(t.Context(), session.Choice{Groups: []model.GroupID{simtest.Group}, Filter: canRerun})
			must(t, err)
			return len(chosen.Targets)
		}
		if selected() != 0 {
			t.Error("a group without hooks allows a rerun")
		}
		must(t, w.Finish(sim.ID("decision"), sim.Completed, appHook.Actions()))
		_, err = s.Store.List(t.Context(), simtest.Group, feed.ListOptions{})
		must(t, err)
		if n, scope := selected(), s.Holdings().Hooks[simtest.Group][model.Rerun]; n != 1 || scope == "" {
			t.Errorf("can:rerun selects %d tasks, by the scope %q", n, scope)
		}
	})
}
