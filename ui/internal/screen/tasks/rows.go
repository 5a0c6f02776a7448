package tasks

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/text"
)

const (
	// filterTurn is how long the filter may run before the next key is handled. A slow filter runs in several turns.
	filterTurn = 10 * time.Millisecond
	// maxFilterWait is how long a key that acts on rows waits for the filter to finish.
	maxFilterWait = time.Second
)

// chosen returns the marked tasks, or else the tasks of the current row.
// For a verb such as retrigger, it takes one task from each folded row. Retriggering every copy would double their number.
func (s *tasksScreen) chosen(verb model.Verb) (tasks []*model.Task) {
	rows := s.roster.Marked()
	if current, ok := s.list.Current(); ok && len(rows) == 0 {
		rows = current.Members()
	}
	makesCopies := action.TraitsOf(verb).MakesNewTasks
	copied := map[*roster.Row]bool{}
	tasks = make([]*model.Task, 0, len(rows))
	for _, row := range rows {
		if makesCopies && row.Folded() {
			if copied[row.Listed()] {
				continue
			}
			copied[row.Listed()] = true
		}
		tasks = append(tasks, row.Task)
	}
	return tasks
}

func (s *tasksScreen) Refresh() {
	s.holdings = s.Session.Holdings()
	s.refilterDue = !s.filter.DependsOnlyOnTask()
	if group := s.merger.view(s.Session.Store); group != s.group {
		s.setGroup(group)
	}
	s.continueFilter()
	s.readForFilter()
}

func (s *tasksScreen) setGroup(group *feed.Group) {
	before := s.group
	s.group = group
	s.roster.Update(group.Tasks, s.Session.Now())
	if group.Complete || !group.StoredAt.IsZero() {
		s.roster.FindCopies()
	}
	if s.awaitedTask != "" {
		s.roster.SetOpen(s.roster.Find(s.awaitedTask), true)
	}
	if s.mayDropProjects && group.Complete {
		s.mayDropProjects = false
		if !slices.ContainsFunc(group.Tasks, s.projects.Has) {
			s.projects = nil
			s.roster.SetProjects(nil)
		}
	}
	switch {
	case s.markAllFilter != nil && group.Complete:
		s.roster.MarkFinally(*s.markAllFilter, s.Session.FilterEnv())
		s.markAllFilter = nil
	case s.markAllFilter != nil:
		s.roster.MarkSoFar(*s.markAllFilter, s.Session.FilterEnv(), len(before.Tasks))
	}
	// A summary loops over every task, so while the group loads it is made again only when the number of tasks has doubled.
	count := len(group.Tasks)
	finalSummaryDue := group.Complete && (count != s.summarizedTasks || !before.Complete)
	if count >= 2*s.summarizedTasks || finalSummaryDue {
		s.summarize()
	}
}

func (s *tasksScreen) summarize() {
	summaries := s.summaries()
	if len(summaries) == 0 {
		return
	}
	if s.source.onlyGroup() != "" {
		s.name = summaries[0].Name
	}
	s.groups = summaries
	s.groupNames = s.NamesOfGroups(s.merger.ids)
	s.projectNames = slices.Compact(slices.Sorted(slices.Values(lists.FlatMap(summaries, present.ProjectsOf))))
	s.summarizedTasks = len(s.group.Tasks)
}

// continueFilter runs the filter for one turn, and queues another turn if there is more to do. If refilterDue, it reruns the filter.
func (s *tasksScreen) continueFilter() {
	if s.refilterDue && s.roster.Settled() {
		s.roster.SetFilter(s.filter)
		s.refilterDue, s.refiltering = false, true
	}
	s.runFilter(filterTurn)
	if (s.refilterDue || !s.roster.Settled()) && !s.turnQueued {
		s.turnQueued = true
		// There is no work to do outside Update. Going through the background lets waiting keys be handled first.
		s.Background(func(context.Context) func() {
			return func() {
				s.turnQueued = false
				s.continueFilter()
			}
		})
	}
}

// rowsOutOfDate reports whether the rows on the screen do not yet reflect a change, such as a new filter.
// Running the same filter again does not count as a change.
func (s *tasksScreen) rowsOutOfDate() bool { return !s.refiltering && !s.roster.Settled() }

// runFilter lets the roster filter for at most limit. Once the roster has finished, it updates the list's rows, the cursor and the counts.
func (s *tasksScreen) runFilter(limit time.Duration) {
	began := time.Now()
	mayGoOn := func() bool { return time.Since(began) < limit }
	if !s.roster.Settled() {
		s.roster.Advance(s.Session.FilterEnv(), mayGoOn)
		if !s.roster.Settled() {
			return
		}
		s.refiltering = false
		s.list.SetRows(s.roster.Shown())
	}
	if s.awaitedTask != "" && s.list.Select(s.roster.Find(s.awaitedTask)) {
		s.awaitedTask = ""
	}
	s.list.Follow = s.list.Follow || s.group.Complete
	s.updateFacts()
	s.readForRowsInView()
}

func (s *tasksScreen) updateFacts() {
	s.facts = listing.Facts{Filter: s.filter, Shown: s.roster.Matching(), Total: s.roster.Counts().Total()}
	s.facts.Marked, s.facts.MarkedShown = s.roster.CountMarks()
	if s.filter.AsksError() {
		s.facts.CountUnreadLogs(lists.Matching(s.group.Tasks, s.projects.Has), s.Session.FilterEnv())
	}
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
	s.roster.SetFilter(f)
	s.continueFilter()
	s.readForFilter()
}

// setOpen lists the copies of a row one by one, or folds them again.
func (s *tasksScreen) setOpen(row *roster.Row, open bool) {
	s.list.Follow = true
	s.roster.SetOpen(row, open)
	s.continueFilter()
}

func (s *tasksScreen) sortByNextOrder() {
	s.order = s.order.Next()
	s.refiltering = false
	s.list.Reset()
	s.roster.SetOrder(s.order, s.Session.Now())
	s.continueFilter()
}

func (s *tasksScreen) setProjects(projects model.ProjectFilter) {
	s.projects = projects
	s.refiltering = false
	s.unmark()
	s.list.Reset()
	s.roster.SetProjects(projects)
}

func (s *tasksScreen) unmark() {
	s.markAllFilter = nil
	s.list.Unmark()
}

// handleMarkKey marks or unmarks rows, and returns false for any other action. While the group loads, "mark all" also marks tasks that arrive.
func (s *tasksScreen) handleMarkKey(action keymap.Action) bool {
	isMarking := action == keymap.Mark || action == keymap.MarkRange || action == keymap.MarkAll
	switch {
	case action == keymap.Unmark:
		s.unmark()
	case isMarking && s.markAllFilter != nil:
		s.Host.Say(text.Plain("All that match are being marked as the group loads. Press " + s.Host.Key(keymap.TasksMode, keymap.Unmark) + " to clear the marks."))
	case action == keymap.MarkAll && !s.group.Complete:
		s.markAllFilter = new(s.filter)
		s.roster.MarkSoFar(s.filter, s.Session.FilterEnv(), 0)
	case isMarking:
		s.list.Mark(action, s.pageSize(s.Host.Body()))
	default:
		return false
	}
	s.updateFacts()
	return true
}
