package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

// slowListing is for each task, and twice what a busy queue takes.
const slowListing = 2 * time.Millisecond

// lister lists the groups of a group cancel again, and takes in the tasks that have arrived since the preview.
type lister struct {
	*work
	addSteps func([]*Step)
	// maybeSealed are the groups whose seal had no reply. A listing tells what became of it.
	maybeSealed map[model.GroupID]bool
	// sealsArriveBy is when none of those seals can still be on its way, by this machine's clock.
	sealsArriveBy time.Time
	// cached is a listing that can serve again, as long as no call has followed it.
	cached *listing
}

// listing is a group cancel's selection, as it was at one time.
type listing struct {
	Selection
	// began is by the deployment's clock.
	began time.Time
	// intentWrites is the count of work.intentWrites at that time.
	intentWrites int
	// sealMayArrive is true if a seal without a reply does not show, and could still have been on its way.
	sealMayArrive bool
}

func newLister(w *work, addSteps func([]*Step)) *lister {
	l := &lister{work: w, addSteps: addSteps, maybeSealed: map[model.GroupID]bool{}}
	for _, id := range w.options.MaybeSealed {
		l.noteMaybeSealed(id)
	}
	return l
}

func (l *lister) noteMaybeSealed(id model.GroupID) {
	l.maybeSealed[id] = true
	l.sealsArriveBy = time.Now().Add(settleTime)
}

// list reads the groups again, and reports whether it could. If not, it has paused.
func (l *lister) list(ctx context.Context) (listing, bool) {
	began, tooEarly := l.options.Queue.Now(), time.Now().Before(l.sealsArriveBy)
	selection, err := l.options.Relist(ctx)
	var statuses []model.Status
	if err == nil {
		statuses, err = l.options.Queue.Statuses(ctx, l.outsideGroups())
	}
	if !l.accept(ctx, reading{statuses: statuses, err: err}) {
		l.sitOutPause(ctx)
		return listing{}, false
	}
	for _, id := range slices.Sorted(maps.Keys(l.maybeSealed)) {
		if selection.Groups[id].Seal == model.Sealed {
			l.noteSealed(id)
		}
	}
	return listing{selection, began, l.intentWrites, tooEarly && len(l.maybeSealed) > 0}, true
}

// cachedOrNewListing returns the cached listing, once, if no call has followed it.
func (l *lister) cachedOrNewListing(ctx context.Context) (listing, bool) {
	cached := l.cached
	l.cached = nil
	if cached != nil && cached.intentWrites == l.intentWrites {
		return *cached, true
	}
	return l.list(ctx)
}

// listForGroupCall lists for a call that takes a whole group. It also fails if the listing took too long.
func (l *lister) listForGroupCall(ctx context.Context) (Selection, bool) {
	began := time.Now()
	latest, ok := l.list(ctx)
	if !ok {
		return Selection{}, false
	}
	allowance := slowRead
	for range latest.Graph.All {
		allowance += slowListing
	}
	return latest.Selection, l.quickEnough(pace.Age(began), allowance)
}

// outsideGroups lists the selected tasks that are in none of the chosen groups, and so in no listing.
func (l *lister) outsideGroups() (ids []model.TaskID) {
	for _, j := range l.jobs {
		if _, listed := l.plan.Groups[j.Task.GroupID]; !listed {
			ids = append(ids, j.Task.ID)
		}
	}
	return ids
}

func (l *lister) noteSealed(id model.GroupID) {
	delete(l.maybeSealed, id)
	l.op.edit(func(r *Report) {
		if !slices.Contains(r.Sealed, id) {
			r.Sealed = append(r.Sealed, id)
		}
	})
	l.stopOnJournalError(l.options.Recorder.Sealed(id))
}

// planArrivals plans the tasks that are new since the preview. One that was there
// and did not match then stays outside the selection, even if it matches now.
func (l *lister) planArrivals(selection Selection) []*Step {
	selection.Targets = slices.DeleteFunc(slices.Clone(selection.Targets), func(t Target) bool {
		return l.byID[t.Task.ID] != nil || l.plan.Graph.Task(t.Task.ID) != nil || l.actionTasks[t.Task.ID]
	})
	selection.Late = true
	for task := range selection.Graph.All {
		l.graph.Add(task)
	}
	return NewPlan(selection, l.plan.Lifted).Steps
}

func (l *lister) addArrivals(steps []*Step) {
	if len(steps) == 0 {
		return
	}
	err := l.options.Recorder.Adopt(steps)
	l.stopOnJournalError(err)
	if err == nil {
		l.addSteps(steps)
	}
}

// unconfirmedIn returns a task that a call on its group would cancel, and that none of the jobs is for.
func (l *lister) unconfirmedIn(id model.GroupID, jobs []*job) *model.Task {
	confirmed, now := make(map[model.TaskID]bool, len(jobs)), l.options.Queue.Now()
	for _, j := range jobs {
		confirmed[j.Task.ID] = true
	}
	for task := range l.graph.All {
		if task.GroupID == id && !task.State().Resolved() && !task.PastDeadline(now) && !confirmed[task.ID] {
			return task
		}
	}
	return nil
}
