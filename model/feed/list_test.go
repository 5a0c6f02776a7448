package feed_test

import (
	"context"
	"encoding/json"
	"net/http"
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

func simulate(t *testing.T, test func(*testing.T, *simtest.World)) {
	t.Helper()
	simtest.Run(t, sim.Options{}, test)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func list(t *testing.T, store *feed.Store, o feed.ListOptions) *feed.Group {
	t.Helper()
	group, err := store.List(t.Context(), simtest.Group, o)
	must(t, err)
	return group
}

func stateOf(store *feed.Store, name string) model.State {
	return store.Group(simtest.Group).Task(simtest.ID(name)).State()
}

func TestRowsShowAsPagesArrive(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 100}, func(t *testing.T, w *simtest.World) {
		w.AddMany(200, sim.Failed)
		store := w.Open().Store
		var seen []*feed.Group
		w.Intercept(func(r simtest.Request) simtest.Reply {
			seen = append(seen, store.Group(simtest.Group))
			return r.Deliver()
		})
		whole := list(t, store, feed.ListOptions{Quick: true})
		var sizes []int
		for _, group := range append(seen, whole) {
			sizes = append(sizes, len(group.Tasks))
			if group.Complete != (group == whole) {
				t.Errorf("at %d tasks: complete %v", len(group.Tasks), group.Complete)
			}
		}
		if len(sizes) < 4 || sizes[1] != 50 || len(whole.Tasks) != 200 || seen[1].Task(whole.Tasks[199].ID) != nil {
			t.Errorf("snapshots of %v tasks", sizes)
		}
	})
}

func TestShiftingPagesRepeatAndMissNoTask(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 5}, func(t *testing.T, w *simtest.World) {
		w.AddMany(10, sim.Failed)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if w.Count("listTaskGroup") == 0 {
				defer w.Add(sim.Task{ID: "--------Q-C----------A"})
			}
			return r.Deliver()
		})
		if got := len(list(t, w.Open().Store, feed.ListOptions{}).Tasks); got != 11 {
			t.Errorf("%d tasks, want the 10 and the one that shifted them", got)
		}
	})
}

func TestOverlappingPagesAreNeverTakenForTheWhole(t *testing.T) {
	for _, c := range []struct{ badPasses, want int }{{1, 10}, {4, 10}, {5, 0}} {
		simtest.Run(t, sim.Options{PageSize: 5}, func(t *testing.T, w *simtest.World) {
			w.AddMany(10, sim.Failed)
			var first map[string]json.RawMessage
			w.Intercept(func(r simtest.Request) simtest.Reply {
				reply := r.Deliver()
				if !r.URL.Query().Has("continuationToken") {
					must(t, json.Unmarshal([]byte(reply.Body), &first))
				} else if w.Count("listTaskGroup") <= 2*c.badPasses {
					reply.Body = `{"tasks":` + string(first["tasks"]) + `}`
				}
				return reply
			})
			store := w.Open().Store
			_, err := store.List(t.Context(), simtest.Group, feed.ListOptions{})
			group := store.Group(simtest.Group)
			if whole := c.want > 0; group.Complete != whole || (err == nil) != whole || whole && len(group.Tasks) != c.want {
				t.Errorf("after %d bad passes: %d tasks, complete %v, error %v", c.badPasses, len(group.Tasks), group.Complete, err)
			}
		})
	}
}

func TestAnEndlessListingFails(t *testing.T) {
	for _, step := range []int{0, 1} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			token := 0
			w.Intercept(func(simtest.Request) simtest.Reply {
				token += step
				body, _ := json.Marshal(map[string]any{"tasks": []any{}, "continuationToken": strconv.Itoa(token)})
				return simtest.Reply{Status: http.StatusOK, Body: string(body)}
			})
			store := w.Open().Store
			_, err := store.List(t.Context(), simtest.Group, feed.ListOptions{})
			if !model.IsFault(err, model.Unavailable) || store.Group(simtest.Group).Complete {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAnOlderPageNeverUndoesANewerStatus(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Running)
		store := w.Open().Store
		list(t, store, feed.ListOptions{})
		w.Intercept(func(r simtest.Request) simtest.Reply {
			old := r.Deliver()
			w.Intercept(nil)
			must(t, w.Finish(sim.ID("t0"), sim.Failed))
			must(t, store.Reread(t.Context(), simtest.Group, []model.TaskID{simtest.ID("t0")}))
			return old
		})
		list(t, store, feed.ListOptions{})
		if got := stateOf(store, "t0"); got != model.Failed {
			t.Errorf("the task is %s again", got)
		}
	})
}

func TestRefreshIsCheap(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(100, sim.Running)
		store := w.Open().Store
		list(t, store, feed.ListOptions{})
		must(t, w.Finish(sim.ID("t7"), sim.Failed))
		must(t, store.Refresh(t.Context(), simtest.Group, feed.ListOptions{}))
		// The first batch is empty, and finds out that there are batches.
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
		callsIn := func(d time.Duration) int {
			before := len(w.Calls())
			time.Sleep(d)
			synctest.Wait()
			return len(w.Calls()) - before
		}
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
