package discovery

import (
	"context"
	"math"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// A pool or hook is unlikely if nothing links it to the wanted projects. A task there may be of another project, while other tasks of its
// group match. maxUnlikelyGroups is how many groups are added on that chance.
const maxUnlikelyGroups = 4

// candidate is a group that a source, such as the index, has found.
type candidate struct {
	group model.GroupID
	hint  model.Origin
	// date is for sorting. A task's status has no creation time, so its deadline stands in. A candidate with an indexPath has no date.
	date time.Time
	// indexPath is set for the group of a decision task that was looked up by its path.
	indexPath string
}

func sortNewestFirst(candidates []candidate) {
	slices.SortStableFunc(candidates, func(a, b candidate) int { return b.date.Compare(a.date) })
}

// readStatuses reads the statuses of as many tasks as the budget allows, from the start of the list.
func (s *sourceSearch) readStatuses(ctx context.Context, ids []model.TaskID) []model.Status {
	ids = lists.Distinct(ids)
	statuses, err := s.Queue.Statuses(ctx, ids[:s.spendOnBatches(ctx, len(ids))])
	s.keepFirstError(err)
	return statuses
}

// candidatesOf reads the tasks' statuses, as far as the budget allows, and returns a candidate for the group of each.
func (s *sourceSearch) candidatesOf(ctx context.Context, hints map[model.TaskID]model.Origin, ids []model.TaskID) []candidate {
	return lists.Map(s.readStatuses(ctx, ids), func(status model.Status) candidate {
		return candidate{group: status.GroupID, hint: hints[status.ID], date: status.Deadline}
	})
}

// addGroupsAt calls tasksAt for as many pools or hooks as the budget allows, and adds the groups of the tasks that it returns. The noun,
// "pool" or "hook", words the remark on the places that were left out.
func (s *sourceSearch) addGroupsAt(ctx context.Context, places []place, noun string, tasksAt func(name string) (ids []model.TaskID, more bool, err error)) {
	const largestReserve = 4 // the most requests that are kept back from the places, for reading the statuses of their tasks
	places, unasked := s.choosePlaces(places, min(s.statusReserve(), largestReserve))
	s.reportUnasked(unasked, noun)
	found, err := fan.Map(ctx, len(places), places, func(_ context.Context, p place) ([]model.TaskID, error) {
		ids, more, err := tasksAt(p.name)
		s.keepFirstError(err)
		if more && !p.unlikely {
			s.markPartial(overBudget)
		}
		return ids, nil
	})
	s.keepFirstError(err)
	placeOf := map[model.TaskID]place{}
	for _, p := range slices.Backward(places) {
		for _, id := range found[p] {
			placeOf[id] = p
		}
	}
	idLists := lists.Map(places, func(p place) []model.TaskID { return found[p] })
	likely := countLikely(places) // choosePlaces has put these first
	ids, unlikelyIDs := interleave(idLists[:likely]), interleave(idLists[likely:])
	if len(unlikelyIDs) > 0 && !s.Queue.LearnBatches(ctx) {
		// Without the batch API, each status costs a request. Dropping the excess here keeps unlikely places from marking the result as partial.
		unlikelyIDs = lists.First(unlikelyIDs, max(0, s.lookupsLeft()-len(ids)))
	}
	var matching, others []candidate
	for _, status := range s.readStatuses(ctx, append(ids, unlikelyIDs...)) {
		c := candidate{group: status.GroupID, hint: placeOf[status.ID].hint, date: status.Deadline}
		if placeOf[status.ID].unlikely && !s.Projects.Selects(status.ProjectID, nil) {
			others = append(others, c)
		} else {
			matching = append(matching, c)
		}
	}
	s.addNewest(matching, math.MaxInt)
	s.addNewest(others, maxUnlikelyGroups*s.limitFactor)
}

// interleave merges the lists by taking one id from each in turn, so that one long list does not use up a budget.
func interleave(idLists [][]model.TaskID) (all []model.TaskID) {
	for i := 0; ; i++ {
		before := len(all)
		for _, ids := range idLists {
			if i < len(ids) {
				all = append(all, ids[i])
			}
		}
		if len(all) == before {
			return all
		}
	}
}

// addEarly adds a few candidates while the search goes on, and returns the rest. Most of the budget is kept for newer ones yet to be found.
func (s *sourceSearch) addEarly(candidates []candidate, limit int) (deferred []candidate) {
	before := len(s.groups)
	deferred = s.addNewest(candidates, min(limit, s.earlyGroupsLeft))
	s.earlyGroupsLeft -= len(s.groups) - before
	return deferred
}

// addNewest adds the newest candidates, until it has added limit groups that are new to this source. It returns the remaining candidates.
func (s *sourceSearch) addNewest(candidates []candidate, limit int) (deferred []candidate) {
	sortNewestFirst(candidates)
	for i, c := range candidates {
		if limit == 0 {
			return candidates[i:]
		}
		if s.addGroup(c.group, c.hint) {
			limit--
		}
	}
	return nil
}

const (
	// pushesSearchedForOwner is how many pushes are searched for the user's own. Their decision tasks take about 4 MB.
	pushesSearchedForOwner = 1000
	// maxUserGroups is how many of the user's older groups a source adds, besides the newest groups of everyone.
	maxUserGroups = 10
)

// canTellOwners reports whether the user's groups can be picked out of many groups. That needs the user's email address, and the batch API.
func (s *sourceSearch) canTellOwners(ctx context.Context) bool {
	return len(s.owner) > 0 && s.Queue.LearnBatches(ctx)
}

// addNewestAndOwn adds the newest groups up to a limit, and also the user's own older groups. It returns how many groups the limits left out.
// In a search for only the user's groups, a group known to be someone else's is not added, and is not counted as left out.
func (s *sourceSearch) addNewestAndOwn(ctx context.Context, candidates []candidate, limit int) (unread int) {
	onlyOwn := s.Mine && s.canTellOwners(ctx)
	if !onlyOwn {
		candidates = s.addNewest(candidates, limit)
	}
	if len(candidates) == 0 || !s.canTellOwners(ctx) {
		return len(candidates)
	}
	sortNewestFirst(candidates)
	recent := lists.First(candidates, pushesSearchedForOwner*s.limitFactor)
	s.readDefinitions(ctx, decisionIDsOf(recent))
	var own, ownerUnknown []candidate
	for _, c := range recent {
		switch decision := s.cachedDefinition(c.group.AsTask()); {
		case decision == nil:
			ownerUnknown = append(ownerUnknown, c)
		case s.owner.Is(decision.Author()):
			own = append(own, c)
		}
	}
	ownLimit := maxUserGroups * s.limitFactor
	if onlyOwn {
		ownLimit = max(ownLimit, limit)
	}
	for _, c := range lists.First(own, ownLimit) {
		s.addToBudget(budget{pages: 1})
		s.addProvisionalSummary(c.group, c.hint, s.cachedDefinition(c.group.AsTask()))
		s.addGroup(c.group, c.hint)
	}
	if !onlyOwn {
		return len(candidates) - min(len(own), ownLimit)
	}
	// The groups in ownerUnknown have no decision task that could be read, so only reading the group shows its owner.
	return len(candidates) - len(recent) + max(0, len(own)-ownLimit) + len(s.addNewest(ownerUnknown, limit))
}

// decisionIDsOf returns the id that each group's decision task has, if the group has such a task.
func decisionIDsOf(candidates []candidate) []model.TaskID {
	return lists.Map(candidates, func(c candidate) model.TaskID { return c.group.AsTask() })
}

// readDefinitions returns the tasks that exist, without their runs. A definition never changes, so each is read once.
func (s *sourceSearch) readDefinitions(ctx context.Context, ids []model.TaskID) []*model.Task {
	read, err := s.Details.TasksAsDefined(ctx, lists.Without(ids, func(id model.TaskID) bool { return s.cachedDefinition(id) != nil }))
	s.keepFirstError(err)
	for _, task := range read {
		s.definitions.Store(task.ID, task)
	}
	tasks := lists.Map(lists.Distinct(ids), s.cachedDefinition)
	return slices.DeleteFunc(tasks, func(task *model.Task) bool { return task == nil })
}

// cachedDefinition returns a task that readDefinitions has read, or nil.
func (f *Finder) cachedDefinition(id model.TaskID) *model.Task {
	cached, _ := f.definitions.Load(id)
	task, _ := cached.(*model.Task)
	return task
}
