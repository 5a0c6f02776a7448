package log

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

// otherFailure is the failed task that NextFailure or EarlierFailure leads to, or nil if there is none in that direction.
func (s *logScreen) otherFailure(pressed keymap.Action) *model.Task {
	step := 1
	if pressed == keymap.EarlierFailure {
		step = -1
	}
	here := slices.IndexFunc(s.among, func(task *model.Task) bool { return task.ID == s.task.ID })
	for i := here + step; i >= 0 && i < len(s.among); i += step {
		if task := s.among[i]; task.WentWrong() && !task.LastRun().Started.IsZero() && !task.Replaced {
			return task
		}
	}
	return nil
}

func (s *logScreen) openOtherFailure(pressed keymap.Action) {
	switch other := s.otherFailure(pressed); {
	case other != nil:
		s.Host.Replace(s.Session, screen.Log{Task: other, Run: len(other.Runs) - 1, Search: s.pager.Query.Text, Among: s.among})
	case pressed == keymap.NextFailure:
		s.Host.Say(text.Plain("No failed task comes after this one."))
	default:
		s.Host.Say(text.Plain("No failed task comes before this one."))
	}
}
