package action_test

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

var waiting = session.StartOptions{Wait: true}

// startWorkers makes each run take up to a minute. Runs of the named tasks fail, and all others pass.
func startWorkers(w *simtest.World, failing ...string) {
	w.SetWorkers(&sim.Workers{MaxWait: time.Second, MaxRun: time.Minute, Result: func(task sim.Task) sim.State {
		if slices.Contains(failing, task.Name) {
			return sim.Failed
		}
		return sim.Completed
	}})
}

func inOtherGroup(task sim.Task) sim.Task {
	task.GroupID = sim.ID("elsewhere")
	return task
}

func cancelled(name string, after ...string) sim.Task {
	task := simtest.Task(name, sim.Exception, after...)
	task.Runs[0].ReasonResolved = sim.ResolvedCanceled
	return task
}

// byID chooses the named tasks.
func byID(t *testing.T, s *session.Session, names ...string) (c session.Choice) {
	t.Helper()
	for _, name := range names {
		found, err := s.Finder.Resolve(t.Context(), []model.Ref{{Kind: model.RefTask, ID: sim.ID(name)}})
		must(t, err)
		c.Tasks = append(c.Tasks, found[0].Task)
	}
	return c
}

// simulatedTask returns the task with that name as the simulator has it now.
func simulatedTask(w *simtest.World, name string) sim.Task {
	task, _ := w.Task(sim.ID(name))
	return task
}

func expectStartedAfter(t *testing.T, w *simtest.World, name, dependency string) {
	t.Helper()
	if run, awaited := simulatedTask(w, name).Runs[1], simulatedTask(w, dependency).Runs[1]; awaited.Resolved.IsZero() || run.Scheduled.Before(awaited.Resolved) {
		t.Errorf("%s was rerun at %v, and %s ended at %v", name, run.Scheduled, dependency, awaited.Resolved)
	}
}

func TestActingOnSeveralFailedTasksFromTheGroup(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(33, sim.Completed)
		for i := range 7 {
			w.Add(simtest.Task("red"+strconv.Itoa(i), sim.Failed))
		}
		report := simtest.Finish(simtest.Start(t, preview(t, w.Open("*"), model.Rerun), session.StartOptions{Concurrency: 1}))
		expectSent(t, w, "red0", "red1", "red2", "red3", "red4", "red5", "red6")
		if counts := action.Tally(report.Steps); counts[action.Done] != 7 || len(report.Steps) != 40 {
			t.Errorf("counts: %v", counts)
		}
	})
}

func TestCancellingOneFamilyOfTasks(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		mac := simtest.Task("test-mac", sim.Pending)
		mac.Pool = "ci/mac"
		w.Add(mac, simtest.Task("test-linux", sim.Pending), simtest.Task("build-linux", sim.Pending))
		family, err := filter.Parse("test pool:proj-sim/ci")
		must(t, err)
		p := simtest.Preview(t, w.Open("*"), model.Cancel, session.Choice{Groups: []model.GroupID{simtest.Group}, Filter: family})
		expect(t, run(t, p).Steps, results{"test-linux": "done"})
		expectSent(t, w, "test-linux")
	})
}

func TestCancellingOwnTasksUnderAnotherScheduler(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		ci := simtest.Task("ci", sim.Pending)
		ci.SchedulerID = "github"
		w.Add(ci, inOtherGroup(simtest.Task("own", sim.Pending)))
		s := w.Open("queue:cancel-task:github/*")
		p := simtest.Preview(t, s, model.Cancel, byID(t, s, "ci", "own"))
		expect(t, p.Steps, results{"ci": "planned", "own": "missing-scopes"})
		expect(t, run(t, p).Steps, results{"ci": "done", "own": "missing-scopes"})
		expectSent(t, w, "ci")
	})
}

func TestCancellingSupersededPushes(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		for _, name := range []string{"push1", "push2", "push3", "main"} {
			task := simtest.Task(name, sim.Running)
			task.GroupID = sim.ID("group of " + name)
			w.Add(task)
		}
		older := session.Choice{Groups: []model.GroupID{simtest.ID("group of push1").AsGroup(), simtest.ID("group of push2").AsGroup()}}
		simtest.Finish(simtest.Start(t, simtest.Preview(t, w.Open("*"), model.Cancel, older), session.StartOptions{Concurrency: 1}))
		expectSent(t, w, "push1", "push2")
	})
}

func TestRerunningParentAndChild(t *testing.T) {
	for failing, want := range map[string]string{"": "done", "parent": "dependency-unmet"} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(inOtherGroup(simtest.Task("parent", sim.Failed)), simtest.Task("child", sim.Failed, "parent"))
			startWorkers(w, failing)
			s := w.Open("*")
			// No force lets the child go before the parent's new run has passed.
			p := simtest.Preview(t, s, model.Rerun, byID(t, s, "child", "parent")).Lifting(action.GuardsOf(model.Rerun))
			expect(t, p.Steps, results{"parent": "planned", "child": "waits"})
			expect(t, simtest.Finish(simtest.Start(t, p, waiting)).Steps, results{"parent": "done", "child": want})
			if want == "done" {
				expectStartedAfter(t, w, "child", "parent")
			} else {
				expectSent(t, w, "parent")
			}
		})
	}
}

