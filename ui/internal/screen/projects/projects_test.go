package projects

import (
	"slices"
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestAProjectIsPickedFromTheTreeOrTyped(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		var picked []string
		h.Show(New(h.Base(), screen.Projects{
			Groups: h.Session.Store.Summaries,
			Picked: func(projects model.ProjectFilter) { picked = append(picked, projects.String()) },
		}))
		h.Sees("▌ +All projects +1 +4", "shop +1 +3").Press(keymap.Down, keymap.Open)
		h.Type("elsewhere").Sees("▌ +elsewhere +search for this name").Press(keymap.Open).WasAsked("^pop$")
		if !slices.Equal(picked, []string{"shop", "elsewhere"}) {
			t.Errorf("it picked %q", picked)
		}
	})
}
