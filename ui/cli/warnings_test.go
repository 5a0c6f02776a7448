package cli_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

func TestRerunningADecisionTaskGivesAWarning(t *testing.T) {
	s := newShell(t)
	s.setScopes("*")
	decision := s.AddTask(sim.Task{ID: group, Name: "Decision Task", Runs: runs(sim.Failed)})
	s.AddTask(sim.Task{Name: "build", GroupID: group, Dependencies: []string{decision}})
	const warning = "Decision Task has already created tasks. If it runs again, they will be made again"
	for _, verb := range []string{"rerun", "retrigger"} {
		s.run(0, verb, "--task", decision, "--dry-run").prints("! " + warning)
		contains(t, string(s.run(0, verb, "--task", decision, "--dry-run", "--json").object()["consequences"]), warning)
	}
	s.run(0, "why", group).prints(warning)
	s.run(0, "why", group, "--markdown").prints(warning)
	contains(t, s.run(0, "why", group, "--json").column("tasks", "warning")[0], warning)
	contains(t, s.run(0, "rerun", "--task", decision, "--yes").stderr, warning)
}

func TestADecisionTaskThatMadeNothingNeedsNoWarning(t *testing.T) {
	s := newShell(t)
	s.setScopes("*")
	s.AddTask(sim.Task{ID: group, Name: "Decision Task", Runs: runs(sim.Failed)})
	if out := s.run(0, "rerun", group, "--dry-run").stdout + s.run(0, "why", group).stdout; strings.Contains(out, "made again") {
		t.Error(out)
	}
}

func TestAMalformedPayloadIsNotAdvisedARerun(t *testing.T) {
	s := newShell(t)
	for _, deadline := range []time.Duration{time.Hour, -time.Minute} {
		s.AddTask(sim.Task{
			Name: "test " + deadline.String(), GroupID: group, ProjectID: "app/test", Deadline: time.Now().Add(deadline),
			Runs: []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedMalformedPayload}},
		})
	}
	if out := s.run(0, "why", group).prints("Change the task's definition").stdout + s.run(0, "why", group, "--json").stdout; strings.Contains(out, "taskdeck re") || strings.Contains(out, `"action"`) {
		t.Error(out)
	}
	s.run(3, "rerun", group, "--dry-run").prints("The worker rejected the definition of test 1h")
}

func TestAPreviewNamesOnlyTheGroupsThatItWillTouch(t *testing.T) {
	s := newShell(t)
	for name, worker := range map[string]string{"push": "i-bad", "release": "i-good", "nightly": "i-bad"} {
		state := map[bool]sim.State{true: sim.Completed, false: sim.Failed}[name == "nightly"]
		id := s.AddTask(sim.Task{ID: sim.ID(name), Name: "the " + name, Runs: runs(sim.Completed)})
		s.AddTask(sim.Task{Name: "test", GroupID: id, ProjectID: "app/test", Runs: []sim.Run{{State: state, WorkerID: worker}}})
		s.stdin += id + "\n"
	}
	s.run(0, "rerun", "-", "--filter", "worker:i-bad", "--dry-run").prints("In the push\n")
	s.run(0, "rerun", "-", "--filter", "worker:i-bad", "--force=succeeded", "--dry-run").prints("the push", "the nightly")
}

func TestACancelSaysThatAWorkerMayRunOn(t *testing.T) {
	s := newShell(t)
	running, pending := s.add("running", "app/test", sim.Running), s.add("pending", "app/test", sim.Pending)
	const note = "may run on for some minutes"
	s.run(0, "cancel", running, "--dry-run").prints(note)
	s.run(0, "cancel", group, "--dry-run", "--json").prints(note)
	if out := s.run(0, "cancel", pending, "--dry-run").stdout; strings.Contains(out, note) {
		t.Error(out)
	}
	contains(t, s.run(0, "cancel", group, "--yes").stderr, note)
}

func TestWhySaysThatALogCouldNotBeRead(t *testing.T) {
	s := newShell(t)
	s.add("missing", "app/test", sim.Failed)
	private := s.AddTask(sim.Task{Name: "private", GroupID: group, Payload: []byte(`{"logs": {"backing": "private/log"}}`), Runs: []sim.Run{
		{State: sim.Failed, Artifacts: []sim.Artifact{{Name: "private/log", Content: []byte("error: no")}}},
	}})
	s.run(0, "why", group).prints("its log was not read: the log of run 0 is missing")
	s.run(0, "why", private).prints("its log was not read: not allowed")
	equal(t, len(s.run(0, "why", group, "--json").column("causes", "logProblem")), 2)
}

func TestRepeatingATriggerThatGotNoReplyIsUnknown(t *testing.T) {
	s := newShell(t)
	hook := sim.ActionHook{Group: "project-app", ID: "generic"}
	s.AddActionHook(hook)
	s.SetRole("hook-id:project-app/generic", "queue:*")
	s.setScopes("hooks:trigger-hook:*")
	s.AddTask(sim.Task{ID: group, Scopes: []string{"in-tree:*"}, Runs: []sim.Run{{State: sim.Completed, Artifacts: []sim.Artifact{hook.Actions()}}}})
	s.add("test", "app/test", sim.Failed)
	ctx, interrupt := context.WithCancel(t.Context())
	s.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/trigger") && ctx.Err() == nil {
			// Stopping spares the test the 30 s for which the task would be watched.
			interrupt()
			http.Error(w, "Bad Gateway", http.StatusBadGateway)
			return
		}
		s.ServeHTTP(w, r)
	}))
	s.ctx = ctx
	first := s.run(130, "rerun", group, "--yes", "--json").hasJSON(`{"counts": {"unknown": 1}}`)
	s.ctx = t.Context()
	operation := decode[string](t, first.object()["operationId"])
	s.run(3, "rerun", group, "--yes").prints("unknown", "taskdeck journal resume "+operation, "--force=already-requested")
	s.run(3, "rerun", group, "--yes", "--json").hasJSON(`{"counts": {"unknown": 1}}`).prints("taskdeck journal resume " + operation)
	s.checkSent()
	s.run(3, "rerun", group, "--yes", "--force=already-requested", "--json").hasJSON(`{"counts": {"requested": 1}}`)
}
