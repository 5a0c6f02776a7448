package action_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/journal"
	"taskdeck/model/session"
)

const mayTrigger = "hooks:trigger-hook:project-app/*"

var appHook = sim.ActionHook{Group: "project-app", ID: "in-tree-action-3-generic/abc"}

// offerHook plants a decision task that offers the hook, whose role may do anything on the queue.
func offerHook(w *simtest.World, hook sim.ActionHook, artifacts ...sim.Artifact) {
	decision := simtest.Task("decision", sim.Completed)
	decision.Scopes = []string{"assume:repo:app"}
	decision.Runs[0].Artifacts = slices.Concat(artifacts, []sim.Artifact{hook.Actions()})
	w.Add(decision)
	w.AddActionHook(hook)
	w.SetRole("repo:app", "in-tree:hook-action:project-app/in-tree-action-3-*")
	w.SetRole("hook-id:project-app/*", "queue:*")
}

// workActions makes each action task take up to a minute, and leaves every other task running.
func workActions(w *simtest.World) {
	w.SetWorkers(&sim.Workers{MaxWait: 20 * time.Second, MaxRun: time.Minute, Result: func(task sim.Task) sim.State {
		if task.Tags["kind"] == "action-callback" {
			return sim.Completed
		}
		return sim.Running
	}})
}

func retriggerable(name string) sim.Task {
	task := simtest.Task(name, sim.Failed)
	task.Tags = map[string]string{"retrigger": "true"}
	return task
}

func stepOf(t *testing.T, steps []*action.Step, name string) *action.Step {
	t.Helper()
	for _, step := range steps {
		if step.Task.Name == name {
			return step
		}
	}
	t.Fatalf("there is no step for %s", name)
	return nil
}

func expectTriggers(t *testing.T, w *simtest.World, want int) {
	t.Helper()
	if got, all := w.Count("triggerHook"), len(w.Sent()); got != want || all != want {
		t.Errorf("%d triggers among %d changing calls, want %d and no other", got, all, want)
	}
}

func previewResume(t *testing.T, s *session.Session, report action.Report) *session.Preview {
	t.Helper()
	op, err := journal.Load(s.Journal(), journal.ID(report.ID), s.Now())
	must(t, err)
	p, err := s.Resume(t.Context(), op)
	must(t, err)
	return p
}

func TestWhichRouteAPlanTakes(t *testing.T) {
	const direct = "queue:*"
	for _, c := range []struct {
		verb   model.Verb
		held   []string
		prefer action.Route
		want   string
	}{
		{model.Rerun, []string{mayTrigger}, "", "hook planned"},
		{model.Rerun, []string{mayTrigger, direct}, "", "queue planned"},
		{model.Rerun, nil, "", "queue denied"},
		{model.Rerun, []string{mayTrigger, direct}, action.ByHook, "hook planned"},
		{model.Rerun, []string{direct}, action.ByHook, "hook denied"},
		{model.Rerun, []string{mayTrigger}, action.ByQueue, "queue denied"},
		{model.Retrigger, []string{mayTrigger, direct}, "", "hook planned"},
		{model.Retrigger, []string{direct}, "", "hook denied"},
		{model.Retrigger, []string{mayTrigger, direct}, action.ByQueue, "queue planned"},
	} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			offerHook(w, appHook)
			w.Add(retriggerable("t"))
			s := w.Open(c.held...)
			choice := byID(t, s, "t")
			choice.Route = c.prefer
			if step := simtest.Preview(t, s, c.verb, choice).Steps[0]; string(step.Route)+" "+string(step.Outcome) != c.want {
				t.Errorf("%+v: got %s %s", c, step.Route, step.Outcome)
			}
		})
	}
}

func TestAHookThatTheDecisionTaskMayNotOfferIsNeverTriggered(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		offerHook(w, appHook)
		w.SetRole("repo:app", "in-tree:hook-action:project-app/in-tree-action-1-*")
		w.Add(retriggerable("t"))
		s := w.Open(mayTrigger, "queue:create-task:*", "queue:scheduler-id:*")
		for verb, want := range map[model.Verb]string{model.Rerun: "missing-scopes", model.Retrigger: "no-hook"} {
			report := run(t, simtest.Preview(t, s, verb, byID(t, s, "t")))
			if expect(t, report.Steps, results{"t": want}); !strings.Contains(report.Steps[0].NoHook.Error(), "lacks in-tree:hook-action:project-app/in-tree-action-3-generic/abc") {
				t.Errorf("%s: %v", verb, report.Steps[0].NoHook)
			}
		}
		expectTriggers(t, w, 0)
	})
}

