package keymap

import (
	"testing"
)

func TestNoKeyIsBoundTwiceOnAScreen(t *testing.T) {
	taken := map[string]Screen{}
	for _, b := range Default() {
		for _, key := range b.Keys() {
			if both := taken[key] & b.Screens; both != 0 {
				t.Errorf("%s is bound to %s and to %s on %s", key, Default().Lookup(both, key), b.Action, screenList(both))
			}
			taken[key] |= b.Screens
		}
	}
}

func TestHintsNameAKeyThatWorks(t *testing.T) {
	m := Default()
	for screen := Screen(1); screen != 0; screen <<= 1 {
		for _, b := range m.On(screen) {
			if hint := m.Hint(screen, b.Action); m.Lookup(screen, hint.Key) != b.Action || hint.Desc == "" || b.Meaning == "" {
				t.Errorf("%s on %s has the hint %+v and the meaning %q", b.Action, screenList(screen), hint, b.Meaning)
			}
		}
	}
}

func TestYConfirmsAndDoesNothingElse(t *testing.T) {
	for _, b := range Default() {
		for _, key := range b.Keys() {
			if (key == "y") != (b.Action == Confirm) {
				t.Errorf("%s is bound to %s", key, b.Action)
			}
		}
	}
}

func TestFieldsLeaveEveryCharacterToBeTyped(t *testing.T) {
	m := Default()
	for character := ' '; character <= '~'; character++ {
		if action := m.Lookup(Field, string(character)); action != None {
			t.Errorf("%q is bound to %s", character, action)
		}
	}
}
