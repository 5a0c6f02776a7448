package session_test

import (
	"fmt"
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
	"taskdeck/model/triage"
)

// createdAt describes a task that was created at this offset into the past hour. If it has ended, its run took a minute.
func createdAt(id, name string, at time.Duration, state sim.State, after ...string) sim.Task {
	task := simtest.Task(name, state, after...)
	task.ID, task.Created = sim.ID(id), time.Now().Add(at-time.Hour)
	if state == sim.Completed || state == sim.Failed {
		task.Runs[0].Resolved = task.Created.Add(time.Minute)
	}
	return task
}

// asAction turns a task into the action task of an in-tree action. Each gets a different clientId.
func asAction(task sim.Task, name, target, input string) sim.Task {
	task.Tags = map[string]string{"kind": "action-callback"}
	task.Extra = fmt.Appendf(nil, `{"action": {"name": %q, "context": {"taskGroupId": %q, "taskId": %q, "input": %s, "clientId": %q}}}`,
		name, simtest.Group, sim.ID(target), input, task.ID)
	return task
}

func withVariables(task sim.Task, target string) sim.Task {
	task.Payload = fmt.Appendf(nil, `{"env": {"ACTION_TASK_ID": %q, "ACTION_CALLBACK": "retrigger"}}`, strconv.Quote(sim.ID(target)))
	return task
}

func tagged(task sim.Task, key, value string) sim.Task {
	task.Tags = map[string]string{key: value}
	return task
}

func inOtherGroup(task sim.Task) sim.Task {
	task.GroupID = sim.ID("push")
	return task
}

// samples are five copies made 1 ms apart, of which one fails at once.
func samples(failing int) (tasks []sim.Task) {
	for i := range 5 {
		task := createdAt("sample"+strconv.Itoa(i), "test", time.Duration(i)*time.Millisecond, sim.Completed)
		if i == failing {
			task.Runs = []sim.Run{{State: sim.Failed}}
		}
		tasks = append(tasks, task)
	}
	return tasks
}

