package ui

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// switcher goes on as a profile and says something, unless owner has ended by then.
type switcher func(owner context.Context, profile session.Profile, said []text.Line, failed func(error))

// switchTo opens the session outside Update, since a locked keyring waits for its password.
func (a *app) switchTo(owner context.Context, profile session.Profile, said []text.Line, failed func(error)) {
	target, connect := a.restrict(session.Target{Profile: profile.Name}), a.options.Connect
	var place []screen
	if a.session != nil && a.session.Identity().RootURL == profile.RootURL {
		place = slices.Clone(a.stack)
	}
	needed := groupsAt(place)
	a.background(owner, func(ctx context.Context) func() {
		opened, err := connect(target)
		if err != nil {
			return func() { failed(err) }
		}
		// Marks and cursors hold only on rows that are there. A group that cannot be read says so on its screen.
		for _, id := range needed {
			_, _ = opened.Store.List(ctx, id, feed.ListOptions{})
		}
		return func() {
			a.say(said...)
			a.adopt(opened, place)
		}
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

// reopen puts the lists of an earlier session on the current one, with their cursors and marks.
// Other screens are left out: a preview, above all, holds only for the identity that made it.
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
		}
	}
	if len(a.stack) == 1 {
		groups.show()
		groups.refresh()
	}
}