func TestAHookCannotRerunWhatHasNotFailed(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		offerHook(w, appHook)
		w.Add(simtest.Task("t", sim.Completed))
		s := w.Open(mayTrigger)
		expect(t, simtest.Preview(t, s, model.Rerun, byID(t, s, "t")).Lifting([]action.Reason{action.Succeeded}).Steps, results{"t": "missing-scopes"})
	})
}

func TestRerunsByHookKeepTheirOrder(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		offerHook(w, appHook)
		w.Add(simtest.Task("parent", sim.Failed), simtest.Task("child", sim.Failed, "parent"))
		startWorkers(w)
		report := simtest.Finish(simtest.Start(t, preview(t, w.Open(mayTrigger), model.Rerun), waiting))
		expect(t, report.Steps, results{"decision": "succeeded", "parent": "done", "child": "done"})
		expectStartedAfter(t, w, "child", "parent")
		expectTriggers(t, w, 2)
	})
}

func TestAHookCountsAsDoneOnlyIfItsTargetChanged(t *testing.T) {
	idle, declining := appHook, appHook
	idle.Idle, declining.Declines = true, true
	for _, c := range []struct {
		hook         sim.ActionHook
		role         []string
		want, detail string
	}{
		{idle, []string{"queue:*"}, "no-effect", "left the task as it was"},
		{declining, []string{"queue:*"}, "no-effect", "made no task"},
		{appHook, nil, "hook-scopes", "role hook-id:project-app/in-tree-action-3-generic/abc lacks scopes to create its task; yours suffice"},
		{appHook, []string{"queue:create-task:*", "queue:scheduler-id:*"}, "hook-scopes", "under role hook-id:project-app/in-tree-action-3-generic/abc. It needs queue:rerun-task:-/"},
	} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			offerHook(w, c.hook)
			w.SetRole("hook-id:project-app/*", c.role...)
			w.Add(simtest.Task("t", sim.Failed))
			workActions(w)
			s := w.Open(mayTrigger)
			report := simtest.Finish(simtest.Start(t, simtest.Preview(t, s, model.Rerun, byID(t, s, "t")), waiting))
			if expect(t, report.Steps, results{"t": c.want}); !strings.Contains(report.Steps[0].Detail, c.detail) || report.Verdict() != action.NotDone {
				t.Errorf("got %q and verdict %d, want %q", report.Steps[0].Detail, report.Verdict(), c.detail)
			}
			expectTriggers(t, w, 1)
		})
	}
}

func TestARequestIsResumedWithoutASecondTrigger(t *testing.T) {
	for _, verb := range []model.Verb{model.Rerun, model.Retrigger} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			offerHook(w, appHook)
			w.Add(retriggerable("t"))
			s := w.Open(mayTrigger)
			report := run(t, simtest.Preview(t, s, verb, byID(t, s, "t")))
			if expect(t, report.Steps, results{"t": "requested"}); report.Finished() || report.Verdict() != action.PartlyDone {
				t.Errorf("a request counts as finished, or has verdict %d", report.Verdict())
			}
			expect(t, simtest.Preview(t, s, verb, byID(t, s, "t")).Steps, results{"t": "already-requested"})
			time.Sleep(time.Hour)
			expect(t, simtest.Finish(simtest.Start(t, previewResume(t, s, report), session.StartOptions{})).Steps, results{"t": "requested"})
			must(t, w.Finish(string(report.Steps[0].ActionTask), sim.Completed))
			if report = simtest.Finish(simtest.Start(t, previewResume(t, s, report), session.StartOptions{})); !report.Finished() {
				t.Error("it is still unfinished")
			}
			op, err := journal.Load(s.Journal(), journal.ID(report.ID), s.Now())
			must(t, err)
			if expect(t, op.Steps, results{"t": "done"}); op.Steps[0].Offered.Hook.ID != appHook.ID || op.Steps[0].ActionTask == "" || verb == model.Retrigger && len(op.Steps[0].Copies) != 1 {
				t.Errorf("the journal has %+v", op.Steps[0])
			}
			expectTriggers(t, w, 1)
		})
	}
}

