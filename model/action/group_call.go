package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
	"taskdeck/model/intree"
)

// sealer seals groups, and then cancels each group in one call. The group's jobs wait here for that call.
type sealer struct {
	*lister
	waiter   *waiter
	verifier verifier
	// groups are each to be cancelled in one call. A group is removed when the sealer falls back to cancelTaskByTask.
	groups map[model.GroupID]*groupToSeal
}

type groupToSeal struct {
	id     model.GroupID
	sealed bool
	// sends counts the calls to seal and to cancel the group, together. After maxSends, its tasks are cancelled one by one.
	sends int
	// jobs wait for the call that cancels the group.
	jobs []*job
}

func newSealer(l *lister, waiter *waiter) *sealer {
	s := &sealer{lister: l, waiter: waiter, verifier: verifier{l.work}, groups: map[model.GroupID]*groupToSeal{}}
	for _, id := range l.plan.Seals {
		s.groups[id] = &groupToSeal{id: id, sealed: l.plan.Groups[id].Seal == model.Sealed}
	}
	return s
}

// add makes a job wait for the call that cancels its group. It returns false if there will be no such call.
func (s *sealer) add(j *job) bool {
	g := s.groups[j.Task.GroupID]
	if g == nil {
		return false
	}
	s.setPhase(j, waitingForGroupCall)
	g.jobs = append(g.jobs, j)
	return true
}

// advance seals or cancels each group that is ready for it, and then confirms the cancels. busy is true if any group still needed a call.
func (s *sealer) advance(ctx context.Context) (busy bool) {
	var listedAt time.Time
	for _, id := range s.plan.Seals {
		g := s.groups[id]
		if g == nil || g.sealed && len(g.jobs) == 0 || ctx.Err() != nil {
			continue
		}
		busy = true
		switch {
		case s.paused():
			s.sleepUntilPauseEnds(ctx)
		case g.sends >= maxSends:
			s.cancelTaskByTask(g)
		case !g.sealed:
			s.seal(ctx, g)
		case pace.Age(listedAt) <= maxStatusAge:
			s.cancelGroup(ctx, g)
		default:
			// A sealed group can no longer grow, so this listing has every task that the call would cancel.
			if selection, listed := s.listForGroupCall(ctx); listed {
				listedAt = time.Now()
				s.addArrivals(s.planArrivals(selection))
				s.cancelGroup(ctx, g)
			}
		}
	}
	if len(s.byPhase[verifying]) > 0 && ctx.Err() == nil {
		s.confirmCancels(ctx)
	}
	return busy
}

// confirmCancels lists the groups, and ends each job whose task shows the cancel.
func (s *sealer) confirmCancels(ctx context.Context) {
	latest, ok := s.cachedOrNewListing(ctx)
	if !ok {
		return
	}
	for _, j := range inPlanOrder(s.byPhase[verifying]) {
		if task := latest.Graph.Task(j.Task.ID); task != nil && s.plan.tookEffect(&j.Task.Status, &task.Status) {
			s.takeStatus(j, task.Status)
		}
	}
	// The operation ends by listing its groups to look for tasks that survived. If no job is left to confirm, it can reuse this listing.
	if len(s.byPhase[verifying]) == 0 {
		s.cachedListing = &latest
	}
}

// call sends one call on a group, and deals with any failure. attempted is false if nothing was sent, as the journal could not be written.
func (s *sealer) call(ctx context.Context, g *groupToSeal, verb model.Verb) (attempted bool, err error) {
	call := Call{Verb: verb, Group: g.id}
	if !s.recordIntent(call) {
		return false, nil
	}
	g.sends++
	_, err = sendOnce(ctx, s.options.Sender, call)
	if err == nil {
		return true, nil
	}
	if !mayHaveArrived(err) {
		s.recordWithdrawal(call)
	}
	switch {
	case model.IsFault(err, model.BadCredentials):
		s.op.stop(err)
	case mayHaveArrived(err) || model.IsOutage(err):
		s.backOff(err, time.Duration(g.sends)*pausePerTry)
	default:
		s.cancelTaskByTask(g)
	}
	return true, err
}

