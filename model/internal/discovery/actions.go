package discovery

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// recentActions is how many action tasks a source checks, to see whether each has started a group of its own.
const recentActions = 10

// actionsWithoutGroups are the group actions of taskgraph and Firefox that are known never to start a new group.
var actionsWithoutGroups = []string{
	"add-new-jobs", "backfill-task", "cancel-all", "rebuild-cached-tasks", "retrigger-multiple", "run-all-talos", "run-missing-tests",
}

// addActionGroupsOfPushes adds the groups that were started by actions on the newest pushes that the source has read.
func addActionGroupsOfPushes(ctx context.Context, r *sourceRun) {
	var namespaces []string
	for _, id := range r.groups {
		push, _ := r.Store.Summary(id)
		if tree := r.added[id].Names; push.Origin.Revision != "" && (!r.Mine || r.owner.Is(push.Owner)) {
			namespaces = append(namespaces, treePath(tree[model.SignalTrust], tree[model.SignalRoute])+".revision."+push.Origin.Revision+".taskgraph.actions")
		}
	}
	namespaces = lists.First(lists.Distinct(namespaces), recentPushes*r.scale)
	actionTasks, err := fan.Map(ctx, namespacesReadAtOnce, namespaces, func(ctx context.Context, namespace string) ([]model.TaskID, error) {
		entries, _, err := r.Directory.IndexedTasks(ctx, namespace)
		return lists.Map(entries, func(entry Indexed) model.TaskID { return entry.Task }), err
	})
	r.keepFirstError(err)
	addGroupsMadeBy(ctx, r, lists.FlatMap(namespaces, func(namespace string) []model.TaskID { return actionTasks[namespace] }))
}

// addGroupsMadeBy adds the groups that have the id of one of these action tasks. A release or a training run makes such a group.
func addGroupsMadeBy(ctx context.Context, r *sourceRun, actionTasks []model.TaskID) {
	limit := recentActions * r.scale
	if len(actionTasks) > limit && !r.Queue.LearnBatches(ctx) {
		actionTasks = actionTasks[:limit]
		r.markPartial(olderActions)
	}
	tasks := r.readDefinitions(ctx, actionTasks)
	tasks = slices.DeleteFunc(tasks, func(task *model.Task) bool {
		return task.Action == nil || task.Action.Target != "" || slices.Contains(actionsWithoutGroups, task.Action.Name)
	})
	slices.SortFunc(tasks, func(a, b *model.Task) int { return b.Created.Compare(a.Created) })
	if len(tasks) > limit {
		r.markPartial(olderActions)
	}
	r.keepFirstError(fan.Each(ctx, GroupReaders, lists.First(tasks, limit), func(ctx context.Context, task *model.Task) error {
		exists, err := r.groupExists(ctx, task.ID.AsGroup())
		if exists {
			r.addToBudget(budget{pages: 1})
			r.addGroup(task.ID.AsGroup(), model.Origin{Action: task.Action.Name}.Or(*task.Own))
		}
		return err
	}))
}

// groupExists reports whether a group exists. Unless the group is known already, it reads the first few tasks to find out.
func (f *Finder) groupExists(ctx context.Context, id model.GroupID) (bool, error) {
	if _, known := f.Store.Summary(id); known {
		return true, nil
	}
	const quick = true
	_, err := f.Store.ReadPart(ctx, id, quick, func() (further bool) { return false })
	if model.IsFault(err, model.NotFound) {
		return false, nil
	}
	return err == nil, err
}
