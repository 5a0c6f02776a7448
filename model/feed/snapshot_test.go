package feed_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

const snapshotSize = 60

// visit follows the group for a second.
func visit(t *testing.T, s *session.Session) {
	ctx, stop := context.WithTimeout(t.Context(), time.Second)
	defer stop()
	s.Store.Follow(ctx, simtest.Group)
}

// open returns what a list first shows of the group.
func open(t *testing.T, s *session.Session) *feed.Group {
	t.Helper()
	_, err := s.Finder.Open(t.Context(), []model.Ref{{ID: string(simtest.Group)}})
	must(t, err)
	return s.Store.View(simtest.Group)
}

// withSnapshot runs a test an hour after a session has stored a group of failed tasks.
func withSnapshot(t *testing.T, test func(*testing.T, *simtest.World)) {
	t.Helper()
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(snapshotSize, sim.Failed)
		visit(t, w.Open())
		time.Sleep(time.Hour - time.Second)
		test(t, w)
	})
}

func snapshotFiles(t *testing.T, w *simtest.World) []string {
	files, err := filepath.Glob(filepath.Join(w.CacheDir, "taskdeck", "snapshots", "*", "*"))
	must(t, err)
	return files
}

func TestASnapshotShowsUntilTheListingIsWhole(t *testing.T) {
	withSnapshot(t, func(t *testing.T, w *simtest.World) {
		must(t, w.Rerun(sim.ID("t0")))
		s, calls := w.Open(), len(w.Calls())
		view := open(t, s)
		if len(view.Tasks) != snapshotSize || view.Complete || time.Since(view.StoredAt) != time.Hour || len(w.Calls()) != calls {
			t.Errorf("%d rows, complete %v, stored at %v, after %d calls", len(view.Tasks), view.Complete, view.StoredAt, len(w.Calls())-calls)
		}
		if group := s.Store.Group(simtest.Group); len(group.Tasks) > 0 {
			t.Errorf("%d stored rows pass for tasks that were read", len(group.Tasks))
		}
		visit(t, s)
		view = s.Store.View(simtest.Group)
		if task := view.Task(simtest.ID("t0")); !view.Complete || !view.StoredAt.IsZero() || task.Stored || task.State() != model.Pending {
			t.Errorf("afterwards: complete %v, stored at %v, with %+v", view.Complete, view.StoredAt, task)
		}
	})
}

func TestAnUnknownGroupOpensWithItsFirstTasks(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(snapshotSize, sim.Failed)
		w.SetFaults(sim.Faults{Delay: time.Second})
		start := time.Now()
		if view := open(t, w.Open()); len(view.Tasks) != 50 || view.Complete || time.Since(start) != time.Second {
			t.Errorf("%d rows, complete %v, after %v of one second a round trip", len(view.Tasks), view.Complete, time.Since(start))
		}
	})
}

func TestAPreviewNeverUsesASnapshot(t *testing.T) {
	for name, c := range map[string]struct {
		choose  func(view *feed.Group) session.Choice
		targets int
	}{
		"one row": {func(v *feed.Group) session.Choice {
			return session.Choice{Tasks: []*model.Task{v.Task(simtest.ID("t0"))}, Marked: true}
		}, 1},
		"every row": {func(v *feed.Group) session.Choice { return session.Choice{Tasks: v.Tasks, Marked: true} }, snapshotSize},
		"the group": {func(v *feed.Group) session.Choice { return session.Choice{Groups: []model.GroupID{v.ID}} }, snapshotSize + 1},
	} {
		t.Run(name, func(t *testing.T) {
			withSnapshot(t, func(t *testing.T, w *simtest.World) {
				must(t, w.Rerun(sim.ID("t0")))
				w.Add(simtest.Task("late", sim.Failed))
				s := w.Open("*")
				choice := c.choose(open(t, s))

				w.Intercept(func(r simtest.Request) simtest.Reply {
					if r.Has("/queue/") {
						return simtest.Lost
					}
					return r.Deliver()
				})
				if _, err := s.Preview(t.Context(), model.Rerun, choice); !model.IsOutage(err) {
					t.Errorf("without the queue: %v", err)
				}

				w.Intercept(nil)
				p, err := s.Preview(t.Context(), model.Rerun, choice)
				must(t, err)
				if len(p.Targets) != c.targets {
					t.Errorf("%d targets, want %d", len(p.Targets), c.targets)
				}
				for _, target := range p.Targets {
					if task := target.Task; task.Stored || (task.State() == model.Pending) != (task.Name == "t0") {
						t.Errorf("planned with %+v", task)
					}
				}
			})
		})
	}
}

func TestASnapshotOutlastsAnOutageButNotARefusal(t *testing.T) {
	withSnapshot(t, func(t *testing.T, w *simtest.World) {
		w.Intercept(func(simtest.Request) simtest.Reply { return simtest.Lost })
		s := w.Open()
		go s.Store.Follow(t.Context(), simtest.Group)
		callsDuring(w, time.Minute)
		if view := s.Store.View(simtest.Group); len(view.Tasks) != snapshotSize || view.Err == nil || view.StoredAt.IsZero() {
			t.Errorf("in an outage: %d rows, stored at %v, error %v", len(view.Tasks), view.StoredAt, view.Err)
		}
		w.SetRole("anonymous")
		w.Intercept(nil)
		callsDuring(w, time.Minute)
		if view := s.Store.View(simtest.Group); len(view.Tasks) > 0 || !model.IsFault(view.Err, model.MissingScopes) || len(snapshotFiles(t, w)) > 0 {
			t.Errorf("after a refusal: %d rows, error %v, files %v", len(view.Tasks), view.Err, snapshotFiles(t, w))
		}
	})
}

func TestABrokenCacheOnlyCostsSpeed(t *testing.T) {
	for name, c := range map[string]struct {
		damage func(w *simtest.World, file string) error
		heals  bool
	}{
		"a cut file":            {func(_ *simtest.World, file string) error { return os.Truncate(file, 900) }, true},
		"a file for its folder": {func(w *simtest.World, file string) error { w.CacheDir = file; return nil }, false},
	} {
		t.Run(name, func(t *testing.T) {
			withSnapshot(t, func(t *testing.T, w *simtest.World) {
				must(t, c.damage(w, snapshotFiles(t, w)[0]))
				s := w.Open()
				if view := open(t, s); !view.StoredAt.IsZero() {
					t.Error("the snapshot is shown")
				}
				visit(t, s)
				if view := s.Store.View(simtest.Group); !view.Complete || len(view.Tasks) != snapshotSize || view.Err != nil {
					t.Errorf("%d rows, complete %v, error %v", len(view.Tasks), view.Complete, view.Err)
				}
				must(t, s.Store.Save())
				if healed := !open(t, w.Open()).StoredAt.IsZero(); healed != c.heals {
					t.Errorf("the next session has a snapshot: %v", healed)
				}
			})
		})
	}
}
