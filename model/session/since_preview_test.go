package session_test

import (
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func named(t *testing.T, s *session.Session, name string) session.Choice {
	t.Helper()
	found, err := s.Finder.Resolve(t.Context(), []model.Ref{{Kind: model.RefTask, ID: sim.ID(name)}})
	must(t, err)
	return session.Choice{Tasks: []*model.Task{found[0].Task}, Marked: true}
}

func TestAGateStaysShutIfItsBuildFailsDuringThePrompt(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("build", sim.Running), simtest.Task("gate", sim.Unscheduled, "build", "gate"))
		s := w.Open("*")
		p := simtest.Preview(t, s, model.Schedule, named(t, s, "gate"))
		must(t, w.Finish(sim.ID("build"), sim.Failed))
		expectOutcomes(t, simtest.Finish(simtest.Start(t, p, session.StartOptions{})).Steps, "gate skipped changed")
	})
}

func TestADecisionTaskIsNotCopiedIfItMakesItsTasksDuringThePrompt(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("decision", sim.Running))
		s := w.Open("*")
		p := simtest.Preview(t, s, model.Retrigger, named(t, s, "decision"))
		w.Add(simtest.Task("build", sim.Unscheduled, "decision"))
		time.Sleep(time.Minute)
		expectOutcomes(t, simtest.Finish(simtest.Start(t, p, session.StartOptions{})).Steps, "decision skipped changed")
	})
}

func TestAResumeDoesNotRerunWhatHasBeenReplaced(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		id := leaveWaiting(t, w)
		must(t, w.Finish(sim.ID("parent"), sim.Completed))
		time.Sleep(time.Minute)
		copied := simtest.Task("child", sim.Completed, "parent")
		copied.ID, copied.Created = sim.ID("copy"), time.Now()
		w.Add(copied)
		expectOutcomes(t, resume(t, w.Open("*"), id).Steps, "child skipped changed, parent done")
	})
}

func TestOnlyARetriggerThatEndedDuringThePromptTakesItsTasks(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("test", sim.Failed))
		preview := func() *session.Preview {
			s := w.Open("*")
			return simtest.Preview(t, s, model.Retrigger, named(t, s, "test"))
		}
		first, second := preview(), preview()
		expectOutcomes(t, simtest.Finish(simtest.Start(t, first, session.StartOptions{})).Steps, "test done")
		expectOutcomes(t, simtest.Finish(simtest.Start(t, second, session.StartOptions{})).Steps, "test skipped already-requested")
		expectOutcomes(t, simtest.Finish(simtest.Start(t, preview(), session.StartOptions{})).Steps, "test done")
	})
}

func TestARerunStopsWaitingAtItsDeadlineEvenInAnOutage(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		child := simtest.Task("child", sim.Failed, "endless")
		child.Deadline = time.Now().Add(time.Minute)
		w.Add(child, simtest.Task("endless", sim.Running))
		op := simtest.Start(t, simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup), session.StartOptions{Wait: true})
		time.Sleep(5 * time.Second)
		w.Intercept(func(simtest.Request) simtest.Reply { return simtest.Reply{Status: 503} })
		expectOutcomes(t, simtest.Finish(op).Steps, "child skipped past-deadline, endless skipped already-active")
	})
}
