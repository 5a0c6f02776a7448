package action_test

import (
	"errors"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

var badRequest = simtest.Reply{Status: http.StatusBadRequest, Body: `{"code":"InputError","message":"No."}`}

func simulate(t *testing.T, test func(*testing.T, *simtest.World)) {
	t.Helper()
	simtest.Run(t, sim.Options{}, test)
}

// preview plans the verb for the whole group.
func preview(t *testing.T, s *session.Session, verb model.Verb) *session.Preview {
	t.Helper()
	return simtest.Preview(t, s, verb, session.Choice{Groups: []model.GroupID{simtest.Group}})
}

func run(t *testing.T, p *session.Preview) action.Report {
	t.Helper()
	return simtest.Finish(simtest.Start(t, p, session.StartOptions{}))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectSent(t *testing.T, w *simtest.World, want ...string) {
	t.Helper()
	if got := w.Sent(); !slices.Equal(got, want) {
		t.Errorf("sent %q, want %q", got, want)
	}
}

func TestEachVerbOnEachVersion(t *testing.T) {
	for _, version := range []sim.Version{sim.Current, sim.V44} {
		for verb, want := range map[model.Verb]results{
			model.Rerun:    {"red": "done", "idle": "unscheduled"},
			model.Cancel:   {"red": "already-resolved", "idle": "done"},
			model.Schedule: {"red": "already-scheduled", "idle": "done"},
		} {
			simtest.Run(t, sim.Options{Version: version}, func(t *testing.T, w *simtest.World) {
				w.Add(simtest.Task("red", sim.Failed), simtest.Task("idle", sim.Unscheduled))
				report := run(t, preview(t, w.Open("*"), verb))
				expect(t, report.Steps, want)
				if len(w.Sent()) != 1 || report.Running || report.Verdict() != action.Fulfilled {
					t.Errorf("%s: sent %q, report %+v", verb, w.Sent(), report)
				}
			})
		}
	}
}

func TestCallsInFlightAreBounded(t *testing.T) {
	for asked, want := range map[int]int{-1: 32, 0: 32, 5: 5, 1000: action.MaxConcurrency} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.AddMany(150, sim.Failed)
			var mu sync.Mutex
			flying, most := 0, 0
			count := func(n int) { mu.Lock(); flying += n; most = max(most, flying); mu.Unlock() }
			w.Intercept(func(r simtest.Request) simtest.Reply {
				if r.Is(model.Rerun, "") {
					count(1)
					defer count(-1)
					time.Sleep(3 * time.Second)
				}
				return r.Deliver()
			})
			report := simtest.Finish(simtest.Start(t, preview(t, w.Open("*"), model.Rerun), session.StartOptions{Concurrency: asked}))
			if done := action.Tally(report.Steps)[action.Done]; most != want || done != 150 || len(w.Sent()) != 150 {
				t.Errorf("asked for %d: %d at once, %d done, %d sent", asked, most, done, len(w.Sent()))
			}
		})
	}
}

func TestOneRefusalNeverStopsTheRest(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.In("revoked", simtest.Task("a", sim.Failed)), simtest.Task("b", sim.Failed), simtest.Task("c", sim.Failed),
			simtest.In("never", simtest.Task("d", sim.Failed)))
		p := preview(t, w.Open("queue:rerun-task-in-project:app", "queue:rerun-task-in-project:revoked"), model.Rerun)
		w.SetClient(simtest.Client("queue:rerun-task-in-project:app"))
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Is(model.Rerun, "b") {
				return badRequest
			}
			return r.Deliver()
		})
		report := simtest.Finish(simtest.Start(t, p, session.StartOptions{Concurrency: 1}))
		expect(t, report.Steps, results{"a": "missing-scopes", "b": "refused", "c": "done", "d": "missing-scopes"})
		expectSent(t, w, "a", "c")
	})
}

func TestTasksAreReadAgainBeforeSending(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		brief := simtest.Task("brief", sim.Failed)
		brief.Deadline = time.Now().Add(time.Minute)
		w.Add(brief, simtest.Task("busy", sim.Failed), simtest.Task("red again", sim.Failed), simtest.Task("green", sim.Failed),
			simtest.Task("build", sim.Completed), simtest.Task("test", sim.Failed, "build"), simtest.Task("stuck", sim.Unscheduled, "build"))
		s := w.Open("*")
		reruns, schedules := preview(t, s, model.Rerun), preview(t, s, model.Schedule)
		for _, name := range []string{"busy", "red again", "green", "build"} {
			target := s.Store.Group(simtest.Group).Task(simtest.ID(name))
			p, err := w.Open("*").Preview(t.Context(), model.Rerun, session.Choice{Tasks: []*model.Task{target}})
			must(t, err)
			run(t, p.Lifting([]action.Reason{action.Succeeded}))
		}
		must(t, errors.Join(w.Finish(sim.ID("red again"), sim.Failed), w.Finish(sim.ID("green"), sim.Completed)))
		time.Sleep(2 * time.Minute)
		expect(t, run(t, reruns).Steps, results{
			"brief": "past-deadline", "busy": "changed", "red again": "changed", "green": "changed",
			"build": "succeeded", "test": "dependency", "stuck": "unscheduled",
		})
		run(t, schedules)
		expectSent(t, w, "busy", "red again", "green", "build")
	})
}

