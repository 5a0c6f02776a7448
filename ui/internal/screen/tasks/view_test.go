package tasks

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func showGroup(h *screentest.Host, id string, width int) *screentest.Host {
	h.Room = screen.Size{Width: width, Height: 40}
	return h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{model.GroupID(id)}}))
}

func TestNamesAndErrorsComeBeforeOtherColumns(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		group := sim.ID("matrix")
		for i := range 3 {
			run := sim.Run{State: sim.Failed, Log: []byte("error: no database\n")}
			h.Sim.AddTask(sim.Task{GroupID: group, Name: fmt.Sprint("test-linux-arm64/debug-integration-", i), ProjectID: "shop", Runs: []sim.Run{run}})
		}
		showGroup(h, group, 80).Sees("test-linux-arm64/debug-integration-2  error: no database", "you may rerun, cancel and schedule").SeesNo("PROJECT", "RUNS", "DUE", "ACCESS")
		// A column that the list is sorted by is shown all the same.
		h.Press(keymap.Sort, keymap.Sort).Sees("by project", "PROJECT")
		showGroup(h, group, 149).Sees("ERROR .*TIME +RUNS")
	})
}

func TestAccessThatDiffersIsSaidOnEachRow(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.NewSession("queue:rerun-task-in-project:shop")
		showGroup(h, string(screentest.Group), 80).Sees("test-a .*rerun only", "lint .*read-only").SeesNo("you may")
	})
}

func TestCancelledTasksAreNotFailures(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Must(h.Sim.Cancel(string(h.Task("lint").ID)))
		h.NewSession("queue:*")
		showGroup(h, string(screentest.Group), 100).Sees("✗ 2 failed  ⊘ 1 cancelled", "⊘ cancelled +lint").SeesNo("exception", "!")
		h.Press(keymap.Filter).Type("state:exception").Sees("1 of 4 tasks", "▌.*lint")
	})
}

func TestTheSidePaneFollowsTheCursor(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		run := sim.Run{State: sim.Failed, Log: []byte("[task 2025-01-02T03:04:05.678Z] connecting\nerror: no database\ngiving up\n")}
		h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: "migrate", Description: "Moves the\nschema on.", Runs: []sim.Run{run}})
		h.NewSession("queue:*")
		showGroup(h, string(screentest.Group), 200).Sees("Verdict +unknown", "About +Moves the schema on", "│   1 connecting", "▶ 2 error: no database", "3 giving up").SeesNo("queue:")
		// Until the next task's log has been read, the pane shows none.
		h.Screen.Handle(keymap.Down)
		h.Sees("│ test-a").SeesNo("Moves the schema", "1 connecting")
		h.Wait().Sees("▶ 2 error: test-a broke")
	})
}

func TestTheTimeOfTheLastReadMovesWithARefresh(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		done := h.Sim.AddTask(sim.Task{Name: "nightly", Runs: []sim.Run{{State: sim.Completed}}})
		showGroup(h, done, 100).Wait()
		want := "as of " + time.Now().Local().Format(time.TimeOnly)
		if before := h.Screen.Status().String(); before == want || !strings.HasPrefix(before, "as of") {
			t.Fatalf("before the refresh it says %q", before)
		}
		h.Screen.Handle(keymap.Refresh)
		time.Sleep(100 * time.Millisecond)
		if got := h.Screen.Status().String(); got != want {
			t.Errorf("it says %q, want %q", got, want)
		}
	})
}

func TestALogIsReadAgainAfterAnOutageWhileItsRowStaysInView(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Sim.SetFaults(sim.Faults{Reads: sim.Rates{sim.ErrorBefore: 1}})
		showGroup(h, string(screentest.Group), 100)
		for range 12 {
			h.Wait()
		}
		h.Sees("test-a +its log was not read")
		h.Sim.SetFaults(sim.Faults{})
		for range 6 {
			h.Wait()
		}
		h.Sees("test-a +error: test-a broke")
	})
}

func TestALogThatIsNotStoredYetIsAskedForAgain(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		late := h.Sim.AddTask(sim.Task{Name: "slow", Runs: []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedDeadlineExceeded, WorkerID: "w", Started: time.Now(), Resolved: time.Now()}}})
		requests := func() int {
			return len(lists.Matching(h.Sim.Calls(), func(call sim.Call) bool { return strings.Contains(call.Method, "Artifact") }))
		}
		showGroup(h, late, 140).Sees("has not stored its log yet")
		for range 2 {
			before := requests()
			h.Wait().Wait().Wait().Wait().Sees("has not stored its log yet")
			if requests() == before {
				t.Fatal("the log was not asked for again")
			}
		}
	})
}

func TestATaskThatFailedBecauseOfAnotherNamesIt(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		unit := h.Sim.AddTask(sim.Task{Name: "unit", Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: unit broke\n")}}})
		failed := sim.Run{State: sim.Failed, Log: []byte("error: a required task did not complete\n")}
		h.Sim.AddTask(sim.Task{GroupID: unit, Name: "all-green", Requires: sim.AllResolved, Dependencies: []string{unit}, Runs: []sim.Run{failed}})
		showGroup(h, unit, 200).Sees("Verdict +not a cause · Failed because unit did")
		showGroup(h, unit, 80).Sees("▌.*all-green +failed because unit did", "unit +error: unit broke", "↳ error: a required task", "not a cause · Failed because unit did")

		// Once the dependency has passed, only the task's own rerun is missing.
		time.Sleep(time.Minute)
		h.Must(h.Sim.Rerun(unit))
		h.Must(h.Sim.Start(unit))
		h.Must(h.Sim.Finish(unit, sim.Completed))
		_, err := h.Session.Store.List(t.Context(), model.GroupID(unit), feed.ListOptions{})
		h.Must(err)
		h.Wait().Sees("all-green +error: a required task").SeesNo("because unit did")
	})
}

func TestATaskThatPassedOnALaterRunSaysHowTheFirstEnded(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		passed := sim.Run{State: sim.Completed}
		lost := sim.Run{State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired, WorkerGroup: "lab", WorkerID: "metal-07"}
		group := h.Sim.AddTask(sim.Task{Name: "lost", Runs: []sim.Run{lost, passed}})
		h.Sim.AddTask(sim.Task{GroupID: group, Name: "shaky", Runs: []sim.Run{{State: sim.Failed, WorkerGroup: "lab", WorkerID: "metal-08"}, passed}})
		showGroup(h, group, 80).Sees("↳ ✓ completed · claim-expired at first, on metal-07", "shaky +failed at first, on metal-08")
	})
}

func TestABlockerInAnotherGroupIsDroppedOnceItHasPassed(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		unit := string(h.Task("test-a").ID)
		summary := h.Sim.AddTask(sim.Task{Name: "all-green", Requires: sim.AllResolved, Dependencies: []string{unit}, Runs: []sim.Run{{State: sim.Failed}}})
		showGroup(h, summary, 80).Sees("failed because test-a did")
		time.Sleep(time.Minute)
		h.Must(h.Sim.Rerun(unit))
		h.Must(h.Sim.Finish(unit, sim.Completed))
		_, err := h.Session.Store.List(t.Context(), screentest.Group, feed.ListOptions{})
		h.Must(err)
		showGroup(h, summary, 80).Sees("all-green").SeesNo("because test-a did")
	})
}
