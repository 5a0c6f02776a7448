package usage

import (
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestPanesAndRangeAreKept(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Usage{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Sees(`\[Projects\].*all time`, "shop")
		h.Press(keymap.NextPane).Sees(`\[Pools\]`, "proj-sim/ci")
		h.Press(keymap.NextPane, keymap.Range).Reopen().Sees(`\[Groups covered\].*the last hour`)
	})
}