func TestEveryViewAgreesOnWhichFailuresACopyReplaced(t *testing.T) {
	const soon, later, retrigger = 5 * time.Minute, 10 * time.Minute, "Action: Retrigger"
	type tasks = []sim.Task
	failure := func() sim.Task { return createdAt("failure", "test", 0, sim.Failed) }
	actionOn := func(name string) sim.Task {
		return asAction(createdAt("action", "Action: "+name, soon, sim.Completed), name, "failure", "{}")
	}
	for name, c := range map[string]struct {
		plant              func() tasks
		failures, replaced int
	}{
		"a later copy passed":                     {func() tasks { return tasks{failure(), createdAt("copy", "test", later, sim.Completed)} }, 0, 1},
		"the copy was made while the failure ran": {func() tasks { return tasks{failure(), createdAt("copy", "test", 30*time.Second, sim.Completed)} }, 1, 0},
		"the first of five samples failed":        {func() tasks { return samples(0) }, 1, 0},
		"the last of five samples failed":         {func() tasks { return samples(4) }, 1, 0},
		"one of an action's slow samples failed": {func() tasks {
			first := createdAt("a", "test", later, sim.Failed, "action")
			first.Runs[0].Scheduled = first.Created.Add(30 * time.Second)
			return tasks{failure(), actionOn("retrigger"), first, createdAt("b", "test", later+20*time.Second, sim.Completed, "action")}
		}, 2, 0},
		"a later copy only inherits the dependency on an action": {func() tasks {
			return tasks{actionOn("add-new-jobs"), createdAt("a", "test", later, sim.Failed, "action"), createdAt("b", "test", 2*later, sim.Completed, "action")}
		}, 0, 1},
		"a copy with a new dependency in another group": {func() tasks {
			return tasks{failure(), inOtherGroup(createdAt("image", "image", 0, sim.Completed)), createdAt("copy", "test", later, sim.Completed, "image")}
		}, 1, 0},
		"a copy of an action in another group": {func() tasks {
			return tasks{failure(), inOtherGroup(actionOn("create-interactive")), createdAt("copy", "test", later, sim.Completed, "action")}
		}, 1, 0},
		"actions with other targets": {func() tasks {
			return tasks{asAction(createdAt("a", retrigger, 0, sim.Failed), "retrigger", "x", "{}"), asAction(createdAt("b", retrigger, later, sim.Completed), "retrigger", "y", "{}")}
		}, 1, 0},
		"actions with other inputs": {func() tasks {
			return tasks{asAction(createdAt("a", retrigger, 0, sim.Failed), "retrigger", "x", `{"times": 9}`), asAction(createdAt("b", retrigger, later, sim.Completed), "retrigger", "x", "{}")}
		}, 1, 0},
		"actions with one target and input": {func() tasks {
			return tasks{
				asAction(createdAt("a", retrigger, 0, sim.Failed), "retrigger", "x", `{"times": 2, "force": true}`),
				asAction(createdAt("b", retrigger, later, sim.Completed), "retrigger", "x", `{"force":true,"times":2}`),
			}
		}, 0, 1},
		"actions with other targets in their variables": {func() tasks {
			return tasks{withVariables(createdAt("a", "act", 0, sim.Failed), "x"), withVariables(createdAt("b", "act", later, sim.Completed), "y")}
		}, 1, 0},
		"actions with one target in their variables": {func() tasks {
			return tasks{withVariables(createdAt("a", "act", 0, sim.Failed), "x"), withVariables(createdAt("b", "act", later, sim.Completed), "x")}
		}, 0, 1},
		"actions whose targets cannot be read": {func() tasks {
			return tasks{tagged(createdAt("a", "act", 0, sim.Failed), "kind", "action-callback"), tagged(createdAt("b", "act", later, sim.Completed), "kind", "action-callback")}
		}, 1, 0},
		"a decision task and its copy": {func() tasks {
			return tasks{createdAt("decision", "Decision Task", 0, sim.Failed), createdAt("b", "Decision Task", later, sim.Completed)}
		}, 1, 0},
		"a copy that an action edited": {func() tasks {
			return tasks{failure(), actionOn("create-interactive"), createdAt("copy", "test", later, sim.Completed, "action")}
		}, 1, 0},
		"a copy that is tagged as edited": {func() tasks {
			return tasks{failure(), tagged(createdAt("copy", "test", later, sim.Completed), "action", "retrigger-custom-task")}
		}, 1, 0},
		"an action's copy in another group": {func() tasks {
			return tasks{failure(), actionOn("retrigger"), inOtherGroup(createdAt("copy", "test", later, sim.Completed, "action"))}
		}, 0, 1},
		"a namesake in another group": {func() tasks {
			return tasks{failure(), actionOn("retrigger"), inOtherGroup(createdAt("copy", "test", later, sim.Completed))}
		}, 1, 0},
		"a task still waits on the failure": {func() tasks {
			return tasks{failure(), createdAt("sign", "sign", 0, sim.Unscheduled, "failure"), createdAt("copy", "test", later, sim.Completed)}
		}, 1, 0},
		"the task that waits has a copy too": {func() tasks {
			return tasks{
				failure(), createdAt("sign", "sign", 0, sim.Unscheduled, "failure"),
				createdAt("copy", "test", later, sim.Completed), createdAt("signed", "sign", later, sim.Completed, "copy"),
			}
		}, 0, 2},
		"a task waits further down": {func() tasks {
			return tasks{
				failure(), createdAt("sign", "sign", 0, sim.Unscheduled, "failure"), createdAt("ship", "ship", 0, sim.Unscheduled, "sign"),
				createdAt("copy", "test", later, sim.Completed), createdAt("signed", "sign", later, sim.Completed, "copy"),
			}
		}, 1, 0},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, w *simtest.World) {
				w.Add(c.plant()...)
				report, _, _ := watchToEnd(t, w, wholeGroup)
				if report.Green() != (c.failures == 0) || len(report.Causes) != c.failures || report.Counts()[triage.PassedElsewhere] != c.replaced {
					t.Errorf("the watch ends with %v", report.Counts())
				}
				s, failed := w.Open("*"), wholeGroup
				var err error
				failed.Filter, err = filter.Parse("is:failed")
				must(t, err)
				chosen, err := s.Choose(t.Context(), failed)
				must(t, err)
				summary, _ := s.Store.Summary(simtest.Group)
				rows := slices.DeleteFunc(slices.Clone(s.Store.View(simtest.Group).Tasks), func(t *model.Task) bool { return !t.Replaced })
				if len(chosen.Targets) != c.failures || summary.Failures() != c.failures || len(rows) != c.replaced || summary.Live() {
					t.Errorf("%d tasks are failed and %d replaced, and the summary is %+v", len(chosen.Targets), len(rows), summary)
				}
				if guards := simtest.Preview(t, s, model.Rerun, wholeGroup).Guards(); guards[action.PassedElsewhere] != c.replaced {
					t.Errorf("a rerun has the guards %v", guards)
				}
				must(t, s.Close())
				next := w.Open()
				must(t, next.Store.Recall())
				if stored, _ := next.Store.Summary(simtest.Group); stored.Failures() != c.failures || stored.Live() {
					t.Errorf("the catalogue has %+v", stored)
				}
			})
		})
	}
}

func TestAWatchWaitsForACopyInAnotherGroup(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(createdAt("failure", "test", 0, sim.Failed), asAction(createdAt("action", "Action: Retrigger", 5*time.Minute, sim.Completed), "retrigger", "failure", "{}"),
			inOtherGroup(createdAt("copy", "test", 10*time.Minute, sim.Running, "action")))
		actAfter(t, 10*time.Minute, func(id string) error { return w.Finish(id, sim.Completed) }, "copy")
		if report, _, took := watchToEnd(t, w, wholeGroup); !report.Green() {
			t.Errorf("it ended after %v with %v", took, report.Counts())
		}
	})
}

