package groups

import (
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
)

func (s *groupsScreen) WhyNot(pressed keymap.Action) string {
	if change, isChange := screen.ChangeOf(pressed); isChange {
		return s.WhyNotOnGroups(change.Verb, lists.Map(s.list.Chosen(s.all), func(g groupRow) model.Summary { return g.Summary }))
	}
	_, onRow := s.list.Current()
	switch pressed {
	case keymap.Superseded:
		return screen.Unless(len(s.liveSuperseded()) > 0, "no unfinished group here is superseded")
	case keymap.LoadMore:
		return screen.Unless(s.canLoadMore() || s.Busy(), "the search can go no further back")
	case keymap.Unmark:
		return screen.Unless(s.facts.Marked > 0, screen.NoMarks)
	case keymap.Back:
		return screen.Unless(!s.filter.Empty() || s.tab != 0 || s.onlyGiven, "this is the first screen")
	case keymap.Open, keymap.Browse, keymap.Mark, keymap.MarkRange, keymap.MarkAll:
		return screen.Unless(onRow, screen.NoRow)
	default:
		return screen.NeedsRow(onRow || s.facts.Marked > 0, pressed, keymap.ShowActions, keymap.Why, keymap.Watch, keymap.ShowTimeline, keymap.ShowUsage,
			keymap.ShowPools, keymap.SearchLogs, keymap.ShowTasks, keymap.Pin, keymap.Forget, keymap.Copy)
	}
}
