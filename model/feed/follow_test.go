package feed_test

import (
	"context"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
)

// callsDuring lets time pass, and returns the calls that the sessions made in that time.
func callsDuring(w *simtest.World, d time.Duration) []sim.Call {
	before := len(w.Calls())
	time.Sleep(d)
	synctest.Wait()
	return slices.DeleteFunc(w.Calls()[before:], func(c sim.Call) bool { return c.ClientID == sim.OtherClientID })
}

func listings(calls []sim.Call) []sim.Call {
	return slices.DeleteFunc(slices.Clone(calls), func(c sim.Call) bool { return c.Method != "listTaskGroup" })
}

func TestRefreshIsCheap(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(100, sim.Running)
		store := w.Open().Store
		list(t, store, feed.ListOptions{})
		must(t, w.Finish(sim.ID("t7"), sim.Failed))
		must(t, store.Refresh(t.Context(), simtest.Group, feed.ListOptions{}))
		// The first batch request is an empty one, which only tests whether the queue supports batches.
		if stateOf(store, "t7") != model.Failed || len(w.Calls()) != 3 || w.Count("statuses") != 2 {
			t.Errorf("t7 is %s after %+v", stateOf(store, "t7"), w.Calls())
		}
	})
}

func TestRefreshWithoutBatchesListsInstead(t *testing.T) {
	simtest.Run(t, sim.Options{Version: sim.V44}, func(t *testing.T, w *simtest.World) {
		w.AddMany(200, sim.Running)
		store := w.Open().Store
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		defer stop()
		time.AfterFunc(20*time.Second, func() { _ = w.Finish(sim.ID("t7"), sim.Failed) })
		store.Follow(ctx, simtest.Group)
		// The first refresh is what finds out that there are no batches.
		if stateOf(store, "t7") != model.Failed || w.Count("status") > 200 {
			t.Errorf("t7 is %s after %d single reads", stateOf(store, "t7"), w.Count("status"))
		}
	})
}

func TestFollowSlowsDownAndSurvivesAnOutage(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(2, sim.Running)
		store := w.Open().Store
		var down atomic.Bool
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if down.Load() {
				return simtest.Lost
			}
			return r.Deliver()
		})
		go store.Follow(t.Context(), simtest.Group)
		callsIn := func(d time.Duration) int { return len(callsDuring(w, d)) }
		if first, later := callsIn(2*time.Minute), callsIn(2*time.Minute); first < 8 || later != 4 {
			t.Errorf("%d calls at first, then %d", first, later)
		}

		down.Store(true)
		time.Sleep(10 * time.Minute)
		if group := store.Group(simtest.Group); group.Err == nil || len(group.Tasks) != 2 {
			t.Errorf("in the outage: %+v", group)
		}
		must(t, w.Finish(sim.ID("t0"), sim.Failed))
		down.Store(false)
		if calls := callsIn(time.Minute); calls < 5 {
			t.Errorf("%d calls in the minute of a change, which should quicken polling", calls)
		}
		if err := store.Group(simtest.Group).Err; err != nil || stateOf(store, "t0") != model.Failed {
			t.Errorf("after the outage: %s, %v", stateOf(store, "t0"), err)
		}
	})
}

// followLarge follows a group of two pages, whose listing takes 8 s, until it has been read.
func followLarge(t *testing.T, w *simtest.World, state sim.State) *feed.Store {
	w.AddMany(1100, state)
	w.Intercept(func(r simtest.Request) simtest.Reply {
		if r.URL.Query().Get("limit") == "1000" {
			time.Sleep(4 * time.Second)
		}
		return r.Deliver()
	})
	store := w.Open().Store
	go store.Follow(t.Context(), simtest.Group)
	callsDuring(w, 9*time.Second)
	return store
}

