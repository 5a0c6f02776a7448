package action_test

import (
	"sync/atomic"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func TestAPreviewReadsTheCurrentPriority(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("t", sim.Pending))
		s, other := w.Open("*"), w.Open("*")
		row := byID(t, s, "t")
		old := row.Tasks[0].Priority
		run(t, simtest.Preview(t, other, model.Prioritize, byID(t, other, "t")).With(session.Settings{Priority: model.High}))
		time.Sleep(time.Minute)
		p := simtest.Preview(t, s, model.Prioritize, row).With(session.Settings{Priority: old})
		if step := p.Steps[0]; step.Outcome != action.Planned {
			t.Errorf("queue has %q; preview shows %q and says %s %s", simulatedTask(w, "t").Priority, step.Task.Priority, step.Outcome, step.Reason)
		}
	})
}

func twoHookGroups(w *simtest.World) {
	offerHook(w, appHook)
	second := inOtherGroup(simtest.Task("elsewhere", sim.Completed))
	second.Scopes, second.Runs[0].Artifacts = []string{"assume:repo:app"}, []sim.Artifact{appHook.Actions()}
	w.Add(second, simtest.Task("a", sim.Pending), inOtherGroup(simtest.Task("b", sim.Pending)))
	workActions(w)
}

func TestEachGroupIsListedAgainBeforeItsCancelAll(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		twoHookGroups(w)
		p := simtest.Preview(t, w.Open(mayTrigger), model.Cancel, session.Choice{Groups: bothGroups, Projects: model.ProjectFilter{"app"}})
		var first atomic.Bool
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Has("/trigger") && !first.Swap(true) {
				// A task of another project joins the group that has not been cancelled yet.
				foreign := simtest.In("other", simtest.Task("foreign", sim.Pending))
				if bothGroups[0] < bothGroups[1] {
					foreign = inOtherGroup(foreign)
				}
				w.Add(foreign)
				time.Sleep(15 * time.Second)
			}
			return r.Deliver()
		})
		report := simtest.Finish(simtest.Start(t, p, waiting))
		if state := simulatedTask(w, "foreign").State(); state == sim.Exception || w.Count("triggerHook") != 1 {
			t.Errorf("the task outside the rule is %s after %d triggers: %v", state, w.Count("triggerHook"), action.Tally(report.Steps))
		}
	})
}

func TestNoCancelIsSentOnAStaleStatus(t *testing.T) {
	for _, seal := range []bool{false, true} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("t", sim.Running), simtest.Task("u", sim.Running))
			p := preview(t, w.Open("*"), model.Cancel).With(session.Settings{Seal: seal})
			var first atomic.Bool
			w.Intercept(func(r simtest.Request) simtest.Reply {
				reply := r.Deliver()
				if (r.Has("/list") || r.Has("/status")) && !first.Swap(true) {
					// As after ctrl+z: the answer is 20 s old when it is used.
					must(t, w.Finish(sim.ID("t"), sim.Failed))
					must(t, w.Rerun(sim.ID("t")))
					time.Sleep(20 * time.Second)
				}
				return reply
			})
			expect(t, run(t, p).Steps, results{"t": "changed", "u": "done"})
			if simulatedTask(w, "t").State() != sim.Pending {
				t.Errorf("seal %t: someone else's rerun was cancelled on a 20 s old reading", seal)
			}
		})
	}
}

func TestALateReplyDoesNotUndoAPriority(t *testing.T) {
	for _, route := range []string{"/list", "/status"} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("t", sim.Pending))
			s := w.Open("*")
			p := simtest.Preview(t, s, model.Prioritize, byID(t, s, "t")).With(session.Settings{Priority: model.High})
			var first atomic.Bool
			w.Intercept(func(r simtest.Request) simtest.Reply {
				reply := r.Deliver()
				if r.Has(route) && !first.Swap(true) {
					time.Sleep(5 * time.Second)
				}
				return reply
			})
			late := make(chan error)
			go func() {
				if route == "/status" {
					late <- s.Store.Reread(t.Context(), simtest.Group, []model.TaskID{simtest.ID("t")}, 0)
					return
				}
				_, err := s.Store.List(t.Context(), simtest.Group, feed.ListOptions{})
				late <- err
			}()
			time.Sleep(time.Second)
			expect(t, run(t, p).Steps, results{"t": "done"})
			must(t, <-late)
			if shown := s.Store.Group(simtest.Group).Task(simtest.ID("t")).Priority; shown != model.High {
				t.Errorf("after a late reply to %s the priority shows as %s", route, shown)
			}
		})
	}
}

func TestAClockThatJumpsBackDoesNotPassAnOldListingForNew(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("t", sim.Failed))
		s := w.Open("*")
		preview(t, s, model.Rerun)
		time.Sleep(20 * time.Second)
		must(t, w.Rerun(sim.ID("t")))
		w.Intercept(func(r simtest.Request) simtest.Reply { return withSkewedDate(r.Deliver(), -45*time.Second) })
		_, err := s.ReadHoldings(t.Context())
		must(t, err)
		expect(t, preview(t, s, model.Rerun).Steps, results{"t": "already-active"})
	})
}
