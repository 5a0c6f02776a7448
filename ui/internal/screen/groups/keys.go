package groups

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func (s *groupsScreen) Handle(action keymap.Action) bool {
	s.start = startingRow{}
	page := s.pageSize(s.Host.Body())
	if s.list.Move(action, page) || s.list.Mark(action, page) {
		s.countRows()
		s.readHooks()
		s.readForPane()
		return true
	}
	switch action {
	case keymap.Project:
		s.pickProject(nil)
	case keymap.Filter:
		s.Host.Ask(listing.FilterPrompt(s.filter, filter.ParseForGroups, s.applyFilter))
	case keymap.Back:
		if s.filter.Empty() {
			s.tab = 0
			s.onlyGiven = false
		}
		s.applyFilter(filter.Filter{})
	case keymap.NextPane, keymap.PreviousPane:
		s.tab = screen.TabAfter(action, s.tab, len(tabs))
		s.list.Reset()
		s.Refresh()
	case keymap.LoadMore:
		if !s.Busy() && !s.hasMore() {
			s.Host.Say(text.Plain("The search left out no older groups. Picking a project may find more of its own."))
		}
		s.depth = min(s.depth+1, feed.MaxDepth)
		s.startOver()
		s.Show()
	case keymap.Sort:
		s.order = (s.order + 1) % len(sortOrders)
		s.list.Reset()
		s.Refresh()
	case keymap.Sources:
		s.Open(sourcesPage(s.search))
	case keymap.Refresh:
		s.startOver()
		s.Show()
		// The root model gets the key too, and reads the user's scopes again.
		return false
	default:
		return s.handleOnRows(action)
	}
	return true
}

func (s *groupsScreen) applyFilter(f filter.Filter) {
	s.filter = f
	s.Refresh()
}

// handleOnRows handles the keys that act on groups. Most take the marked groups, or else the current one.
func (s *groupsScreen) handleOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	ids := groupIDs(s.list.Chosen(s.all))
	choice := session.Choice{Groups: ids, Projects: s.projects}
	change, isChange := screen.ChangeOf(action)
	switch {
	case action == keymap.Superseded && len(s.liveSuperseded()) > 0:
		s.Open(screen.Preview{Change: screen.Change{Verb: model.Cancel}, Choice: session.Choice{Groups: s.liveSuperseded(), Projects: s.projects}})
		s.Host.Say(text.Plain("The newest commit of each pull request is left to run."))
	case len(ids) == 0:
		return false
	case isChange:
		s.Open(screen.Preview{Change: change, Choice: choice, Confirmed: s.list.Unmark})
		s.facts.WarnOfHiddenMarks(s.Host, "group")
	case action == keymap.ShowActions:
		s.Open(screen.Actions{Choice: session.Choice{Groups: ids}, Confirmed: s.list.Unmark})
	case action == keymap.Why:
		s.Open(screen.Why{Choice: choice})
	case action == keymap.SharedErrors:
		s.OpenSimilarFailures(s.markedOrListed(), s.searchWarning())
	case action == keymap.Watch:
		s.Host.ToggleWatch(s.Session, choice)
	case action == keymap.ShowTimeline:
		s.Open(screen.Timeline{Choice: choice})
	case action == keymap.ShowUsage:
		s.Open(screen.Usage{Choice: s.markedOrListed()})
	case action == keymap.ShowPools:
		s.Open(screen.Pools{Choice: s.markedOrListed()})
	case action == keymap.SearchLogs:
		s.AskToSearchLogs(s.markedOrListed())
	case action == keymap.ShowTasks:
		s.Open(screen.Tasks{Groups: s.markedOrListed().Groups, Projects: s.projects})
	case action == keymap.Pin && slices.ContainsFunc(s.list.Chosen(s.all), func(g groupRow) bool { return g.Mark != model.Pinned }):
		s.saveMark(ids, model.Pinned, "Pinned")
	case action == keymap.Pin:
		s.saveMark(ids, model.Unmarked, "Unpinned")
	case action == keymap.Forget:
		s.Host.Confirm("Leave "+model.Count(len(ids), "group")+" out of the list? Opening one by id or link brings it back.", "forget", func() {
			s.saveMark(ids, model.Forgotten, "Forgot")
		})
	case action == keymap.Copy:
		screen.CopyIDs(s.Host, "group id", ids...)
	case action == keymap.Open && onRow:
		s.list.Follow = true
		s.openGroup(current.ID)
	case action == keymap.Browse && onRow:
		s.Host.Browse(s.Session.Identity().RootURL.GroupLink(current.ID))
	default:
		return false
	}
	return true
}

// markedOrListed chooses the marked groups, or else the whole list, with a warning if groups are still being found.
func (s *groupsScreen) markedOrListed() session.Choice {
	rows := s.list.Marked(s.all)
	if len(rows) == 0 {
		rows = s.list.Rows()
	}
	if warning := s.searchWarning(); warning != "" {
		s.Host.Warn(warning)
	}
	return session.Choice{Groups: groupIDs(rows), Projects: s.projects}
}

// searchWarning is "" unless the whole list is taken while groups are still being found.
func (s *groupsScreen) searchWarning() string {
	return screen.Unless(s.facts.Marked > 0 || !s.Busy(),
		"The search for groups had not ended, so this covers only the "+model.Count(len(s.list.Rows()), "group")+" found so far.")
}

func groupIDs(rows []groupRow) []model.GroupID {
	return lists.Map(rows, func(g groupRow) model.GroupID { return g.ID })
}

// liveSuperseded lists the groups that still run for an earlier commit of their pull request.
func (s *groupsScreen) liveSuperseded() []model.GroupID {
	return groupIDs(lists.Matching(s.list.Rows(), func(g groupRow) bool { return g.Superseded && g.Live() }))
}

// saveMark records on disk that groups are pinned, unpinned or forgotten. A model.Mark is unrelated to the marks that select rows.
// pastTense begins the message, as in "Pinned 2 groups".
func (s *groupsScreen) saveMark(ids []model.GroupID, mark model.Mark, pastTense string) {
	s.list.Unmark()
	s.list.Follow = true
	s.Background(func(context.Context) func() {
		if err := s.Session.Store.Mark(ids, mark); err != nil {
			return func() { s.Host.Complain(err) }
		}
		return func() {
			s.Host.Say(text.Styled(theme.Good, "✓ ").Add(theme.Plain, pastTense+" "+model.Count(len(ids), "group")))
		}
	})
}

func (s *groupsScreen) openGroup(id model.GroupID) {
	tasks := screen.Tasks{Groups: []model.GroupID{id}, Projects: s.projects}
	if s.onlyGiven {
		tasks.Given = lists.Matching(s.givenTasks, func(task *model.Task) bool { return task.GroupID == id })
	}
	s.Open(tasks)
}

func (s *groupsScreen) pickProject(intro func(width int) []text.Line) {
	s.skipPicker = true
	known := s.Session.Finder.Search(feed.Query{})
	s.Open(screen.Projects{Current: s.projects, Groups: known.Groups, Picked: s.setProjects, Suggest: s.Session.Suggest, Intro: intro})
}

func (s *groupsScreen) setProjects(projects model.ProjectFilter) {
	s.projects = projects
	s.depth = 0
	s.onlyGiven = false
	s.list.Unmark()
	s.list.Reset()
	s.startOver()
}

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
			keymap.SharedErrors, keymap.ShowPools, keymap.SearchLogs, keymap.ShowTasks, keymap.Pin, keymap.Forget, keymap.Copy)
	}
}
