package tasks

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

const (
	// filterTurn is how long a filter may keep the next key waiting. One that needs more goes on in further turns.
	filterTurn = 10 * time.Millisecond
	// filterPatience is how long a key that needs the rows waits for them.
	filterPatience = time.Second
)

// taskList is a cursor on the rows that a roster shows.
type taskList struct {
	*table.List[*roster.Row, *roster.Row]
	roster *roster.Roster
}

func newTaskList() taskList {
	rows := &roster.Roster{}
	return taskList{table.NewListWith(func(row *roster.Row) *roster.Row { return row }, rows), rows}
}

// chosen is the marked tasks, or else the current one.
func (l taskList) chosen() []*model.Task {
	marked := l.roster.Marked()
	if current, ok := l.Current(); ok && len(marked) == 0 {
		return []*model.Task{current.Task}
	}
	return marked
}

func (s *tasksScreen) Refresh() {
	s.holdings = s.Session.Holdings()
	if s.group == nil {
		s.group = &feed.Group{}
		s.list.roster.SetProjects(s.projects)
		s.list.roster.SetFilter(s.filter)
	}
	s.refilterDue = !s.filter.Steady()
	if group := s.Session.Store.View(s.id); group != s.group {
		s.setGroup(group)
	}
	s.continueFilter()
	s.readHooks()
}

func (s *tasksScreen) setGroup(group *feed.Group) {
	before := s.group
	s.group = group
	s.list.roster.Update(group.Tasks, s.Session.Now())
	if s.mayDropProjects && group.Complete {
		s.mayDropProjects = false
		if !slices.ContainsFunc(group.Tasks, s.projects.Has) {
			s.projects = nil
			s.list.roster.SetProjects(nil)
		}
	}
	switch {
	case s.markAll != nil && group.Complete:
		s.list.roster.MarkFinally(*s.markAll, s.Session.FilterEnv())
		s.markAll = nil
	case s.markAll != nil:
		s.list.roster.MarkSoFar(*s.markAll, s.Session.FilterEnv(), len(before.Tasks))
	}
	// A summary takes a pass over the group, so while pages arrive it is made again only when the tasks have doubled.
	if count := len(group.Tasks); count >= 2*s.summarized || group.Complete && (count != s.summarized || !before.Complete) {
		if summary, ok := s.Session.Store.Summary(s.id); ok {
			s.name, s.projectNames = summary.Name, present.ProjectsOf(summary)
			s.summarized = count
		}
	}
}

// continueFilter gives the filter one turn, and asks for another if it needs more.
func (s *tasksScreen) continueFilter() {
	if s.refilterDue && s.list.roster.Settled() {
		s.list.roster.SetFilter(s.filter)
		s.refilterDue, s.refiltering = false, true
	}
	s.runFilter(filterTurn)
	if (s.refilterDue || !s.list.roster.Settled()) && !s.turnQueued {
		s.turnQueued = true
		s.Background(func(context.Context) func() { return s.takeTurn })
	}
}

func (s *tasksScreen) takeTurn() {
	s.turnQueued = false
	s.continueFilter()
}

// filtering reports whether the rows on the screen are those of an earlier filter or snapshot.
func (s *tasksScreen) filtering() bool { return !s.refiltering && !s.list.roster.Settled() }

// runFilter works for at most limit, and shows the roster's rows if that was enough.
func (s *tasksScreen) runFilter(limit time.Duration) {
	rows := s.list.roster
	began := time.Now()
	mayGoOn := func() bool { return time.Since(began) < limit }
	if !rows.Settled() {
		rows.Advance(s.Session.FilterEnv(), mayGoOn)
		if !rows.Settled() {
			return
		}
		s.refiltering = false
		s.list.SetRows(rows.Shown())
	}
	if s.wanted != "" {
		found := s.list.Select(rows.Find(s.wanted))
		if found {
			s.wanted = ""
		}
	}
	s.list.Follow = s.list.Follow || s.group.Complete
	s.count()
	s.readErrors()
}

func (s *tasksScreen) count() {
	s.facts = listing.Facts{Filter: s.filter, Shown: len(s.list.Rows()), Total: s.list.roster.Counts().Total()}
	s.facts.Marked, s.facts.MarkedShown = s.list.roster.CountMarks()
}

func (s *tasksScreen) applyFilter(f filter.Filter) {
	if f.String() == s.filter.String() {
		return
	}
	if !f.Empty() {
		s.list.Reset()
	}
	s.filter = f
	s.refilterDue, s.refiltering = false, false
	s.list.roster.SetFilter(f)
	s.continueFilter()
}

func (s *tasksScreen) sort() {
	s.order = s.order.Next()
	s.refiltering = false
	s.list.Reset()
	s.list.roster.SetOrder(s.order, s.Session.Now())
	s.continueFilter()
}

func (s *tasksScreen) setProjects(projects model.ProjectFilter) {
	s.projects = projects
	s.refiltering = false
	s.unmark()
	s.list.Reset()
	s.list.roster.SetProjects(projects)
}

func (s *tasksScreen) unmark() {
	s.markAll = nil
	s.list.Unmark()
}

// mark handles the keys for marks. While the group loads, "mark all" goes on marking the tasks that arrive.
func (s *tasksScreen) mark(action keymap.Action) bool {
	isMarking := action == keymap.Mark || action == keymap.MarkRange || action == keymap.MarkAll
	switch {
	case action == keymap.Unmark:
		s.unmark()
	case isMarking && s.markAll != nil:
		s.Host.Say(text.Plain("All that match are being marked as the group loads. " + s.Host.Key(keymap.TasksMode, keymap.Unmark) + " clears the marks."))
	case action == keymap.MarkAll && !s.group.Complete:
		s.markAll = new(s.filter)
		s.list.roster.MarkSoFar(s.filter, s.Session.FilterEnv(), 0)
	case isMarking:
		s.list.Mark(action, s.pageSize(s.Host.Body()))
	default:
		return false
	}
	s.count()
	return true
}

// failedRun names a task's last run by how many it has.
type failedRun struct {
	task model.TaskID
	runs int
}

// errorReads has a way to cancel each log that is being read for its error line.
type errorReads map[failedRun]context.CancelFunc

// readErrors asks for the error lines of the failures in view, and cancels the reads
// of those that have left it, which would hold up the rest.
func (s *tasksScreen) readErrors() {
	rows := s.list.Visible(s.pageSize(s.Host.Body()))
	// While the group loads, the rows in view keep changing, and reading all their logs would slow the load.
	if current, ok := s.list.Current(); ok && s.loading() {
		rows = []*roster.Row{current}
	}
	reads := errorReads{}
	for _, row := range rows {
		run := failedRun{row.ID, len(row.Runs)}
		if end, asked := s.errors[run]; asked {
			reads[run] = end
			delete(s.errors, run)
		} else if row.WentWrong() && !row.Replaced && !row.Stored {
			ctx, end := context.WithCancel(s.Ctx)
			reads[run] = end
			s.ReadErrorLine(ctx, row.Task)
		}
	}
	for _, end := range s.errors {
		end()
	}
	s.errors = reads
}
