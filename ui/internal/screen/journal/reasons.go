package journal

import (
	"taskdeck/keymap"
	"taskdeck/model/journal"
	"taskdeck/ui/internal/screen"
)

func (s *journalScreen) WhyNot(pressed keymap.Action) string {
	entry, onRow := s.list.Current()
	switch {
	case !onRow:
		return screen.NeedsRow(onRow, pressed, keymap.Open, keymap.Copy, keymap.Resume, keymap.Abandon)
	case pressed != keymap.Resume && pressed != keymap.Abandon:
		return ""
	case entry.Grant != nil:
		return "this is a grant of scopes"
	}
	return screen.Unless(entry.State == journal.StateUnfinished, "this action is "+string(entry.State))
}
