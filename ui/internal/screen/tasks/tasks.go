// Package tasks is the screen that lists one group's tasks.
package tasks

import (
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
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// place is what survives a change of identity.
type place struct {
	id       model.GroupID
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

	// group is the snapshot that the rows were made from.
	group *feed.Group
	facts listing.Facts
	// name and projectNames come from a summary of the group, and summarized is how many tasks it had then.
	name         string
	projectNames []string
	summarized   int
	// refilterDue is true if the same filter must run again, because time or the held scopes may have changed what it matches.
	// refiltering is true while the roster has no other work than that, so keys may still act on the rows shown.
	refilterDue, refiltering bool
	// turnQueued is true while the filter's next turn is on its way to Update.
	turnQueued bool

	holdings model.Holdings
	hooks    listing.HookReader
	// errorReads has the function that cancels each read of a log for its error line.
	errorReads map[failedRun]context.CancelFunc
	verdicts   screen.VerdictReader
	// readFor is what was last read for the filter. stopReadingForFilter is nil unless that is still under way.
	readFor              filterNeeds
	stopReadingForFilter context.CancelFunc
}

// New opens the screen.
func New(base screen.Base, request screen.Tasks) screen.Screen {
	p := place{id: request.Group, projects: request.Projects, filter: request.Filter, roster: &roster.Roster{}}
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
	base.Go(func(ctx context.Context) { base.Session.Store.Follow(ctx, p.id) })
	p.roster.SetProjects(p.projects)
	p.roster.SetFilter(p.filter)
	return &tasksScreen{Base: base, place: p, name: string(p.id), group: &feed.Group{}}
}

func (s *tasksScreen) Save() screen.Place {
	return screen.Place{
		Groups:  []model.GroupID{s.id},
		Restore: func(base screen.Base) screen.Screen { return s.open(base) },
		Remember: func(visit *session.Visit) {
			visit.Group, visit.GroupOpen, visit.TaskFilter = s.id, true, s.filter.String()
		},
	}
}

func (s *tasksScreen) Crumb() string     { return s.name }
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
		keymap.ShowHistory, keymap.Watch, keymap.Retrigger, keymap.ShowActions, keymap.Edit, keymap.Shell, keymap.Priority, keymap.Project, keymap.ShowUsage, keymap.Sort, keymap.Browse, keymap.Copy)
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
	}
	return hints.And(keymap.Rerun, keymap.Cancel, keymap.Schedule)
}

// Status says how current the tasks are. Once they are read it gives the clock time, since an age would need redrawing to stay true.
func (s *tasksScreen) Status() text.Line {
	stored := text.Styled(theme.Warning, "stored "+present.RelativeTime(s.group.StoredAt, s.Session.Now()))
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
	case s.group.ReadAt.IsZero():
		return text.Line{}
	}
	return text.Faint("as of " + s.group.ReadAt.Local().Format(time.TimeOnly))
}

// wholeGroup chooses all the group's tasks that are in the projects and match a filter, even if they have not loaded yet.
func (s *tasksScreen) wholeGroup(f filter.Filter) session.Choice {
	return session.Choice{Groups: []model.GroupID{s.id}, Projects: s.projects, Filter: f}
}

// readHooks reads the group's in-tree actions, if access to a task in view depends on them.
func (s *tasksScreen) readHooks() {
	if slices.ContainsFunc(s.list.Visible(s.pageSize(s.Host.Body())), func(row *roster.Row) bool { return s.holdings.HangsOnHooks(&row.Status) }) {
		s.hooks.Read(s.Base, s.id)
	}
}

func (s *tasksScreen) Handle(action keymap.Action) bool {
	// A key that is typed before the filter has finished must not act on the previous filter's rows.
	if s.filtering() && !slices.Contains([]keymap.Action{keymap.Filter, keymap.Back, keymap.Help, keymap.Suspend}, action) {
		s.runFilter(maxFilterWait)
		if s.filtering() {
			s.Host.Say(text.Plain("The filter is still at work, so the key did nothing. " + s.Host.Key(keymap.TasksMode, keymap.Back) + " clears the filter."))
			return true
		}
	}
	defer s.readFailures()
	defer s.readHooks()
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
		s.Open(screen.Projects{Current: s.projects, Picked: s.setProjects, Groups: func() []model.Summary {
			summary, _ := s.Session.Store.Summary(s.id)
			return []model.Summary{summary}
		}})
	case keymap.ShowUsage:
		s.Open(screen.Usage{Choice: s.wholeGroup(s.filter)})
	case keymap.RerunIntermittent:
		s.RerunIntermittent(s.wholeGroup(s.filter))
	case keymap.Watch:
		s.Host.ToggleWatch(s.Session, s.wholeGroup(filter.Filter{}))
	case keymap.Refresh:
		s.hooks, s.readFor = listing.HookReader{}, filterNeeds{}
		s.Session.ForgetHistory()
		s.ReloadGroup(s.id)
		// The root model gets the key too, and reads the held scopes again.
		return false
	default:
		return s.list.Move(action, s.pageSize(s.Host.Body())) || s.mark(action) || s.handleOnRows(action)
	}
	return true
}

func (s *tasksScreen) handleOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	change, isChange := screen.ChangeOf(action)
	chosen := s.chosen(change.Verb)
	switch {
	case isChange && s.markAllFilter != nil:
		s.Open(screen.Preview{Change: change, Choice: s.wholeGroup(*s.markAllFilter), Confirmed: s.unmark})
	case isChange && len(chosen) > 0:
		s.list.Follow = true
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: chosen, Marked: true}, Confirmed: s.unmark})
	case action == keymap.Copy && len(chosen) > 0:
		ids := lists.Map(chosen, func(task *model.Task) model.TaskID { return task.ID })
		screen.CopyIDs(s.Host, "task id", ids...)
	case action == keymap.ShowActions && len(chosen) > 0:
		// Of a folded row's copies only one is taken, as for a retrigger.
		s.Open(screen.Actions{Choice: session.Choice{Tasks: s.chosen(model.RunAction), Marked: true}, Confirmed: s.unmark})
	case action == keymap.ShowActions:
		s.Open(screen.Actions{Choice: session.Choice{Groups: []model.GroupID{s.id}}})
	case !onRow:
		return false
	case screen.ForTask(action, current.Subject()) != nil:
		s.list.Follow = true
		s.Open(screen.ForTask(action, current.Subject()))
	case action == keymap.Why:
		s.Open(screen.Why{Choice: s.wholeGroup(filter.Filter{}), Focus: current.Subject().ID})
	case action == keymap.ShowHistory:
		s.Open(screen.History{Choice: s.wholeGroup(s.filter), Focus: current.Name})
	case action == keymap.ShowLog:
		s.list.Follow = true
		s.Open(screen.LastLog(current.Subject()))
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