// seal seals a group. An unanswered seal call may be repeated without waiting, as sealing twice does no harm.
func (s *sealer) seal(ctx context.Context, g *groupToSeal) {
	switch attempted, err := s.call(ctx, g, model.SealGroup); {
	case attempted && err == nil:
		g.sealed = true
		s.noteSealed(g.id)
	case mayHaveArrived(err):
		s.noteMaybeSealed(g.id)
	}
}

// cancelGroup cancels a sealed group in one call where that is safe, and otherwise task by task.
func (s *sealer) cancelGroup(ctx context.Context, g *groupToSeal) {
	g.jobs = s.waiter.checkEachBeforeSending(g.jobs)
	if s.unconfirmedTaskIn(g.id, g.jobs) != nil || slices.ContainsFunc(g.jobs, s.hasDependentInOtherGroup) {
		s.cancelTaskByTask(g)
		return
	}
	if len(g.jobs) == 0 || ctx.Err() != nil {
		return
	}
	attempted, err := s.call(ctx, g, model.CancelGroup)
	if !attempted || err != nil && !mayHaveArrived(err) {
		return
	}
	// The reply has no result for each task, so their statuses are read afterwards.
	for _, j := range g.jobs {
		if err == nil {
			s.verifier.add(j)
		} else {
			s.verifier.addUnanswered(j, err)
		}
	}
	g.jobs = nil
}

// hasDependentInOtherGroup reports whether a task in another group must be cancelled before the job's task.
// Such a task must be new since the preview: had the plan known of it, the group would not have been sealed.
func (s *sealer) hasDependentInOtherGroup(j *job) bool {
	return slices.ContainsFunc(s.waiter.check.mustGoFirst(j), func(first *job) bool { return first.Task.GroupID != j.Task.GroupID })
}

// cancelTaskByTask gives up cancelling the group in one call, and queues a call for each of its jobs.
func (s *sealer) cancelTaskByTask(g *groupToSeal) {
	delete(s.groups, g.id)
	for _, j := range g.jobs {
		s.enqueue(j)
	}
	g.jobs = nil
}

// cancelAll cancels whole groups through their in-tree action "cancel-all", with one trigger of its hook for each group.
type cancelAll struct {
	*lister
	waiter   *waiter
	follower *follower
	// jobsOf has the jobs that wait for each group's trigger.
	jobsOf map[model.GroupID][]*job
}

func (c *cancelAll) add(j *job) {
	c.setPhase(j, waitingForGroupCall)
	c.jobsOf[j.Task.GroupID] = append(c.jobsOf[j.Task.GroupID], j)
}

// trigger triggers the hooks of the waiting groups. The action cancels every unresolved task, so the groups are first listed again, to
// check that the user confirmed all such tasks. If the listing gets too old, the remaining groups are left for the next call of trigger.
func (c *cancelAll) trigger(ctx context.Context) {
	selection, listed := c.listForGroupCall(ctx)
	if !listed {
		return
	}
	listedAt := time.Now()
	selection.pendingCancelAlls = map[model.GroupID]*intree.Action{}
	for id, jobs := range c.jobsOf {
		selection.pendingCancelAlls[id] = jobs[0].Offered
	}
	c.addArrivals(c.planArrivals(selection))
	for i, id := range slices.Sorted(maps.Keys(c.jobsOf)) {
		// The first trigger is sent however long the planning took, so that each listing makes progress.
		if ctx.Err() != nil || c.paused() || i > 0 && pace.Age(listedAt) > maxStatusAge {
			return
		}
		c.triggerGroup(ctx, id)
	}
}

func (c *cancelAll) triggerGroup(ctx context.Context, id model.GroupID) {
	jobs := c.waiter.checkEachBeforeSending(c.jobsOf[id])
	delete(c.jobsOf, id)
	if len(jobs) == 0 {
		return
	}
	if other := c.unconfirmedTaskIn(id, jobs); other != nil {
		for _, j := range jobs {
			c.end(j, Skipped, Changed, "cancel-all would also stop "+other.Name+", which the preview did not show")
		}
		return
	}
	c.follower.sendSharedTrigger(ctx, c.callOf(jobs[0]), jobs)
}
