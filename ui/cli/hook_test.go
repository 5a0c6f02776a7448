package cli_test

import (
	"testing"

	"taskdeck/client/sim"
)

// offerHook adds a decision task with an action hook, and leaves the client only the scope to trigger that hook.
func (s *shell) offerHook() {
	hook := sim.ActionHook{Group: "project-app", ID: "in-tree-action-3-generic/abc"}
	s.AddActionHook(hook)
	s.AddTask(sim.Task{ID: group, Name: "decision", Scopes: []string{"in-tree:*"}, Runs: []sim.Run{{State: sim.Completed, Artifacts: []sim.Artifact{hook.Actions()}}}})
	s.SetRole("hook-id:project-app/*", "queue:*")
	s.SetRole("developers", "hooks:trigger-hook:project-app/*")
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"assume:developers"}})
}

func TestRerunThroughAHook(t *testing.T) {
	s := newShell(t)
	s.offerHook()
	id := s.add("unit", "none", sim.Failed)
	const trigger = "hooks:trigger-hook:project-app/in-tree-action-3-generic/abc"
	s.run(0, "rerun", id, "--dry-run").prints(trigger+" (held)", "1 action task will do the work", "as you may not rerun directly")
	s.run(0, "rerun", id, "--dry-run", "--json").hasJSON(`{"tasks": [{"route": "hook", "required": "` + trigger + `", "access": "allowed",
		"hook": {"hookGroupId": "project-app", "action": "rerun", "payload": {"user": {"taskId": "` + id + `"}}}}]}`)
	s.run(0, "tasks", group, "--filter", "can:rerun", "--json").listsTasks("unit")
	s.run(0, "scopes", "who", "rerun", id).prints("developers")
	s.run(4, "rerun", id, "--yes", "--route", "queue")
	s.run(2, "rerun", id, "--yes", "--route", "group").complains("queue or hook")
	s.run(2, "cancel", group, "--yes", "--route", "hook", "--seal").complains("--seal")
	s.checkSent()

	report := s.run(3, "rerun", id, "--yes", "--json").hasJSON(`{"finished": false, "counts": {"requested": 1}}`).object()
	s.run(1, "rerun", id, "--yes").prints("already-requested")
	s.SetWorkers(&sim.Workers{})
	s.run(0, "journal", "resume", decode[string](t, report["operationId"]), "--yes", "--json").hasJSON(`{"finished": true, "counts": {"done": 1}}`)
	s.checkSent("triggerHook ")
}

func TestADenialNamesTheHookToo(t *testing.T) {
	s := newShell(t)
	s.offerHook()
	s.SetRole("developers", "queue:create-task:*", "queue:scheduler-id:*")
	id := s.add("unit", "none", sim.Failed)
	s.run(4, "rerun", id, "--yes").prints("By hook", "hooks:trigger-hook:project-app/in-tree-action-3-generic/abc (missing)")
	s.run(0, "scopes", "request", "rerun", id, "--route", "hook").prints(`"hooks:trigger-hook:project-app/in-tree-action-3-generic/abc"`)
	s.run(1, "retrigger", id, "--yes").prints("--force=retrigger-disabled")
	s.run(4, "retrigger", id, "--yes", "--force").prints("breaks Chain of Trust (--route queue)")
	s.run(0, "retrigger", id, "--dry-run", "--route", "queue").prints("Copies the tasks without a hook")
	s.checkSent()
}

func TestAScopeRequestIncludesSkippedTasksWithForce(t *testing.T) {
	s := newShell(t)
	s.add("green", "app/deploy", sim.Completed)
	s.add("red", "app/test", sim.Failed)
	s.run(0, "scopes", "request", "rerun", group).complains("nothing to ask for")
	s.run(0, "scopes", "request", "rerun", group, "--force=succeeded").prints("queue:rerun-task-in-project:app/deploy")
}
