package why

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestCausesLeadToTheirFix(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}, Focus: h.Task("test-b").ID})).Sees("2 failed", " 2/2", "▌.*test-b", "Error +error: test-b broke")
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Fix)); got.Change.Verb != model.Rerun || got.Choice.Tasks[0].Name != "test-b" {
			t.Errorf("it previews %+v", got)
		}
		h.Press(keymap.NextPane, keymap.Up).Reopen().Sees("▌.*test-a", "pending +lint", `all tasks · 1/\d`)
		h.Press(keymap.HandOff).WasAsked("(?s)^copy .*test-a broke")
		if page := screentest.Opened[screen.Page](h); !strings.Contains(page.Markdown, "test-a broke") || len(page.Write(80)) < 5 {
			t.Errorf("the summary is %q", page.Markdown)
		}
	})
}

func TestTheAdviceFollowsTheVerdict(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		earlier := sim.ID("earlier")
		failed := h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-a", Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: test-a broke\n")}}})
		h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-b", Runs: []sim.Run{{State: sim.Completed}}})
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Sees("▌.*unknown +test-a", "Press B")
		h.Press(keymap.ChooseBase).Type(earlier).Sees("▌.*existing +test-a", "new +test-b", "Next +The push did not cause it. Report it, unless a later push")
		if got := screentest.Opened[screen.Lookup](h.Press(keymap.Fix, keymap.ShowEvidence)); got.Refs[0].ID != failed {
			t.Errorf("it looks up %v", got.Refs)
		}
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Down, keymap.Fix)); got.Change.Verb != model.Retrigger {
			t.Errorf("it previews %+v", got)
		}
	})
}

func TestTheListCanBeFilteredAndMarked(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Press(keymap.MarkAll).Sees("2 marked · 2 rows")
		if tasks := screentest.Opened[screen.Preview](h.Press(keymap.Rerun)).Choice.Tasks; len(tasks) != 2 {
			t.Errorf("previewed %v", tasks)
		}
		h.Press(keymap.Unmark, keymap.Filter).Type("test-b").Sees("1 of 2 rows", "▌.*test-b")
	})
}

func TestAnInfrastructureFailureNamesItsWorker(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		group := sim.ID("incident")
		lost := sim.Run{State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired, WorkerGroup: "lab", WorkerID: "metal-07"}
		unit := h.Sim.AddTask(sim.Task{GroupID: group, Name: "unit", Runs: []sim.Run{lost}})
		h.Sim.AddTask(sim.Task{GroupID: group, Name: "summary", Requires: sim.AllResolved, Dependencies: []string{unit}, Runs: []sim.Run{{State: sim.Failed}}})
		opened := New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{model.GroupID(group)}}})
		h.Show(opened).Sees("Worker +metal-07 of ").Press(keymap.NextPane).Sees("failed +summary +failed because unit did")
		if crumb := opened.Crumb(); !strings.HasPrefix(crumb, "Why: ") {
			t.Errorf("the crumb is %q", crumb)
		}
	})
}

func TestAnEarlierPushOfTheProjectIsOfferedAsTheBase(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		earlier := sim.ID("earlier")
		h.Sim.AddTask(sim.Task{ID: earlier, GroupID: earlier, Name: "yesterday", ProjectID: "shop", Created: time.Now().Add(-3 * time.Hour)})
		h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-a", ProjectID: "shop", Runs: []sim.Run{{State: sim.Completed}}})
		_, err := h.Session.Store.List(t.Context(), model.GroupID(earlier), feed.ListOptions{})
		h.Must(err)
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Sees("▌.*unknown +test-a")
		h.Press(keymap.ChooseBase).Type("yesterday (3h ago)").Sees("▌.*new +test-a")
	})
}

func TestTheNextStepNamesTheKeyThatOtherScreensUse(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Sees(`whether it is intermittent \(r\)`)
	})
}

func showGroup(h *screentest.Host, id string) *screentest.Host {
	return h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{model.GroupID(id)}}}))
}

