package discovery

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// maxActionsChecked is how many action tasks are checked, to see whether each has started a group of its own.
const maxActionsChecked = 10

// actionsWithoutGroups are the actions of taskgraph and Firefox that act on a whole group, and are known never to start a new one.
var actionsWithoutGroups = []string{
	"add-new-jobs", "backfill-task", "cancel-all", "rebuild-cached-tasks", "retrigger-multiple", "run-all-talos", "run-missing-tests",
}

// addActionGroupsOfPushes adds the groups started by in-tree actions, looking only at the newest pushes found so far. Taskgraph indexes a
// push's action tasks under its revision.
func addActionGroupsOfPushes(ctx context.Context, s *sourceSearch) {
	var namespaces []string
	for _, id := range s.groups {
		push, _ := s.Store.Summary(id)
		if push.Origin.Revision != "" && (!s.Mine || s.owner.Is(push.Owner)) {
			namespaces = append(namespaces, treeOf(s.added[id])+".revision."+push.Origin.Revision+".taskgraph.actions")
		}
	}
	namespaces = lists.First(lists.Distinct(namespaces), recentPushes*s.limitFactor)
	actionTasks, err := fan.Map(ctx, namespacesReadAtOnce, namespaces, func(ctx context.Context, namespace string) ([]model.TaskID, error) {
		entries, _, err := s.Directory.IndexedTasks(ctx, namespace)
		return lists.Map(entries, func(entry Indexed) model.TaskID { return entry.Task }), err
	})
	s.keepFirstError(err)
	addGroupsMadeBy(ctx, s, lists.FlatMap(namespaces, func(namespace string) []model.TaskID { return actionTasks[namespace] }))
}

// addGroupsMadeBy adds the groups that these action tasks started, such as a release's group. Such a group has the id of its action task.
func addGroupsMadeBy(ctx context.Context, s *sourceSearch, actionTasks []model.TaskID) {
	limit := maxActionsChecked * s.limitFactor
	if len(actionTasks) > limit && !s.Queue.LearnBatches(ctx) {
		actionTasks = actionTasks[:limit]
		s.markPartial(olderActions)
	}
	tasks := s.readDefinitions(ctx, actionTasks)
	tasks = slices.DeleteFunc(tasks, func(task *model.Task) bool {
		return task.Action == nil || task.Action.Target != "" || slices.Contains(actionsWithoutGroups, task.Action.Name)
	})
	slices.SortFunc(tasks, func(a, b *model.Task) int { return b.Created.Compare(a.Created) })
	if len(tasks) > limit {
		s.markPartial(olderActions)
	}
	s.keepFirstError(fan.Each(ctx, GroupReaders, lists.First(tasks, limit), func(ctx context.Context, task *model.Task) error {
		exists, err := s.groupExists(ctx, task.ID.AsGroup())
		if exists {
			s.addToBudget(budget{pages: 1})
			s.addGroup(task.ID.AsGroup(), model.Origin{Action: task.Action.Name}.Or(*task.Own))
		}
		return err
	}))
}

// groupExists reports whether a group exists. Unless the group is known already, it reads the first few tasks to find out.
func (f *Finder) groupExists(ctx context.Context, id model.GroupID) (bool, error) {
	if _, known := f.Store.Summary(id); known {
		return true, nil
	}
	const onlyFirstTasks = true
	_, err := f.Store.ReadPart(ctx, id, onlyFirstTasks, func() (readNextPage bool) { return false })
	if model.IsFault(err, model.NotFound) {
		return false, nil
	}
	return err == nil, err
}
