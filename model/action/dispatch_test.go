package action_test

import (
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

const roundTrip = 100 * time.Millisecond

// roundTrips returns how many round trips work took one after another, by the simulated clock.
func roundTrips(w *simtest.World, work func()) int {
	w.SetFaults(sim.Faults{Delay: roundTrip})
	began := time.Now()
	work()
	return int(time.Since(began) / roundTrip)
}

func expectDone(t *testing.T, w *simtest.World, report action.Report, want int) {
	t.Helper()
	if done := action.Tally(report.Steps)[action.Done]; done != want || len(w.Sent()) != want {
		t.Errorf("%d done and %d sent, want %d", done, len(w.Sent()), want)
	}
}

func TestOnlyTheFirstCallsWaitForAStatusRead(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(200, sim.Failed)
		p := preview(t, w.Open("*"), model.Rerun)
		var mu sync.Mutex
		calls := 0
		w.Intercept(func(r simtest.Request) simtest.Reply {
			// A real queue answers a round of calls one after another, not all at once.
			if r.Is(model.Rerun, "") {
				mu.Lock()
				calls++
				turn := calls
				mu.Unlock()
				if turn <= action.DefaultConcurrency {
					defer time.Sleep(time.Duration(turn) * roundTrip / action.DefaultConcurrency)
				}
			}
			return r.Deliver()
		})
		// One read of the statuses, and then 200 calls in seven rounds. The last round has few calls, so the stagger adds no round trip.
		if got := roundTrips(w, func() { expectDone(t, w, run(t, p), 200) }); got != 8 {
			t.Errorf("%d round trips, want 8", got)
		}
	})
}

func TestAStatusReadAheadIsNotUsedOnceStale(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(4, sim.Failed)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Is(model.Rerun, "") {
				time.Sleep(1900 * time.Millisecond)
			}
			return r.Deliver()
		})
		op := simtest.Start(t, preview(t, w.Open("*"), model.Rerun), session.StartOptions{Concurrency: 1})
		// By now t0's call is in flight, t1's is in the journal, and t2's status has been read.
		time.Sleep(time.Second)
		must(t, w.Rerun(sim.ID("t2")))
		must(t, w.Finish(sim.ID("t2"), sim.Completed))
		expect(t, simtest.Finish(op).Steps, results{"t0": "done", "t1": "done", "t2": "changed", "t3": "done"})
		expectSent(t, w, "t0", "t1", "t3")
	})
}

func TestFewerCallsAreInFlightWhileTheQueueStruggles(t *testing.T) {
	const tasks, from, until = 1200, 64, 200
	for name, c := range map[string]struct {
		usual, struggling time.Duration
		refuses           bool
		want              int
	}{
		"it slows":            {usual: roundTrip, struggling: 1500 * time.Millisecond, want: 4},
		"it refuses":          {usual: roundTrip, struggling: roundTrip, refuses: true, want: 4},
		"it is only far away": {usual: 1500 * time.Millisecond, struggling: 1500 * time.Millisecond, want: 32},
		"it is near and busy": {usual: time.Millisecond, struggling: 200 * time.Millisecond, want: 32},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, w *simtest.World) {
				w.AddMany(tasks, sim.Failed)
				var mu sync.Mutex
				var flying int
				var found []int // how many were in flight as each call arrived
				refused := map[string]bool{}
				w.Intercept(func(r simtest.Request) simtest.Reply {
					if !r.Is(model.Rerun, "") {
						return r.Deliver()
					}
					mu.Lock()
					flying++
					found = append(found, flying)
					takes, refuse := c.usual, false
					if len(found) > from && len(found) <= until {
						takes, refuse = c.struggling, c.refuses && !refused[r.URL.Path]
						refused[r.URL.Path] = true
					}
					mu.Unlock()
					time.Sleep(takes)
					mu.Lock()
					flying--
					mu.Unlock()
					if refuse {
						return simtest.Reply{Status: http.StatusTooManyRequests}
					}
					return r.Deliver()
				})
				expectDone(t, w, run(t, preview(t, w.Open("*"), model.Rerun)), tasks)
				if during, after := slices.Max(found[until-33:until]), slices.Max(found[until:]); during > c.want+1 || during < c.want || after != 32 {
					t.Errorf("%d in flight at its worst, want %d; %d afterwards, want 32", during, c.want, after)
				}
			})
		})
	}
}
