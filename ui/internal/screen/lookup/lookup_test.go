package lookup

import (
	"slices"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestWhatIsFoundTakesItsPlace(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		id := h.Task("lint").ID
		h.Show(New(h.Base(), screen.Lookup{Refs: []model.Ref{{Kind: model.RefTask, ID: string(id)}}, Then: func(found []feed.Found) []screen.Request {
			return []screen.Request{screen.Task{Task: found[0].Task}, screen.LastLog(found[0].Task)}
		}}))
		if !slices.Equal(h.Did, []string{"pop", "open screen.Task", "open screen.Log"}) || screentest.Opened[screen.Log](h).Task.ID != id {
			t.Errorf("it asked for %q", h.Did)
		}
	})
}

func TestAnUnknownIDIsSaidAndLookedUpAgainAfterASwitch(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		id := sim.ID("late")
		h.Show(New(h.Base(), screen.Lookup{Refs: []model.Ref{{Kind: model.RefTask, ID: id}}, Then: func([]feed.Found) []screen.Request { return nil }}))
		h.Sees("✗ .*" + id)
		h.Sim.AddTask(sim.Task{ID: id})
		h.Reopen().WasAsked("^pop$")
	})
}
