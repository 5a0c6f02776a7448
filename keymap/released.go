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

// appliesIn reports whether the binding is in force in a mode. If the mode has a bit in Screens, that bit decides, since Screens is the
// only one of the two fields that another program can set.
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

// On returns the bindings of one screen.
func (m Map) On(screen Screen) Map {
	return slices.DeleteFunc(slices.Clone(m), func(b Binding) bool { return b.Screens&screen == 0 })
}

// Lookup returns what a key does on a screen. The key has Bubble Tea's name.
func (m Map) Lookup(screen Screen, pressed string) Action {
	return m.find(func(b Binding) bool { return b.Screens&screen != 0 && slices.Contains(b.Keys, nameOf(pressed)) }).Action
}

// Hint returns the first key of an action on a screen and its label, or nothing if it does not apply there.
func (m Map) Hint(screen Screen, action Action) (key, label string) {
	b := m.find(func(b Binding) bool { return b.Screens&screen != 0 && b.Action == action })
	return b.Keys[0], b.Label
}
