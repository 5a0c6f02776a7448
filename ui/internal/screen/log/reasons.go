package log

import (
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/screen"
)

func (s *logScreen) WhyNot(pressed keymap.Action) string {
	switch pressed {
	case keymap.Rerun:
		return s.WhyNotOnTasks(model.Rerun, s.task)
	case keymap.NextError, keymap.EarlierError:
		return screen.Unless(len(s.state.Errors) > 0, "no line looks like an error")
	case keymap.NextFailure:
		return screen.Unless(s.otherFailure(pressed) != nil, "no failed task comes after this one")
	case keymap.EarlierFailure:
		return screen.Unless(s.otherFailure(pressed) != nil, "no failed task comes before this one")
	case keymap.EarlierRun:
		return screen.Unless(s.run > 0, "this is the first run")
	case keymap.NextRun:
		return screen.Unless(s.run < len(s.task.Runs)-1, "this is the last run")
	case keymap.Follow:
		return screen.Unless(!s.state.Done, "the log is not live")
	case keymap.Save, keymap.Pager, keymap.Search, keymap.NextMatch, keymap.EarlierMatch:
		return screen.Unless(s.state.Rows > 0, "the log has no lines")
	default:
		return ""
	}
}
