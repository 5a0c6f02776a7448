package guards

import (
	"testing"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screen/preview"
	"taskdeck/ui/internal/screentest"
)

func openGuards(h *screentest.Host) (below screen.Screen) {
	h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: "docs", Runs: []sim.Run{{State: sim.Completed}}})
	h.NewSession("queue:*")
	choice := session.Choice{Tasks: []*model.Task{h.Task("test-a"), h.Task("lint"), h.Task("docs")}}
	below = preview.New(h.Base(), screen.Preview{Change: screen.Change{Verb: model.Rerun}, Choice: choice})
	h.Show(New(h.Base(), screentest.Opened[screen.Guards](h.Show(below).Press(keymap.Guards))))
	return below
}

func TestAGuardIsLiftedAndRestored(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		openGuards(h)
		h.Sees(`▌ +\[ \] Already passed · 1 task`, "2 skipped", "because it has passed")
		h.Press(keymap.Mark).Sees(`\[x\] Already passed`, "1 skipped")
		h.Press(keymap.Mark).Sees(`\[ \] Already passed`, "2 skipped")
	})
}

func TestAChangeOutlivesTheScreen(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		below := openGuards(h)
		h.Screen.Handle(keymap.Mark)
		h.Sees(`\[x\] Already passed`, "Updating the preview")
		h.Screen.Close()
		h.Show(below).Sees("Press y to rerun 2 tasks")
	})
}
