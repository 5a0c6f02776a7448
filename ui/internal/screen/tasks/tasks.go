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
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// place is what survives a change of identity.
type place struct {
	id       model.GroupID
	projects model.ProjectFilter
	filter   filter.Filter
	order    roster.Order
	list     taskList
	// markAll is the filter of a "mark all" that waits for the rest of the group.
	markAll *filter.Filter
}

type tasksScreen struct {
	screen.Base
	place
	mayDropProjects bool
	// wanted is the task to put the cursor on when it arrives.
	wanted model.TaskID

	// group is the snapshot that the rows were made from.
	group *feed.Group
	facts listing.Facts
	// name and projectNames come from a summary of the group, and summarized is how many tasks it had then.
	name         string
	projectNames []string
	summarized   int
	// refilterDue is true if time or the held scopes may have changed what the filter takes.
	// refiltering is true while that is the roster's only work, so its rows are still good to act on.
	refilterDue, refiltering bool
	turnQueued               bool

	holdings model.Holdings
	hooks    listing.HookReader
	errors   errorReads
}

// New opens the screen.
func New(base screen.Base, request screen.Tasks) screen.Screen {
	s := place{id: request.Group, projects: request.Projects, filter: request.Filter, list: newTaskList()}.open(base)
	s.mayDropProjects = request.MayDropProjects
	if len(request.Given) > 0 {
		s.wanted = request.Given[0].ID
	}
	if len(request.Given) > 1 {
		s.list.roster.MarkTasks(request.Given)
	}
	// The projects must not hide a task that the user named.
	if slices.ContainsFunc(request.Given, func(task *model.Task) bool { return !s.projects.Selects(task.ProjectID, task.Own) }) {
		s.projects = nil
	}
	return s
}

func (p place) open(base screen.Base) *tasksScreen {
	base.Go(func(ctx context.Context) { base.Session.Store.Follow(ctx, p.id) })
	return &tasksScreen{Base: base, place: p, name: string(p.id)}
}

func (s *tasksScreen) Save() screen.Place {
	return screen.Place{Groups: []model.GroupID{s.id}, Restore: func(base screen.Base) screen.Screen { return s.open(base) }}
}

func (s *tasksScreen) Crumb() string     { return s.name }
func (s *tasksScreen) Mode() keymap.Mode { return keymap.TasksMode }
func (s *tasksScreen) Busy() bool        { return s.loading() || s.filtering() }
func (s *tasksScreen) loading() bool     { return s.group.Err == nil && !s.group.Complete }

func (s *tasksScreen) Hints() screen.Hints {
	current, onRow := s.list.Current()
	first := screen.Keys(keymap.Rerun, keymap.Cancel, keymap.Schedule)
	switch {
	case onRow && current.Canceled():
		first = screen.Keys(keymap.Rerun, keymap.Revive, keymap.MarkAll)
	case onRow && (current.MustFailAgain() || current.Replaced):
		first = screen.Keys(keymap.ShowLog, keymap.Why)
	case onRow && model.Rerun.Fits(current.State()):
		first = screen.Keys(keymap.Rerun, keymap.ShowLog, keymap.Why)
	}
	return first.And(keymap.Mark, keymap.Filter, keymap.Open, keymap.Back,
		keymap.Watch, keymap.Retrigger, keymap.Priority, keymap.Project, keymap.ShowUsage, keymap.Sort, keymap.Browse, keymap.Copy)
}

// Status gives the clock time of a fresh group, since an age would need redrawing to stay true.
func (s *tasksScreen) Status() text.Line {
	stored := text.Styled(theme.Warning, "stored "+present.Relative(s.group.StoredAt, s.Session.Now()))
	switch {
	case s.filtering():
		return text.Faint("filtering")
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

// wholeGroup chooses all the tasks in the projects that a filter takes, also those still to load.
func (s *tasksScreen) wholeGroup(f filter.Filter) session.Choice {
	return session.Choice{Groups: []model.GroupID{s.id}, Projects: s.projects, Filter: f}
}

func (s *tasksScreen) readHooks() {
	if slices.ContainsFunc(s.list.Visible(s.pageSize(s.Host.Body())), func(row *roster.Row) bool { return s.holdings.HangsOnHooks(&row.Status) }) {
		s.hooks.Read(s.Base, s.id)
	}
}

func (s *tasksScreen) Handle(action keymap.Action) bool {
	// A key that is typed before the filter has finished must not act on the previous filter's rows.
	if s.filtering() && !slices.Contains([]keymap.Action{keymap.Filter, keymap.Back, keymap.Help, keymap.Suspend}, action) {
		s.runFilter(filterPatience)
		if s.filtering() {
			s.Host.Say(text.Plain("The filter is still at work, so the key did nothing. " + s.Host.Key(keymap.TasksMode, keymap.Back) + " clears the filter."))
			return true
		}
	}
	defer s.readErrors()
	defer s.readHooks()
	switch action {
	case keymap.Filter:
		s.Host.Ask(listing.FilterPrompt(s.filter, filter.ParseForTasks, s.applyFilter))
	case keymap.Back:
		filtered := !s.filter.Empty()
		s.applyFilter(filter.Filter{})
		return filtered
	case keymap.Sort:
		s.sort()
	case keymap.Project:
		s.Open(screen.Projects{Current: s.projects, Picked: s.setProjects, Groups: func() []model.Summary {
			summary, _ := s.Session.Store.Summary(s.id)
			return []model.Summary{summary}
		}})
	case keymap.ShowUsage:
		s.Open(screen.Usage{Choice: s.wholeGroup(s.filter)})
	case keymap.Watch:
		s.Host.ToggleWatch(s.Session, s.wholeGroup(filter.Filter{}))
	case keymap.Refresh:
		s.hooks = listing.HookReader{}
		s.ReloadGroup(s.id)
		return false
	default:
		return s.list.Move(action, s.pageSize(s.Host.Body())) || s.mark(action) || s.handleOnRows(action)
	}
	return true
}

func (s *tasksScreen) handleOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	chosen := s.list.chosen()
	change, isChange := screen.ChangeOf(action)
	switch {
	case isChange && s.markAll != nil:
		s.Open(screen.Preview{Change: change, Choice: s.wholeGroup(*s.markAll), Confirmed: s.unmark})
	case isChange && len(chosen) > 0:
		s.list.Follow = true
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: chosen, Marked: true}, Confirmed: s.unmark})
	case action == keymap.Copy && len(chosen) > 0:
		ids := make([]model.TaskID, len(chosen))
		for i, task := range chosen {
			ids[i] = task.ID
		}
		screen.CopyIDs(s.Host, "task id", ids...)
	case !onRow:
		return false
	case action == keymap.Why:
		s.Open(screen.Why{Choice: s.wholeGroup(filter.Filter{}), Focus: current.ID})
	case action == keymap.ShowLog:
		s.list.Follow = true
		s.Open(screen.LastLog(current.Task))
	case action == keymap.Open:
		s.list.Follow = true
		s.Open(screen.Task{Task: current.Task})
	case action == keymap.Browse:
		s.Host.Browse(s.Session.Identity().RootURL.TaskLink(current.ID))
	default:
		return false
	}
	return true
}
