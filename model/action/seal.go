package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

// sealer seals groups, and cancels each in one call.
type sealer struct {
	*lister
	waiter  *waiter
	settler settler
	// groups has each group that is to be cancelled in one call, until goTaskByTask gives that call up.
	groups map[model.GroupID]*groupToSeal
}

type groupToSeal struct {
	id     model.GroupID
	sealed bool
	// sends counts the calls that have been tried on the group, up to maxSends.
	sends int
	// jobs wait for the call that cancels the group.
	jobs []*job
}

func newSealer(l *lister, waiter *waiter) *sealer {
	s := &sealer{lister: l, waiter: waiter, settler: settler{l.work}, groups: map[model.GroupID]*groupToSeal{}}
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

// advance seals or cancels each group that is ready for it, and reports whether any group had work left.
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
			s.goTaskByTask(g)
		case !g.sealed:
			s.seal(ctx, g)
		case pace.Age(listedAt) <= freshFor:
			s.cancelGroup(ctx, g)
		default:
			// A sealed group can no longer grow, so this listing has all that the call would touch.
			if selection, listed := s.listForGroupCall(ctx); listed {
				listedAt = time.Now()
				s.addArrivals(s.planArrivals(selection))
				s.cancelGroup(ctx, g)
			}
		}
	}
	if len(s.byPhase[settling]) > 0 && ctx.Err() == nil {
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
	for _, j := range inPlanOrder(s.byPhase[settling]) {
		if task := latest.Graph.Task(j.Task.ID); task != nil && s.plan.tookEffect(&j.Task.Status, &task.Status) {
			s.takeStatus(j, task.Status)
		}
	}
	// The sweeper can use this listing only if every job has its outcome. Otherwise it needs a newer one.
	if len(s.byPhase[settling]) == 0 {
		s.cachedListing = &latest
	}
}

// call sends one call on a group, unless the journal cannot be written. Depending on the
// error, it then stops the operation, pauses it, or falls back to cancelling task by task.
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
		s.goTaskByTask(g)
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

// cancelGroup cancels a sealed group in one call, if that would touch only what was confirmed.
func (s *sealer) cancelGroup(ctx context.Context, g *groupToSeal) {
	g.jobs = s.waiter.checkEachBeforeSending(g.jobs)
	if s.unconfirmedTaskIn(g.id, g.jobs) != nil || slices.ContainsFunc(g.jobs, s.hasDependentInOtherGroup) {
		s.goTaskByTask(g)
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
			s.settler.add(j)
		} else {
			s.settler.addUnanswered(j, err)
		}
	}
	g.jobs = nil
}

// hasDependentInOtherGroup reports whether a task in another group must be cancelled before the job's task.
// Such a task has arrived since the preview, or the plan would not have sealed the group.
func (s *sealer) hasDependentInOtherGroup(j *job) bool {
	return slices.ContainsFunc(s.waiter.check.mustGoFirst(j), func(first *job) bool { return first.Task.GroupID != j.Task.GroupID })
}

// goTaskByTask gives up cancelling the group in one call, and queues a call for each of its jobs.
func (s *sealer) goTaskByTask(g *groupToSeal) {
	delete(s.groups, g.id)
	for _, j := range g.jobs {
		s.enqueue(j)
	}
	g.jobs = nil
}