func TestRevivingAReleaseAfterAnOutage(t *testing.T) {
	for failing, publish := range map[string]string{"": "done", "sign": "dependency-unmet"} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(cancelled("build"), cancelled("sign", "build"), cancelled("publish", "sign"),
				cancelled("approve", "approve", "build"), cancelled("announce", "approve"))
			startWorkers(w, failing)
			p := preview(t, w.Open("*"), model.Rerun)
			if !p.Idle() {
				t.Error("a routine rerun undoes a cancel")
			}
			report := simtest.Finish(simtest.Start(t, p.Lifting([]action.Reason{action.Canceled}), waiting))
			expect(t, report.Steps, results{"build": "done", "sign": "done", "publish": publish, "approve": "held", "announce": "dependency-unmet"})
			expectStartedAfter(t, w, "sign", "build")
			if publish == "done" {
				expectStartedAfter(t, w, "publish", "sign")
			} else {
				expectSent(t, w, "build", "sign")
			}
		})
	}
}

func TestRerunningASuccessfulTaskNeedsForce(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("t", sim.Failed))
		s := w.Open("*")
		open := simtest.Preview(t, s, model.Rerun, byID(t, s, "t"))
		must(t, w.Rerun(sim.ID("t")))
		must(t, w.Finish(sim.ID("t"), sim.Completed))
		expect(t, run(t, open).Steps, results{"t": "changed"})
		again := simtest.Preview(t, s, model.Rerun, byID(t, s, "t"))
		expect(t, run(t, again).Steps, results{"t": "succeeded"})
		expectSent(t, w)
		expect(t, run(t, again.Lifting([]action.Reason{action.Succeeded})).Steps, results{"t": "done"})
	})
}

func TestShortDeadlinesPreventReruns(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		for name, left := range map[string]time.Duration{"over": -time.Minute, "tight": 5 * time.Minute, "roomy": time.Hour} {
			task := withRunTime(30*time.Minute, simtest.Task(name, sim.Failed))
			task.Deadline = time.Now().Add(left)
			w.Add(task)
		}
		p := preview(t, w.Open("*"), model.Rerun)
		expect(t, p.Steps, results{"over": "past-deadline", "tight": "planned", "roomy": "planned"})
		if tight := p.Consequences().Tight; len(tight) != 1 || tight[0].Task.Name != "tight" || tight[0].Left != 5*time.Minute || tight[0].Takes != 30*time.Minute {
			t.Errorf("tight: %+v", tight)
		}
	})
}

func TestAWaitEndsAtTheDeadline(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		child := simtest.Task("child", sim.Failed, "endless")
		child.Deadline = time.Now().Add(time.Minute)
		w.Add(child, simtest.Task("endless", sim.Running), simtest.Task("grandchild", sim.Failed, "child"))
		report := simtest.Finish(simtest.Start(t, preview(t, w.Open("*"), model.Rerun), waiting))
		expect(t, report.Steps, results{"endless": "already-active", "child": "past-deadline", "grandchild": "dependency-unmet"})
		if late := time.Since(child.Deadline); late > 15*time.Second {
			t.Errorf("it waited until %v after the deadline", late)
		}
	})
}

func TestSomeoneElsesRerunOfASkippedDependencyCounts(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("a", sim.Failed), simtest.Task("b", sim.Failed, "a"), simtest.Task("c", sim.Failed, "b"))
		op := simtest.Start(t, preview(t, w.Open("*"), model.Rerun), waiting)
		time.Sleep(time.Second)
		// Someone else reruns b although a has failed. By the time the operation skips b, it has passed.
		w.Intercept(func(r simtest.Request) simtest.Reply {
			reply := r.Deliver()
			if r.Has("/tasks/status") && w.Rerun(sim.ID("b")) == nil {
				_ = w.Finish(sim.ID("b"), sim.Completed)
				w.Intercept(nil)
			}
			return reply
		})
		must(t, w.Finish(sim.ID("a"), sim.Failed))
		expect(t, simtest.Finish(op).Steps, results{"a": "done", "b": "dependency-unmet", "c": "done"})
	})
}

func TestADependentOfAnUnsettledRerunKeepsWaiting(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("parent", sim.Failed), simtest.Task("child", sim.Failed, "parent"))
		w.SetFaults(sim.Faults{Changes: sim.Rates{sim.LostRequest: 1}})
		expect(t, simtest.Finish(simtest.Start(t, preview(t, w.Open("*"), model.Rerun), waiting)).Steps, results{"parent": "no-reply", "child": "dependency"})
	})
}

func TestAStatusThatWasSlowToComeIsReadAgain(t *testing.T) {
	for name, always := range map[string]bool{"once": false, "always": true} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, w *simtest.World) {
				w.Add(simtest.Task("t", sim.Failed))
				p, first := preview(t, w.Open("*"), model.Rerun), true
				w.Intercept(func(r simtest.Request) simtest.Reply {
					reply := r.Deliver()
					if r.Has("/status") && (first || always) {
						time.Sleep(25 * time.Second)
						if first = false; !always {
							_, _ = w.Rerun(sim.ID("t")), w.Finish(sim.ID("t"), sim.Completed)
						}
					}
					return reply
				})
				expect(t, run(t, p).Steps, results{"t": map[bool]string{false: "changed", true: "done"}[always]})
			})
		})
	}
}