func TestARerunOfACauseInAnotherGroupIsSeen(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		cleanUp := h.Sim.AddTask(sim.Task{Name: "clean-up", Runs: []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired}}})
		deploy := h.Sim.AddTask(sim.Task{Name: "deploy", Dependencies: []string{cleanUp}})
		showGroup(h, deploy).Sees("^ *✗ 1 failed in another group", "▌.*! exception .*clean-up").Press(keymap.RerunIntermittent).WasAsked("Left out, as it is in another group: clean-up")
		h.Must(h.Sim.Rerun(cleanUp))
		h.Wait().Wait().Sees("No task needs your help").SeesNo("clean-up")
	})
}

func TestASummaryTaskIsExplainedAfterItsDependencyIsRerun(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		unit := h.Task("test-a").ID
		summary := h.Sim.AddTask(sim.Task{Name: "summary", Requires: sim.AllResolved, Dependencies: []string{string(unit)}, Runs: []sim.Run{{State: sim.Failed}}})
		time.Sleep(time.Minute)
		h.Must(h.Sim.Rerun(string(unit)))
		showGroup(h, summary).Sees(`1 failed \(1 because of other tasks\)`, "No task needs your help")
		h.Must(h.Sim.Start(string(unit)))
		h.Must(h.Sim.Finish(string(unit), sim.Completed))
		h.Wait().Wait().Sees("▌.*failed .*summary", "It ran while test-a was red, and that has been rerun since")
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Fix)); got.Change.Verb != model.Rerun {
			t.Errorf("it previews %+v", got)
		}
	})
}

func TestTheCancelledTasksOfAGroupAreRevivedTogether(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		canceled := []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedCanceled}}
		build := h.Sim.AddTask(sim.Task{Name: "build", Runs: canceled})
		h.Sim.AddTask(sim.Task{GroupID: build, Name: "sign", Dependencies: []string{build}, Runs: canceled})
		showGroup(h, build).Sees("Press R to rerun the group's cancelled tasks")
		for _, pressed := range []keymap.Action{keymap.Revive, keymap.Fix} {
			if got := screentest.Opened[screen.Preview](h.Press(pressed)); len(got.Choice.Tasks) != 2 || len(got.Change.Settings.Lifted) != 1 {
				t.Errorf("%s previews %+v", pressed, got)
			}
		}
	})
}

func TestAnErrorIsLookedForInTheFailuresOfOtherGroups(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		showGroup(h, string(screentest.Group)).Refuses(keymap.FindSameError, "no other group")
		failedWith := func(log string) []sim.Run { return []sim.Run{{State: sim.Failed, Log: []byte(log)}} }
		other := h.Sim.AddTask(sim.Task{Name: "alike", Runs: append(failedWith("--- FAIL: TestRace (2.01s)\n    race_test.go:8: refreshed twice\n"), sim.Run{State: sim.Completed})})
		h.Sim.AddTask(sim.Task{GroupID: other, Name: "cancelled", Runs: []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedCanceled}}})
		h.Sim.AddTask(sim.Task{GroupID: other, Name: "different", Runs: failedWith("error: no disk\n")})
		h.Sim.AddTask(sim.Task{GroupID: other, Name: "without a log", Runs: []sim.Run{{State: sim.Failed}}})
		own := h.Sim.AddTask(sim.Task{Name: "unit", Runs: failedWith("--- FAIL: TestRace (0.44s)\n    race_test.go:8: refreshed twice\n")})
		_, err := h.Session.Store.List(t.Context(), model.GroupID(other), feed.ListOptions{})
		h.Must(err)
		showGroup(h, own).Press(keymap.FindSameError).WasAsked("1 of the 5 tasks that ever failed in the newest 2 other groups had this error. Of those, 1 passed on a later run. 1 of the 5 could not be checked")
		if found := screentest.Opened[screen.Tasks](h).Only; len(found) != 1 || found[0].Name != "alike" || found[0].State() != model.Completed {
			t.Errorf("it lists %v", found)
		}
		showGroup(h, own).Press(keymap.HandOff).WasAsked("(?s)^copy .*looked for elsewhere: 1 of the 5 tasks that ever failed")
	})
}

