package session_test

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/model/triage"
)

// untilGreenResult is what a call of UntilGreen returned and reported.
type untilGreenResult struct {
	report *triage.Report
	err    error
	events eventLog
	// rounds has the id of each operation, and left the name and reason of each task that was not rerun.
	rounds, left []string
}

func untilGreen(t *testing.T, s *session.Session, choice session.Choice, maxRuns int) *untilGreenResult {
	c := &untilGreenResult{}
	c.report, c.err = s.UntilGreen(withinHours(t), session.Campaign{
		Choice: choice, MaxRuns: maxRuns, Watched: c.events.add, Start: session.StartOptions{Note: "flaky"},
		Round: func(_ *session.Preview, op *action.Operation) { c.rounds = append(c.rounds, op.Report().ID) },
		Left:  func(step *action.Step) { c.left = append(c.left, step.Task.Name+" "+string(step.Reason)) },
	})
	return c
}

func (c *untilGreenResult) expect(t *testing.T, w *simtest.World, green bool, sent string) {
	t.Helper()
	must(t, c.err)
	if got := strings.Join(w.Sent(), " "); got != sent || c.report.Green() != green {
		t.Errorf("sent %q, want %q; green is %t after %s", got, sent, c.report.Green(), c.events)
	}
}

// passOnRun makes each task fail until it has that many runs.
func passOnRun(w *simtest.World, runs map[string]int) {
	w.SetWorkers(&sim.Workers{Seed: 1, MaxWait: 5 * time.Second, MaxRun: time.Minute, Result: func(task sim.Task) sim.State {
		if len(task.Runs) < runs[task.Name] {
			return sim.Failed
		}
		return sim.Completed
	}})
}

func TestUntilGreenGoesOnToReleasedDependents(t *testing.T) {
	simtest.Run(t, sim.Options{DependencyDelay: 8 * time.Second}, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("build", sim.Failed), simtest.Task("test", sim.Unscheduled, "build"))
		passOnRun(w, map[string]int{"build": 3, "test": 2})
		s := w.Open("*")
		c := untilGreen(t, s, wholeGroup, 3)
		c.expect(t, w, true, "build build test")
		var recorded []string
		for _, id := range c.rounds {
			op := load(t, s, id)
			recorded = append(recorded, fmt.Sprintln(op.Steps[0].Task.Name, op.Steps[0].Outcome, op.Note, op.State == journal.StateFinished))
		}
		if got := strings.Join(recorded, ""); got != "build done flaky true\nbuild done flaky true\ntest done flaky true\n" {
			t.Errorf("the journal has %s", got)
		}
	})
}

func TestUntilGreenRerunsAFailureOnceItsDependencyPasses(t *testing.T) {
	for _, requires := range []sim.Requires{sim.AllCompleted, sim.AllResolved} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			summary := simtest.Task("summary", sim.Failed, "build")
			summary.Requires = requires
			w.Add(simtest.Task("build", sim.Failed), summary)
			passOnRun(w, map[string]int{"build": 3})
			untilGreen(t, w.Open("*"), wholeGroup, 3).expect(t, w, true, "build build summary")
		})
	}
}

func TestUntilGreenComesBackWhenSomeoneMendsADependency(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.In("other", simtest.Task("build", sim.Failed)), simtest.Task("test", sim.Failed, "build"))
		passOnRun(w, nil)
		actAfter(t, 5*time.Second, w.Rerun, "build")
		untilGreen(t, w.Open("queue:rerun-task-in-project:app"), wholeGroup, 3).expect(t, w, true, "test")
	})
}

func TestUntilGreenKeepsToItsBudget(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("red", sim.Failed), sim.Task{Name: "spent", Runs: slices.Repeat([]sim.Run{{State: sim.Failed}}, 4)})
		passOnRun(w, map[string]int{"red": 99})
		untilGreen(t, w.Open("*"), wholeGroup, 4).expect(t, w, false, "red red red")
	})
}

