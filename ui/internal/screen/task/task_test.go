package task

import (
	"testing"

	"taskdeck/keymap"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestEachPaneIsReadWhenShown(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Task{Task: h.Task("test-a")})).Sees(`\[Runs\]`, "↳ error: test-a broke")
		h.Press(keymap.NextPane).Sees("Waits for 1 task to pass", "▌.*build")
		h.Press(keymap.NextPane, keymap.NextPane).Sees("Run 0 has", "public/logs")
		h.Press(keymap.NextPane).Sees(`projectId: shop`)
		h.Press(keymap.NextPane, keymap.PreviousPane).Sees(`\[Definition\]`)
	})
}

func TestKeysActOnTheCurrentDependent(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Task{Task: h.Task("build")})).Press(keymap.NextPane, keymap.NextPane, keymap.Down)
		h.Reopen().Sees(`\[Dependents\]`, "▌.*test-b")
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Rerun)).Choice.Tasks[0]; got.Name != "test-b" {
			t.Errorf("it previews %s", got.Name)
		}
	})
}