func TestTheSummaryHasARerunOfADependencyThatHasPassedSince(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		unit := h.Task("test-a")
		deploy := h.Sim.AddTask(sim.Task{Name: "deploy", Dependencies: []string{string(unit.ID)}})
		time.Sleep(time.Minute)
		preview, err := h.Session.PreviewWith(t.Context(), model.Rerun, session.Choice{Tasks: []*model.Task{unit}}, session.Settings{})
		h.Must(err)
		_, err = screen.StartOperation(t.Context(), h.Session, preview, "it was flaky")
		h.Must(err)
		time.Sleep(time.Minute)
		h.Must(h.Sim.Start(string(unit.ID)))
		h.Must(h.Sim.Finish(string(unit.ID), sim.Completed))
		time.Sleep(time.Minute)
		showGroup(h, deploy).Press(keymap.HandOff).WasAsked("(?s)^copy .*it was flaky.*Error before that: ` error: test-a broke `\n  - Now: ✓ 1 completed")
	})
}

func TestALaterDiagnosisReadsTheBacklogAgain(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}}))
		h.Press(keymap.NextPane, keymap.Bottom).Sees("1 pending in proj-sim/ci")
		h.Must(h.Sim.Rerun(string(h.Task("test-a").ID)))
		h.Wait().Wait().Sees("pending +test-a", "1 pending in proj-sim/ci")
		h.Wait().Wait().Wait()
		h.Must(h.Sim.Rerun(string(h.Task("test-b").ID)))
		h.Wait().Wait().Wait().Sees("3 pending in proj-sim/ci")
	})
}

func TestTheCursorStaysOnAFailureWhenItsCopiesFailToo(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		showGroup(h, string(screentest.Group)).Press(keymap.Down)
		failed := sim.Run{State: sim.Failed, Log: []byte("error: test-b broke\n")}
		// This id sorts before any other.
		h.Sim.AddTask(sim.Task{ID: "AAAAAAAAQACAAAAAAAAAAA", GroupID: string(screentest.Group), Name: "test-b", ProjectID: "shop", Runs: []sim.Run{failed}})
		_, err := h.Session.Store.List(t.Context(), screentest.Group, feed.ListOptions{})
		h.Must(err)
		h.Wait().Sees("▌.*test-b and 1 copy")
		if opened := screentest.Opened[screen.Task](h.Press(keymap.Open)).Task; opened.ID == "AAAAAAAAQACAAAAAAAAAAA" {
			t.Error("the row is now that of the copy")
		}
	})
}

func TestASummaryTaskThatFailedByItselfStaysACauseWhileADependencyIsRerun(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		build := string(h.Task("build").ID)
		summary := h.Sim.AddTask(sim.Task{Name: "summary", Requires: sim.AllResolved, Dependencies: []string{build}, Runs: []sim.Run{{State: sim.Failed}}})
		time.Sleep(time.Minute)
		h.Must(h.Sim.Rerun(build))
		showGroup(h, summary).Sees("▌.*failed .*summary").SeesNo("blocked", "was red")
	})
}

func TestAnErrorThatIsFoundNowhereElseIsNamed(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		own := h.Sim.AddTask(sim.Task{Name: "unit", Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: only here\n")}}})
		lines := screentest.Opened[screen.Page](showGroup(h, own).Press(keymap.FindSameError)).Write(80)
		if !strings.Contains(lines[0].String(), "only here") || !strings.HasPrefix(lines[2].String(), "0 of the 2 tasks") {
			t.Errorf("the page is %v", lines)
		}
	})
}

func TestManyPatternsLeaveASmallWindowSomeRows(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		group := sim.ID("outage")
		for i, cause := range []string{"disk", "disk", "network", "network", "memory", "memory", "clock", "clock"} {
			failed := sim.Run{State: sim.Failed, Log: []byte("error: no " + cause + "\n")}
			h.Sim.AddTask(sim.Task{GroupID: group, Name: "unit-" + strconv.Itoa(i), Runs: []sim.Run{failed}})
		}
		h.Room = screen.Size{Width: 80, Height: 15}
		showGroup(h, group).Sees("Press O to list", "▌.*unit-0", "failed .*unit-2")
	})
}
