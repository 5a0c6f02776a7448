package usage

import (
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestPanesAndRangeAreKept(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Usage{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Sees(`\[Projects\].*whole groups`, "shop")
		h.Press(keymap.NextPane).Sees(`\[Pools\]`, "proj-sim/ci")
		if opened := screentest.Opened[screen.Pool](h.Press(keymap.Open)); opened.ID != "proj-sim/ci" {
			t.Errorf("the row opened %+v", opened)
		}
		h.Press(keymap.NextPane).Sees(`\[Owners\]`, "dev@example.com +4", `\[rates\]`)
		h.Press(keymap.NextPane, keymap.Range).Reopen().Sees(`\[Groups\].*the last hour`)
	})
}

func TestTheGroupThatUsedMostComesFirstAndTheFiguresAreDated(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		began := time.Now().Add(-5 * time.Hour)
		long := sim.Run{State: sim.Completed, Started: began, Resolved: began.Add(4 * time.Hour)}
		older := model.GroupID(h.Sim.AddTask(sim.Task{Name: "nightly", Created: began, Runs: []sim.Run{long}}))
		h.Show(New(h.Base(), screen.Usage{Choice: session.Choice{Groups: []model.GroupID{screentest.Group, older}}}))
		h.Press(keymap.PreviousPane).Sees(`\[Groups\]`, "▌ +nightly .*4h")
		if status := h.Screen.Status().String(); !strings.HasPrefix(status, "as of ") {
			t.Errorf("the status is %q", status)
		}
	})
}

func TestARunningTaskCountsOnlyUntilItWasRead(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		began := time.Now().Add(-2 * time.Hour)
		group := model.GroupID(h.Sim.AddTask(sim.Task{Name: "soak", Created: began, Runs: []sim.Run{{State: sim.Running, Started: began}}}))
		h.Show(New(h.Base(), screen.Usage{Choice: session.Choice{Groups: []model.GroupID{group}}})).Sees("2h00m of worker time")
		time.Sleep(time.Hour)
		h.Press(keymap.NextPane).Sees("2h00m of worker time")
	})
}
