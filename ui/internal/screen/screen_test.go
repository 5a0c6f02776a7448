package screen_test

import (
	"slices"
	"testing"

	"taskdeck/keymap"
	"taskdeck/ui/internal/screen"
)

func TestAnActionIsHintedOnce(t *testing.T) {
	hints := screen.Keys().Labelled(keymap.Retrigger, "try again").And(keymap.Back, keymap.Retrigger)
	if want := (screen.Hints{{Action: keymap.Retrigger, Label: "try again"}, {Action: keymap.Back}}); !slices.Equal(hints, want) {
		t.Errorf("got %v", hints)
	}
}
