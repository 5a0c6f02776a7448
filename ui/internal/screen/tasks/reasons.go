package tasks

import (
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/screen"
)

func (s *tasksScreen) WhyNot(pressed keymap.Action) string {
	current, onRow := s.list.Current()
	change, isChange := screen.ChangeOf(pressed)
	switch {
	case isChange && s.markAllFilter != nil:
		// The change would also take the tasks that have not loaded yet.
		return ""
	case pressed == keymap.Revive && s.facts.Marked == 0 && onRow && s.listsCanceled(current.GroupID):
		return s.WhyNotOnGroups(change.Verb, s.summaries())
	case isChange:
		return s.WhyNotOnTasks(change.Verb, s.chosen(change.Verb)...)
	case pressed == keymap.RerunIntermittent:
		counts := s.roster.Counts()
		if counts[model.Failed]+counts[model.Exception] == 0 && s.group.Complete {
			return "no task has failed"
		}
		return screen.Unless(s.loading() || len(s.summaries()) == 0, s.WhyNotOnGroups(model.Rerun, s.summaries()))
	case pressed == keymap.ShowLog && onRow:
		return screen.WhyNoLog(current.Subject())
	case pressed == keymap.Unmark:
		return screen.Unless(s.facts.Marked > 0 || s.markAllFilter != nil, screen.NoMarks)
	case pressed == keymap.Copy:
		return screen.Unless(onRow || s.facts.Marked > 0, screen.NoRow)
	case pressed == keymap.ShowActions:
		return screen.Unless(onRow || s.facts.Marked > 0 || s.source.onlyGroup() != "", screen.NoRow)
	}
	return screen.NeedsRow(onRow, pressed, keymap.Edit, keymap.Shell, keymap.Why, keymap.ShowHistory, keymap.ShowLog, keymap.Open, keymap.Browse, keymap.Mark, keymap.MarkRange)
}
