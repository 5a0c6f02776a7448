package pools

import (
	"fmt"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

const gpu = "proj-sim/gpu"

// plantBrokenWorker adds a group in which one of two workers failed all four of its tasks. One of those has passed on the other since.
func plantBrokenWorker(h *screentest.Host) model.GroupID {
	group := sim.ID("incident")
	passed, failed := sim.Run{State: sim.Completed, WorkerGroup: "lab", WorkerID: "healthy"}, sim.Run{State: sim.Failed, WorkerGroup: "lab", WorkerID: "broken"}
	for i, runs := range [][]sim.Run{{failed, passed}, {failed}, {failed}, {failed}, {passed}, {passed}, {passed}, {passed}, {passed}, {{State: sim.Pending}}} {
		h.Sim.AddTask(sim.Task{GroupID: group, Name: fmt.Sprint("render-", i), ProjectID: "shop", Pool: gpu, Runs: runs})
	}
	return model.GroupID(group)
}

func TestThePoolWithASuspectComesFirst(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		choice := session.Choice{Groups: []model.GroupID{screentest.Group, plantBrokenWorker(h)}}
		h.Show(NewList(h.Base(), screen.Pools{Choice: choice})).Sees("2 pools used by 2 groups", "▌ +"+gpu+" +worker broken failed 4 of 4 +1 ", "proj-sim/ci", "reports no failure to start a worker")
		if opened := screentest.Opened[screen.Pool](h.Reopen().Press(keymap.Open)); opened.ID != gpu || len(opened.Choice.Groups) != 2 {
			t.Errorf("opened %+v", opened)
		}
	})
}

func TestAPoolsRowsLeadToTheirTasks(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		plantBrokenWorker(h)
		time.Sleep(time.Second)
		h.Sim.ReportPoolError(gpu, "Quota exceeded", "no GPU is left")
		h.Show(NewPool(h.Base(), screen.Pool{ID: gpu, Worker: "lab/healthy"})).Sees("▌ +healthy", "broken +fails more than its peers +✗✗✗✗ +4 of 4")
		h.Refuses(keymap.Rerun, "no task's last run failed")
		h.Press(keymap.Up).Sees("broken failed 4 of 4 runs in this pool, and its peers 0 of 6", "can run 2 tasks at once, and have 2 slots between tasks", "A worker failed to start: no GPU is left", "It still takes tasks", "Press o", "quarantined")
		if opened := screentest.Opened[screen.Tasks](h.Press(keymap.Open)); len(opened.Only) != 4 {
			t.Errorf("listed %d tasks", len(opened.Only))
		}
		h.WasAsked("1 completed task failed on this worker, and passed only on a later run")
		if opened := screentest.Opened[screen.Preview](h.Press(keymap.Rerun)); len(opened.Choice.Tasks) != 3 || opened.Change.Verb != model.Rerun {
			t.Errorf("previewed %+v", opened)
		}
		h.Press(keymap.NextPane).Reopen().Sees(`\[Pending tasks\]`, "▌ +shop +1 ")
		if opened := screentest.Opened[screen.Preview](h.Press(keymap.Priority)); len(opened.Choice.Tasks) != 1 || opened.Choice.Filter.String() != "state:pending" {
			t.Errorf("previewed %+v", opened)
		}
		h.Press(keymap.NextPane).Sees("Quota exceeded: no GPU is left")
	})
}

func TestASuspectsFailuresInOtherPoolsAreCovered(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		group := plantBrokenWorker(h)
		add := func(name, workerGroup, worker string, state sim.State) {
			h.Sim.AddTask(sim.Task{GroupID: string(group), Name: name, Pool: "proj-sim/mac", Runs: []sim.Run{{State: state, WorkerGroup: workerGroup, WorkerID: worker}}})
		}
		for i := range 30 {
			add(fmt.Sprint("passed-", i), "lab", "healthy", sim.Completed)
		}
		for i := range 3 {
			add(fmt.Sprint("failed-", i), "lab", "broken", sim.Failed)
		}
		add("of-another-worker-group", "cloud", "broken", sim.Failed)
		add("of-a-sound-worker", "lab", "healthy", sim.Failed)
		h.Sim.ReportPoolError(gpu, "Quota exceeded", "no GPU is left")
		choice := session.Choice{Groups: []model.GroupID{group}}
		h.Show(NewList(h.Base(), screen.Pools{Choice: choice})).Press(keymap.Bottom).Sees("also stands out in 1 other pool", "Quota exceeded: no GPU is left")
		h.Show(NewPool(h.Base(), screen.Pool{ID: gpu, Choice: choice})).Sees("▌ +broken", "1 other pool")
		if tasks := screentest.Opened[screen.Preview](h.Press(keymap.Rerun)).Choice.Tasks; len(tasks) != 6 {
			t.Errorf("previewed %d tasks", len(tasks))
		}
		h.Press(keymap.Down).Refuses(keymap.Rerun, "no task's last run failed")
	})
}

func TestSeveralSuspectsInOtherPoolsMakeASentence(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		group := sim.ID("incident")
		for _, pool := range []string{gpu, "proj-sim/mac"} {
			for i := range 60 {
				run := sim.Run{State: sim.Completed, WorkerGroup: "lab", WorkerID: fmt.Sprint("healthy-", i%4)}
				if i < 12 {
					run.State, run.WorkerID = sim.Failed, fmt.Sprint("broken-", i%2)
				}
				h.Sim.AddTask(sim.Task{GroupID: group, Name: fmt.Sprint(pool, i), Pool: pool, Runs: []sim.Run{run}})
			}
		}
		h.Show(NewList(h.Base(), screen.Pools{Choice: session.Choice{Groups: []model.GroupID{model.GroupID(group)}}}))
		h.Sees("2 workers fail more than their peers here, and at least one also stands out in 1 other pool")
	})
}

func TestAnExpiredGroupDoesNotHideTheOthersFromASummary(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		choice := session.Choice{Groups: []model.GroupID{model.GroupID(sim.ID("expired")), screentest.Group}}
		h.Show(NewList(h.Base(), screen.Pools{Choice: choice})).Press(keymap.HandOff).WasAsked("(?s)^copy .*test-a broke")
	})
}

func TestThePoolsOfOneGroupNameItAndLeadToItsSummary(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(NewList(h.Base(), screen.Pools{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Sees("1 pool used by build · the figures")
		h.Press(keymap.HandOff).WasAsked(`(?s)^copy .*test-a broke.*\*\*unknown\*\*.*test-b broke`)
	})
}