func TestAHookWhoseReplyIsLostIsNeverTriggeredAgain(t *testing.T) {
	for fault, want := range map[sim.Fault]string{sim.LostReply: "done", sim.LostRequest: "no-reply"} {
		for _, verb := range []model.Verb{model.Rerun, model.Retrigger} {
			simulate(t, func(t *testing.T, w *simtest.World) {
				offerHook(w, appHook)
				w.Add(retriggerable("t"))
				workActions(w)
				s := w.Open(mayTrigger)
				w.SetFaults(sim.Faults{Changes: sim.Rates{fault: 1}})
				report := simtest.Finish(simtest.Start(t, simtest.Preview(t, s, verb, byID(t, s, "t")), waiting))
				w.SetFaults(sim.Faults{})
				if expect(t, report.Steps, results{"t": want}); want != "done" {
					expect(t, simtest.Preview(t, s, verb, byID(t, s, "t")).Steps, results{"t": "already-requested"})
					expect(t, simtest.Finish(simtest.Start(t, previewResume(t, s, report), waiting)).Steps, results{"t": want})
				}
				expectTriggers(t, w, 1)
			})
		}
	}
}

func TestAResumedStepTakesOnlyTheHookThatWasConfirmed(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		offerHook(w, appHook)
		w.Add(simtest.Task("parent", sim.Running), simtest.Task("child", sim.Failed, "parent"))
		s := w.Open(mayTrigger)
		report := run(t, simtest.Preview(t, s, model.Rerun, byID(t, s, "child")))
		must(t, w.Finish(sim.ID("parent"), sim.Completed))
		expect(t, previewResume(t, s, report).Steps, results{"child": "planned"})
		must(t, w.Rerun(sim.ID("decision")))
		must(t, w.Finish(sim.ID("decision"), sim.Completed, sim.ActionHook{Group: appHook.Group, ID: "in-tree-action-3-other/abc"}.Actions()))
		expect(t, previewResume(t, s, report).Steps, results{"child": "no-hook"})
	})
}

func TestRetriggerByHookPassesTimesAndForceOnlyAsAsked(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		offerHook(w, appHook)
		w.Add(retriggerable("test"), simtest.Task("build", sim.Failed))
		workActions(w)
		s := w.Open(mayTrigger)
		p := simtest.Preview(t, s, model.Retrigger, byID(t, s, "test", "build")).With(session.Settings{Times: 3})
		expect(t, p.Steps, results{"test": "planned", "build": "retrigger-disabled"})
		report := simtest.Finish(simtest.Start(t, p.Lifting([]action.Reason{action.RetriggerDisabled}), waiting))
		for name, input := range map[string]string{"test": `"input":{"times":3}`, "build": `"input":{"times":3,"force":true}`} {
			step := stepOf(t, report.Steps, name)
			made, _ := w.Task(string(step.ActionTask))
			if step.Outcome != action.Done || step.Made != 3 || !strings.Contains(string(made.Payload), input) {
				t.Errorf("%s is %s with %d copies, after %s", name, step.Outcome, step.Made, made.Payload)
			}
		}
		expectTriggers(t, w, 2)
	})
}

func TestCancelAllIsOnlyForAWholeGroup(t *testing.T) {
	for text, want := range map[string]int{"": 1, "t": 3} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			offerHook(w, appHook)
			w.AddMany(3, sim.Pending)
			w.Add(simtest.Task("spare", sim.Pending))
			workActions(w)
			only, err := filter.Parse(text)
			must(t, err)
			p := simtest.Preview(t, w.Open(mayTrigger), model.Cancel, session.Choice{Groups: []model.GroupID{simtest.Group}, Filter: only})
			report := simtest.Finish(simtest.Start(t, p, waiting))
			if spared := simulatedTask(w, "spare").State() != sim.Exception; spared != (text != "") || p.Triggers() != want {
				t.Errorf("filter %q: spared is %t, and the preview promised %d triggers", text, spared, p.Triggers())
			}
			if report.Verdict() != action.Fulfilled || report.Sweep.MayGrow || len(report.Steps) != len(p.Steps) {
				t.Errorf("filter %q: %+v, %v", text, report.Sweep, action.Tally(report.Steps))
			}
			expectTriggers(t, w, want)
		})
	}
}

