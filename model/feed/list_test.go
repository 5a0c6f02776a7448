package feed_test

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"testing"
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
			must(t, store.Reread(t.Context(), simtest.Group, []model.TaskID{simtest.ID("t0")}, 0))
			return old
		})
		list(t, store, feed.ListOptions{})
		if got := stateOf(store, "t0"); got != model.Failed {
			t.Errorf("the task is %s again", got)
		}
	})
}

func TestAGroupPastTheLimitIsRefused(t *testing.T) {
	store := feed.NewStore(feed.StoreOptions{Queue: &endlessQueue{}, Changed: func() {}})
	_, err := store.List(t.Context(), simtest.Group, feed.ListOptions{})
	if group := store.Group(simtest.Group); err == nil || !strings.Contains(err.Error(), "over 500000 entries") || group.Complete || len(group.Tasks) > 501_000 {
		t.Errorf("got %v with %d tasks", err, len(group.Tasks))
	}
}

// endlessQueue is a queue whose every page has new tasks.
type endlessQueue struct {
	feed.Queue
	served int
}

func (q *endlessQueue) Now() time.Time { return time.Now() }

func (q *endlessQueue) GroupPage(_ context.Context, _ model.GroupID, _ string, limit int) (page model.Page, _ error) {
	for range limit {
		q.served++
		page.Next = strconv.Itoa(q.served)
		page.Tasks = append(page.Tasks, &model.Task{Status: model.Status{ID: model.TaskID(page.Next)}})
	}
	return page, nil
}