func TestAWatchCountsEveryCopyOfAFailure(t *testing.T) {
	retrigger := func(id string, at time.Duration) sim.Task {
		return asAction(createdAt(id, "Action: Retrigger", at, sim.Completed), "retrigger", "failure", "{}")
	}
	for name, c := range map[string]struct {
		secondMadeBy string
		secondEnds   sim.State
	}{
		"the second sample passes": {"first", sim.Completed}, "the second sample fails": {"first", sim.Failed}, "a later retrigger fails": {"second", sim.Failed},
	} {
		for _, place := range []func(sim.Task) sim.Task{inOtherGroup, func(task sim.Task) sim.Task { return task }} {
			for _, only := range []string{"", "failure"} {
				simulate(t, func(t *testing.T, w *simtest.World) {
					secondAt := map[string]time.Duration{"first": 6 * time.Minute, "second": 16 * time.Minute}[c.secondMadeBy]
					w.Add(createdAt("failure", "test", 0, sim.Failed), retrigger("first", 5*time.Minute), retrigger("second", 15*time.Minute),
						place(createdAt("a", "test", 6*time.Minute, sim.Completed, "first")), place(createdAt("b", "test", secondAt, sim.Running, c.secondMadeBy)))
					actAfter(t, 10*time.Minute, func(id string) error { return w.Finish(id, c.secondEnds) }, "b")
					choice := wholeGroup
					if only != "" {
						choice = named(t, w.Open(), only)
					}
					if report, _, took := watchToEnd(t, w, choice); report.Green() != (c.secondEnds == sim.Completed) || took < 10*time.Minute {
						t.Errorf("%s: the watch of %q ended after %v with %v", name, only, took, report.Counts())
					}
				})
			}
		}
	}
}

func TestAWatchWaitsForTheCopyOfABlockedTask(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(createdAt("build", "build", 0, sim.Failed), createdAt("test", "test", 0, sim.Unscheduled, "build"),
			asAction(createdAt("action", "Action: Retrigger", 5*time.Minute, sim.Completed), "retrigger", "build", "{}"),
			inOtherGroup(createdAt("build again", "build", 6*time.Minute, sim.Completed, "action")),
			inOtherGroup(createdAt("test again", "test", 6*time.Minute, sim.Running, "action", "build again")))
		actAfter(t, 10*time.Minute, func(id string) error { return w.Finish(id, sim.Completed) }, "test again")
		if report, _, took := watchToEnd(t, w, wholeGroup); !report.Green() {
			t.Errorf("it ended after %v with %v", took, report.Counts())
		}
	})
}

func TestTheCopiesOfOneRetriggerHaveOneDate(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(createdAt("failure", "test", 0, sim.Failed))
		p := simtest.Preview(t, w.Open("*"), model.Retrigger, wholeGroup).With(session.Settings{Times: 3})
		w.SetFaults(sim.Faults{Delay: 2 * time.Second})
		copies := simtest.Finish(simtest.Start(t, p, session.StartOptions{})).Steps[0].Copies
		first, _ := w.Task(string(copies[0]))
		if last, made := w.Task(string(copies[2])); !made || !last.Created.Equal(first.Created) {
			t.Errorf("the copies are dated %v and %v", first.Created, last.Created)
		}
	})
}

func TestAGroupIsLiveOnlyWhileSomethingCanRun(t *testing.T) {
	type tasks = []sim.Task
	task := simtest.Task
	anyEnd := task("report", sim.Unscheduled, "build")
	anyEnd.Requires = sim.AllResolved
	for name, c := range map[string]struct {
		tasks tasks
		live  bool
	}{
		"all behind a failure":   {tasks{task("test", sim.Unscheduled, "build"), task("ship", sim.Unscheduled, "test")}, false},
		"a gate behind it":       {tasks{task("gate", sim.Unscheduled, "build", "gate")}, false},
		"a gate beside it":       {tasks{task("gate", sim.Unscheduled, "gate")}, true},
		"one still runs":         {tasks{task("test", sim.Unscheduled, "build"), task("lint", sim.Running)}, true},
		"one takes any end":      {tasks{anyEnd}, true},
		"one waits on elsewhere": {tasks{task("test", sim.Unscheduled, "other"), inOtherGroup(task("other", sim.Running))}, true},
	} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Add(append(c.tasks, task("build", sim.Failed))...)
			s := w.Open()
			_, err := s.Choose(t.Context(), session.Choice{Groups: []model.GroupID{simtest.Group}})
			must(t, err)
			live, err := filter.Parse("is:live")
			must(t, err)
			summary, _ := s.Store.Summary(simtest.Group)
			if got := live.MatchesGroup(summary, s.FilterEnv()); got != c.live {
				t.Errorf("%s: live is %t", name, got)
			}
			time.Sleep(48 * time.Hour)
			if live.MatchesGroup(summary, s.FilterEnv()) {
				t.Errorf("%s: it is live after every deadline", name)
			}
		})
	}
}
