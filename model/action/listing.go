package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/poll"
)

// A listing is too slow to act on if it takes longer than maxReadTime plus listingTimePerTask for each task. A busy queue takes 1 ms a task.
const listingTimePerTask = 2 * time.Millisecond

// lister serves a cancel of whole groups. It lists the groups again, and adds to the operation the tasks that have arrived since the preview.
type lister struct {
	*work
	// addSteps gives the executor the steps of the tasks that have arrived.
	addSteps func([]*Step)
	// maybeSealed are the groups whose seal call got no reply. A later listing shows whether they are sealed.
	maybeSealed map[model.GroupID]bool
	// sealsArriveBy is the time, by this machine's clock, after which no unanswered seal call can still arrive.
	sealsArriveBy time.Time
}

// listing is the result of listing the groups again: the tasks that the cancel covers now.
type listing struct {
	Selection
	// began is when the listing began, by the deployment's clock.
	began time.Time
	// sealMayArrive is true if a group is not sealed yet, but an unanswered seal call for it could still arrive.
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
	l.sealsArriveBy = time.Now().Add(maxArrivalDelay)
}

// list reads the groups again, and any selected tasks outside them. After a failure it pauses, and then returns false.
func (l *lister) list(ctx context.Context) (listing, bool) {
	began, sealStillInTransit := l.options.Queue.Now(), time.Now().Before(l.sealsArriveBy)
	selection, err := l.options.Relist(ctx)
	var statuses []model.Status
	if err == nil {
		statuses, err = l.options.Queue.Statuses(ctx, l.tasksOutsideGroups())
	}
	if !l.accept(ctx, poll.Result{Statuses: statuses, Err: err}) {
		l.sleepUntilPauseEnds(ctx)
		return listing{}, false
	}
	for _, id := range slices.Sorted(maps.Keys(l.maybeSealed)) {
		if selection.Groups[id].Seal == model.Sealed {
			l.noteSealed(id)
		}
	}
	return listing{selection, began, sealStillInTransit && len(l.maybeSealed) > 0}, true
}

// cachedOrNewListing uses up the cached listing if there is one, and otherwise lists the groups.
func (l *lister) cachedOrNewListing(ctx context.Context) (listing, bool) {
	if cached := l.cachedListing; cached != nil {
		l.cachedListing = nil
		return *cached, true
	}
	return l.list(ctx)
}

// listForGroupCall lists the groups before a call that cancels a whole group. It returns false if that failed, or was too slow to be current.
func (l *lister) listForGroupCall(ctx context.Context) (Selection, bool) {
	began := time.Now()
	latest, ok := l.list(ctx)
	if !ok {
		return Selection{}, false
	}
	allowance := maxReadTime
	for range latest.Graph.All {
		allowance += listingTimePerTask
	}
	return latest.Selection, l.checkReadTime(pace.Age(began), allowance)
}

// tasksOutsideGroups lists the selected tasks that are in none of the chosen groups, and so in no listing.
func (l *lister) tasksOutsideGroups() (ids []model.TaskID) {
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

// planArrivals adds a listing's tasks to the graph, and plans those that are new since the preview, apart from the operation's own action tasks.
// A task that existed at the preview and did not match the filter stays outside the selection, even if it matches now.
func (l *lister) planArrivals(selection Selection) []*Step {
	selection.Targets = lists.Without(selection.Targets, func(t Target) bool {
		return l.byID[t.Task.ID] != nil || l.plan.Graph.Task(t.Task.ID) != nil || l.actionTasks[t.Task.ID]
	})
	selection.Late = true
	for task := range selection.Graph.All {
		l.graph.Add(task)
	}
	return NewPlan(selection, l.plan.Lifted).Steps
}

// addArrivals records steps in the journal and, only if that worked, gives them to the executor.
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

// unconfirmedTaskIn returns a task that is not among the jobs, but that cancelling the whole group would stop too. It is nil if there is none.
func (l *lister) unconfirmedTaskIn(id model.GroupID, jobs []*job) *model.Task {
	confirmed, now := lists.Index(jobs, (*job).taskID), l.options.Queue.Now()
	for task := range l.graph.All {
		if task.GroupID == id && !task.State().Resolved() && !task.PastDeadline(now) && confirmed[task.ID] == nil {
			return task
		}
	}
	return nil
}
