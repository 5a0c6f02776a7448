package ui

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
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

func (s *tasksScreen) refresh() {
	s.holdings = s.session.Holdings()
	if s.group == nil {
		s.group = &feed.Group{}
		s.list.roster.SetProjects(s.projects)
		s.list.roster.SetFilter(s.filter)
	}
	s.rejudge = !s.filter.Steady()
	if group := s.session.Store.View(s.id); group != s.group {
		s.take(group)
	}
	s.advance()
	s.learnHooks()
}

// take moves on to a later snapshot.
func (s *tasksScreen) take(group *feed.Group) {
	before := s.group
	s.group = group
	s.list.roster.Update(group.Tasks, s.session.Now())
	if s.pasted && group.Complete {
		if s.pasted = false; !slices.ContainsFunc(group.Tasks, s.projects.Has) {
			s.projects = nil
			s.list.roster.SetProjects(nil)
		}
	}
	switch {
	case s.markAll != nil && group.Complete:
		s.list.roster.MarkFinally(*s.markAll, s.session.FilterEnv())
		s.markAll = nil
	case s.markAll != nil:
		s.list.roster.MarkSoFar(*s.markAll, s.session.FilterEnv(), len(before.Tasks))
	}
	// A summary takes a pass over the group, so while pages arrive it waits for the tasks to double.
	if count := len(group.Tasks); count >= 2*s.summarized || group.Complete && (count != s.summarized || !before.Complete) {
		if summary, ok := s.session.Store.Summary(s.id); ok {
			s.name, s.inScope, s.summarized = summary.Name, present.ProjectsOf(summary), count
		}
	}
}

// advance gives the filter one turn, and asks for another if it needs more.
func (s *tasksScreen) advance() {
	if s.rejudge && s.list.roster.Settled() {
		s.list.roster.SetFilter(s.filter)
		s.rejudge, s.rejudging = false, true
	}
	s.judge(filterTurn)
	if (s.rejudge || !s.list.roster.Settled()) && !s.turnAsked {
		s.turnAsked = true
		s.host.background(s.ctx, func(context.Context) func() { return s.takeTurn })
	}
}

func (s *tasksScreen) takeTurn() {
	s.turnAsked = false
	s.advance()
}

// filtering reports whether the rows on the screen are those of an earlier filter or snapshot.
func (s *tasksScreen) filtering() bool { return !s.rejudging && !s.list.roster.Settled() }

// judge shows the roster's rows, if they can be had in time.
func (s *tasksScreen) judge(limit time.Duration) {
	rows, began := s.list.roster, time.Now()
	further := func() bool { return time.Since(began) < limit }
	if !rows.Settled() {
		if rows.Advance(s.session.FilterEnv(), further); !rows.Settled() {
			return
		}
		s.rejudging = false
		s.list.SetRows(rows.Shown())
	}
	if s.sought != "" && s.list.Select(rows.Find(s.sought)) {
		s.sought = ""
	}
	s.list.Follow = s.list.Follow || s.group.Complete
	s.count()
	s.readErrors()
}

func (s *tasksScreen) count() {
	s.facts = listFacts{filter: s.filter, shown: len(s.list.Rows()), total: s.list.roster.Counts().Total()}
	s.facts.marked, s.facts.markedShown = s.list.roster.CountMarks()
}

func (s *tasksScreen) applyFilter(f filter.Filter) {
	if f.String() == s.filter.String() {
		return
	}
	if !f.Empty() {
		s.list.Reset()
	}
	s.filter, s.rejudge, s.rejudging = f, false, false
	s.list.roster.SetFilter(f)
	s.advance()
}

func (s *tasksScreen) sort() {
	s.order, s.rejudging = s.order.Next(), false
	s.list.Reset()
	s.list.roster.SetOrder(s.order, s.session.Now())
	s.advance()
}

func (s *tasksScreen) setProjects(projects model.ProjectFilter) {
	s.projects, s.rejudging = projects, false
	s.unmark()
	s.list.Reset()
	s.list.roster.SetProjects(projects)
}

func (s *tasksScreen) unmark() {
	s.markAll = nil
	s.list.Mark(keymap.Unmark, 0)
}

// mark keeps "all" true while pages arrive: it goes on marking until the group is whole.
func (s *tasksScreen) mark(action keymap.Action) bool {
	switch {
	case action == keymap.Unmark:
		s.unmark()
	case s.markAll != nil && slices.Contains([]keymap.Action{keymap.Mark, keymap.MarkRange, keymap.MarkAll}, action):
		s.host.say(text.Plain("All that match are being marked as the group loads. " + s.host.key(keymap.Tasks, keymap.Unmark) + " clears the marks."))
	case action == keymap.MarkAll && !s.group.Complete:
		s.markAll = new(s.filter)
		s.list.roster.MarkSoFar(s.filter, s.session.FilterEnv(), 0)
	case !s.list.Mark(action, s.page(s.host.body())):
		return false
	}
	s.count()
	return true
}
