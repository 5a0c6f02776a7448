// Package tasks is the screen that lists tasks: those of one group or several, or any that another screen has picked.
package tasks

import (
	"cmp"
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/overview"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// place is what survives a change of identity.
type place struct {
	source   source
	title    string
	projects model.ProjectFilter
	filter   filter.Filter
	order    roster.Order
	roster   *roster.Roster
	// list is the cursor on the rows that the roster shows.
	list *table.List[*roster.Row, *roster.Row]
	// markAllFilter is set if the user pressed "mark all" while the group was loading. The tasks that it matches are marked as they arrive.
	markAllFilter *filter.Filter
}

type tasksScreen struct {
	screen.Base
	place
	// mayDropProjects is as in screen.Tasks, and is cleared once the group has loaded.
	mayDropProjects bool
	// awaitedTask is the task to put the cursor on when it arrives.
	awaitedTask model.TaskID

	merger *merger
	// group is the snapshot that the rows were made from. It stands for all the groups, if there are several.
	group *feed.Group
	facts listing.Facts
	// These come from summaries of the groups, and summarized is how many tasks there were then.
	name         string
	groupNames   screen.GroupNames
	projectNames []string
	groups       []model.Summary
	summarized   int
	// refilterDue is true if the same filter must run again, because time or the held scopes may have changed what it matches.
	// refiltering is true while the roster has no other work than that, so keys may still act on the rows shown.
	refilterDue, refiltering bool
	// turnQueued is true while the filter's next turn is on its way to Update.
	turnQueued bool

	holdings model.Holdings
	hooks    listing.HookReader
	// rights are those on all the listed tasks, and are said once above the list. If accessVaries, each row has its own.
	rights       present.Rights
	accessVaries bool
	// description and excerpt are read only for the side pane.
	description overview.Description
	excerpt     overview.Excerpt
	// errorReads has the function that cancels each read of a log for its error line.
	errorReads map[failedRun]context.CancelFunc
	verdicts   screen.VerdictReader
	// readFor is what was last read for the filter. stopReadingForFilter is nil unless that is still under way.
	readFor              filterNeeds
	stopReadingForFilter context.CancelFunc
}

// New opens the screen.
func New(base screen.Base, request screen.Tasks) screen.Screen {
	p := place{source: source{request.Groups, request.Only}, title: request.Title, projects: request.Projects, filter: request.Filter, roster: &roster.Roster{}}
	p.list = table.NewListWith((*roster.Row).Listed, p.roster)
	// The projects must not hide a task that the user named.
	if slices.ContainsFunc(request.Given, func(task *model.Task) bool { return !p.projects.Selects(task.ProjectID, task.Own) }) {
		p.projects = nil
	}
	s := p.open(base)
	s.mayDropProjects = request.MayDropProjects
	if len(request.Given) > 0 {
		s.awaitedTask = request.Given[0].ID
	}
	if len(request.Given) > 1 {
		s.roster.MarkOnArrival(request.Given)
	}
	return s
}

func (p place) open(base screen.Base) *tasksScreen {
	merged := newMerger(p.source)
	merged.follow(base)
	p.roster.SetProjects(p.projects)
	p.roster.SetFilter(p.filter)
	return &tasksScreen{Base: base, place: p, merger: merged, group: &feed.Group{}}
}

func (s *tasksScreen) Save() screen.Place {
	return screen.Place{
		Groups:  s.source.groups,
		Restore: func(base screen.Base) screen.Screen { return s.open(base) },
		Remember: func(visit *session.Visit) {
			if id := s.source.onlyGroup(); id != "" && s.title == "" {
				visit.Group, visit.GroupOpen, visit.TaskFilter = id, true, s.filter.String()
			}
		},
	}
}

func (s *tasksScreen) Crumb() string {
	return cmp.Or(s.title, s.name, string(s.source.onlyGroup()), "Tasks of "+model.Count(len(s.source.groups), "group"))
}

func (s *tasksScreen) Mode() keymap.Mode { return keymap.TasksMode }
func (s *tasksScreen) Busy() bool {
	return s.loading() || s.filtering() || s.stopReadingForFilter != nil
}
func (s *tasksScreen) loading() bool { return s.group.Err == nil && !s.group.Complete }

func (s *tasksScreen) Hints() screen.Hints {
	current, onRow := s.list.Current()
	first := screen.Keys(keymap.Rerun, keymap.Cancel, keymap.Schedule)
	if onRow {
		first = s.hintsFor(current)
	}
	return first.And(keymap.Mark, keymap.Filter).AndIf(!onRow || !current.Folded(), keymap.Open).AndIf(!onRow || !current.Unfolded(), keymap.Back).And(
		keymap.ShowHistory, keymap.Watch, keymap.SearchLogs, keymap.ShowTimeline, keymap.ShowPools, keymap.Retrigger, keymap.ShowActions, keymap.Edit, keymap.Shell, keymap.Priority, keymap.Project, keymap.ShowUsage, keymap.Sort, keymap.Browse, keymap.Copy)
}

// hintsFor are the keys that suit a row best. For a failure they follow its verdict.
func (s *tasksScreen) hintsFor(row *roster.Row) (hints screen.Hints) {
	if row.Folded() {
		hints = hints.Labelled(keymap.Open, "show copies")
	} else if row.Unfolded() {
		hints = hints.Labelled(keymap.Back, "fold")
	}
	task := row.Subject()
	judgment, judged := s.Session.VerdictOf(task)
	switch {
	case task.Canceled():
		return hints.And(keymap.Rerun, keymap.Revive, keymap.MarkAll)
	case task.MustFailAgain() || task.Replaced || judged && judgment.Action != model.Rerun:
		return hints.And(keymap.ShowLog, keymap.Why).AndIf(judgment.Action == model.Retrigger, keymap.Retrigger)
	case model.Rerun.Fits(task.State()):
		return hints.And(keymap.Rerun, keymap.ShowLog, keymap.Why).AndIf(judgment.Verdict.MayPassAgain(), keymap.RerunIntermittent)
	case task.State() == model.Unscheduled:
		return hints.And(keymap.Why, keymap.Schedule, keymap.Cancel)
	}
	return hints.And(keymap.Rerun, keymap.Cancel, keymap.Schedule)
}

// Status says how current the tasks are. Once they are read it gives the clock time, since an age would need redrawing to stay true.
func (s *tasksScreen) Status() text.Line {
	stored := text.Styled(theme.Warning, "saved "+present.RelativeTime(s.group.StoredAt, s.Session.Now()))
	switch {
	case s.filtering():
		return text.Faint("filtering")
	case s.stopReadingForFilter != nil:
		return text.Faint("reading logs")
	case !s.group.StoredAt.IsZero() && s.group.Err != nil:
		return stored
	case !s.group.StoredAt.IsZero():
		return stored.Add(theme.Faint, ", refreshing")
	case s.loading():
		return text.Faint("loading")
	}
	readAt := s.merger.readAt(s.Session.Store)
	// The time of the last reading says nothing of a list whose changes are pushed, which the header calls live.
	if groups, live := s.Session.Store.CountFollowedGroups(); readAt.IsZero() || live > 0 && live == groups && s.group.Err == nil {
		return text.Line{}
	}
	return text.Faint("as of " + readAt.Local().Format(time.TimeOnly))
}

// allMatching chooses all the tasks that are in the projects and match a filter, even if they have not loaded yet.
func (s *tasksScreen) allMatching(f filter.Filter) session.Choice {
	choice := s.merger.choice()
	choice.Projects, choice.Filter = s.projects, f
	return choice
}

// readHooks reads the in-tree actions that access to the tasks in view depends on.
func (s *tasksScreen) readHooks() {
	var groups []model.GroupID
	for _, row := range s.list.Visible(s.pageSize(s.Host.Body())) {
		if s.holdings.HangsOnHooks(&row.Status) && !slices.Contains(groups, row.GroupID) {
			groups = append(groups, row.GroupID)
		}
	}
	s.hooks.Read(s.Base, groups...)
}

// judgeAccess finds out whether one phrase can say what may be done to every task. The summaries answer for the tasks
// that are out of view. They may be behind while a group loads, so the tasks in view are checked too.
func (s *tasksScreen) judgeAccess() {
	var within []model.Summary
	for _, group := range s.groups {
		if narrowed, matches := group.Within(s.projects); matches {
			within = append(within, narrowed)
		}
	}
	s.rights = present.GroupRights(s.holdings, within...)
	overall := s.rights.Sentence()
	s.accessVaries = slices.ContainsFunc(s.list.Visible(s.pageSize(s.Host.Body())), func(row *roster.Row) bool {
		return present.TaskRights(s.holdings, row.Subject()).Sentence() != overall
	})
}

// readForRowsInView asks for what the screen shows beyond the tasks themselves.
func (s *tasksScreen) readForRowsInView() {
	s.readHooks()
	s.judgeAccess()
	s.readFailures()
	current, onRow := s.list.Current()
	if _, pane := s.Host.Body().WithSidePane(panePercent); onRow && pane.Width > 0 {
		s.description.Read(s.Base, current.Subject(), func() {})
		s.excerpt.Read(s.Base, current.Subject())
	}
}

// summaries are those of the groups that the listed tasks are in.
func (s *tasksScreen) summaries() (summaries []model.Summary) {
	for _, id := range s.merger.ids {
		if summary, known := s.Session.Store.Summary(id); known {
			summaries = append(summaries, summary)
		}
	}
	return summaries
}

func (s *tasksScreen) Handle(action keymap.Action) bool {
	// A key that is typed before the filter has finished must not act on the previous filter's rows.
	if s.filtering() && !slices.Contains([]keymap.Action{keymap.Filter, keymap.Back, keymap.Help, keymap.Suspend}, action) {
		s.runFilter(maxFilterWait)
		if s.filtering() {
			s.Host.Say(text.Plain("The filter is still at work, so the key did nothing. Press " + s.Host.Key(keymap.TasksMode, keymap.Back) + " to clear the filter."))
			return true
		}
	}
	defer s.readForRowsInView()
	switch action {
	case keymap.Filter:
		s.Host.Ask(listing.FilterPrompt(s.filter, filter.ParseForTasks, s.applyFilter))
	case keymap.Back:
		if current, onRow := s.list.Current(); onRow && current.Unfolded() && !s.filtering() {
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
		s.hooks, s.readFor = listing.HookReader{}, filterNeeds{}
		s.description.Clear()
		s.excerpt.Clear()
		s.Session.ForgetHistory()
		for _, id := range s.merger.ids {
			s.ReloadGroup(id)
		}
		// The root model gets the key too, and reads the held scopes again.
		return false
	default:
		return s.list.Move(action, s.pageSize(s.Host.Body())) || s.mark(action) || s.handleOnRows(action)
	}
	return true
}

// listsCanceled reports whether the list has a cancelled task of a group.
func (s *tasksScreen) listsCanceled(group model.GroupID) bool {
	return slices.ContainsFunc(s.list.Rows(), func(row *roster.Row) bool { return row.GroupID == group && row.Subject().Canceled() })
}

func (s *tasksScreen) handleOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	change, isChange := screen.ChangeOf(action)
	chosen := s.chosen(change.Verb)
	switch {
	case isChange && s.markAllFilter != nil:
		s.Open(screen.Preview{Change: change, Choice: s.allMatching(*s.markAllFilter), Confirmed: s.unmark})
	case action == keymap.Revive && s.facts.Marked == 0 && onRow && s.listsCanceled(current.GroupID):
		// A cancelled task can seldom run by itself, as its dependencies were cancelled with it.
		s.Open(screen.Preview{Change: change, Choice: s.allMatching(s.filter).InGroup(current.GroupID)})
	case isChange && len(chosen) > 0:
		s.list.Follow = true
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: chosen, Marked: true}, Confirmed: s.unmark})
	case action == keymap.Copy && len(chosen) > 0:
		ids := lists.Map(chosen, func(task *model.Task) model.TaskID { return task.ID })
		screen.CopyIDs(s.Host, "task id", ids...)
	case action == keymap.ShowActions && len(chosen) > 0:
		// Of a folded row's copies only one is taken, as for a retrigger.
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
