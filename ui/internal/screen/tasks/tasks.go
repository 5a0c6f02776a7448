// Package tasks is the screen that lists tasks: those of one group or several, or any that another screen has picked.
//
// A roster.Roster sorts, filters and marks the rows. It folds the copies of a retriggered task into one row, whose Subject is the most urgent copy.
// A failure's verdict says whether it is new, or also happens on the base, which is the branch that the change will land on.
package tasks

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/overview"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	source   source
	title    string
	projects model.ProjectFilter
	filter   filter.Filter
	order    roster.Order
	roster   *roster.Roster
	// list has the rows that the roster shows, and the cursor among them.
	list *table.List[*roster.Row, *roster.Row]
	// markAllFilter is set if the user pressed "mark all" while the group was loading. Tasks that match this filter are marked as they arrive.
	markAllFilter *filter.Filter
}

type tasksScreen struct {
	screen.Base
	savedState
	// mayDropProjects lets the screen show all projects if the group turns out to have no task in the chosen ones.
	mayDropProjects bool
	// awaitedTask is the task to put the cursor on when it arrives.
	awaitedTask model.TaskID

	merger *merger
	// group has the tasks that the rows were made from. If there are several groups, the merger has joined them into this one.
	group *feed.Group
	facts listing.Facts
	// summarize sets the next five fields. name is empty if there are several groups. summarizedTasks counts the tasks loaded when it last ran.
	name            string
	groupNames      screen.GroupNames
	projectNames    []string
	groups          []model.Summary
	summarizedTasks int
	// refilterDue is true if the same filter must run again, because time or the user's scopes may have changed what it matches.
	refilterDue bool
	// refiltering is true while the same filter runs again. Keys may still act on the rows meanwhile, since the filter has not changed.
	refiltering bool
	// A slow filter runs in short turns, between which keys are handled. turnQueued is true while the next turn waits to run.
	turnQueued bool

	// holdings are the user's scopes.
	holdings model.Holdings
	hooks    listing.HookReader
	// rights say what the user may do to the listed tasks, and are shown above the list. If accessVaries, each row shows its own instead.
	rights       present.Rights
	accessVaries bool
	// description and excerpt fetch the current task's description and the log around its error, but only while there is a side pane.
	description overview.Description
	excerpt     overview.Excerpt
	// errorReads has a cancel function for each run whose log is being read to find its error line.
	errorReads map[failedRun]context.CancelFunc
	verdicts   screen.VerdictReader
	// A filter may need error lines or verdicts. lastFilterNeeds is what was last asked for, and stopReadingForFilter is set during the read.
	lastFilterNeeds      filterNeeds
	stopReadingForFilter context.CancelFunc
}

// New opens the screen.
func New(base screen.Base, request screen.Tasks) screen.Screen {
	state := savedState{source: source{request.Groups, request.Only}, title: request.Title, projects: request.Projects, filter: request.Filter}
	state.roster = &roster.Roster{}
	state.list = table.NewListWith((*roster.Row).Listed, state.roster)
	// The projects must not hide a task that the user named.
	if slices.ContainsFunc(request.Given, func(task *model.Task) bool { return !state.projects.Selects(task.ProjectID, task.Own) }) {
		state.projects = nil
	}
	s := state.open(base)
	s.mayDropProjects = request.MayDropProjects
	// Going to a task unfolds its copies, which would be a surprise in a list that has only the given tasks.
	if len(request.Given) > 0 && len(request.Only) == 0 {
		s.awaitedTask = request.Given[0].ID
	}
	if len(request.Given) > 1 {
		s.roster.MarkOnArrival(request.Given)
	}
	return s
}

func (state savedState) open(base screen.Base) *tasksScreen {
	merged := newMerger(state.source)
	merged.follow(base)
	state.roster.SetProjects(state.projects)
	state.roster.SetFilter(state.filter)
	return &tasksScreen{Base: base, savedState: state, merger: merged, group: &feed.Group{}}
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
	return s.loading() || s.rowsOutOfDate() || s.stopReadingForFilter != nil
}
func (s *tasksScreen) loading() bool { return s.group.Err == nil && !s.group.Complete }

