package feed

import (
	"context"
	"maps"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// maxCopyLookups bounds the requests that one listing spends on finding copies in other groups.
const maxCopyLookups = 64

// dependentsReader is a Queue that can also list the tasks that depend on a task.
type dependentsReader interface {
	Dependents(ctx context.Context, id model.TaskID) ([]*model.Task, error)
}

// markReplaced sets Replaced on each failed or blocked task whose later copy has passed. A task is not replaced while a dependent still
// waits for it. Any page may hold such a dependent, so nothing is marked until the whole group is listed.
func (e *entry) markReplaced() {
	if !e.state.Complete || e.replacedAreMarked {
		return
	}
	e.replacedAreMarked = true
	all := e.read.tasks
	if len(e.state.CopiesElsewhere) > 0 {
		all = slices.Concat(all, e.state.CopiesElsewhere)
	}
	graph := model.NewGraph(0)
	if model.MayHaveCopies(slices.Values(all)) {
		graph = model.NewGraph(len(all))
		graph.Add(all...)
	}
	copies := model.NewCopies(graph)
	for _, task := range e.read.tasks {
		if replaced := copies.PassedElsewhere(task); replaced != task.Replaced {
			marked := *task
			marked.Replaced = replaced
			e.put(&marked)
		}
	}
}

// retriggersWithoutCopies lists the completed action tasks that retriggered a failure but left no copy in this group.
// A copy is recognised by its dependency on the action task.
func retriggersWithoutCopies(tasks *taskList) []model.TaskID {
	actions := map[model.TaskID]bool{}
	for _, task := range tasks.tasks {
		if task.Action == nil || task.State() != model.Completed {
			continue
		}
		target := tasks.find(task.Action.Target)
		if target != nil && model.Rerun.Fits(target.State()) && task.Action.Retriggers() {
			actions[task.ID] = true
		}
	}
	if len(actions) == 0 {
		return nil
	}
	for _, task := range tasks.tasks {
		for _, id := range task.Dependencies {
			delete(actions, id)
		}
	}
	return slices.Sorted(maps.Keys(actions))
}

// readCopiesElsewhere finds the copies that the group's actions have put in another group. Taskgraph does that for a cron group, whose copies
// join the group of the push.
func (l *listing) readCopiesElsewhere(ctx context.Context) error {
	s, e := l.store, l.entry
	reader, ok := s.queue.(dependentsReader)
	if !ok {
		return nil
	}
	s.mu.Lock()
	actions := retriggersWithoutCopies(e.read)
	s.mu.Unlock()
	actions = lists.First(actions, maxCopyLookups)
	found, err := fan.Map(ctx, groupReaders, actions, func(ctx context.Context, id model.TaskID) ([]*model.Task, error) {
		dependents, err := reader.Dependents(ctx, id)
		if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.NotFound) {
			// Without its copies, the failed task does not count as replaced.
			return nil, nil
		}
		return slices.DeleteFunc(dependents, func(t *model.Task) bool { return t.GroupID == e.state.ID }), err
	})
	if err != nil {
		return err
	}
	copies := lists.FlatMap(actions, func(id model.TaskID) []*model.Task { return found[id] })
	s.edit(e, func() bool {
		same := slices.EqualFunc(e.state.CopiesElsewhere, copies, func(a, b *model.Task) bool { return a.ID == b.ID && a.State() == b.State() })
		e.state.CopiesElsewhere = copies
		if !same {
			e.resetIntervals()
		}
		return !same
	})
	return nil
}
