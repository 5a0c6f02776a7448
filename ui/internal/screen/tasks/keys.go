package tasks

import (
	"fmt"

	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

func (s *tasksScreen) Handle(action keymap.Action) bool {
	// A key that is pressed before the filter has finished must not act on the previous filter's rows.
	if s.rowsOutOfDate() && !slices.Contains([]keymap.Action{keymap.Filter, keymap.Back, keymap.Help, keymap.Suspend}, action) {
		s.runFilter(maxFilterWait)
		if s.rowsOutOfDate() {
			s.Host.Say(text.Plain("The filter is still at work, so the key did nothing. Press " + s.Host.Key(keymap.TasksMode, keymap.Back) + " to clear the filter."))
			return true
		}
	}
	defer s.readForRowsInView()
	switch action {
	case keymap.Filter:
		s.Host.Ask(listing.FilterPrompt(s.filter, filter.ParseForTasks, s.applyFilter))
	case keymap.Back:
		if current, onRow := s.list.Current(); onRow && current.Unfolded() && !s.rowsOutOfDate() {
			s.setOpen(current, false)
			return true
		}
		filtered := !s.filter.Empty()
		s.applyFilter(filter.Filter{})
		return filtered
	case keymap.Sort:
		s.sortByNextOrder()
	case keymap.Project:
		s.Open(screen.Projects{Current: s.projects, Picked: s.setProjects, Groups: s.summaries})
	case keymap.ShowUsage:
		s.Open(screen.Usage{Choice: s.allMatching(s.filter)})
	case keymap.ShowTimeline:
		s.Open(screen.Timeline{Choice: s.allMatching(s.filter)})
	case keymap.ShowPools:
		s.Open(screen.Pools{Choice: session.Choice{Groups: s.merger.ids, Projects: s.projects}})
	case keymap.SearchLogs:
		choice := s.allMatching(s.filter)
		if s.facts.Marked > 0 && s.markAllFilter == nil {
			choice = session.Choice{Tasks: s.chosen(model.Rerun), Marked: true}
		}
		s.AskToSearchLogs(choice)
	case keymap.RerunIntermittent:
		s.RerunIntermittent(s.allMatching(s.filter))
	case keymap.Watch:
		s.Host.ToggleWatch(s.Session, s.allMatching(filter.Filter{}))
	case keymap.Refresh:
		s.hooks, s.lastFilterNeeds = listing.HookReader{}, filterNeeds{}
		s.description.Clear()
		s.excerpt.Clear()
		s.Session.ForgetHistory()
		for _, id := range s.merger.ids {
			s.ReloadGroup(id)
		}
		// The root model gets the key too, and reads the user's scopes again.
		return false
	default:
		return s.list.Move(action, s.pageSize(s.Host.Body())) || s.handleMarkKey(action) || s.handleOnRows(action)
	}
	return true
}

// revivesWholeGroup reports whether Revive should rerun all the listed cancelled tasks of the current row's group.
// One cancelled task can seldom run by itself, as its dependencies were cancelled with it.
func (s *tasksScreen) revivesWholeGroup() bool {
	current, onRow := s.list.Current()
	isCanceledInGroup := func(row *roster.Row) bool { return row.GroupID == current.GroupID && row.Subject().Canceled() }
	return s.facts.Marked == 0 && onRow && slices.ContainsFunc(s.list.Rows(), isCanceledInGroup)
}

func (s *tasksScreen) handleOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	change, isChange := screen.ChangeOf(action)
	chosen := s.chosen(change.Verb)
	switch {
	case isChange && s.markAllFilter != nil:
		s.Open(screen.Preview{Change: change, Choice: s.allMatching(*s.markAllFilter), Confirmed: s.unmark})
		s.facts.WarnOfHiddenMarks(s.Host, "task")
	case action == keymap.Revive && s.revivesWholeGroup():
		s.Open(screen.Preview{Change: change, Choice: s.allMatching(s.filter).InGroup(current.GroupID)})
	case isChange && len(chosen) > 0:
		s.list.Follow = true
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: chosen, Marked: true}, Confirmed: s.unmark})
		s.offerToMarkAll()
		s.facts.WarnOfHiddenMarks(s.Host, "task")
	case action == keymap.Copy && len(chosen) > 0:
		ids := lists.Map(chosen, func(task *model.Task) model.TaskID { return task.ID })
		screen.CopyIDs(s.Host, "task id", ids...)
	case action == keymap.ShowActions && len(chosen) > 0:
		// The tasks are chosen again with the verb RunAction, so that a folded row gives only one of its copies.
		s.Open(screen.Actions{Choice: session.Choice{Tasks: s.chosen(model.RunAction), Marked: true}, Confirmed: s.unmark})
	case action == keymap.ShowActions && s.source.onlyGroup() != "":
		s.Open(screen.Actions{Choice: session.Choice{Groups: s.source.groups}})
	case !onRow:
		return false
	case screen.ForTask(action, current.Subject()) != nil:
		s.list.Follow = true
		s.Open(screen.ForTask(action, current.Subject()))
	case action == keymap.Why:
		s.Open(screen.Why{Choice: s.allMatching(filter.Filter{}), Focus: current.Subject().ID})
	case action == keymap.FindSameError && s.WhyNot(action) == "":
		s.FindSameError(current.Subject())
	case action == keymap.ShowHistory:
		s.Open(screen.History{Choice: session.Choice{Groups: []model.GroupID{current.GroupID}, Projects: s.projects, Filter: s.filter}, Focus: current.Name})
	case action == keymap.ShowLog:
		s.list.Follow = true
		log := screen.LastLog(current.Subject())
		log.Among = lists.Map(s.list.Rows(), (*roster.Row).Subject)
		s.Open(log)
	case action == keymap.Open && current.Folded():
		s.setOpen(current, true)
	case action == keymap.Open:
		s.list.Follow = true
		s.Open(screen.Task{Task: current.Task})
	case action == keymap.Browse:
		s.Host.Browse(s.Session.Identity().RootURL.TaskLink(current.Subject().ID))
	default:
		return false
	}
	return true
}

