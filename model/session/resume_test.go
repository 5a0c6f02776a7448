package session_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/journal"
	"taskdeck/model/session"
)

func load(t *testing.T, s *session.Session, id string) *journal.Operation {
	t.Helper()
	op, err := journal.Find(s.Journal(), id, s.Now())
	must(t, err)
	return op
}

func resume(t *testing.T, s *session.Session, id string) *session.Preview {
	t.Helper()
	p, err := s.Resume(t.Context(), load(t, s, id))
	must(t, err)
	return p
}

func expectOutcomes(t *testing.T, steps []*action.Step, want string) {
	t.Helper()
	var got []string
	for _, step := range steps {
		got = append(got, strings.TrimSpace(step.Task.Name+" "+string(step.Outcome)+" "+string(step.Reason)))
	}
	if slices.Sort(got); strings.Join(got, ", ") != want {
		t.Errorf("got %s\nwant %s", strings.Join(got, ", "), want)
	}
}

// leaveWaiting reruns a parent, and returns the operation in which its child waits.
func leaveWaiting(t *testing.T, w *simtest.World) string {
	t.Helper()
	w.Add(simtest.Task("parent", sim.Failed), simtest.Task("child", sim.Failed, "parent"))
	report := simtest.Finish(simtest.Start(t, simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup), session.StartOptions{Note: "after the outage"}))
	expectOutcomes(t, report.Steps, "child waiting dependency, parent done")
	return report.ID
}

func TestAWaitingTaskIsResumed(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		id, s := leaveWaiting(t, w), w.Open("*")
		if op := load(t, s, id); op.State != journal.StateUnfinished || op.Note != "after the outage" || !slices.Equal(op.ClientIDs, []string{"tester"}) {
			t.Errorf("on record: %+v", op)
		}
		must(t, w.Finish(sim.ID("parent"), sim.Completed))
		if resume(t, w.Open(), id).Startable() {
			t.Error("someone without the scopes would end the operation")
		}
		s = w.Open("*")
		expectOutcomes(t, simtest.Finish(simtest.Start(t, resume(t, s, id), session.StartOptions{})).Steps, "child done, parent done")
		if op := load(t, s, id); op.State != journal.StateFinished || !slices.Equal(w.Sent(), []string{"parent", "child"}) {
			t.Errorf("%s after sending %q", op.State, w.Sent())
		}
	})
}

func TestTwoInstancesCannotBothResume(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		id, one, other := leaveWaiting(t, w), w.Open("*"), w.Open("*")
		stale := load(t, other, id)
		first, second := resume(t, one, id), resume(t, other, id)
		running := simtest.Start(t, first, session.StartOptions{Wait: true})
		_, errStart := second.Start(t.Context(), session.StartOptions{})
		_, errResume := other.Resume(t.Context(), stale)
		for _, err := range []error{errStart, errResume, other.Abandon(stale)} {
			if !errors.Is(err, journal.ErrHeld) {
				t.Errorf("while it runs: %v", err)
			}
		}
		must(t, w.Finish(sim.ID("parent"), sim.Completed))
		simtest.Finish(running)
		must(t, w.Finish(sim.ID("child"), sim.Failed))
		if _, err := second.Start(t.Context(), session.StartOptions{}); err == nil || w.Count("rerunTask") != 2 {
			t.Errorf("afterwards: %v, and sent %q", err, w.Sent())
		}
	})
}

func TestAbandon(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		id, s := leaveWaiting(t, w), w.Open("*")
		must(t, s.Abandon(load(t, s, id)))
		op := load(t, s, id)
		expectOutcomes(t, op.Steps, "child skipped abandoned, parent done")
		open, _ := journal.List(s.Journal(), journal.Query{Unfinished: true}, s.Now())
		if _, err := s.Resume(t.Context(), op); err == nil || op.State != journal.StateAbandoned || len(open) > 0 {
			t.Errorf("%s, %d unfinished, and resuming gives %v", op.State, len(open), err)
		}
	})
}