func TestLostReplies(t *testing.T) {
	for name, c := range map[string]struct {
		// first handles the first call, or every call if always is set.
		first    simtest.Interceptor
		always   bool
		want     string
		attempts int
	}{
		"the call arrived": {func(r simtest.Request) simtest.Reply { r.Deliver(); return simtest.Lost }, false, "done", 1},
		"a gateway failed after it": {func(r simtest.Request) simtest.Reply {
			r.Deliver()
			return simtest.Reply{Status: http.StatusBadGateway}
		}, false, "done", 1},
		"it arrives late": {func(r simtest.Request) simtest.Reply {
			time.AfterFunc(29*time.Second, func() { r.Deliver() })
			return simtest.Lost
		}, false, "done", 1},
		"it never arrives": {func(simtest.Request) simtest.Reply { return simtest.Lost }, false, "done", 2},
		"none ever does":   {func(simtest.Request) simtest.Reply { return simtest.Lost }, true, "no-reply", 3},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, w *simtest.World) {
				w.Add(simtest.Task("t", sim.Failed))
				var attempts []time.Time
				w.Intercept(func(r simtest.Request) simtest.Reply {
					if !r.Is(model.Rerun, "t") {
						// End any new run at once, so that a repeated call would add another.
						_ = w.Finish(sim.ID("t"), sim.Failed)
						return r.Deliver()
					}
					if attempts = append(attempts, time.Now()); len(attempts) == 1 || c.always {
						return c.first(r)
					}
					return r.Deliver()
				})
				expect(t, run(t, preview(t, w.Open("*"), model.Rerun)).Steps, results{"t": c.want})
				if len(attempts) != c.attempts {
					t.Errorf("%d attempts, want %d", len(attempts), c.attempts)
				}
				for i := 1; i < len(attempts); i++ {
					if gap := attempts[i].Sub(attempts[i-1]); gap < 30*time.Second {
						t.Errorf("sent again after %s", gap)
					}
				}
			})
		})
	}
}

func TestASlowReplyDoesNotShortenTheSettlingTime(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("late", sim.Failed), simtest.Task("slow", sim.Failed))
		w.SetWorkers(&sim.Workers{})
		var once sync.Once
		w.Intercept(func(r simtest.Request) (reply simtest.Reply) {
			lost := false
			if r.Is(model.Rerun, "late") {
				once.Do(func() { lost = true })
			}
			switch {
			case lost:
				time.AfterFunc(30*time.Second, func() { r.Deliver() })
				time.Sleep(20*time.Second + time.Millisecond)
				return simtest.Lost
			case r.Is(model.Rerun, "slow"):
				defer time.Sleep(20 * time.Second)
			}
			return r.Deliver()
		})
		s := w.Open("*")
		op := simtest.Start(t, preview(t, s, model.Rerun), session.StartOptions{})
		time.Sleep(20*time.Second + time.Microsecond)
		if lag := time.Since(s.Now()); lag != 0 {
			t.Errorf("the clock lags by %v", lag)
		}
		expect(t, simtest.Finish(op).Steps, results{"late": "done", "slow": "done"})
		expectSent(t, w, "slow", "late")
	})
}

func TestRateLimit(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(3, sim.Failed)
		var early atomic.Int32
		opens := time.Now().Add(20 * time.Second)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Is(model.Rerun, "") && time.Now().Before(opens) {
				early.Add(1)
			} else if !r.Is(model.Rerun, "t2") {
				return r.Deliver()
			}
			return simtest.Reply{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"20"}}}
		})
		report := simtest.Finish(simtest.Start(t, preview(t, w.Open("*"), model.Rerun), session.StartOptions{Concurrency: 1}))
		expect(t, report.Steps, results{"t0": "done", "t1": "done", "t2": "unavailable"})
		if early.Load() != 1 {
			t.Errorf("%d calls before the pause was over, want only the first", early.Load())
		}
	})
}

func TestExpiredCredentialsStopTheOperation(t *testing.T) {
	for _, readOn := range []bool{false, true} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.AddMany(2, sim.Failed)
			p := preview(t, w.OpenTarget(session.Target{ReadOn: readOn}, "*"), model.Rerun)
			expired := simtest.Client("*")
			expired.Expires = time.Now().Add(-time.Hour)
			w.SetClient(expired)
			report := simtest.Finish(simtest.Start(t, p, session.StartOptions{Concurrency: 1}))
			expect(t, report.Steps, results{"t0": "stopped", "t1": "stopped"})
			if !model.IsFault(report.Err, model.BadCredentials) || report.Verdict() != action.NotAllowed || len(w.Sent()) > 1 {
				t.Errorf("sent %q, report %+v", w.Sent(), report)
			}
		})
	}
}

