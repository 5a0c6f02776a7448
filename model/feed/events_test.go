package feed_test

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
)

// followLive follows a group of running tasks on a deployment that sends events, and runs test once ten minutes have passed.
func followLive(t *testing.T, version sim.Version, tasks int, test func(*testing.T, *simtest.World, *feed.Store)) {
	t.Helper()
	simtest.Run(t, sim.Options{Events: true, Version: version}, func(t *testing.T, w *simtest.World) {
		w.AddMany(tasks, sim.Running)
		store := w.Open().Store
		go store.Follow(t.Context(), simtest.Group)
		callsDuring(w, 10*time.Minute)
		if !store.Live(simtest.Group) {
			t.Fatal("the group has no socket")
		}
		test(t, w, store)
	})
}

func TestAnEventShowsAChangeAtOnce(t *testing.T) {
	for _, version := range []sim.Version{sim.Current, sim.V44} {
		followLive(t, version, 100, func(t *testing.T, w *simtest.World, store *feed.Store) {
			must(t, w.Finish(sim.ID("t7"), sim.Failed))
			if calls := callsDuring(w, time.Millisecond); stateOf(store, "t7") != model.Failed || len(calls) != 1 {
				t.Errorf("t7 is %s after %+v", stateOf(store, "t7"), calls)
			}
			w.Add(simtest.Task("added", sim.Pending))
			if calls := callsDuring(w, time.Second); store.Group(simtest.Group).Task(simtest.ID("added")) == nil || len(listings(calls)) > 0 {
				t.Errorf("the new task is missing, or took a listing: %+v", calls)
			}
		})
	}
}

func TestAnIdleGroupWithEventsIsCheckedEveryFewMinutes(t *testing.T) {
	followLive(t, sim.Current, 100, func(t *testing.T, w *simtest.World, _ *feed.Store) {
		if calls := callsDuring(w, 30*time.Minute); len(calls) < 8 || len(calls) > 10 {
			t.Errorf("%d calls in 30 minutes", len(calls))
		}
	})
}

func TestWhatAnEventClaimsIsNotShownUntilItIsRead(t *testing.T) {
	followLive(t, sim.Current, 2, func(t *testing.T, w *simtest.World, store *feed.Store) {
		w.Intercept(func(simtest.Request) simtest.Reply { return simtest.Reply{Status: http.StatusServiceUnavailable} })
		must(t, w.Finish(sim.ID("t1"), sim.Completed))
		callsDuring(w, time.Minute)
		if stateOf(store, "t1") != model.Running || store.Group(simtest.Group).Err == nil {
			t.Errorf("t1 is %s, with the error %v", stateOf(store, "t1"), store.Group(simtest.Group).Err)
		}
		w.Intercept(nil)
		callsDuring(w, 2*time.Minute)
		if stateOf(store, "t1") != model.Completed {
			t.Errorf("t1 is %s after the outage", stateOf(store, "t1"))
		}
	})
}

func TestALostEventBringsPollingBack(t *testing.T) {
	followLive(t, sim.Current, 2, func(t *testing.T, w *simtest.World, store *feed.Store) {
		// An event that did arrive is no proof that the others do.
		w.Add(simtest.Task("added", sim.Pending))
		callsDuring(w, time.Second)
		w.SetFaults(sim.Faults{Events: sim.EventFaults{Lost: 1}})
		must(t, w.Finish(sim.ID("t0"), sim.Failed))
		for waited := time.Duration(0); stateOf(store, "t0") != model.Failed; waited += time.Second {
			if waited > 4*time.Minute {
				t.Fatal("no safety check found the change")
			}
			callsDuring(w, time.Second)
		}
		callsDuring(w, 10*time.Minute)
		must(t, w.Finish(sim.ID("t1"), sim.Failed))
		callsDuring(w, 30*time.Second)
		if _, live := store.CountFollowedGroups(); stateOf(store, "t1") != model.Failed || live != 0 {
			t.Errorf("t1 is %s, and %d groups count as live", stateOf(store, "t1"), live)
		}
		w.SetFaults(sim.Faults{})
		must(t, w.Rerun(sim.ID("t1")))
		callsDuring(w, time.Second)
		if _, live := store.CountFollowedGroups(); live != 1 {
			t.Error("an event did not make the group live again")
		}
	})
}

