package screen_test

import (
	"slices"
	"testing"

	"taskdeck/keymap"
)

func TestAnActionIsHintedOnce(t *testing.T) {
	hints := Keys().Labelled(keymap.Retrigger, "try again").And(keymap.Back, keymap.Retrigger)
	if want := (Hints{{keymap.Retrigger, "try again"}, {Action: keymap.Back}}); !slices.Equal(hints, want) {
		t.Errorf("got %v", hints)
	}
}
