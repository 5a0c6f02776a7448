package why

import (
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestCausesLeadToTheirFix(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}, Focus: h.Task("test-b").ID})).Sees("2 causes", "▌.*test-b", "Error +error: test-b broke")
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Fix)); got.Change.Verb != model.Rerun || got.Choice.Tasks[0].Name != "test-b" {
			t.Errorf("it previews %+v", got)
		}
		h.Press(keymap.NextPane, keymap.Up).Reopen().Sees("▌.*test-a", "lint")
		h.Press(keymap.HandOff).WasAsked("(?s)^copy .*test-a broke")
	})
}
