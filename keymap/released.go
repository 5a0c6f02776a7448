package keymap

import "slices"

// Screen is a set of modes, with a bit for each. The first release exported it, so it stays for other programs.
// It has too few bits for all the modes, so new code uses Mode.
type Screen uint16

// The screens, in the order of screenModes.
const (
	Groups Screen = 1 << iota
	Tasks
	Task
	Preview
	Progress
	Journal
	Usage
	Causes
	Log
	Access
	Menu
	Page
	Dialog
	Field
)

var screenModes = modes{
	GroupsMode, TasksMode, TaskMode, PreviewMode, ProgressMode, JournalMode, UsageMode, WhyMode, LogMode, AccessMode, MenuMode, PageMode, DialogMode, FieldMode,
}

func (m modes) screens() (set Screen) {
	for bit, mode := range screenModes {
		if m.has(mode) {
			set |= 1 << bit
		}
	}
	return set
}

// appliesIn reports whether the binding is in force in a mode.
// For a mode that has a Screen bit, b.Screens decides and b.modes is ignored, since a program that imports this package cannot set b.modes.
func (b Binding) appliesIn(mode Mode) bool {
	if bit := slices.Index(screenModes, mode); bit >= 0 {
		return b.Screens&(1<<bit) != 0
	}
	return b.modes.has(mode)
}

func (s Screen) String() string {
	if all := (modes{everyScreen}).screens(); s&all == all {
		return string(everyScreen)
	}
	var in modes
	for bit, mode := range screenModes {
		if s&(1<<bit) != 0 {
			in = append(in, mode)
		}
	}
	return in.String()
}

// On returns the bindings that apply on a screen, or on any of a set of screens.
func (m Map) On(screen Screen) Map {
	return slices.DeleteFunc(slices.Clone(m), func(b Binding) bool { return b.Screens&screen == 0 })
}

// Lookup returns what a key does on a screen. pressed is the key's name in Bubble Tea, such as "ctrl+c".
func (m Map) Lookup(screen Screen, pressed string) Action {
	return m.find(func(b Binding) bool { return b.Screens&screen != 0 && slices.Contains(b.Keys, nameOf(pressed)) }).Action
}

// Hint returns an action's first key and its label on a screen. Both are empty if the action is not bound there.
func (m Map) Hint(screen Screen, action Action) (key, label string) {
	b := m.find(func(b Binding) bool { return b.Screens&screen != 0 && b.Action == action })
	return b.Keys[0], b.Label
}