// offerToMarkAll tells the user that the preview just opened has only the current row. Someone who has narrowed the list may expect all rows.
func (s *tasksScreen) offerToMarkAll() {
	isNarrowed := !s.filter.Empty() || len(s.source.onlyTasks) > 0
	if rows := len(s.list.Rows()); isNarrowed && rows > 1 && s.facts.Marked == 0 {
		back, markAll := s.Host.Key(keymap.PreviewMode, keymap.Back), s.Host.Key(keymap.TasksMode, keymap.MarkAll)
		s.Host.Say(text.Plain(fmt.Sprintf("This is only the current row. To take all %d, press %s and then %s.", rows, back, markAll)))
	}
}

func (s *tasksScreen) WhyNot(pressed keymap.Action) string {
	current, onRow := s.list.Current()
	change, isChange := screen.ChangeOf(pressed)
	switch {
	case isChange && s.markAllFilter != nil:
		// With all rows marked, the change also takes tasks that have not loaded yet, so the loaded ones cannot rule it out.
		return ""
	case pressed == keymap.Revive && s.revivesWholeGroup():
		return s.WhyNotOnGroups(change.Verb, s.summaries())
	case isChange:
		return s.WhyNotOnTasks(change.Verb, s.chosen(change.Verb)...)
	case pressed == keymap.RerunIntermittent:
		counts := s.roster.Counts()
		if counts[model.Failed]+counts[model.Exception] == 0 && s.group.Complete {
			return "no task has failed"
		}
		return screen.Unless(s.loading() || len(s.summaries()) == 0, s.WhyNotOnGroups(model.Rerun, s.summaries()))
	case pressed == keymap.FindSameError && onRow:
		return s.WhyNotFindSameError(current.Subject())
	case pressed == keymap.ShowLog && onRow:
		return screen.WhyNoLog(current.Subject())
	case pressed == keymap.Unmark:
		return screen.Unless(s.facts.Marked > 0 || s.markAllFilter != nil, screen.NoMarks)
	case pressed == keymap.Copy:
		return screen.Unless(onRow || s.facts.Marked > 0, screen.NoRow)
	case pressed == keymap.ShowActions:
		return screen.Unless(onRow || s.facts.Marked > 0 || s.source.onlyGroup() != "", screen.NoRow)
	}
	return screen.NeedsRow(onRow, pressed, keymap.Edit, keymap.Shell, keymap.Why, keymap.ShowHistory, keymap.ShowLog,
		keymap.FindSameError, keymap.Open, keymap.Browse, keymap.Mark, keymap.MarkRange)
}
