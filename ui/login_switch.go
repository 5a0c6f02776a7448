package ui

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// switcher goes on as a profile and says something, unless owner has ended by then.
type switcher func(owner context.Context, profile session.Profile, said []text.Line, failed func(error))

// switchTo opens the session outside Update, since a locked keyring waits for its password.
func (a *app) switchTo(owner context.Context, profile session.Profile, said []text.Line, failed func(error)) {
	target, connect := a.restrict(session.Target{Profile: profile.Name}), a.options.Connect
	a.background(owner, func(context.Context) func() {
		opened, err := connect(target)
		if err != nil {
			return func() { failed(err) }
		}
		return func() { a.goOnAs(owner, opened, said) }
	})
}

// goOnAs puts a session in place of the current one. On the same deployment, the screens stay.
func (a *app) goOnAs(owner context.Context, opened *session.Session, said []text.Line) {
	from := a.session
	if from == nil || from.Identity().RootURL != opened.Identity().RootURL {
		a.say(said...)
		a.adopt(opened, nil)
		return
	}
	var move func()
	move = func() {
		if a.session != from {
			return
		}
		// The rest of what is being typed would be taken for commands.
		if a.prompt != nil || a.question != nil {
			a.after(owner, redrawEvery, move)
			return
		}
		place := slices.Clone(a.stack)
		// A log is handed over whole, so it must not be closed with the rest.
		a.stack = slices.DeleteFunc(a.stack, func(s screen) bool { _, isLog := s.(*logScreen); return isLog })
		a.say(said...)
		a.adopt(opened, place)
	}
	needed := groupsAt(a.stack)
	a.background(owner, func(ctx context.Context) func() {
		// Marks and cursors hold only on rows that are there. A group that cannot be read says so on its screen.
		for _, id := range needed {
			_, _ = opened.Store.List(ctx, id, feed.ListOptions{})
		}
		return move
	})
}

// groupsAt lists the groups that screens have open, marked or under the cursor.
func groupsAt(place []screen) (ids []model.GroupID) {
	for _, s := range place {
		switch s := s.(type) {
		case *groupsScreen:
			if row, ok := s.list.Current(); ok {
				ids = append(ids, row.ID)
			}
			for _, row := range s.list.Marked(s.all) {
				ids = append(ids, row.ID)
			}
		case *tasksScreen:
			ids = append(ids, s.id)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(ids)))
}

// reopen puts the screens of an earlier session on the current one, with their cursors and marks.
// Menus and text pages are left out, and so is a preview, which holds only for the identity that made it.
func (a *app) reopen(groups *groupsScreen, place []screen) {
	for _, old := range place {
		switch old := old.(type) {
		case *groupsScreen:
			groups.projects, groups.given, groups.only, groups.filter = old.projects, old.given, old.only, old.filter
			groups.order, groups.tab, groups.depth, groups.list, groups.offered = old.order, old.tab, old.depth, old.list, old.offered
		case *tasksScreen:
			tasks := newTasks(a, a.session, old.id, old.projects)
			tasks.filter, tasks.order, tasks.list, tasks.markAll = old.filter, old.order, old.list, old.markAll
			a.push(tasks)
		case *taskScreen:
			task := newTask(a, a.session, old.task)
			task.pane, task.overview, task.neighbours, task.artifacts = old.pane, old.overview, old.neighbours, old.artifacts
			task.artifactRun, task.definition, task.wrapped = old.artifactRun, old.definition, old.wrapped
			a.push(task)
		case *whyScreen:
			why := newWhy(a, a.session, old.choice, old.focus)
			why.triage.Report, why.all, why.list = old.triage.Report, old.all, old.list
			a.push(why)
		case *logScreen:
			a.reopenLog(old)
		case *accessScreen:
			access := newAccess(a, a.session)
			access.onScopes, access.search, access.projects, access.scopes = old.onScopes, old.search, old.projects, old.scopes
			a.push(access)
		case *usageScreen:
			usage := newUsage(a, a.session, old.choice)
			usage.pane, usage.span = old.pane, old.span
			a.push(usage)
		case *journalScreen:
			journal := newJournal(a, a.session)
			journal.list = old.list
			a.push(journal)
		case *progressScreen:
			a.reopenProgress(old)
		case *openingScreen:
			var terms filter.Filter
			if slices.Equal(old.refs, a.options.Refs) {
				terms = a.options.Filter
			}
			groups.open(old.refs, terms, false)
		}
	}
	if len(a.stack) == 1 {
		groups.show()
		groups.refresh()
	}
}

func (a *app) reopenProgress(old *progressScreen) {
	progress := newRecord(a, a.session, old.recorded)
	if old.live != nil {
		progress.session, progress.live = old.session, old.live
	}
	progress.steps = old.steps
	a.push(progress)
}

// reopenLog keeps what has been read of a log, and tries again if that failed.
func (a *app) reopenLog(s *logScreen) {
	current, task := a.session, s.task
	a.background(s.ctx, func(ctx context.Context) func() { current.Store.FollowTask(ctx, task); return nil })
	if s.session = current; s.state.Err != nil {
		s.open(s.run)
	}
	a.push(s)
}
