//go:build unix

package e2e

import (
	"strconv"
	"testing"

	"taskdeck/client/sim"
)

func TestFromANameToCancellingSupersededGroups(t *testing.T) {
	u, d := onDemo(t, "core")
	s := u.start("--project", "toolbox").see("7 groups", "~toolbox", "toolbox PR #58", "superseded", "cron nightly")
	s.press(tab, tab).see("[Live]", "4 of 7 groups")
	s.press("X").see("6 will be cancelled", "6 tasks with no projectId").press(tab).see("~toolbox is only taskdeck's guess").press("y").see("6 cancelled")
	s.seeLine("test-unit-py314", "PR #58 da4a176")
	s.seeLine("test-unit-py314", "PR #58 340410d")
	s.press(esc).see("2 of 7 groups").seeNo("superseded")
	touched := map[string]bool{}
	for _, call := range d.Calls() {
		if task, _ := d.Task(call.ID); call.Changing {
			touched[task.GroupID] = true
		}
	}
	if len(touched) != 2 {
		t.Errorf("tasks of %d groups were cancelled, want 2", len(touched))
	}
	s.quit()
}

func TestPinsAndForgettingLastAcrossRuns(t *testing.T) {
	u, _ := onDemo(t, "developer")
	s := u.start("--project", "exciting-app/repo-b").see("2 groups").seeNo("searching").seeNo("may be missing")
	s.press("G", "*").see("Pinned 1 group").see("★ repo-b release")
	s.press("G", "D").see("out of the list").press("y").see("Forgot 1 group").seeNo("PR #97")
	s.quit()
	s = u.start("--project", "exciting-app/repo-b").see("1 group").seeNo("searching").see("1 group")
	s.seeLine(cursor, "★ repo-b release")
	s.quit()
}

func TestThePickerOffersWhatTheScopesMention(t *testing.T) {
	u, d := onEmpty(t)
	d.SetClient(sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: []string{"queue:rerun-task-in-project:mine/*"}})
	s := u.start().see("No groups found")
	s.seeLine("mine", "seen in scopes")
	s.press(down, enter).see("No groups found in project mine").quit()
}

func TestLoadMoreRaisesTheBudget(t *testing.T) {
	u, d := onEmpty(t)
	for i := range 50 {
		d.Index("project.app.build"+strconv.Itoa(i), d.AddTask(sim.Task{Name: "build" + strconv.Itoa(i), ProjectID: "app"}))
	}
	s := u.sized(160, 40).start("--project", "app").see("Press M to load older groups").seeNo("50 groups")
	s.press("M").see("50 groups").seeNo("load more")
	s.quit()
}

func TestAPastedPullRequestOpensItsNewestCommit(t *testing.T) {
	u, _ := onDemo(t, "developer")
	s := u.start().see("PR #482")
	s.paste("[the PR](https://github.com/excitement/toolbox/pull/58),").press(enter).see("Groups › toolbox PR #58", "10 tasks", "4 pending")
	s.quit()
}

func TestUsageRollsUpAndGoesByPoolAndTime(t *testing.T) {
	u, _ := onDemo(t, "developer")
	s := u.start("--project", "exciting-app").see("15 groups")
	s.press("u").see("of worker time", "Covers only 15 groups", "not included")
	s.seeLine("repo-a", "533", "■")
	s.press(tab).seeLine("proj-exciting-app/linux-test", "■")
	s.press("T").see("the last hour")
	s.quit()
}
