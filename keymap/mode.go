package keymap

import (
	"slices"

	"taskdeck/model"
)

// Mode selects the bindings in force: those of one screen, or of a kind of screen. Its value is its name in messages.
type Mode string

// The modes. DialogMode is for a screen that waits for background work; no key opens another screen in this mode. FieldMode is in force
// while the user types text. All other modes share the keys for moving, going back, help and quitting.
const (
	GroupsMode   Mode = "Groups"
	TasksMode    Mode = "Tasks"
	TaskMode     Mode = "Task"
	PreviewMode  Mode = "Preview"
	ProgressMode Mode = "Progress"
	JournalMode  Mode = "Journal"
	UsageMode    Mode = "Usage"
	WhyMode      Mode = "Why"
	LogMode      Mode = "Log"
	AccessMode   Mode = "Access"
	IndexMode    Mode = "Index"
	HistoryMode  Mode = "History"
	FormMode     Mode = "Form"
	PickerMode   Mode = "Pick tasks"
	DraftMode    Mode = "Definition"
	ShellMode    Mode = "Shell"
	PoolsMode    Mode = "Pools"
	PoolMode     Mode = "Pool"
	MatchesMode  Mode = "Log search"
	TimelineMode Mode = "Timeline"
	PatternsMode Mode = "Similar failures"
	SummaryMode  Mode = "Summary"
	HelpMode     Mode = "Help"
	MenuMode     Mode = "menus"
	PageMode     Mode = "text pages"
	DialogMode   Mode = "dialogs"
	FieldMode    Mode = "text fields"
)

// everyScreen, in a binding, stands for all modes but DialogMode and FieldMode.
const everyScreen Mode = "every screen"

type modes []Mode

func (m modes) and(more ...Mode) modes { return slices.Concat(m, more) }

func (m modes) has(mode Mode) bool {
	return slices.Contains(m, mode) || slices.Contains(m, everyScreen) && mode != DialogMode && mode != FieldMode
}

func (m modes) sharedWith(other modes) (shared modes) {
	for _, mode := range m.and(other...) {
		if m.has(mode) && other.has(mode) && !slices.Contains(shared, mode) {
			shared = append(shared, mode)
		}
	}
	return shared
}

func (m modes) String() string {
	if slices.Contains(m, everyScreen) {
		return string(everyScreen)
	}
	return model.Join(m, ", ")
}
