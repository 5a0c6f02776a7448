package keyring

import (
	"testing"

	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestItNamesTheProfileAndIsNotRestored(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Keyring{Profile: "work"})).Sees("token of profile work")
		if !h.Screen.Busy() || h.Screen.Save().Restore != nil {
			t.Error("it must turn the spinner, and save no place")
		}
	})
}
