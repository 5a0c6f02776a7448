package session_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

// failAtOnce gives every request a round trip, and lets every run fail before the next call can come.
func failAtOnce(w *simtest.World) {
	w.SetWorkers(&sim.Workers{MaxWait: time.Millisecond, MaxRun: time.Millisecond, Result: func(sim.Task) sim.State { return sim.Failed }})
	w.SetFaults(sim.Faults{Delay: 100 * time.Millisecond})
}

func TestASecondInstanceLeavesTheFirstOnesTasks(t *testing.T) {
	for _, verb := range []model.Verb{model.Rerun, model.Retrigger} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.AddMany(300, sim.Failed)
			failAtOnce(w)
			one, other := simtest.Preview(t, w.Open("*"), verb, wholeGroup), simtest.Preview(t, w.Open("*"), verb, wholeGroup)
			first := simtest.Start(t, one, session.StartOptions{})
			second := simtest.Finish(simtest.Start(t, other, session.StartOptions{}))
			for _, step := range second.Steps {
				if step.Outcome != action.Skipped || step.Reason != action.AlreadyRequested || !strings.Contains(step.Detail, first.Report().ID) {
					t.Fatalf("the second %s has %s as %s %s: %s", verb, step.Task.Name, step.Outcome, step.Reason, step.Detail)
				}
			}
			if done := action.Tally(simtest.Finish(first).Steps)[action.Done]; done != 300 || len(w.Sent()) != 300 {
				t.Errorf("the first %s did %d, and %d calls were sent", verb, done, len(w.Sent()))
			}
			expectOutcomes(t, load(t, w.Open(), second.ID).Steps[:1], "t0 skipped already-requested")
		})
	}
}

func TestAPreviewShowsWhatARunningOperationHasYetToDo(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("parent", sim.Failed), simtest.Task("child", sim.Failed, "parent"))
		first := simtest.Start(t, simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup), session.StartOptions{Wait: true})
		time.Sleep(time.Second)
		s := w.Open("*")
		expectOutcomes(t, simtest.Preview(t, s, model.Rerun, wholeGroup).Steps, "child skipped already-requested, parent skipped already-active")
		// An operation that nobody is carrying out holds no task.
		first.Stop()
		stopped := simtest.Finish(first)
		second := simtest.Start(t, simtest.Preview(t, s, model.Rerun, wholeGroup), session.StartOptions{Wait: true})
		time.Sleep(time.Second)
		expectOutcomes(t, resume(t, w.Open("*"), stopped.ID).Steps, "child skipped already-requested, parent done")
		must(t, w.Finish(sim.ID("parent"), sim.Completed))
		expectOutcomes(t, simtest.Finish(second).Steps, "child done, parent skipped already-active")
	})
}

func TestAResumeRefusesAnActionThatItDoesNotKnow(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		id, s := leaveWaiting(t, w), w.Open("*")
		op := load(t, s, id)
		op.Verb = "postpone"
		if _, err := s.Resume(t.Context(), op); err == nil || !strings.Contains(err.Error(), "postpone") {
			t.Errorf("got %v", err)
		}
	})
}

func TestACallInFlightBlocksARepeatWhateverBecameOfItsSummary(t *testing.T) {
	for name, spoil := range map[string]func(path string) error{
		"kept":    func(string) error { return nil },
		"missing": os.Remove,
		"damaged": func(path string) error { return os.Truncate(path, 50) },
	} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("parent", sim.Failed), simtest.Task("child", sim.Failed, "parent"))
			id := simtest.Finish(simtest.Start(t, simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup), session.StartOptions{})).ID
			must(t, w.Finish(sim.ID("parent"), sim.Completed))
			s := w.Open("*")
			preview := simtest.Preview(t, s, model.Rerun, wholeGroup)
			expectOutcomes(t, preview.Steps, "child planned, parent skipped succeeded")

			// A taskdeck that keeps no summaries resumes the operation, records the child's call, and is killed.
			path := filepath.Join(w.StateDir, "taskdeck", "journal", id)
			recorded, err := os.ReadFile(path + ".jsonl")
			must(t, err)
			intent := fmt.Sprintf(`{"record":"intent","time":%q,"call":{"action":"rerun","taskId":%q,"taskGroupId":%q,"runs":1}}`+"\n",
				s.Now().Format(time.RFC3339), sim.ID("child"), wholeGroup.Groups[0])
			must(t, os.WriteFile(path+".jsonl", append(recorded, intent...), 0o600))
			must(t, spoil(path+".summary"))

			const claimed = "child unknown already-requested, parent skipped succeeded"
			expectOutcomes(t, simtest.Finish(simtest.Start(t, preview, session.StartOptions{})).Steps, claimed)
			expectOutcomes(t, simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup).Steps, claimed)
			if sent := w.Sent(); len(sent) != 1 {
				t.Errorf("with the summary %s, the calls were %v", name, sent)
			}
		})
	}
}