func (s *tasksScreen) Hints() screen.Hints {
	current, onRow := s.list.Current()
	first := screen.Keys(keymap.Rerun, keymap.Cancel, keymap.Schedule)
	// An action takes the marked rows, so the keys that suit the current row would mislead.
	if s.facts.Marked > 0 {
		first = first.And(keymap.Unmark)
	} else if onRow {
		first = s.hintsFor(current)
	}
	return first.And(keymap.Mark, keymap.Filter).AndIf(!onRow || !current.Folded(), keymap.Open).AndIf(!onRow || !current.Unfolded(), keymap.Back).
		And(keymap.ShowHistory, keymap.Watch, keymap.SearchLogs, keymap.ShowTimeline, keymap.ShowPools, keymap.Retrigger, keymap.ShowActions).
		And(keymap.Edit, keymap.Shell, keymap.Priority, keymap.Project, keymap.ShowUsage, keymap.Sort, keymap.Browse, keymap.Copy)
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
	case task.MustFailAgain() || task.Replaced || s.Session.BlockerOf(task) != nil || judged && judgment.Action != model.Rerun:
		return hints.And(keymap.ShowLog, keymap.Why).AndIf(judgment.Action == model.Retrigger, keymap.Retrigger)
	case model.Rerun.Fits(task.State()):
		return hints.And(keymap.Rerun, keymap.ShowLog, keymap.Why).AndIf(judgment.Verdict.MayPassAgain(), keymap.RerunIntermittent)
	case task.State() == model.Unscheduled:
		return hints.And(keymap.Why, keymap.Schedule, keymap.Cancel)
	}
	return hints.And(keymap.Rerun, keymap.Cancel, keymap.Schedule)
}

// Status says what the screen is busy with, or when the tasks were read.
func (s *tasksScreen) Status() text.Line {
	snapshotAge := text.Styled(theme.Warning, "saved "+present.RelativeTime(s.group.StoredAt, s.Session.Now()))
	switch {
	case s.rowsOutOfDate():
		return text.Faint("filtering")
	case s.stopReadingForFilter != nil:
		return text.Faint("reading logs")
	case !s.group.StoredAt.IsZero() && s.group.Err != nil:
		return snapshotAge
	case !s.group.StoredAt.IsZero():
		return snapshotAge.Add(theme.Faint, ", refreshing")
	case s.loading():
		return text.Faint("loading")
	}
	readAt := s.merger.readAt(s.Session.Store)
	// While events keep every group current, the header says "live", and the time of the last read would only mislead.
	followed, live := s.Session.Store.CountFollowedGroups()
	allLive := live > 0 && live == followed && s.group.Err == nil
	if allLive {
		return text.Line{}
	}
	return screen.AsOf(readAt)
}

// allMatching chooses all the tasks that are in the projects and match a filter, even if they have not loaded yet.
func (s *tasksScreen) allMatching(f filter.Filter) session.Choice {
	choice := s.merger.choice()
	choice.Projects, choice.Filter = s.projects, f
	return choice
}

// readHooks reads a group's actions.json when the user's access to a task in view depends on that group's hooks.
func (s *tasksScreen) readHooks() {
	var groups []model.GroupID
	for _, row := range s.rowsInView() {
		if s.holdings.DependsOnHooks(&row.Status) && !slices.Contains(groups, row.GroupID) {
			groups = append(groups, row.GroupID)
		}
	}
	s.hooks.Read(s.Base, groups...)
}

// updateRights works out what the user may do to the tasks in the chosen projects. It uses the groups' summaries, to avoid a loop over every
// task. It sets accessVaries if a row in view has different rights, even if that is only because a loading group's summary is out of date.
func (s *tasksScreen) updateRights() {
	var within []model.Summary
	for _, group := range s.groups {
		if narrowed, matches := group.Within(s.projects); matches {
			within = append(within, narrowed)
		}
	}
	s.rights = present.GroupRights(s.holdings, within...)
	overall := s.rights.Sentence()
	s.accessVaries = slices.ContainsFunc(s.rowsInView(), func(row *roster.Row) bool {
		return present.TaskRights(s.holdings, row.Subject()).Sentence() != overall
	})
}

func (s *tasksScreen) rowsInView() []*roster.Row { return s.list.Visible(s.pageSize(s.Host.Body())) }

// readForRowsInView updates the rights, and starts to fetch the details that the rows and the side pane show, such as error lines.
func (s *tasksScreen) readForRowsInView() {
	s.readHooks()
	s.updateRights()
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
