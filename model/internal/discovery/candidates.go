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

// maxUnlikelyGroups is how many groups are read although their known tasks are in other projects, since their other tasks may match.
const maxUnlikelyGroups = 4

// candidate is a group that a source has found, with what is known of it before it is read.
type candidate struct {
	group model.GroupID
	hint  model.Origin
	// date is for sorting candidates. A status has no creation time, so a candidate that comes from a status uses the deadline.
	date time.Time
	// indexPath is set for the group of a decision task that was looked up by its path.
	indexPath string
}

func sortNewestFirst(candidates []candidate) {
	slices.SortStableFunc(candidates, func(a, b candidate) int { return b.date.Compare(a.date) })
}

// readStatuses reads the statuses of as many tasks as the budget allows, from the start of the list.
func (r *sourceRun) readStatuses(ctx context.Context, ids []model.TaskID) []model.Status {
	ids = lists.Distinct(ids)
	statuses, err := r.Queue.Statuses(ctx, ids[:r.spendOnBatches(ctx, len(ids))])
	r.keepFirstError(err)
	return statuses
}

// candidatesOf returns a candidate for the group of each task.
func (r *sourceRun) candidatesOf(ctx context.Context, hints map[model.TaskID]model.Origin, ids []model.TaskID) []candidate {
	return lists.Map(r.readStatuses(ctx, ids), func(status model.Status) candidate {
		return candidate{group: status.GroupID, hint: hints[status.ID], date: status.Deadline}
	})
}

// addGroupsAt calls tasksAt for as many places as the budget allows, and adds the groups of the tasks that it returns. The noun is what the
// report calls a place.
func (r *sourceRun) addGroupsAt(ctx context.Context, places []place, noun string, tasksAt func(name string) (ids []model.TaskID, more bool, err error)) {
	const largestReserve = 4
	var requests []func()
	places, unasked := r.choosePlaces(places, min(r.statusReserve(), largestReserve))
	r.reportUnasked(unasked, noun)
	found := make([][]model.TaskID, len(places))
	for i, p := range places {
		requests = append(requests, func() {
			ids, more, err := tasksAt(p.name)
			r.keepFirstError(err)
			if more && !p.unlikely {
				r.markPartial(overBudget)
			}
			found[i] = ids
		})
	}
	r.keepFirstError(fan.All(ctx, requests...))
	placeOf := map[model.TaskID]place{}
	for i, p := range slices.Backward(places) {
		for _, id := range found[i] {
			placeOf[id] = p
		}
	}
	likely := countLikely(places)
	ids, extra := interleave(found[:likely]), interleave(found[likely:])
	if len(extra) > 0 && !r.Queue.LearnBatches(ctx) {
		// Leaving out the tasks of unlikely places does not make the answer partial.
		extra = lists.First(extra, max(0, r.lookupsLeft()-len(ids)))
	}
	var matching, others []candidate
	for _, status := range r.readStatuses(ctx, append(ids, extra...)) {
		c := candidate{group: status.GroupID, hint: placeOf[status.ID].hint, date: status.Deadline}
		if placeOf[status.ID].unlikely && !r.Projects.Selects(status.ProjectID, nil) {
			others = append(others, c)
		} else {
			matching = append(matching, c)
		}
	}
	r.addNewest(matching, math.MaxInt)
	r.addNewest(others, maxUnlikelyGroups*r.scale)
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

// addEarly adds a few candidates while the search goes on, and returns the rest. It saves most of the pages in the budget, since newer
// groups may yet be found.
func (r *sourceRun) addEarly(candidates []candidate, limit int) (deferred []candidate) {
	before := len(r.groups)
	deferred = r.addNewest(candidates, min(limit, r.earlyGroupsLeft))
	r.earlyGroupsLeft -= len(r.groups) - before
	return deferred
}

// addNewest adds the newest candidates, until it has added limit groups that are new to this source. It returns the remaining candidates.
func (r *sourceRun) addNewest(candidates []candidate, limit int) (deferred []candidate) {
	sortNewestFirst(candidates)
	for i, c := range candidates {
		if limit == 0 {
			return candidates[i:]
		}
		if r.addGroup(c.group, c.hint) {
			limit--
		}
	}
	return nil
}

// addProvisionalSummary makes a group's summary from the few tasks that a source has returned, so that the group can be listed before it is
// read. Tasks that come without runs are not counted.
func (r *sourceRun) addProvisionalSummary(id model.GroupID, hint model.Origin, tasks ...*model.Task) {
	ballot := model.NewBallot(id)
	for _, task := range tasks {
		ballot.Add(task)
	}
	first := *tasks[0]
	first.Origin = new(ballot.Origin(hint))
	summary := model.Summarize(id, append([]*model.Task{&first}, tasks[1:]...), false, r.Queue.Now())
	for i := range summary.Projects {
		summary.Projects[i].Counts[model.Unscheduled] = 0
	}
	summary.Stalled = false
	r.Store.AddSummary(summary)
}

// addGroup queues a group to be read in the background, and reports whether it is new to this source.
func (r *sourceRun) addGroup(id model.GroupID, hint model.Origin) bool {
	// A settled group is read again if the hint may give it a better title.
	hintIsNew := r.Store.Hint(id, hint)
	summary, known := r.Store.Summary(id)
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, again := r.added[id]; again {
		return false
	}
	r.added[id] = hint
	r.groups = append(r.groups, id)
	needNotBeRead := known && (summary.Settled() && !hintIsNew || summary.Mark == model.Forgotten || r.Mine && !r.owner.Is(summary.Owner))
	if r.startReader == nil || needNotBeRead {
		return true
	}
	r.toRead = append(r.toRead, id)
	if r.readers < GroupReaders {
		r.readers++
		r.startReader()
	}
	return true
}

// readGroups reads the groups that have been added, until none is left.
func (r *sourceRun) readGroups(ctx context.Context) {
	for {
		id, done := r.claimNextGroup()
		if done == nil {
			return
		}
		r.readGroup(ctx, id, done)
	}
}

func (r *sourceRun) readGroup(ctx context.Context, id model.GroupID, done chan struct{}) {
	defer close(done)
	quick := r.tasksLeft.Load() <= 0
	pagesRead := 0
	pageLimit := pagesPerGroup * r.scale
	if quick {
		pageLimit = 1
	}
	tasks, err := r.Store.ReadPart(ctx, id, quick, func() (further bool) {
		pagesRead++
		return r.spendPage(pagesRead, pageLimit)
	})
	if !model.IsFault(err, model.NotFound) {
		r.keepFirstError(err)
	}
	r.tasksLeft.Add(-int64(tasks))
}

// claimNextGroup takes a group that no other source is reading, with the channel to close once the group is read. If no group is left, the
// channel is nil and the calling goroutine must end.
func (r *sourceRun) claimNextGroup() (model.GroupID, chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.beingReadMu.Lock()
	defer r.beingReadMu.Unlock()
	for len(r.toRead) > 0 {
		id := r.toRead[0]
		r.toRead = r.toRead[1:]
		switch {
		case r.beingRead[id] != nil:
			r.readByOthers = append(r.readByOthers, r.beingRead[id])
		case r.budgetLeft.pages == 0:
			r.unreadGroups++
		default:
			r.beingRead[id] = make(chan struct{})
			r.budgetLeft.pages--
			return id, r.beingRead[id]
		}
	}
	r.readers--
	return "", nil
}
