package discovery

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const (
	// pushesSearchedForOwner is how many pushes are searched for the user's own. Their decision tasks take about 4 MB.
	pushesSearchedForOwner = 1000
	// maxUserGroups is how many of the user's older groups a source adds, besides the newest groups of everyone.
	maxUserGroups = 10
)

// canTellOwners reports whether the user's groups can be picked out of many groups. That needs the user's address, and the batch routes.
func (r *sourceRun) canTellOwners(ctx context.Context) bool {
	return len(r.owner) > 0 && r.Queue.LearnBatches(ctx)
}

// addNewestAndOwn adds the newest groups up to a limit, and also the user's own older groups. In a search for only the user's groups, it
// leaves out other people's groups before it applies the limit. It returns how many groups it left unread.
func (r *sourceRun) addNewestAndOwn(ctx context.Context, candidates []candidate, limit int) (unread int) {
	onlyOwn := r.Mine && r.canTellOwners(ctx)
	if !onlyOwn {
		candidates = r.addNewest(candidates, limit)
	}
	if len(candidates) == 0 || !r.canTellOwners(ctx) {
		return len(candidates)
	}
	sortNewestFirst(candidates)
	recent := lists.First(candidates, pushesSearchedForOwner*r.scale)
	r.readDefinitions(ctx, decisionIDsOf(recent))
	var own, ownerUnknown []candidate
	for _, c := range recent {
		switch first := r.cachedDefinition(c.group.AsTask()); {
		case first == nil:
			ownerUnknown = append(ownerUnknown, c)
		case r.owner.Is(first.Author()):
			own = append(own, c)
		}
	}
	ownLimit := maxUserGroups * r.scale
	if onlyOwn {
		ownLimit = max(ownLimit, limit)
	}
	for _, c := range lists.First(own, ownLimit) {
		r.addToBudget(budget{pages: 1})
		r.addProvisionalSummary(c.group, c.hint, r.cachedDefinition(c.group.AsTask()))
		r.addGroup(c.group, c.hint)
	}
	if !onlyOwn {
		return len(candidates) - min(len(own), ownLimit)
	}
	// Where no task has the group's id, only reading the group shows its owner.
	return len(candidates) - len(recent) + max(0, len(own)-ownLimit) + len(r.addNewest(ownerUnknown, limit))
}

// decisionIDsOf returns the id that each group's decision task has, if the group has such a task.
func decisionIDsOf(candidates []candidate) []model.TaskID {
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
