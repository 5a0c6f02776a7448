package keymap

import (
	"slices"
	"strings"

	"taskdeck/model"
)

// The interrupt key always quits, whatever the settings say, so that there is always a way out.
const interrupt = "ctrl+c"

// editingKeys are needed to edit a text field. Neither they nor keys that type a character can be bound to an action there.
var editingKeys = []string{"space", "backspace", "delete", "left", "right", "home", "end"}

// name is the binding's name in the settings. The bindings of text fields have names of their own.
func (b Binding) name() string {
	if b.appliesIn(FieldMode) {
		return "field-" + b.Label
	}
	return string(b.Action)
}

// New returns the standard bindings, with the keys of some actions replaced.
func New(chosen []model.Preference) (Map, error) {
	m := Default()
	var names []string
	for _, b := range m {
		names = append(names, b.name())
	}
	if err := model.CheckNames(chosen, "action", names); err != nil {
		return nil, err
	}
	for _, p := range chosen {
		keys, err := readKeys(p)
		if err != nil {
			return nil, err
		}
		for i := range m {
			if names[i] != p.Name {
				continue
			}
			m[i].Keys, m[i].addedKey = keys, ""
			if m[i].Action == Quit && !slices.Contains(keys, interrupt) {
				m[i].Keys = append(m[i].Keys, interrupt)
			}
		}
	}
	m = m.withoutTakenKeys(chosen)
	// Two actions may swap keys, so keys are checked only once all are set. The loop runs backwards to blame a clash on the later setting.
	for _, p := range slices.Backward(chosen) {
		for _, b := range m {
			if b.name() != p.Name {
				continue
			}
			for _, key := range b.Keys {
				if err := m.check(b, key, p); err != nil {
					return nil, err
				}
			}
		}
	}
	return m, nil
}

// withoutTakenKeys drops each key that is newer than the first release and clashes with another action's key. Bindings with no key left go too.
func (m Map) withoutTakenKeys(chosen []model.Preference) Map {
	for i, b := range m {
		if slices.ContainsFunc(m, func(other Binding) bool { return b.clashesWith(other, b.addedKey) }) {
			m[i].Keys = slices.DeleteFunc(slices.Clone(b.Keys), func(key string) bool { return key == b.addedKey })
		}
	}
	for i, b := range m {
		isChosen := slices.ContainsFunc(chosen, func(p model.Preference) bool { return p.Name == b.name() })
		isNewAction := !slices.ContainsFunc(m, func(other Binding) bool { return other.name() == b.name() && !other.givesWay })
		// An action is new if the first release had no binding for it. Keys that the user chose for one stay, so that Map.check can refuse a clash.
		if !b.givesWay || isChosen && isNewAction {
			continue
		}
		m[i].Keys = slices.DeleteFunc(slices.Clone(b.Keys), func(key string) bool {
			return slices.ContainsFunc(m, func(other Binding) bool { return b.clashesWith(other, key) })
		})
	}
	return slices.DeleteFunc(m, func(b Binding) bool { return len(b.Keys) == 0 })
}

// clashesWith reports whether other uses the key for a different action, in a mode that b also has. The key that confirms clashes in any mode.
func (b Binding) clashesWith(other Binding, key string) bool {
	// Every start compares all pairs of bindings, so the cheapest test comes first.
	if !slices.Contains(other.Keys, key) || other.name() == b.name() {
		return false
	}
	return len(b.modes.sharedWith(other.modes)) > 0 || b.Action == Confirm || other.Action == Confirm
}

// check refuses a key that another action has, that is needed to quit or to type, or that could confirm by accident.
func (m Map) check(b Binding, key string, p model.Preference) error {
	switch {
	case key == interrupt && b.Action != Quit:
		return p.Refuse("%s always quits", key).Advise("Give %s another key.", p.Name)
	case b.appliesIn(FieldMode) && (isCharacter(key) || slices.Contains(editingKeys, key)):
		return p.Refuse("%s is needed to type and edit text", key).Advise("Give %s a key such as ctrl+o or f2.", p.Name)
	case b.appliesIn(PreviewMode) && (key == "backspace" || strings.Trim(key, "0123456789") == ""):
		return p.Refuse("%s is needed to type the count that confirms a large action", key).Advise("Give %s another key.", p.Name)
	case b.Action == Confirm && key == "esc":
		return p.Refuse("esc cannot confirm, as a terminal sends it with other keys too").Advise("Give %s another key.", p.Name)
	}
	for _, other := range m {
		if !b.clashesWith(other, key) {
			continue
		}
		if shared := b.modes.sharedWith(other.modes); len(shared) > 0 {
			return p.Refuse("%s is the key of both %s and %s, on %s", key, p.Name, other.name(), shared).Advise("Give one of them another key.")
		}
		return p.Refuse("%s is the key of both %s and %s", key, p.Name, other.name()).
			Advise("The key that confirms does nothing else on any screen, so that a key pressed twice changes nothing.")
	}
	return nil
}
