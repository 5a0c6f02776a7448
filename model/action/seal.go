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
	// groups loses those that have to be cancelled task by task after all.
	groups map[model.GroupID]*groupToSeal
}

type groupToSeal struct {
	id     model.GroupID
	sealed bool
	sends  int
	// jobs are those that wait for the group's call.
	jobs []*job
}

func newSealer(l *lister, waiter *waiter) *sealer {
	s := &sealer{lister: l, waiter: waiter, settler: settler{l.work}, groups: map[model.GroupID]*groupToSeal{}}
	for _, id := range l.plan.Seals {
		s.groups[id] = &groupToSeal{id: id, sealed: l.plan.Groups[id].Seal == model.Sealed}
	}
	return s
}

// add keeps a job for its group's call, and reports whether there is to be one. If not, the job needs scopes of its own.
func (s *sealer) add(j *job) bool {
	g := s.groups[j.Task.GroupID]
	if g == nil {
		s.revise(j, func(step *Step) {
			step.Route, step.Needs = ByQueue, nil
			step.judgeAccess(s.plan.Verb, s.plan.Holdings)
		})
		return false
	}
	s.setPhase(j, withGroup)
	g.jobs = append(g.jobs, j)
	return true
}

// advance takes the next step for each group that has one, and reports whether any had.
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
			s.sitOutPause(ctx)
		case g.sends >= maxSends:
			s.goTaskByTask(g)
		case !g.sealed:
			s.seal(ctx, g)
		case pace.Age(listedAt) <= freshFor:
			s.cancelGroup(ctx, g)
		default:
			// A sealed group can no longer grow, so this listing has all that the call would touch.
			if selection, listed := s.listToAct(ctx); listed {
				listedAt = time.Now()
				s.addArrivals(s.planArrivals(selection))
				s.cancelGroup(ctx, g)
			}
		}
	}
	if len(s.byPhase[settling]) > 0 && ctx.Err() == nil {
		s.verify(ctx)
	}
	return busy
}

// verify lets one listing both show what the groups' calls did and begin the sweep.
func (s *sealer) verify(ctx context.Context) {
	latest, ok := s.listUnlessKept(ctx)
	if !ok {
		return
	}
	for _, j := range inPlanOrder(s.byPhase[settling]) {
		if task := latest.Graph.Task(j.Task.ID); task != nil && s.plan.tookEffect(&j.Task.Status, &task.Status) {
			s.answered(j, task.Status)
		}
	}
	// What has yet to show is settled later, and the sweep must list after that.
	if len(s.byPhase[settling]) == 0 {
		s.kept = &latest
	}
}

// call makes one call on a group. It sends nothing if the call cannot be put on record.
func (s *sealer) call(ctx context.Context, g *groupToSeal, verb model.Verb) (sent bool, err error) {
	call := Call{Verb: verb, Group: g.id}
	if !s.intend(call) {
		return false, nil
	}
	g.sends++
	_, err = sendOnce(ctx, s.options.Sender, call)
	if err == nil {
		return true, nil
	}
	if !mayHaveArrived(err) {
		s.withdraw(call)
	}
	switch {
	case model.IsFault(err, model.BadCredentials):
		s.op.stop(err)
	case mayHaveArrived(err) || model.IsOutage(err):
		s.backOff(err, g.sends)
	default:
		s.goTaskByTask(g)
	}
	return true, err
}

// seal may be sent again at once: it has the same effect whenever it arrives.
func (s *sealer) seal(ctx context.Context, g *groupToSeal) {
	switch sent, err := s.call(ctx, g, model.SealGroup); {
	case sent && err == nil:
		g.sealed = true
		s.noteSealed(g.id)
	case mayHaveArrived(err):
		s.maybeSealed[g.id] = true
	}
}

// cancelGroup cancels a sealed group in one call, if that would touch only what was confirmed.
func (s *sealer) cancelGroup(ctx context.Context, g *groupToSeal) {
	g.jobs = s.waiter.thoseThatMayGo(g.jobs)
	if s.unconfirmedIn(g.id, g.jobs) != nil || slices.ContainsFunc(g.jobs, s.mustFollowOtherGroup) {
		s.goTaskByTask(g)
		return
	}
	if len(g.jobs) == 0 || ctx.Err() != nil {
		return
	}
	sent, err := s.call(ctx, g, model.CancelGroup)
	if !sent || err != nil && !mayHaveArrived(err) {
		return
	}
	// The reply does not say what became of each task, so the tasks do.
	for _, j := range g.jobs {
		if err == nil {
			s.settler.addAnswered(j)
		} else {
			s.settler.add(j, err)
		}
	}
	g.jobs = nil
}

// mustFollowOtherGroup is true if a dependent has arrived in another group since the plan ruled that out.
func (s *sealer) mustFollowOtherGroup(j *job) bool {
	return slices.ContainsFunc(s.waiter.check.mustGoFirst(j), func(first *job) bool { return first.Task.GroupID != j.Task.GroupID })
}

// goTaskByTask gives up the group's call.
func (s *sealer) goTaskByTask(g *groupToSeal) {
	delete(s.groups, g.id)
	for _, j := range g.jobs {
		s.enqueue(j)
	}
	g.jobs = nil
}
