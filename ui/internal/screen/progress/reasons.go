package progress

import (
	"taskdeck/keymap"
	"taskdeck/ui/internal/screen"
)

func (s *progressScreen) WhyNot(pressed keymap.Action) string {
	_, onRow := s.steps.Current()
	switch {
	case pressed == keymap.Stop:
		return screen.Unless(s.Busy(), "the action is not running here")
	case pressed == keymap.Retry && s.resumable():
		return ""
	case pressed == keymap.Retry && s.report.Running:
		return "the action is still running"
	case pressed == keymap.Retry:
		return screen.Unless(len(s.retriable) > 0, "there is nothing to retry")
	}
	return screen.NeedsRow(onRow, pressed, keymap.Open, keymap.ShowLog, keymap.Copy, keymap.Browse)
}
