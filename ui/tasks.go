package ui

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
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

func taskOrders(now time.Time) []order[*model.Task] {
	byName := func(a, b *model.Task) int { return cmp.Or(model.CompareNames(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) }
	then := func(first func(a, b *model.Task) int) func(a, b *model.Task) int {
		return func(a, b *model.Task) int {
			if order := first(a, b); order != 0 {
				return order
			}
			return byName(a, b)
		}
	}
	return []order[*model.Task]{
		{"failures first", session.ByAttention},
		{"by name", byName},
		{"by project", then(func(a, b *model.Task) int { return cmp.Compare(a.ProjectID, b.ProjectID) })},
		{"longest first", then(func(a, b *model.Task) int { return cmp.Compare(b.LastRun().Duration(now), a.LastRun().Duration(now)) })},
		{"most runs", then(func(a, b *model.Task) int { return cmp.Compare(len(b.Runs), len(a.Runs)) })},
		{"by deadline", then(func(a, b *model.Task) int { return a.Deadline.Compare(b.Deadline) })},
	}
}

// tasksScreen lists one group's tasks.
type tasksScreen struct {
	base
	// pasted lets a group that has no task in the chosen projects show them all.
	pasted   bool
	session  *session.Session
	id       model.GroupID
	projects model.ProjectFilter
	filter   filter.Filter
	order    int
	// sought is the task to put the cursor on when it arrives.
	sought model.TaskID
	// markAll is a "mark all" that waits for the rest of the group.
	markAll *filter.Filter

	// group is the snapshot that the fields below were made from.
	group    *feed.Group
	name     string
	all      []*model.Task
	counts   model.Counts
	inScope  []string
	list     *table.List[model.TaskID, *model.Task]
	facts    listFacts
	holdings model.Holdings
	// asked has the run count at which each task's error line was asked for.
	asked map[model.TaskID]int
}

func newTasks(h host, current *session.Session, id model.GroupID, projects model.ProjectFilter) *tasksScreen {
	s := &tasksScreen{
		base: newBase(h), session: current, id: id, projects: projects, name: string(id), asked: map[model.TaskID]int{},
		list: table.NewList(func(t *model.Task) model.TaskID { return t.ID }),
	}
	h.background(s.ctx, func(ctx context.Context) func() { current.Store.Follow(ctx, id); return nil })
	return s
}

// seek puts the cursor on the first task that was found, and marks them if
// there are several. It drops a project that would hide one.
func (s *tasksScreen) seek(found []feed.Found) {
	var tasks []*model.Task
	for _, one := range found {
		if one.Group != "" {
			continue
		}
		if tasks = append(tasks, one.Task); !s.projects.Selects(one.Task.ProjectID, one.Task.Own) {
			s.projects = nil
		}
	}
	if s.sought = tasks[0].ID; len(tasks) > 1 {
		s.list.MarkRows(tasks)
	}
}

func (s *tasksScreen) crumb() string       { return s.name }
func (s *tasksScreen) kind() keymap.Screen { return keymap.Tasks }
func (s *tasksScreen) busy() bool          { return s.group.Err == nil && !s.group.Complete }

func (s *tasksScreen) hints() []hint {
	all := hints(keymap.Rerun, keymap.Cancel, keymap.Schedule)
	if current, ok := s.list.Current(); ok && current.Canceled() {
		all = hints(keymap.Rerun, keymap.Revive, keymap.MarkAll)
	} else if ok && model.Rerun.Fits(current.State()) {
		all = hints(keymap.Rerun, keymap.ShowLog, keymap.Why)
	}
	return append(all, hints(keymap.Mark, keymap.Filter, keymap.Open, keymap.Back,
		keymap.Watch, keymap.Retrigger, keymap.Priority, keymap.Project, keymap.ShowUsage, keymap.Sort, keymap.Browse, keymap.Copy)...)
}

func (s *tasksScreen) status() text.Line { return freshness(s.group) }

// freshness gives the time of what is shown, which needs no ticking to stay true.
func freshness(group *feed.Group) text.Line {
	switch {
	case group.Err == nil && !group.Complete:
		return text.Faint("loading")
	case group.ReadAt.IsZero():
		return text.Line{}
	}
	return text.Faint("as of " + group.ReadAt.Local().Format(time.TimeOnly))
}

func (s *tasksScreen) refresh() {
	s.holdings = s.session.Holdings()
	if group := s.session.Store.Group(s.id); group != s.group {
		unchanged := s.group != nil && slices.Equal(group.Tasks, s.group.Tasks)
		if s.group = group; !unchanged {
			s.arrange()
		}
	}
	s.applyFilter(s.filter)
	if s.sought != "" && s.list.Select(s.sought) {
		s.sought = ""
	}
	s.list.Follow = s.list.Follow || s.group.Complete
	s.readErrors()
}

// readErrors asks for the error lines of the failures in view.
func (s *tasksScreen) readErrors() {
	var due []*model.Task
	for _, task := range s.list.Visible(s.page(s.host.body())) {
		if task.WentWrong() && s.asked[task.ID] != len(task.Runs) {
			s.asked[task.ID], due = len(task.Runs), append(due, task)
		}
	}
	if current := s.session; len(due) > 0 {
		// The lines show as they land, and a cancelled read leaves nothing to say.
		s.host.background(s.ctx, func(ctx context.Context) func() { _ = current.ReadErrors(ctx, due); return nil })
	}
}

func (s *tasksScreen) subject() (*session.Session, session.Choice) {
	return s.session, session.Choice{Groups: []model.GroupID{s.id}, Projects: s.projects}
}

// arrange takes the projects' tasks from the snapshot, and sorts them.
func (s *tasksScreen) arrange() {
	if s.pasted && s.group.Complete {
		if s.pasted = false; !slices.ContainsFunc(s.group.Tasks, s.projects.Has) {
			s.projects = nil
		}
	}
	s.all = slices.DeleteFunc(slices.Clone(s.group.Tasks), func(t *model.Task) bool { return !s.projects.Has(t) })
	slices.SortFunc(s.all, taskOrders(s.session.Now())[s.order].compare)
	s.counts, s.inScope = model.CountStates(s.all), nil
	if summary, ok := s.session.Store.Summary(s.id); ok {
		s.name, s.inScope = summary.Name, present.ProjectsOf(summary)
	}
}

func (s *tasksScreen) matching(f filter.Filter) []*model.Task {
	if f.Empty() {
		return s.all
	}
	env := s.session.FilterEnv()
	return slices.DeleteFunc(slices.Clone(s.all), func(t *model.Task) bool { return !f.Matches(t, env) })
}

func (s *tasksScreen) applyFilter(f filter.Filter) {
	if f.String() != s.filter.String() && !f.Empty() {
		s.list.Reset()
	}
	s.filter = f
	s.list.SetRows(s.matching(f))
	if s.markAll != nil {
		if s.list.MarkRows(s.matching(*s.markAll)); s.group.Complete {
			s.markAll = nil
		}
	}
	s.count()
}

func (s *tasksScreen) count() {
	s.facts = listFacts{
		filter: s.filter, shown: len(s.list.Rows()), total: len(s.all),
		marked: len(s.list.Marked(s.all)), markedShown: len(s.list.Marked(s.list.Rows())),
	}
}

func (s *tasksScreen) setProjects(projects model.ProjectFilter) {
	s.projects = projects
	s.unmark()
	s.list.Reset()
	s.arrange()
}

func (s *tasksScreen) unmark() {
	s.markAll = nil
	s.list.Mark(keymap.Unmark, 0)
}

func (s *tasksScreen) act(action keymap.Action) bool {
	defer s.readErrors()
	if s.list.Move(action, s.page(s.host.body())) || s.mark(action) {
		return true
	}
	switch action {
	case keymap.Filter:
		s.host.ask(filterPrompt(s.filter, filter.ParseForTasks, s.applyFilter))
	case keymap.Back:
		filtered := !s.filter.Empty()
		s.applyFilter(filter.Filter{})
		return filtered
	case keymap.Sort:
		s.order = (s.order + 1) % len(taskOrders(time.Time{}))
		s.list.Reset()
		s.arrange()
		s.refresh()
	case keymap.Project:
		s.host.push(newProjects(s.host, s.projects, func() []model.Summary {
			summary, _ := s.session.Store.Summary(s.id)
			return []model.Summary{summary}
		}, s.setProjects))
	case keymap.ShowUsage:
		s.host.push(newUsage(s.host, s.session, session.Choice{Groups: []model.GroupID{s.id}, Projects: s.projects, Filter: s.filter}))
	case keymap.Refresh:
		relist(s.base, s.session, s.id)
		return false
	default:
		return s.actOnRows(action)
	}
	return true
}

func relist(b base, current *session.Session, id model.GroupID) {
	b.host.say(text.Faint("Reading the group again…"))
	b.host.background(b.ctx, func(ctx context.Context) func() {
		// A failure shows with the group.
		_, _ = current.Store.List(ctx, id, feed.ListOptions{})
		return func() { b.host.say() }
	})
}

// mark keeps "all" true while pages arrive: it goes on marking until the group is whole.
func (s *tasksScreen) mark(action keymap.Action) bool {
	switch {
	case action == keymap.Unmark:
		s.unmark()
	case s.markAll != nil && slices.Contains([]keymap.Action{keymap.Mark, keymap.MarkRange, keymap.MarkAll}, action):
		s.host.say(text.Plain("All that match are being marked as the group loads. " + s.host.key(keymap.Tasks, keymap.Unmark) + " clears the marks."))
	case !s.list.Mark(action, s.page(s.host.body())):
		return false
	case action == keymap.MarkAll && !s.group.Complete:
		rule := s.filter
		s.markAll = &rule
	}
	s.count()
	return true
}

func (s *tasksScreen) actOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	chosen := s.list.Chosen(s.all)
	asked, acts := requestOf(action)
	switch {
	case acts && s.markAll != nil:
		choice := session.Choice{Groups: []model.GroupID{s.id}, Projects: s.projects, Filter: *s.markAll}
		s.host.push(newPreview(s.host, s.session, asked, choice, s.unmark))
	case acts && len(chosen) > 0:
		s.list.Follow = true
		s.host.push(newPreview(s.host, s.session, asked, session.Choice{Tasks: chosen, Marked: true}, s.unmark))
	case action == keymap.Copy && len(chosen) > 0:
		ids := make([]model.TaskID, len(chosen))
		for i, task := range chosen {
			ids[i] = task.ID
		}
		copyIDs(s.host, "task id", ids)
	case action == keymap.Why && onRow:
		_, choice := s.subject()
		s.host.push(newWhy(s.host, s.session, choice, current.ID))
	case action == keymap.ShowLog && onRow:
		s.list.Follow = true
		s.host.push(newLog(s.host, s.session, current, session.LastRun))
	case action == keymap.Open && onRow:
		s.list.Follow = true
		s.host.push(newTask(s.host, s.session, current))
	case action == keymap.Browse && onRow:
		s.host.browse(s.session.Identity().RootURL.TaskLink(current.ID))
	default:
		return false
	}
	return true
}

func (s *tasksScreen) problemLines(width int) []text.Line {
	if s.group.Err == nil {
		return nil
	}
	return indent(present.Problem(s.group.Err, width-margin)...)
}
