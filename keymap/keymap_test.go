package keymap

import (
	"slices"
	"strings"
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
	for _, named := range m {
		for _, mode := range named.modes {
			for _, b := range m.In(mode) {
				if key, label := m.HintIn(mode, b.Action); m.LookupIn(mode, key) != b.Action || label == "" || b.Meaning == "" {
					t.Errorf("%s on %s has the hint %q %q and the meaning %q", b.Action, mode, key, label, b.Meaning)
				}
			}
		}
	}
}

func TestAScreenAnswersAsItsModeDoes(t *testing.T) {
	m := append(Default(), Binding{Keys: []string{"f9"}, Action: "by-hand", Label: "by hand", Screens: Causes | Field})
	for screen, mode := range map[Screen]Mode{
		Groups: GroupsMode, Tasks: TasksMode, Task: TaskMode, Preview: PreviewMode, Progress: ProgressMode, Journal: JournalMode, Usage: UsageMode,
		Causes: WhyMode, Log: LogMode, Access: AccessMode, Menu: MenuMode, Page: PageMode, Dialog: DialogMode, Field: FieldMode,
	} {
		if screen.String() != string(mode) || len(m.On(screen)) != len(m.In(mode)) {
			t.Errorf("%s has %d bindings, and %s has %d", screen, len(m.On(screen)), mode, len(m.In(mode)))
		}
		for _, b := range m.In(mode) {
			if key, _ := m.Hint(screen, b.Action); key != b.Keys[0] || m.Lookup(screen, key) != b.Action {
				t.Errorf("%s has the key %q on %s", b.Action, key, screen)
			}
		}
	}
}

func TestANewModeHasTheCommonKeysAndItsOwn(t *testing.T) {
	const pools Mode = "Pools"
	drain := Binding{Keys: []string{"D"}, Action: "drain", modes: modes{pools}}
	m := append(Default(), drain)
	for key, want := range map[string]Action{"D": "drain", "j": Down, "esc": Back, "?": Help, "q": Quit, "r": None} {
		if got := m.LookupIn(pools, key); got != want {
			t.Errorf("%s is %q, want %q", key, got, want)
		}
	}
	if err := m.check(drain, "D", model.Preference{Name: "drain"}); err != nil {
		t.Errorf("a key of another screen is refused: %v", err)
	}
	if err := m.check(drain, "j", model.Preference{Name: "drain"}); err == nil || !strings.Contains(err.Error(), "both drain and down, on Pools") {
		t.Errorf("a key of every screen gives %v", err)
	}
}

func TestAnAddedKeyHasOneMeaning(t *testing.T) {
	m := Default()
	for _, b := range m {
		for _, other := range m {
			if other.Action != b.Action && slices.Contains(other.Keys, b.addedKey) {
				t.Errorf("%s is the key of both %s and %s", b.addedKey, b.Action, other.Action)
			}
		}
	}
}

// Help tells its rows apart by action, and its reader by title.
func TestNoScreenListsAnActionOrATitleTwice(t *testing.T) {
	m := Default()
	for i, b := range m {
		for _, other := range m[:i] {
			if shared := b.modes.sharedWith(other.modes); len(shared) > 0 && (b.Action == other.Action || b.Title == other.Title) {
				t.Errorf("%s and %s are alike on %s", b.Title, other.Title, shared)
			}
		}
	}
}
