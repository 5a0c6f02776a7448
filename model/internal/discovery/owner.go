package discovery

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const (
	// pushesLookedThrough is how many pushes are looked through for the user's own. Their decision tasks take about 4 MB.
	pushesLookedThrough = 1000
	// ownGroups is how many of the user's groups a source adds to the newest of anyone's.
	ownGroups = 10
)

// canTellOwners reports whether the user's groups can be picked from many, which needs an address and the batch routes.
func (r *sourceRun) canTellOwners(ctx context.Context) bool {
	return len(r.owner) > 0 && r.Queue.LearnBatches(ctx)
}

// addNewestAndOwn adds the newest groups up to a limit, and the user's own from further back. In a search for
// the user's groups it leaves other people's out before it applies the limit. It returns how many groups it left unread.
func (r *sourceRun) addNewestAndOwn(ctx context.Context, candidates []candidate, limit int) (unread int) {
	onlyOwn := r.Mine && r.canTellOwners(ctx)
	if !onlyOwn {
		candidates = r.addNewest(candidates, limit)
	}
	if len(candidates) == 0 || !r.canTellOwners(ctx) {
		return len(candidates)
	}
	sortNewestFirst(candidates)
	recent := lists.First(candidates, pushesLookedThrough*r.scale)
	r.readDefinitions(ctx, firstTasksOf(recent))
	var own, ownerUnknown []candidate
	for _, c := range recent {
		switch first := r.cachedDefinition(c.group.AsTask()); {
		case first == nil:
			ownerUnknown = append(ownerUnknown, c)
		case r.owner.Is(first.Author()):
			own = append(own, c)
		}
	}
	ownLimit := ownGroups * r.scale
	if onlyOwn {
		ownLimit = max(ownLimit, limit)
	}
	for _, c := range lists.First(own, ownLimit) {
		r.addToBudget(budget{pages: 1})
		r.addUnread(c.group, c.hint, r.cachedDefinition(c.group.AsTask()))
		r.add(c.group, c.hint)
	}
	if !onlyOwn {
		return len(candidates) - min(len(own), ownLimit)
	}
	// Where no task has the group's id, only reading the group shows its owner.
	return len(candidates) - len(recent) + max(0, len(own)-ownLimit) + len(r.addNewest(ownerUnknown, limit))
}

// firstTasksOf returns the groups' ids as tasks' ids. Such a task, where there is one, is the decision task.
func firstTasksOf(candidates []candidate) []model.TaskID {
	return lists.Map(candidates, func(c candidate) model.TaskID { return c.group.AsTask() })
}

// readDefinitions returns the tasks that exist, without their runs. A definition never changes, so each is read once.
func (r *sourceRun) readDefinitions(ctx context.Context, ids []model.TaskID) []*model.Task {
	read, err := r.Details.TasksAsDefined(ctx, lists.Without(ids, func(id model.TaskID) bool { return r.cachedDefinition(id) != nil }))
	r.keepFirstError(err)
	for _, task := range read {
		r.definitions.Store(task.ID, task)
	}
	tasks := lists.Map(lists.Distinct(ids), r.cachedDefinition)
	return slices.DeleteFunc(tasks, func(task *model.Task) bool { return task == nil })
}

// cachedDefinition returns a task that readDefinitions has read, or nil.
func (f *Finder) cachedDefinition(id model.TaskID) *model.Task {
	cached, _ := f.definitions.Load(id)
	task, _ := cached.(*model.Task)
	return task
}