func TestOutage(t *testing.T) {
	for length, want := range map[time.Duration]string{20 * time.Second: "done", time.Hour: "stopped"} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.AddMany(1, sim.Failed)
			p, over := preview(t, w.Open("*"), model.Rerun), time.Now().Add(length)
			w.Intercept(func(r simtest.Request) simtest.Reply {
				if time.Now().Before(over) {
					return simtest.Reply{Status: http.StatusServiceUnavailable}
				}
				return r.Deliver()
			})
			expect(t, run(t, p).Steps, results{"t0": want})
		})
	}
}

func TestStopSeesCallsInFlightToTheirEnd(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(3, sim.Failed)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Is(model.Rerun, "") {
				time.Sleep(5 * time.Second)
			}
			if r.Is(model.Rerun, "t1") || r.Context().Err() != nil {
				return simtest.Lost
			}
			return r.Deliver()
		})
		op := simtest.Start(t, preview(t, w.Open("*"), model.Rerun), session.StartOptions{Concurrency: 2})
		time.Sleep(time.Second)
		op.Stop()
		report := simtest.Finish(op)
		expect(t, report.Steps, results{"t0": "done", "t1": "no-reply", "t2": "stopped"})
		expectSent(t, w, "t0")
		if !errors.Is(report.Err, action.ErrStopped) {
			t.Errorf("ended with %v", report.Err)
		}
	})
}

func TestAGatewaysErrorPageIsNotTakenForARefusal(t *testing.T) {
	for _, status := range []int{http.StatusNotFound, http.StatusForbidden, http.StatusUnauthorized, http.StatusBadRequest} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.AddMany(200, sim.Failed)
			p := preview(t, w.Open("*"), model.Rerun)
			from := time.Now().Add(150 * time.Millisecond)
			w.Intercept(func(r simtest.Request) simtest.Reply {
				time.Sleep(50 * time.Millisecond)
				if since := time.Since(from); since > 0 && since < 3*time.Second {
					return simtest.Reply{Status: status, Body: "<html>"}
				}
				return r.Deliver()
			})
			report := run(t, p)
			if done := action.Tally(report.Steps)[action.Done]; done != 200 || w.Count("rerunTask") != 200 || w.Count("status") > 10 {
				t.Errorf("HTTP %d: %d done by %d calls, with %d statuses read one by one", status, done, w.Count("rerunTask"), w.Count("status"))
			}
		})
	}
}

// withSkewedDate gives a reply the Date of a clock that is off.
func withSkewedDate(reply simtest.Reply, skew time.Duration) simtest.Reply {
	reply.Header = http.Header{"Date": {time.Now().Add(skew).UTC().Format(http.TimeFormat)}}
	return reply
}

// loseAndDeliverLate answers the first rerun of "t" with lost, but lets it reach the queue 15
// s later. Each run fails at once, so a repeated call would add a run.
func loseAndDeliverLate(w *simtest.World, lost simtest.Reply, readSkew func() time.Duration) {
	var answered atomic.Bool
	w.Intercept(func(r simtest.Request) simtest.Reply {
		if !r.Is(model.Rerun, "t") {
			return withSkewedDate(r.Deliver(), readSkew())
		}
		deliver := func() simtest.Reply {
			defer func() { _ = w.Finish(sim.ID("t"), sim.Failed) }()
			return r.Deliver()
		}
		if answered.Swap(true) {
			return deliver()
		}
		time.AfterFunc(15*time.Second, func() { deliver() })
		return withSkewedDate(lost, -45*time.Second)
	})
}

func TestNoDateHeaderShortensTheSettlingTime(t *testing.T) {
	for name, lost := range map[string]simtest.Reply{
		"a gateway's": {Status: http.StatusGatewayTimeout},
		"a service's": {Status: http.StatusInternalServerError, Body: `{"code":"InternalServerError"}`},
	} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("t", sim.Failed))
			p := preview(t, w.Open("*"), model.Rerun)
			loseAndDeliverLate(w, lost, func() time.Duration { return 0 })
			expect(t, run(t, p).Steps, results{"t": "done"})
			time.Sleep(time.Minute)
			if runs := len(simulatedTask(w, "t").Runs); runs != 2 {
				t.Errorf("after %s error the task has %d runs", name, runs)
			}
		})
	}
}

func TestAResumeDoesNotTrustTheClockOfTheJournal(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("t", sim.Failed))
		var skew atomic.Int64
		skew.Store(int64(-10 * time.Minute))
		loseAndDeliverLate(w, simtest.Lost, func() time.Duration { return time.Duration(skew.Load()) })
		first := simtest.Start(t, preview(t, w.Open("*"), model.Rerun), session.StartOptions{})
		time.Sleep(time.Second)
		first.Stop()
		skew.Store(0)
		expect(t, run(t, previewResume(t, w.Open("*"), simtest.Finish(first))).Steps, results{"t": "done"})
		time.Sleep(time.Minute)
		expectSent(t, w, "t")
	})
}
