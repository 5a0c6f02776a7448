package access

import (
	"testing"

	"taskdeck/keymap"
	"taskdeck/ui/internal/screentest"
)

func TestProjectsAndHeldScopes(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base())).Sees("▌.*shop", "tools")
		h.Press(keymap.Filter).Type("queue").Sees(`\[Held scopes\]`, "1 scope for queue", `▌.*queue:\*`)
		h.Reopen().Sees(`\[Held scopes\]`, "1 scope for queue")
		h.Press(keymap.Back).Sees("auth:current-scopes")
	})
}