func TestCancelAllCoversArrivalsButNoTaskThatWasRevived(t *testing.T) {
	for revived, want := range map[bool]results{
		false: {"decision": "already-resolved", "old": "already-resolved", "t": "done", "late": "done"},
		true:  {"decision": "already-resolved", "old": "already-resolved", "t": "changed", "late": "changed"},
	} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			offerHook(w, appHook)
			w.Add(simtest.Task("old", sim.Failed), simtest.Task("t", sim.Pending))
			workActions(w)
			p := preview(t, w.Open(mayTrigger), model.Cancel)
			if w.Add(simtest.Task("late", sim.Pending)); revived {
				must(t, w.Rerun(sim.ID("old")))
			}
			expect(t, simtest.Finish(simtest.Start(t, p, waiting)).Steps, want)
			expectTriggers(t, w, map[bool]int{false: 1}[revived])
		})
	}
}

func TestACancelByHookWaitsForItsDependentsCancel(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		offerHook(w, appHook)
		summary := simtest.Task("summary", sim.Unscheduled, "test")
		summary.Requires = sim.AllResolved
		w.Add(simtest.Task("test", sim.Running), summary)
		s := w.Open(mayTrigger)
		report := run(t, simtest.Preview(t, s, model.Cancel, byID(t, s, "test", "summary")))
		expect(t, report.Steps, results{"summary": "requested", "test": "dependency"})
		workActions(w)
		expect(t, simtest.Finish(simtest.Start(t, previewResume(t, s, report), waiting)).Steps, results{"summary": "done", "test": "done"})
		if run := simulatedTask(w, "summary").Runs[0]; run.ReasonCreated != sim.CreatedException {
			t.Errorf("the summary was started: %+v", run)
		}
		expectTriggers(t, w, 2)
	})
}

func TestListsCountAHookAsAccess(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		offerHook(w, appHook)
		w.Add(simtest.Task("t", sim.Failed), inOtherGroup(simtest.Task("other", sim.Failed)))
		s := w.Open(mayTrigger)
		_, err := s.ReadHoldings(t.Context())
		must(t, err)
		tasks := byID(t, s, "t", "other").Tasks
		access := func() string {
			h := s.Holdings()
			return model.Join([]model.Access{h.Access(model.Rerun, &tasks[0].Status), h.Access(model.Schedule, &tasks[0].Status), h.Access(model.Rerun, &tasks[1].Status)}, " ")
		}
		before := access()
		if s.LearnHooks(t.Context(), tasks[0].GroupID, tasks[1].GroupID); before != "unknown denied unknown" || access() != "allowed denied denied" {
			t.Errorf("before: %s; after: %s", before, access())
		}
	})
}

func TestAResumedCancelKeepsToTheRouteThatWasAskedFor(t *testing.T) {
	for _, recorded := range []bool{true, false} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			offerHook(w, appHook)
			w.Add(simtest.Task("t", sim.Running), simtest.In("other", simtest.Task("theirs", sim.Running)))
			s := w.Open(mayTrigger, "queue:*")
			choice := session.Choice{Groups: []model.GroupID{simtest.Group}, Projects: model.ProjectFilter{"app"}, Route: action.ByHook}
			report := run(t, simtest.Preview(t, s, model.Cancel, choice))
			if !recorded {
				// The first release wrote no route.
				path := filepath.Join(w.StateDir, "taskdeck", "journal", report.ID+".jsonl")
				data, err := os.ReadFile(path)
				must(t, err)
				must(t, os.WriteFile(path, bytes.Replace(data, []byte(`},"route":"hook"}`), []byte(`}}`), 1), 0o600))
			}
			w.Add(simtest.Task("late", sim.Pending))
			workActions(w)
			p := previewResume(t, s, report)
			if (p.Resumes.Route == action.ByHook) != recorded {
				t.Fatalf("the journal has the route %q", p.Resumes.Route)
			}
			expect(t, simtest.Finish(simtest.Start(t, p, waiting)).Steps, results{"decision": "already-resolved", "t": "done", "late": "no-hook"})
			expectTriggers(t, w, 1)
		})
	}
}
