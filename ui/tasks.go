package ui

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// tasksScreen lists one group's tasks.
type tasksScreen struct {
	base
	// pasted lets a group that has no task in the chosen projects show them all.
	pasted   bool
	session  *session.Session
	id       model.GroupID
	projects model.ProjectFilter
	filter   filter.Filter
	order    roster.Order
	// sought is the task to put the cursor on when it arrives.
	sought model.TaskID
	// markAll is a "mark all" that waits for the rest of the group.
	markAll *filter.Filter

	// group is the snapshot that the fields below were made from.
	group *feed.Group
	list  taskList
	facts listFacts
	// name and inScope come from the summary of as many tasks as summarized says.
	name       string
	inScope    []string
	summarized int
	// rejudge is true if time or the held scopes may have changed what the filter
	// takes, and rejudging while that is all that the roster is working on.
	rejudge, rejudging bool
	turnAsked          bool

	holdings model.Holdings
	hooks    hookLearner
	errors   errorReads
}

func newTasks(h host, current *session.Session, id model.GroupID, projects model.ProjectFilter) *tasksScreen {
	s := &tasksScreen{
		base: newBase(h), session: current, id: id, projects: projects, name: string(id), list: newTaskList(),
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
		s.list.roster.MarkTasks(tasks)
	}
}

func (s *tasksScreen) crumb() string       { return s.name }
func (s *tasksScreen) kind() keymap.Screen { return keymap.Tasks }
func (s *tasksScreen) busy() bool          { return s.loading() || s.filtering() }
func (s *tasksScreen) loading() bool       { return s.group.Err == nil && !s.group.Complete }

func (s *tasksScreen) hints() []hint {
	all := hints(keymap.Rerun, keymap.Cancel, keymap.Schedule)
	if current, ok := s.list.Current(); ok && current.Canceled() {
		all = hints(keymap.Rerun, keymap.Revive, keymap.MarkAll)
	} else if ok && (current.MustFailAgain() || current.Replaced) {
		all = hints(keymap.ShowLog, keymap.Why)
	} else if ok && model.Rerun.Fits(current.State()) {
		all = hints(keymap.Rerun, keymap.ShowLog, keymap.Why)
	}
	return append(all, hints(keymap.Mark, keymap.Filter, keymap.Open, keymap.Back,
		keymap.Watch, keymap.Retrigger, keymap.Priority, keymap.Project, keymap.ShowUsage, keymap.Sort, keymap.Browse, keymap.Copy)...)
}

func (s *tasksScreen) status() text.Line {
	switch stored := s.group.StoredAt; {
	case s.filtering():
		return text.Faint("filtering")
	case stored.IsZero():
		return freshness(s.group)
	case s.group.Err != nil:
		return text.Styled(theme.Warning, "stored "+present.Relative(stored, s.session.Now()))
	default:
		return text.Styled(theme.Warning, "stored "+present.Relative(stored, s.session.Now())).Add(theme.Faint, ", refreshing")
	}
}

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

func (s *tasksScreen) learnHooks() {
	if slices.ContainsFunc(s.list.Visible(s.page(s.host.body())), func(row *roster.Row) bool { return s.holdings.HangsOnHooks(&row.Status) }) {
		s.hooks.learn(s.base, s.session, s.id)
	}
}

func (s *tasksScreen) subject() (*session.Session, session.Choice) {
	return s.session, session.Choice{Groups: []model.GroupID{s.id}, Projects: s.projects}
}

func (s *tasksScreen) act(action keymap.Action) bool {
	// A key that is typed ahead of the filter must not meet the rows of the one before.
	if s.filtering() && !slices.Contains([]keymap.Action{keymap.Filter, keymap.Back, keymap.Help, keymap.Suspend}, action) {
		if s.judge(filterPatience); s.filtering() {
			s.host.say(text.Plain("The filter is still at work, so the key did nothing. " + s.host.key(keymap.Tasks, keymap.Back) + " clears the filter."))
			return true
		}
	}
	defer s.readErrors()
	defer s.learnHooks()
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
		s.sort()
	case keymap.Project:
		s.host.push(newProjects(s.host, s.projects, func() []model.Summary {
			summary, _ := s.session.Store.Summary(s.id)
			return []model.Summary{summary}
		}, s.setProjects))
	case keymap.ShowUsage:
		s.host.push(newUsage(s.host, s.session, session.Choice{Groups: []model.GroupID{s.id}, Projects: s.projects, Filter: s.filter}))
	case keymap.Refresh:
		s.hooks = nil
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

func (s *tasksScreen) actOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	chosen := s.list.chosen()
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
		s.host.push(newLog(s.host, s.session, current.Task, session.LastRun))
	case action == keymap.Open && onRow:
		s.list.Follow = true
		s.host.push(newTask(s.host, s.session, current.Task))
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
