//go:build unix

package e2e

import (
	"encoding/base64"
	"fmt"
	"regexp"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

const buildError = "error: call to undeclared function"

func TestTheFailingLineShowsAtOnceAndTwoKeysRerunIt(t *testing.T) {
	u, d := onDemo(t, "developer")
	s := u.start(demo.TriageGroup).see(buildError)
	s.press(enter).see("[Runs]", buildError).press(esc).see("21 tasks")
	s.press("r").see("1 will be rerun").press("y").see("1 rerun")
	d.checkSent("rerunTask build-macos")
	s.quit()
}

func TestWhyRanksCausesAndOffersEachRemedy(t *testing.T) {
	u, d := onDemo(t, "core")
	s := u.start(demo.TriageGroup).see(buildError).press("w").see("4 failed (2 because of other tasks)", "1 failed in another group", "4 blocked", "1 running", "1 pending", "The push did not cause it")
	s.seeLine(cursor, "failed", "existing", "4", "build-macos")
	s.press("l").see("Log of build-macos", "error 1 of").press(esc)
	s.see("Next").press("j", "j", "j").see("s to schedule deploy-docs")
	s.press("f").see("1 will be scheduled").press("y").see("1 scheduled")
	d.checkSent("scheduleTask deploy-docs")
	s.quit()
}

func TestOneKeyLeadsFromASummaryToWhatFailed(t *testing.T) {
	u, d := onEmpty(t)
	broken := d.add("the-test", sim.Failed)
	d.add("another-failure", sim.Failed)
	summary := d.AddTask(sim.Task{
		Name: "the-summary", GroupID: group, ProjectID: "app/test", Dependencies: []string{broken}, Requires: sim.AllResolved,
		Runs: []sim.Run{{State: sim.Failed}},
	})
	s := u.start(d.url + "/tasks/" + summary).see("3 tasks")
	s.seeLine(cursor, "the-summary")
	s.press("w").see("✗ failed the-summary", "└─ ✗ failed the-test")
	s.seeLine(cursor, "the-test")
	s.press(esc, enter).see("› the-summary").press("w").see("└─ ✗ failed the-test")
	s.quit()
}

func TestAMassFailureOffersASample(t *testing.T) {
	u, d := onEmpty(t)
	for i := range 30 {
		log := fmt.Sprintf("ConnectionRefusedError: no answer from /tmp/task_%d/db after %d ms\n", 1000+i, 7*i+100)
		d.AddTask(sim.Task{Name: fmt.Sprint("chunk-", i), GroupID: group, ProjectID: "app/test", Runs: []sim.Run{{State: sim.Failed, Log: []byte(log)}}})
	}
	s := u.start(group).see("30 tasks").press("w").see("30 tasks fail alike", "one error")
	s.press("m").see("3 will be rerun").press("y").see("3 rerun")
	s.quit()
}

func TestTheMarkdownSummaryIsCopied(t *testing.T) {
	u, _ := onDemo(t, "developer")
	s := u.start(demo.TriageGroup).see(buildError).press("w").see("Also failed on main", "test_concurrent_rename").press("Y").see("this as Markdown", "- build-macos, which blocks 4 tasks")
	sequence := regexp.MustCompile(`\x1b\]52;c;([A-Za-z0-9+/=]+)`).FindStringSubmatch(s.written())
	if sequence == nil {
		t.Fatal("nothing was copied")
	}
	copied, err := base64.StdEncoding.DecodeString(sequence[1])
	if err != nil || !containsAll(string(copied), []string{"### Causes", "**existing**", "[build-macos](http", buildError}) {
		t.Errorf("copied %q, %v", copied, err)
	}
	s.quit()
}

func TestWatchingAnnouncesAGateAndGoesOn(t *testing.T) {
	u, _ := onDemo(t, "developer")
	s := u.start(demo.TriageGroup).see("21 tasks").press("W").see("1 watched", "avatars on upload: ")
	s.wrote("\a")
	s.press("W").see("No longer watching").seeNo("1 watched")
	s.quit()
}

func TestAWatchSaysWhenOnlyAnApprovalIsLeft(t *testing.T) {
	u, d := onEmpty(t)
	gate := sim.ID("gate")
	d.AddTask(sim.Task{ID: gate, GroupID: group, Name: "gate", Dependencies: []string{gate}})
	build := d.AddTask(sim.Task{GroupID: group, Name: "build", Runs: []sim.Run{{State: sim.Running}}})
	s := u.start(group).see("2 tasks").press("W").see("is an approval gate").seeNo("Nothing more runs")
	if err := d.Finish(build, sim.Completed); err != nil {
		t.Fatal(err)
	}
	s.see("Nothing more runs until someone schedules gate", "1 awaiting approval").press("W").see("No longer watching").quit()
}

func TestARerunIsWatchedFromItsProgress(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(1)
	u.start(group).see("1 task").press("r").see("Press y").press("y").see("finished").press("W").see("1 watched").press("q").see("Still watching").press("y").exits(0)
}

func TestALogsLinkOpensThatRunsLog(t *testing.T) {
	u, d := onEmpty(t)
	id := d.AddTask(sim.Task{Name: "flake", GroupID: group, Runs: []sim.Run{{State: sim.Failed, Log: []byte("the first try\n")}, {State: sim.Completed, Log: []byte("the second try\n")}}})
	link := d.url + "/tasks/" + id + "/runs/0/logs/public/logs/live.log"
	u.start(link).see("Log of flake", "the first try").quit()
	if got := u.run("", "log", link).stdout; got != "the first try\n" {
		t.Errorf("log printed %q", got)
	}
}

func TestAPastedGroupShowsOutsideTheProject(t *testing.T) {
	u, _ := onDemo(t, "developer")
	s := u.start("--project", "toolbox").see("7 groups")
	s.paste(demo.TriageGroup).press(enter).see("21 tasks", "build-macos").seeNo("hidden")
	s.quit()
}

func TestWhyOffersToRerunACancelledGraph(t *testing.T) {
	u, _ := onDemo(t, "core")
	s := u.start("--filter", "release").see("repo-b release", "1 of").press("w").see("⊘ 7 cancelled", "Press R to rerun the group's cancelled tasks")
	s.press("f").see("Rerun 7 tasks")
	s.quit()
}

func TestAnExceptionShowsItsLogsLineAndItsReason(t *testing.T) {
	u, _ := onDemo(t, "developer")
	if got := u.run("", "why", demo.TriageGroup).stdout; !containsAll(got, []string{"no space left on device (resource-unavailable)"}) {
		t.Errorf("why printed %s", got)
	}
	if got := u.run("", "why", demo.TriageGroup, "--filter", "nosuch", "--json"); got.code != 1 || got.stdout != "" {
		t.Errorf("with nothing selected: %+v", got)
	}
}

func TestFromAVerdictToItsEvidenceAndToARerunOfTheIntermittents(t *testing.T) {
	u, d := onDemo(t, "developer")
	s := u.start(demo.MixedGroup)
	s.seeLine("new", "test-integration-oauth")
	s.seeLine("intermittent", "test-unit-2")
	s.press("j", "j", "H").see("7 pushes to main")
	s.seeLine(cursor, "test-integration-api", "[✗]", "3/8")
	s.press("l", "l").see("export was still queued").press(enter).see("Log of test-integration-api")
	s.press(esc).see("OLDER").press(esc).see("23 tasks").press("I").see("2 will be rerun").press("y").see("2 rerun")
	d.checkSent("rerunTask test-integration-api", "rerunTask test-unit-2")
	s.quit()
}

func TestAnotherPullRequestIsChosenAsTheBaseByItsNumber(t *testing.T) {
	u, _ := onDemo(t, "developer")
	s := u.start().see("PR #481", "PR #482").press(enter).see("23 tasks").press("H").see("7 pushes to main").press("B", "481").see("PR #481: resize avatars")
	s.press(enter).see("Against resize-avatars").quit()
}
