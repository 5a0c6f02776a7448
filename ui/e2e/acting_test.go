//go:build unix

package e2e

import (
	"testing"

	"github.com/charmbracelet/x/ansi"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

func TestDemoFromProjectToNewState(t *testing.T) {
	s := newUser(t).start("--demo").see("PR #482", "weather-api")
	s.press("p", "exciting-app/repo-a/test", enter).see("Groups in exciting-app/repo-a/test", "PR #482").seeNo("weather-api")
	s.press("/", "#482", enter).seeLine(cursor, "PR #482")
	s.press(enter).see("test-unit-2", "6 hidden").seeNo("deploy-docs")
	s.press("/", "test-unit-2", enter).seeLine(cursor, "✗ intermittent", "test-unit-2")
	s.press(space).see("1 marked")
	s.press("r").see("1 will be rerun", "Allowed", "queue:rerun-task-in-project:exciting-app/repo-a/test")
	s.press("y").see("finished", "1 rerun")
	// The demo's workers keep changing the task's state, so check only that it has a second run.
	s.press(esc).see("1 of 17 tasks").press(enter).see("[Runs]", "(a rerun)")
	s.quit().see("1 rerun")
}

func TestEachVerbShowsTheNewState(t *testing.T) {
	for _, c := range []struct {
		key, method   string
		runs          []sim.Run
		preview, then string
	}{
		{"r", "rerunTask", []sim.Run{{State: sim.Failed}}, "1 will be rerun", "pending"},
		{"c", "cancelTask", []sim.Run{{State: sim.Running}}, "1 will be cancelled", "⊘ cancelled"},
		{"s", "scheduleTask", nil, "1 will be scheduled", "pending"},
	} {
		t.Run(c.method, func(t *testing.T) {
			u, d := onEmpty(t)
			d.AddTask(sim.Task{Name: "target", GroupID: group, Runs: c.runs})
			d.add("bystander", sim.Completed)
			s := u.start(group)
			s.seeLine(cursor, "target")
			s.press(c.key).see(c.preview)
			s.press("y").see("finished")
			s.press(esc).seeLine(cursor, "target", c.then)
			s.quit()
			d.checkSent(c.method + " target")
		})
	}
}

func TestContributorIsDeniedDeployTasks(t *testing.T) {
	const missing = "queue:rerun-task-in-project:exciting-app/repo-a/deploy"
	u, d := onDemo(t, "contributor")
	s := u.start(demo.MixedGroup, "--filter", "deploy state:failed").see("deploy-docs", "deploy-preview")
	s.press(ctrlA, "r").see("2 denied", missing)
	s.press("Y").see("Copied").wrote(ansi.SetSystemClipboard(missing))
	s.press("y").see("nothing was sent")
	s.quit()
	d.checkSent()
}

func TestDenialsDoNotStopTheRest(t *testing.T) {
	u, d := onDemo(t, "contributor")
	s := u.start(demo.MixedGroup, "--filter", "state:failed").see("deploy-docs", "test-unit-2")
	s.press(ctrlA, "r").see("3 will be rerun", "2 denied")
	s.press("y").see("finished", "3 rerun", "2 denied")
	s.quit()
	d.checkSent("rerunTask test-unit-2", "rerunTask test-integration-api", "rerunTask test-integration-oauth")
}

func TestOnlyTheConfirmKeyConfirms(t *testing.T) {
	u, d := onEmpty(t)
	d.add("flaky", sim.Failed)
	s := u.start(group).see("flaky", "failed")
	s.press("r").see("1 will be rerun")
	s.press(enter, space, "r").paste("y").paste("y\r")
	// Keys are handled in order, so once f is answered, the keys before it have been handled too.
	s.press("f").see("no skipped task can be included", "1 will be rerun")
	s.quit()
	d.checkSent()
}

func TestTwentyFiveTasksNeedOneKey(t *testing.T) {
	u, d := onEmpty(t)
	reruns := d.addFailed(25)
	s := u.start(group).see("25 tasks")
	s.press(ctrlA, "r").see("25 will be rerun")
	s.press("y").see("finished", "25 rerun")
	d.checkSent(reruns...)
}

func TestMoreTasksNeedTheCountTyped(t *testing.T) {
	u, d := onEmpty(t)
	reruns := d.addFailed(26)
	s := u.start(group).see("26 tasks")
	s.press(ctrlA, "r").see("26 will be rerun", "type 26")
	s.press("y").see("Nothing was sent")
	s.press("25").seeNo("Nothing was sent")
	s.press("y").see("Nothing was sent")
	d.checkSent()
	s.press("26", "y").see("finished", "26 rerun")
	d.checkSent(reruns...)
}

func TestASkippedTaskCanBeIncluded(t *testing.T) {
	u, d := onEmpty(t)
	d.add("green", sim.Completed)
	s := u.start(group).see("green", "completed")
	s.press("r").see("1 skipped", "it has passed (press U to include it)")
	s.press("y").see("nothing was sent")
	d.checkSent()
	s.press("f").see("Include skipped tasks")
	s.press(space).see("[x] Already passed", "1 will be rerun")
	s.press(esc).seeNo("Include skipped tasks").see("1 will be rerun", "artifacts")
	s.press("y").see("finished", "1 rerun")
	d.checkSent("rerunTask green")
}

func TestReadOnlyPreviewsButNeverSends(t *testing.T) {
	u, d := onEmpty(t)
	d.add("flaky", sim.Failed)
	s := u.start("--read-only", group).see("read-only", "flaky", "failed")
	s.press("r").see("1 will be rerun", "nothing can be sent")
	s.press("y").quit()
	d.checkSent()
}

func TestMarksHiddenByAFilterAreInThePreview(t *testing.T) {
	u, d := onEmpty(t)
	for _, name := range []string{"alpha", "beta", "gamma"} {
		d.add(name, sim.Failed)
	}
	s := u.start(group)
	s.seeLine(cursor, "alpha")
	s.press(space, "/", "gamma", enter, space).see("2 marked", "1 hidden")
	s.press("r").see("2 will be rerun", "alpha, gamma")
	s.press("y").see("finished")
	d.checkSent("rerunTask alpha", "rerunTask gamma")
}

func TestMarkAllCoversPagesStillToCome(t *testing.T) {
	u, d := onEmpty(t)
	reruns := d.addFailed(60)
	release := d.holdLaterPages()
	s := u.start(d.url+"/tasks/groups/"+group).see("chunk-", "partial", "1/50")
	s.press("j", down).see("3/50")
	s.press(ctrlA).see("50 marked")
	// No key can confirm a preview that is still reading its tasks.
	s.press("r50y60y").see("Reading the tasks")
	release()
	s.see("60 will be rerun")
	d.checkSent()
	s.press("60", "y").see("finished", "60 rerun")
	d.checkSent(reruns...)
}

func TestATaskChangedSinceThePreviewIsSkipped(t *testing.T) {
	u, d := onEmpty(t)
	id := d.add("quick", sim.Running)
	s := u.start(group).see("quick", "running")
	s.press("c").see("1 will be cancelled")
	s.check(d.Finish(id, sim.Completed))
	s.press("y").see("finished", "1 skipped")
	d.checkSent()
}