func TestOthersRerunsShowWithoutAListing(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		store := followLarge(t, w, sim.Failed)
		// The failed tasks are read again in three portions, so these three tasks are not all in the same one.
		tasks := store.Group(simtest.Group).Tasks
		rerun := []*model.Task{tasks[0], tasks[600], tasks[1099]}
		for _, task := range rerun {
			must(t, w.Rerun(string(task.ID)))
		}
		if calls := callsDuring(w, 150*time.Second); len(listings(calls)) > 0 {
			t.Errorf("listed again: %+v", listings(calls))
		}
		for _, task := range rerun {
			if got := stateOf(store, task.Name); got != model.Pending {
				t.Errorf("%s is still %s", task.Name, got)
			}
		}
	})
}

func TestListingsSlowDownButFindWhatOthersAdd(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		store, start := followLarge(t, w, sim.Completed), time.Now()
		var minutes []int
		for call := range slices.Chunk(callsDuring(w, 40*time.Minute), 2) {
			minutes = append(minutes, int(call[0].Time.Sub(start).Minutes()))
		}
		// The pauses are 160, 320, 480 and then 640 s, each up to the next poll.
		if want := []int{3, 8, 16, 28, 39}; !slices.Equal(minutes, want) {
			t.Errorf("listed after %v minutes, want %v", minutes, want)
		}
		w.Add(simtest.Task("late", sim.Pending))
		if callsDuring(w, 12*time.Minute); store.Group(simtest.Group).Task(simtest.ID("late")) == nil {
			t.Error("a task that someone else added does not show")
		}
	})
}

func TestWithoutBatchesALargeGroupsTasksTakeTurns(t *testing.T) {
	simtest.Run(t, sim.Options{Version: sim.V44}, func(t *testing.T, w *simtest.World) {
		for i := range 120 {
			w.Add(simtest.Task("alive"+strconv.Itoa(i), sim.Running))
		}
		followLarge(t, w, sim.Completed)
		read := map[string]int{}
		for _, call := range callsDuring(w, 10*time.Second) {
			if call.Method == "status" {
				read[call.ID]++
			}
		}
		if len(read) != 120 || w.Count("status") != 150 {
			t.Errorf("three refreshes read %d tasks in %d calls", len(read), w.Count("status"))
		}
	})
}

func TestASlowQueueIsAskedLess(t *testing.T) {
	// Statuses and listings may take 15% of the time together, which is 18 slow calls.
	for delay, want := range map[time.Duration][2]int{100 * time.Millisecond: {100, 300}, 5 * time.Second: {5, 18}} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.AddMany(10, sim.Running)
			w.SetFaults(sim.Faults{Delay: delay})
			store := w.Open().Store
			// Refreshing every two seconds imitates a group that never stops changing.
			for start := time.Now(); time.Since(start) < 10*time.Minute; time.Sleep(2 * time.Second) {
				must(t, store.Refresh(t.Context(), simtest.Group, feed.ListOptions{}))
			}
			if calls := len(w.Calls()); calls < want[0] || calls > want[1] {
				t.Errorf("%d calls at %v each, want %d to %d", calls, delay, want[0], want[1])
			}
		})
	}
}

func TestASkewedClockDoesNotPutOffTheNextListing(t *testing.T) {
	simtest.Run(t, sim.Options{Now: func() time.Time { return time.Now().Add(10 * time.Minute) }}, func(t *testing.T, w *simtest.World) {
		w.AddMany(2, sim.Completed)
		go w.Open().Store.Follow(t.Context(), simtest.Group)
		callsDuring(w, time.Minute)
		if got := len(listings(w.Calls())); got != 2 {
			t.Errorf("%d listings in the first minute", got)
		}
	})
}

func TestAnUnchangedGroupSignalsNothing(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(5, sim.Pending)
		s := w.Open()
		go s.Store.Follow(t.Context(), simtest.Group)
		callsDuring(w, time.Second)
		<-s.Changes()
		if calls := callsDuring(w, 10*time.Minute); len(listings(calls)) == 0 || len(s.Changes()) > 0 {
			t.Errorf("%d signals after %d calls", len(s.Changes()), len(calls))
		}
	})
}
