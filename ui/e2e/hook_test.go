//go:build unix

package e2e

import (
	"testing"

	"taskdeck/client/sim"
)

func TestRerunThroughAHook(t *testing.T) {
	u, d := onEmpty(t)
	hook := sim.ActionHook{Group: "project-app", ID: "generic"}
	d.AddActionHook(hook)
	d.AddTask(sim.Task{ID: group, Name: "decision", Scopes: []string{"in-tree:*"}, Runs: []sim.Run{{State: sim.Completed, Artifacts: []sim.Artifact{hook.Actions()}}}})
	d.SetRole("hook-id:project-app/generic", "queue:*")
	d.SetClient(sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: []string{"hooks:trigger-hook:project-app/*"}})
	d.add("unit", sim.Failed)
	s := u.start(group).see("unit", "you may rerun and cancel; you may not schedule")
	s.press("r").see("Allowed", "hooks:trigger-hook:project-app/generic", "whose task will rerun it")
	s.press("H").see("Denied", "queue:rerun-task-in-project:app/test")
	s.press("H").see("Allowed").press("y").see("1 requested", "handed to action task")
	d.SetWorkers(&sim.Workers{})
	s.see("1 rerun", "finished")
}
