package session_test

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

// eventLog has a watch's events, each as its kind followed by the name of its task, if it has one.
type eventLog []string

func (h *eventLog) add(e watch.Event) {
	if e.Task != nil {
		*h = append(*h, string(e.Kind)+" "+e.Task.Name)
	} else {
		*h = append(*h, string(e.Kind))
	}
}

func (h *eventLog) expect(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(*h, ", "); got != want {
		t.Errorf("heard %s\nwant  %s", got, want)
	}
}

// withinHours returns a context that ends after three hours, so that a watch that never ends fails long before any task's deadline.
func withinHours(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Hour)
	t.Cleanup(cancel)
	return ctx
}

func watchToEnd(t *testing.T, w *simtest.World, c session.Choice) (*triage.Report, *eventLog, time.Duration) {
	t.Helper()
	events, began := &eventLog{}, time.Now()
	report, ended, err := w.Open().Watch(c, events.add).Run(withinHours(t), nil)
	if err != nil || !ended {
		t.Fatalf("ended: %t, %v, after %s", ended, err, *events)
	}
	return report, events, time.Since(began)
}

// actAfter calls act with the id of the named task once d has passed.
func actAfter(t *testing.T, d time.Duration, act func(string) error, name string) {
	time.AfterFunc(d, func() {
		if err := act(sim.ID(name)); err != nil {
			t.Error(err)
		}
	})
}

func endAfter(t *testing.T, w *simtest.World, d time.Duration, name string, state sim.State) {
	actAfter(t, d, func(id string) error { return w.Finish(id, state) }, name)
}

var outages = map[string]simtest.Reply{"unreachable": simtest.Lost, "5xx": {Status: http.StatusServiceUnavailable}}

// failRequests answers with reply between from and until. If hits is not nil, it does so only
// for the requests that hits matches. It counts all requests in that time.
func failRequests(w *simtest.World, reply simtest.Reply, from, until time.Duration, hits func(simtest.Request) bool) *atomic.Int64 {
	began, count := time.Now(), &atomic.Int64{}
	w.Intercept(func(r simtest.Request) simtest.Reply {
		if since := time.Since(began); since >= from && since < until {
			if count.Add(1); hits == nil || hits(r) {
				return reply
			}
		}
		return r.Deliver()
	})
	return count
}

func TestAWatchEndsWithoutWaitingForBlockedTasks(t *testing.T) {
	for _, state := range []sim.State{sim.Completed, sim.Failed} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("build", sim.Running), simtest.Task("test", sim.Unscheduled, "build"))
			w.SetWorkers(&sim.Workers{Seed: 1, MaxRun: time.Minute, Result: func(sim.Task) sim.State { return state }})
			report, events, took := watchToEnd(t, w, wholeGroup)
			if report.Green() != (state == sim.Completed) || took > 3*time.Minute || !slices.Contains(*events, "change build") || len(w.Sent()) > 0 {
				t.Errorf("%s: green is %t after %s and %s", state, report.Green(), took, *events)
			}
		})
	}
}

func TestAWatchWaitsForDependentsReleasedLate(t *testing.T) {
	for _, delay := range []time.Duration{8 * time.Second, time.Minute} {
		simtest.Run(t, sim.Options{DependencyDelay: delay}, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("build", sim.Running), simtest.Task("test", sim.Unscheduled, "build"))
			endAfter(t, w, time.Second, "build", sim.Completed)
			endAfter(t, w, 5*time.Minute, "test", sim.Completed)
			report, events, _ := watchToEnd(t, w, wholeGroup)
			if events.expect(t, "start, change build, change test, change test, end"); !report.Green() {
				t.Error("it ended red")
			}
		})
	}
}

func TestOnlyAListingAfterAPauseEndsAWatch(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("decision", sim.Completed))
		time.AfterFunc(9*time.Second, func() { w.Add(simtest.Task("late", sim.Failed)) })
		report, events, took := watchToEnd(t, w, wholeGroup)
		if events.expect(t, "start, change late, end"); report.Green() || took != 20*time.Second || w.Count("listTaskGroup") != 3 {
			t.Errorf("green is %t after %s and %d listings", report.Green(), took, w.Count("listTaskGroup"))
		}
	})
}

func TestAWatchTakesAPassedCopyAsGreen(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		first, second := simtest.Task("test", sim.Failed), simtest.Task("test", sim.Completed)
		first.Created, second.ID = time.Now().Add(-time.Hour), sim.ID("copy")
		w.Add(first, second)
		if report, _, _ := watchToEnd(t, w, wholeGroup); !report.Green() {
			t.Errorf("got %v", report.Counts())
		}
	})
}

func TestAWatchAnnouncesAGateOnceAndGoesOn(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("gate", sim.Unscheduled, "gate"))
		w.SetWorkers(&sim.Workers{})
		actAfter(t, time.Hour, w.Schedule, "gate")
		report, events, _ := watchToEnd(t, w, wholeGroup)
		if events.expect(t, "start, held gate, change gate, end"); !report.Green() {
			t.Error("it ended red")
		}
	})
}

func TestAWatchRidesOutAnOutage(t *testing.T) {
	for name, reply := range outages {
		// The first begins while the task runs, and the second in the last pause.
		for ends, want := range map[time.Duration]string{
			time.Minute: "start, outage, recovered, change build, end", time.Second: "start, change build, outage, recovered, end",
		} {
			simulate(t, func(t *testing.T, w *simtest.World) {
				w.Add(simtest.Task("build", sim.Running))
				endAfter(t, w, ends, "build", sim.Completed)
				requests := failRequests(w, reply, 5*time.Second, time.Hour, nil)
				report, events, took := watchToEnd(t, w, wholeGroup)
				if events.expect(t, want); !report.Green() || took < time.Hour || requests.Load() > 900 {
					t.Errorf("%s: green is %t after %s and %d requests", name, report.Green(), took, requests.Load())
				}
			})
		}
	}
}

func TestAWatchSoonReportsAChangeThatItsSessionReadElsewhere(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("build", sim.Running), simtest.Task("lint", sim.Running))
		s := w.Open()
		changed := make(chan time.Time, 1)
		go func() {
			_, _, _ = s.Watch(wholeGroup, func(e watch.Event) {
				if e.Kind == watch.Changed {
					changed <- time.Now()
				}
			}).Run(t.Context(), nil)
		}()
		time.Sleep(5 * time.Minute)
		read := time.Now()
		if err := errors.Join(w.Finish(sim.ID("build"), sim.Failed), s.Store.Reread(t.Context(), simtest.Group, []model.TaskID{simtest.ID("build")}, 0)); err != nil {
			t.Fatal(err)
		}
		if took := (<-changed).Sub(read); took != 2*time.Second {
			t.Errorf("the watch heard after %s", took)
		}
	})
}

func TestNothingToWatchIsNotGreen(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Failed)
		_, _, err := watch.New(w.Open().Look(groupIn("other")), new(eventLog).add).Run(withinHours(t), nil)
		if !model.IsFault(err, model.NotFound) {
			t.Errorf("got %v", err)
		}
	})
}
