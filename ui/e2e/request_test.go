//go:build unix

package e2e

import (
	"testing"

	"taskdeck/client/sim"
)

func TestPreviewShowsTheChainOfRolesAndAsksForAccess(t *testing.T) {
	u, d := onEmpty(t)
	d.SetRole("reruns:*", "queue:rerun-task-in-project:<..>")
	d.SetRole("team", "assume:reruns:app/test")
	d.SetClient(sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: []string{"assume:team"}})
	d.add("unit", sim.Failed)
	d.AddTask(sim.Task{Name: "deploy", GroupID: group, ProjectID: "app/deploy", Runs: []sim.Run{{State: sim.Failed}}})
	s := u.start(group).see("unit", "deploy")
	s.press(ctrlA, "r").see("Allowed", "Denied").press(tab, tab).see("from role team → reruns:*")
	s.press("A").see("Copied the request", "I am tester", `roleId: "team"`, `"queue:rerun-task-in-project:app/deploy"`)
	s.press(esc).see("Allowed", "Denied")
}