func TestUntilGreenKeepsToItsBudgetOnABadNetwork(t *testing.T) {
	for seed := range uint64(25) {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.AddMany(5, sim.Failed)
			// Runs that fail at once let any repeated call add a run.
			w.SetWorkers(&sim.Workers{Result: func(sim.Task) sim.State { return sim.Failed }})
			w.SetFaults(sim.Faults{
				Seed: seed, Reads: sim.Rates{sim.ErrorBefore: 0.2, sim.Throttled: 0.05, sim.CutBody: 0.05},
				Changes: sim.Rates{sim.LostReply: 0.3, sim.LateRequest: 0.2, sim.ErrorAfter: 0.1, sim.LostRequest: 0.05},
			})
			must(t, untilGreen(t, w.Open("*"), wholeGroup, 3).err)
			time.Sleep(time.Minute)
			for _, task := range w.Tasks() {
				if len(task.Runs) != 3 {
					t.Errorf("seed %d: %s has %d runs", seed, task.Name, len(task.Runs))
				}
			}
		})
	}
}

// Someone else reruns the task just before UntilGreen's first read, then in a new run before its second read, and so on.
func TestUntilGreenYieldsToSomeoneElse(t *testing.T) {
	for _, cancels := range []bool{false, true} {
		for nth := range 5 {
			simulate(t, func(t *testing.T, w *simtest.World) {
				w.Add(simtest.Task("red", sim.Failed))
				id, reads, maxRuns, first := sim.ID("red"), 0, 2, false
				if cancels {
					maxRuns = 9
				}
				w.Intercept(func(r simtest.Request) simtest.Reply {
					if r.Has("/status") || r.Has("/list") {
						if reads++; reads == nth+1 {
							first = len(w.Sent()) == 0
							if err := w.Rerun(id); err != nil {
								t.Error(err)
							}
							end := func(id string) error { return w.Finish(id, sim.Failed) }
							if cancels {
								end = w.Cancel
							}
							if err := end(id); err != nil {
								t.Error(err)
							}
						}
					}
					return r.Deliver()
				})
				c := untilGreen(t, w.Open("*"), wholeGroup, maxRuns)
				must(t, c.err)
				if task, _ := w.Task(id); len(task.Runs) != 2 || c.report.Green() || (first || nth < 2) && len(w.Sent()) > 0 {
					t.Errorf("cancels %t, read %d: %d runs after sending %s", cancels, nth, len(task.Runs), w.Sent())
				}
			})
		}
	}
}

func TestUntilGreenNeverRerunsACancelledTask(t *testing.T) {
	for _, named := range []bool{false, true} {
		for state, sent := range map[sim.State]string{sim.Running: "", sim.Failed: "task"} {
			simulate(t, func(t *testing.T, w *simtest.World) {
				w.Add(simtest.Task("task", state))
				if state == sim.Running {
					must(t, w.Cancel(sim.ID("task")))
				} else {
					actAfter(t, time.Minute, w.Cancel, "task")
				}
				s, choice := w.Open("*"), wholeGroup
				if named {
					choice = readingChoice(t, resolve(t, s, "task"))
				}
				first, _, err := s.PreviewRound(t.Context(), session.Campaign{Choice: choice, MaxRuns: 5})
				if must(t, err); first.Idle() != (sent == "") {
					t.Errorf("%d calls are previewed", first.Calls())
				}
				untilGreen(t, s, choice, 5).expect(t, w, false, sent)
			})
		}
	}
}

// addTasksWithOneError plants 30 tasks that log one error, among more that have passed.
func addTasksWithOneError(w *simtest.World, state sim.State) {
	w.AddMany(40, sim.Completed)
	for i := range 30 {
		w.Add(sim.Task{Name: fmt.Sprint("alike", i), Runs: []sim.Run{{State: state, Log: []byte("TEST-UNEXPECTED-FAIL | a.js | broke\n")}}})
	}
}

func (c *untilGreenResult) expectMass(t *testing.T, w *simtest.World, sent int) {
	t.Helper()
	if _, mass := errors.AsType[session.MassFailure](c.err); !mass || len(w.Sent()) != sent {
		t.Errorf("got %v after %d calls, want a mass failure after %d", c.err, len(w.Sent()), sent)
	}
}

func TestUntilGreenStopsOnAMassFailure(t *testing.T) {
	for name, plant := range map[string]func(*simtest.World){
		"one error":   func(w *simtest.World) { addTasksWithOneError(w, sim.Failed) },
		"most failed": func(w *simtest.World) { w.AddMany(12, sim.Failed) },
		"logs out of reach at first": func(w *simtest.World) {
			addTasksWithOneError(w, sim.Failed)
			failRequests(w, outages["5xx"], 0, 2*time.Minute, func(r simtest.Request) bool { return r.Has("/artifact") })
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, w *simtest.World) {
				plant(w)
				untilGreen(t, w.Open("*"), wholeGroup, 3).expectMass(t, w, 0)
			})
		})
	}
}