func TestListAndFind(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		ids, s := []string{leaveWaiting(t, w)}, w.Open("*")
		for _, name := range []string{"a", "b"} {
			time.Sleep(time.Minute)
			w.Add(simtest.Task(name, sim.Failed))
			ids = append(ids, simtest.Finish(simtest.Start(t, simtest.Preview(t, s, model.Rerun, readingChoice(t, resolve(t, s, name))), session.StartOptions{})).ID)
		}
		must(t, os.WriteFile(filepath.Join(w.StateDir, "taskdeck", "journal", "2.jsonl"), []byte("junk\njunk\n"), 0o600))
		for query, want := range map[journal.Query][]string{
			{}: {ids[2], ids[1], ids[0]}, {Limit: 1}: {ids[2], ids[0]}, {Unfinished: true}: {ids[0]}, {RootURL: "http://127.0.0.1:2"}: nil,
		} {
			operations, problems := journal.List(s.Journal(), query, s.Now())
			var got []string
			for _, op := range operations {
				got = append(got, string(op.ID))
			}
			if !slices.Equal(got, want) || query == (journal.Query{}) && len(problems) != 1 {
				t.Errorf("%+v: got %q and %v, want %q", query, got, problems, want)
			}
		}
		if op := load(t, s, ids[1][strings.LastIndex(ids[1], "-")+1:]); string(op.ID) != ids[1] {
			t.Errorf("the end of %s finds %s", ids[1], op.ID)
		}
		for _, typed := range []string{"", "nothing", "../journal/" + ids[0]} {
			if _, err := journal.Find(s.Journal(), typed, s.Now()); !model.IsFault(err, model.NotFound) {
				t.Errorf("%q: %v", typed, err)
			}
		}
	})
}

func TestAnUnwritableJournalSendsNothing(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Failed)
		must(t, os.Mkdir(filepath.Join(w.StateDir, "taskdeck"), 0o700))
		must(t, os.WriteFile(filepath.Join(w.StateDir, "taskdeck", "journal"), nil, 0o600))
		_, err := simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup).Start(t.Context(), session.StartOptions{})
		if time.Sleep(time.Minute); err == nil || !strings.Contains(err.Error(), "journal cannot be written") || len(w.Sent()) > 0 {
			t.Errorf("got %v, and sent %q", err, w.Sent())
		}
	})
}

func TestExpiredCredentialsStopOnceAndResume(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(4, sim.Failed)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Is(model.Rerun, "t1") {
				expired := simtest.Client("*")
				expired.Expires = time.Now().Add(-time.Hour)
				w.SetClient(expired)
			}
			return r.Deliver()
		})
		report := simtest.Finish(simtest.Start(t, simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup), session.StartOptions{Concurrency: 1}))
		expectOutcomes(t, report.Steps, "t0 done, t1 waiting stopped, t2 waiting stopped, t3 waiting stopped")
		w.Intercept(nil)
		began := time.Now()
		resumed := simtest.Finish(simtest.Start(t, resume(t, w.Open("*"), report.ID), session.StartOptions{Concurrency: 1}))
		expectOutcomes(t, resumed.Steps, "t0 done, t1 done, t2 done, t3 done")
		// A refused call is known to have done nothing, so there is nothing to wait out.
		if !slices.Equal(w.Sent(), []string{"t0", "t1", "t1", "t2", "t3"}) || time.Since(began) > time.Second {
			t.Errorf("sent %q in %v", w.Sent(), time.Since(began))
		}
	})
}

func TestResumeWaitsForALateCallEvenIfTheTaskHasChanged(t *testing.T) {
	for arrives, want := range map[bool]string{true: "t0 done", false: "t0 skipped changed"} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.AddMany(1, sim.Failed)
			w.Intercept(func(r simtest.Request) simtest.Reply {
				if r.Method != http.MethodPut {
					return r.Deliver()
				}
				if arrives {
					time.AfterFunc(20*time.Second, func() { r.Deliver() })
				}
				return simtest.Lost
			})
			p, err := w.Open("*").Preview(t.Context(), model.Retrigger, wholeGroup)
			must(t, err)
			op := simtest.Start(t, p, session.StartOptions{})
			time.Sleep(time.Second)
			op.Stop()
			id := simtest.Finish(op).ID
			w.Intercept(nil)
			must(t, w.Rerun(sim.ID("t0")))
			more := resume(t, w.Open("*"), id).With(session.Settings{Times: 5})
			if more.Calls() != 1 {
				t.Errorf("%d calls planned, of the one that was confirmed", more.Calls())
			}
			expectOutcomes(t, simtest.Finish(simtest.Start(t, more, session.StartOptions{})).Steps, want)
		})
	}
}

func TestAResumeKeepsTheNumberOfCallsInFlight(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(20, sim.Failed)
		w.SetFaults(sim.Faults{Delay: 100 * time.Millisecond})
		first := simtest.Start(t, simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup), session.StartOptions{Concurrency: 1})
		first.Stop()
		p, began := resume(t, w.Open("*"), simtest.Finish(first).ID), time.Now()
		simtest.Finish(simtest.Start(t, p, session.StartOptions{}))
		if trips := time.Since(began) / (100 * time.Millisecond); len(w.Sent()) != 20 || trips < 20 {
			t.Errorf("%d calls took %d round trips", len(w.Sent()), trips)
		}
	})
}
