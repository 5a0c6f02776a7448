package timeline

import (
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestALiveTimelineGrowsAndItsKindsOpen(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Timeline{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Wait()
		h.Sees(`^ +[12]\ds so far: \d+s waiting for ci workers`, "RUN +│start", "▌ +lint .*┄┄┄")
		h.Wait().Wait().Wait().Sees(`^ +[45]\ds so far`)
		h.Press(keymap.NextPane).Reopen().Sees(`\[Kinds\]`, `test \(2\).*✗`)
		if listed := screentest.Opened[screen.Tasks](h.Press(keymap.Bottom, keymap.Open)); len(listed.Only) != 2 {
			t.Errorf("listed %d tasks", len(listed.Only))
		}
	})
}