func TestManyFollowedTasksDoNotListAGroupAtEveryPoll(t *testing.T) {
	simtest.Run(t, sim.Options{Version: sim.V44}, func(t *testing.T, w *simtest.World) {
		w.AddMany(60, sim.Completed)
		store := w.Open().Store
		go store.FollowTasks(t.Context(), list(t, store, feed.ListOptions{}).Tasks, func(error) {})
		if n := len(listings(callsDuring(w, 10*time.Minute))); n < 4 || n > 8 {
			t.Errorf("%d listings", n)
		}
	})
}

func TestAChangeWhileTheSocketIsCutIsReadAfterReconnecting(t *testing.T) {
	followLive(t, sim.Current, 2, func(t *testing.T, w *simtest.World, store *feed.Store) {
		w.CutSockets()
		callsDuring(w, time.Millisecond)
		if store.Live(simtest.Group) {
			t.Error("the group counts as live without a socket")
		}
		must(t, w.Finish(sim.ID("t0"), sim.Failed))
		callsDuring(w, 4*time.Second)
		if !store.Live(simtest.Group) || stateOf(store, "t0") != model.Failed {
			t.Errorf("live is %t, and t0 is %s", store.Live(simtest.Group), stateOf(store, "t0"))
		}
	})
}

func TestARefusedSocketLeavesPollingWithoutAnError(t *testing.T) {
	simtest.Run(t, sim.Options{Events: true}, func(t *testing.T, w *simtest.World) {
		w.SetRole("anonymous")
		w.AddMany(2, sim.Running)
		store := w.Open("*").Store
		go store.Follow(t.Context(), simtest.Group)
		callsDuring(w, 10*time.Minute)
		must(t, w.Finish(sim.ID("t0"), sim.Failed))
		callsDuring(w, 30*time.Second)
		if store.Live(simtest.Group) || stateOf(store, "t0") != model.Failed || store.Group(simtest.Group).Err != nil {
			t.Errorf("live is %t, t0 is %s, and the error is %v", store.Live(simtest.Group), stateOf(store, "t0"), store.Group(simtest.Group).Err)
		}
	})
}

func TestSocketsAreBoundedAndHandedOn(t *testing.T) {
	simtest.Run(t, sim.Options{Events: true}, func(t *testing.T, w *simtest.World) {
		store := w.Open().Store
		first, stopFirst := context.WithCancel(t.Context())
		defer stopFirst()
		var groups []model.GroupID
		for i, ctx := 0, first; i < 9; i, ctx = i+1, t.Context() {
			task := simtest.Task("t"+strconv.Itoa(i), sim.Running)
			task.GroupID = sim.ID("group of " + task.Name)
			w.Add(task)
			groups = append(groups, model.GroupID(task.GroupID))
			go store.Follow(ctx, groups[i])
			go store.Follow(ctx, groups[i])
			callsDuring(w, time.Second)
		}
		if polled := slices.DeleteFunc(slices.Clone(groups), store.Live); !slices.Equal(polled, groups[8:]) {
			t.Errorf("polling %v", polled)
		}
		stopFirst()
		callsDuring(w, time.Second)
		if store.Live(groups[0]) || !store.Live(groups[8]) || w.CutSockets() != 8 {
			t.Error("the last group did not get the first one's socket")
		}
	})
}

func TestABurstOfEventsTakesFewRequests(t *testing.T) {
	for _, version := range []sim.Version{sim.Current, sim.V44} {
		followLive(t, version, 400, func(t *testing.T, w *simtest.World, store *feed.Store) {
			w.SetFaults(sim.Faults{Delay: 100 * time.Millisecond})
			for i := range 400 {
				must(t, w.Finish(sim.ID("t"+strconv.Itoa(i)), sim.Completed))
			}
			calls := callsDuring(w, 20*time.Second)
			if summary, _ := store.Summary(simtest.Group); summary.Live() || len(calls) > 60 {
				t.Errorf("%v after %d calls", summary.Counts(), len(calls))
			}
		})
	}
}
