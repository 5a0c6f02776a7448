package session_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func simulateWithEvents(t *testing.T, test func(*testing.T, *simtest.World)) {
	t.Helper()
	simtest.Run(t, sim.Options{Events: true, DependencyDelay: 3 * time.Second}, test)
}

func TestWithEventsAWatchEndsRightAfterTheLastTask(t *testing.T) {
	for _, state := range []sim.State{sim.Completed, sim.Failed} {
		simulateWithEvents(t, func(t *testing.T, w *simtest.World) {
			w.SetFaults(sim.Faults{Delay: 100 * time.Millisecond})
			cached := simtest.Task("cached", sim.Completed)
			cached.GroupID = sim.ID("another group")
			w.Add(cached, simtest.Task("build", sim.Running), simtest.Task("test", sim.Unscheduled, "build", "cached"))
			endAfter(t, w, 20*time.Minute, "build", state)
			lastEnd := 20 * time.Minute
			if state == sim.Completed {
				lastEnd += time.Minute
				endAfter(t, w, lastEnd, "test", state)
			}
			report, _, took := watchToEnd(t, w, wholeGroup)
			if report.Green() != (state == sim.Completed) || took < lastEnd || took > lastEnd+2*time.Second || len(w.Calls()) > 22 {
				t.Errorf("%s: green is %t after %s and %d calls", state, report.Green(), took, len(w.Calls()))
			}
		})
	}
}

func TestAWatchWaitsForWhatAnActionTaskMayStillAdd(t *testing.T) {
	simulateWithEvents(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("decision", sim.Running))
		endAfter(t, w, time.Minute, "decision", sim.Completed)
		time.AfterFunc(time.Minute+9*time.Second, func() { w.Add(simtest.Task("late", sim.Failed)) })
		if report, events, _ := watchToEnd(t, w, wholeGroup); report.Green() {
			t.Errorf("it ended green after %s", *events)
		}
	})
}

// Whatever becomes of the events, a watch ends only when the group has, and with its true result.
func TestAWatchEndsRightWithUnreliableEvents(t *testing.T) {
	for seed := range uint64(150) {
		simulateWithEvents(t, func(t *testing.T, w *simtest.World) {
			random := rand.New(rand.NewPCG(seed, 0))
			for i := range 2 + random.IntN(8) {
				task := simtest.Task("t"+strconv.Itoa(i), sim.Pending)
				if i > 0 && random.IntN(2) == 0 {
					task = simtest.Task(task.Name, sim.Unscheduled, "t"+strconv.Itoa(random.IntN(i)))
				}
				w.Add(task)
			}
			failing := "t" + strconv.Itoa(random.IntN(12))
			w.SetWorkers(&sim.Workers{Seed: seed, MaxWait: time.Minute, MaxRun: 5 * time.Minute, Result: func(task sim.Task) sim.State {
				if task.Name == failing {
					return sim.Failed
				}
				return sim.Completed
			}})
			w.SetFaults(sim.Faults{Seed: seed, Delay: 100 * time.Millisecond, Events: sim.EventFaults{
				Lost: random.Float64() * 0.6, Repeated: 0.3, Cut: 0.1, MaxLate: time.Duration(random.IntN(90)) * time.Second,
			}})
			report, _, _ := watchToEnd(t, w, wholeGroup)
			stillActive := len(w.Active())
			time.Sleep(time.Hour)
			green := !slices.ContainsFunc(w.Tasks(), func(task sim.Task) bool { return task.State() != sim.Completed })
			if report.Green() != green || stillActive > 0 {
				t.Errorf("seed %d: green is %t, and should be %t; %d tasks were still active", seed, report.Green(), green, stillActive)
			}
		})
	}
}

func TestARerunThatWaitsIsSentRightAfterItsDependencyEnds(t *testing.T) {
	simulateWithEvents(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("build", sim.Failed), simtest.Task("test", sim.Failed, "build"))
		const buildTakes = 10*time.Minute + 1234*time.Millisecond
		endAfter(t, w, buildTakes, "build", sim.Completed)
		began := time.Now()
		simtest.Finish(simtest.Start(t, simtest.Preview(t, w.Open("*"), model.Rerun, wholeGroup), session.StartOptions{Wait: true}))
		if late := time.Since(began) - buildTakes; !slices.Equal(w.Sent(), []string{"build", "test"}) || late < 0 || late > 600*time.Millisecond {
			t.Errorf("sent %v, and ended %s after the build", w.Sent(), late)
		}
	})
}