func TestUntilGreenStopsOnAMassFailureThatTricklesIn(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		addTasksWithOneError(w, sim.Running)
		for i := range 30 {
			endAfter(t, w, time.Duration(i+1)*time.Minute, fmt.Sprint("alike", i), sim.Failed)
		}
		untilGreen(t, w.Open("*"), wholeGroup, 3).expectMass(t, w, 9)
		time.Sleep(time.Hour)
	})
}

func TestUntilGreenLeavesADeniedTaskOnce(t *testing.T) {
	// Without the anonymous role, the scopes are unknown and only the queue can say no.
	for known, sent := range map[bool]int{true: 1, false: 2} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("ours", sim.Failed), simtest.In("other", simtest.Task("theirs", sim.Failed)))
			if passOnRun(w, nil); !known {
				w.SetRole("anonymous", "queue:list-*", "queue:status:*", "queue:get-*")
			}
			c := untilGreen(t, w.Open("queue:rerun-task-in-project:app"), wholeGroup, 3)
			if must(t, c.err); c.report.Green() || len(w.Sent()) != sent || !slices.Equal(c.left, []string{"theirs missing-scopes"}) {
				t.Errorf("sent %s, and left %s", w.Sent(), c.left)
			}
		})
	}
}

func TestUntilGreenSendsNothingWhenReadOnly(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Failed)
		c := untilGreen(t, w.OpenTarget(session.Target{ReadOnly: true}, "*"), wholeGroup, 3)
		if !model.IsFault(c.err, model.BadUsage) || len(w.Sent()) > 0 {
			t.Errorf("got %v after sending %s", c.err, w.Sent())
		}
	})
}

// The outage begins at each request of a round in turn.
func TestUntilGreenRidesOutAnOutage(t *testing.T) {
	for name, reply := range outages {
		for _, first := range []string{"/status", "/dependents", "/rerun"} {
			t.Run(name+first, func(t *testing.T) {
				simulate(t, func(t *testing.T, w *simtest.World) {
					w.Add(simtest.Task("flake", sim.Failed))
					passOnRun(w, nil)
					var began atomic.Bool
					requests := failRequests(w, reply, 0, time.Hour, func(r simtest.Request) bool {
						began.CompareAndSwap(false, r.Has(first))
						return began.Load()
					})
					s := w.Open("*")
					c := untilGreen(t, s, wholeGroup, 2)
					if c.expect(t, w, true, "flake"); requests.Load() > 900 || !slices.Contains(c.events, "outage") {
						t.Errorf("%d requests in an hour, and %s", requests.Load(), c.events)
					}
					for _, id := range c.rounds {
						if op := load(t, s, id); !op.Ended() {
							t.Errorf("a round is left %s", op.State)
						}
					}
				})
			})
		}
	}
}

func TestUntilGreenTriesARefusedRerunAFewTimes(t *testing.T) {
	for lasts, sent := range map[time.Duration]string{time.Minute: "flake", 24 * time.Hour: ""} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(simtest.Task("flake", sim.Failed))
			passOnRun(w, nil)
			failRequests(w, simtest.Reply{Status: http.StatusTooManyRequests}, 0, lasts, func(r simtest.Request) bool { return r.Is(model.Rerun, "") })
			c := untilGreen(t, w.Open("*"), wholeGroup, 3)
			if c.expect(t, w, sent != "", sent); len(c.rounds) > 5 || (len(c.left) == 1) != (sent == "") {
				t.Errorf("%d rounds left %s", len(c.rounds), c.left)
			}
		})
	}
}

func TestUntilGreenNeverRerunsAMalformedPayload(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		malformed := simtest.Task("malformed", sim.Exception)
		malformed.Runs[0].ReasonResolved = sim.ResolvedMalformedPayload
		w.Add(malformed, simtest.Task("flaky", sim.Failed))
		passOnRun(w, nil)
		s := w.Open("*")
		first, _, err := s.PreviewRound(t.Context(), session.Campaign{Choice: wholeGroup, MaxRuns: 3})
		must(t, err)
		expectOutcomes(t, first.Steps, "flaky planned")
		c := untilGreen(t, s, wholeGroup, 3)
		c.expect(t, w, false, "flaky")
		if got := strings.Join(c.left, ", "); got != "malformed would-repeat" {
			t.Errorf("left %q", got)
		}
	})
}
