package tasks

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
)

// source is what the screen lists: whole groups, or single tasks of any groups.
type source struct {
	groups    []model.GroupID
	onlyTasks []*model.Task
}

// onlyGroup is the group's id if the source is exactly one group, and is otherwise empty.
func (s source) onlyGroup() model.GroupID {
	if len(s.groups) == 1 {
		return s.groups[0]
	}
	return ""
}

// merger joins the tasks of a source into one feed.Group. A task keeps its index in that group as others arrive or change,
// so the roster need not sort everything again.
type merger struct {
	source
	// ids are the groups that the tasks are in.
	ids []model.GroupID
	// followErr is the error, if any, from the latest poll of onlyTasks. It is written outside Update.
	followErr atomic.Pointer[error]
	// parts are the groups that merged was made from, in the order of ids. It stays nil if the source is one whole group, which needs no merging.
	parts  []*feed.Group
	merged *feed.Group
	// positions has each task's index in merged.Tasks.
	positions map[model.TaskID]int
}

func newMerger(s source) *merger {
	return &merger{source: s, ids: session.Choice{Groups: s.groups, Tasks: s.onlyTasks}.GroupsOf(), merged: &feed.Group{}, positions: map[model.TaskID]int{}}
}

// follow keeps the source's tasks current until the screen closes.
func (m *merger) follow(base screen.Base) {
	m.followErr.Store(new(error))
	base.FollowGroups(m.groups)
	if len(m.onlyTasks) > 0 {
		base.Go(func(ctx context.Context) {
			base.Session.Store.FollowTasks(ctx, m.onlyTasks, func(err error) { m.followErr.Store(&err) })
		})
	}
}

// view returns the source's tasks as one group. It returns the same pointer until something changes.
func (m *merger) view(store *feed.Store) *feed.Group {
	if id := m.onlyGroup(); id != "" {
		return store.View(id)
	}
	// store.View is avoided here: it includes tasks cached on disk, which may no longer exist, and merged never drops a task.
	parts := lists.Map(m.ids, store.Group)
	followErr := *m.followErr.Load()
	sameErr := len(m.onlyTasks) == 0 || errors.Is(followErr, m.merged.Err)
	if m.parts != nil && slices.Equal(parts, m.parts) && sameErr {
		return m.merged
	}
	next := &feed.Group{Tasks: slices.Clone(m.merged.Tasks), Complete: true, Err: followErr}
	for i, part := range parts {
		if m.parts == nil || part != m.parts[i] {
			m.mergePart(next, m.ids[i], part)
		}
		if len(m.onlyTasks) == 0 && !hasExpired(part) {
			next.Complete = next.Complete && part.Complete
			next.Err = cmp.Or(next.Err, part.Err)
		}
	}
	m.parts, m.merged = parts, next
	return next
}

// mergePart adds or updates the tasks that come from one group.
func (m *merger) mergePart(into *feed.Group, id model.GroupID, part *feed.Group) {
	tasks := part.Tasks
	if len(m.onlyTasks) > 0 {
		inGroup := lists.Matching(m.onlyTasks, func(task *model.Task) bool { return task.GroupID == id })
		tasks = lists.Map(inGroup, func(task *model.Task) *model.Task { return cmp.Or(part.Task(task.ID), task).Updated(task.Status) })
	}
	for _, task := range tasks {
		if at, listed := m.positions[task.ID]; listed {
			into.Tasks[at] = task
		} else {
			m.positions[task.ID] = len(into.Tasks)
			into.Tasks = append(into.Tasks, task)
		}
	}
}

// readAt is when the stalest unexpired group was read. It asks the store, because m.parts is updated only when the screen refreshes,
// and a read that changes nothing causes no refresh.
func (m *merger) readAt(store *feed.Store) (oldest time.Time) {
	for _, id := range m.groups {
		if group := store.Group(id); !hasExpired(group) && (oldest.IsZero() || group.ReadAt.Before(oldest)) {
			oldest = group.ReadAt
		}
	}
	return oldest
}

func hasExpired(group *feed.Group) bool { return model.IsFault(group.Err, model.NotFound) }

// choice selects all the source's tasks, even those that have not loaded yet. If there are several groups, the expired ones are left out.
func (m *merger) choice() session.Choice {
	if len(m.onlyTasks) > 0 {
		return session.Choice{Tasks: m.merged.Tasks, Marked: true}
	}
	var existing []model.GroupID
	for i, id := range m.ids {
		if m.parts == nil || !hasExpired(m.parts[i]) {
			existing = append(existing, id)
		}
	}
	return session.Choice{Groups: existing}
}
