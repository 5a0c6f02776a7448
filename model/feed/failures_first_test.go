package feed_test

import (
	"context"
	"encoding/json"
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

const pushSize = 1200

// addPush plants a group of two pages, in which every hundredth task has failed. Its label
// map also names a failed task of another group, a task that does not exist, and something that is no id.
func addPush(t *testing.T, w *simtest.World) (failures []string) {
	labels := map[string]string{"cached": sim.ID("cached"), "gone": sim.ID("gone"), "odd": "../odd"}
	for i := range pushSize {
		task := simtest.Task("t"+strconv.Itoa(i), sim.Completed)
		if i%100 == 0 {
			task.Runs[0].State = sim.Failed
			failures = append(failures, task.Name)
		}
		labels[task.Name] = sim.ID(task.Name)
		w.Add(task)
	}
	labelMap, err := json.Marshal(labels)
	must(t, err)
	decision, cached := simtest.Task("decision", sim.Completed), simtest.Task("cached", sim.Failed)
	decision.Runs[0].Artifacts = []sim.Artifact{{Name: "public/label-to-taskid.json", Content: labelMap}}
	cached.GroupID = sim.ID("another group")
	w.Add(decision, cached)
	slices.Sort(failures)
	return failures
}

// slowFullPages makes each full page of a listing take five seconds.
func slowFullPages(w *simtest.World) {
	w.Intercept(func(r simtest.Request) simtest.Reply {
		if r.Has("/list") && r.URL.Query().Get("limit") == "1000" {
			time.Sleep(5 * time.Second)
		}
		return r.Deliver()
	})
}

func failedNames(group *feed.Group) (names []string) {
	for _, task := range group.Tasks {
		if task.WentWrong() {
			names = append(names, task.Name)
		}
	}
	slices.Sort(names)
	return names
}

func TestFailuresComeBeforeTheListing(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		failures := addPush(t, w)
		w.Add(simtest.Task("added later", sim.Completed))
		slowFullPages(w)
		store := w.Open().Store
		go store.Follow(t.Context(), simtest.Group)
		callsDuring(w, time.Second)
		group := store.View(simtest.Group)
		if got := failedNames(group); !slices.Equal(got, failures) || group.Complete || len(store.Tasks()) != len(group.Tasks) {
			t.Errorf("complete is %t, with the failures %v, and %d tasks of other groups", group.Complete, got, len(store.Tasks())-len(group.Tasks))
		}
		callsDuring(w, 10*time.Second)
		if group := store.Group(simtest.Group); !group.Complete || len(group.Tasks) != pushSize+2 {
			t.Errorf("complete is %t, with %d tasks", group.Complete, len(group.Tasks))
		}
	})
}

func TestFailuresComeFirstWhileASearchIsListingTheGroup(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		failures := addPush(t, w)
		slowFullPages(w)
		store := w.Open().Store
		go func() { _, _ = store.List(t.Context(), simtest.Group, feed.ListOptions{Quick: true}) }()
		callsDuring(w, time.Second)
		go store.Follow(t.Context(), simtest.Group)
		callsDuring(w, time.Second)
		if got := failedNames(store.View(simtest.Group)); !slices.Equal(got, failures) {
			t.Errorf("the failures are %v", got)
		}
		callsDuring(w, 10*time.Second)
	})
}

func TestASnapshotIsBroughtUpToDateBeforeTheListing(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		failures := addPush(t, w)
		ctx, stop := context.WithTimeout(t.Context(), time.Second)
		defer stop()
		w.Open().Store.Follow(ctx, simtest.Group)
		time.Sleep(time.Hour)
		must(t, w.Rerun(sim.ID("t0")))
		must(t, w.Rerun(sim.ID("t1")))
		must(t, w.Finish(sim.ID("t1"), sim.Failed))
		failures[0] = "t1"

		slowFullPages(w)
		store := w.Open().Store
		go store.Follow(t.Context(), simtest.Group)
		callsDuring(w, time.Second)
		view := store.View(simtest.Group)
		if got := failedNames(view); !slices.Equal(got, failures) || view.Task(simtest.ID("t0")).State() != model.Pending || time.Since(view.StoredAt) > time.Minute {
			t.Errorf("as of %s the failures are %v", view.StoredAt, got)
		}
		// Plans get only the tasks whose definitions were read.
		if group := store.Group(simtest.Group); group.Complete || len(group.Tasks) != len(failures) || !view.Task(simtest.ID("t0")).Stored {
			t.Errorf("complete is %t, with %d tasks", group.Complete, len(group.Tasks))
		}
		callsDuring(w, 10*time.Second)
	})
}

func TestABadLabelMapOnlyCostsTheShortcut(t *testing.T) {
	for name, reply := range map[string]simtest.Reply{
		"not JSON": {Status: http.StatusOK, Body: "<html>"}, "refused": {Status: http.StatusForbidden}, "unreachable": simtest.Lost,
	} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			addPush(t, w)
			w.Intercept(func(r simtest.Request) simtest.Reply {
				if r.Has("/storage/") {
					return reply
				}
				return r.Deliver()
			})
			store := w.Open().Store
			go store.Follow(t.Context(), simtest.Group)
			callsDuring(w, 4*time.Second)
			if group := store.Group(simtest.Group); !group.Complete || group.Err != nil {
				t.Errorf("%s: complete is %t, with the error %v", name, group.Complete, group.Err)
			}
		})
	}
}
