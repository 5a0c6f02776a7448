package matches

import (
	"testing"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestAMatchOpensAtItsLine(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Matches{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}, Text: "stopping"})).Wait().
			Sees("Found 2 lines, in 2 of the 3 logs · 1 log could not be read", "▌ +✗ test-a +3 +stopping", "build +not read")
		if log := screentest.Opened[screen.Log](h.Press(keymap.Down, keymap.Open)); log.Task.Name != "test-b" || log.Line != 3 || log.Search != "stopping" {
			t.Errorf("opened %+v", log)
		}
		if listed := screentest.Opened[screen.Tasks](h.Press(keymap.ShowTasks)); len(listed.Only) != 2 {
			t.Errorf("listed %d tasks", len(listed.Only))
		}
	})
}

func TestAMatchAfterTabsIsHighlightedInItsPlace(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		group := h.Sim.AddTask(sim.Task{Name: "unit", Runs: []sim.Run{{State: sim.Failed, Log: []byte("FAIL\t\tshop\tbroke\n")}}})
		h.Show(New(h.Base(), screen.Matches{Choice: session.Choice{Groups: []model.GroupID{model.GroupID(group)}}, Text: "broke"})).Wait().Sees("unit +1 .*shop +broke")
	})
}

func TestTheCurrentTaskIsNamedInFull(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		const name = "test-linux-arm64/debug-integration-with-a-read-only-cache-directory-7"
		group := h.Sim.AddTask(sim.Task{Name: name, Runs: []sim.Run{{State: sim.Failed, Log: []byte("it broke\n")}}})
		h.Show(New(h.Base(), screen.Matches{Choice: session.Choice{Groups: []model.GroupID{model.GroupID(group)}}, Text: "broke"})).Wait().Sees("▌.*….* it broke", name)
	})
}
