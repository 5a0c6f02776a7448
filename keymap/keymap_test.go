package keymap

import (
	"testing"

	"taskdeck/model"
)

func TestTheStandardKeysKeepTheRulesForChosenOnes(t *testing.T) {
	m := Default()
	for _, b := range m {
		for _, key := range b.Keys {
			if name, ok := readKey(key); !ok || name != key {
				t.Errorf("%s is read as %s", key, name)
			}
			if err := m.check(b, key, model.Preference{Name: b.name(), Place: "Default"}); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestHintsNameAKeyThatWorks(t *testing.T) {
	m := Default()
	for screen := Screen(1); screen < endOfScreens; screen <<= 1 {
		for _, b := range m.On(screen) {
			if key, label := m.Hint(screen, b.Action); m.Lookup(screen, key) != b.Action || label == "" || b.Meaning == "" {
				t.Errorf("%s on %s has the hint %q %q and the meaning %q", b.Action, screen, key, label, b.Meaning)
			}
		}
	}
}
