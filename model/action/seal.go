package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/pace"
)

// Obstacle says why a group is cancelled task by task although sealing was asked for.
type Obstacle uint8

// The obstacles.
const (
	// PartOfGroup means that a project, filter or mark leaves a task out.
	PartOfGroup Obstacle = iota + 1
	// OldQueue is a deployment before v48.
	OldQueue
	// NoGroupScopes means that the scopes to seal and to cancel the group are not both known to be held.
	NoGroupScopes
	// OrderMatters means that selected tasks in this group and another must be cancelled in turn.
	OrderMatters
)

// chooseSeals gives the group route to the steps of each group that can take it.
func (p *planner) chooseSeals() {
	if !p.Seal || p.Verb != model.Cancel {
		return
	}
	p.Unsealed = map[model.GroupID]Obstacle{}
	members := map[model.GroupID][]*Step{}
	for _, step := range p.Steps {
		members[step.Task.GroupID] = append(members[step.Task.GroupID], step)
	}
	entangled := p.entangled()
	for _, id := range slices.Sorted(maps.Keys(members)) {
		needs := model.CancelGroup.Required(&members[id][0].Task.Status)
		switch access, _ := p.Holdings.Check(needs); {
		case !p.Groups[id].Whole:
			p.Unsealed[id] = PartOfGroup
		case p.Groups[id].Seal == model.Unsealable:
			p.Unsealed[id] = OldQueue
		case access != model.AccessAllowed:
			p.Unsealed[id] = NoGroupScopes
		case entangled[id]:
			p.Unsealed[id] = OrderMatters
		default:
			p.Seals = append(p.Seals, id)
			for _, step := range members[id] {
				step.Route, step.Needs = ByGroup, &needs
			}
		}
	}
}

// entangled are the groups that no single call may cancel, as their selected tasks must go in turn with another group's.
func (p *planner) entangled() map[model.GroupID]bool {
	groups := map[model.GroupID]bool{}
	for _, step := range p.Steps {
		if !startsOnCancel(p.Graph, step.Task, p.Now) {
			continue
		}
		for _, id := range step.Task.Dependencies {
			if other := p.steps[id]; other != nil && other.Task.GroupID != step.Task.GroupID && !other.Task.State().Resolved() {
				groups[other.Task.GroupID], groups[step.Task.GroupID] = true, true
			}
		}
	}
	return groups
}

// sealing is a group on its way to being sealed and cancelled in one call.
type sealing struct {
	id     model.GroupID
	sealed bool
	sends  int
	// jobs are those that wait for the group's call.
	jobs []*job
}

// cancelGroups takes the next step for each group that has one, and reports whether any had.
func (e *executor) cancelGroups(ctx context.Context) (busy bool) {
	var listedAt time.Time
	for _, id := range e.plan.Seals {
		g := e.sealings[id]
		if g == nil || g.sealed && len(g.jobs) == 0 || ctx.Err() != nil {
			continue
		}
		busy = true
		switch {
		case e.paused():
			e.await(ctx, time.Until(e.pausedUntil))
		case g.sends >= maxSends:
			e.goTaskByTask(g)
		case !g.sealed:
			e.seal(ctx, g)
		case pace.Age(listedAt) <= freshFor:
			e.cancelGroup(ctx, g)
		default:
			// A sealed group can no longer grow, so this listing has all that the call would touch.
			if selection, listed := e.listToAct(ctx); listed {
				listedAt = time.Now()
				e.adoptArrivals(e.arrivals(selection))
				e.cancelGroup(ctx, g)
			}
		}
	}
	if len(e.settling) > 0 && ctx.Err() == nil {
		e.verifyGroups(ctx)
	}
	return busy
}

// verifyGroups lets one listing both show what the groups' calls did and begin the sweep.
func (e *executor) verifyGroups(ctx context.Context) {
	latest, ok := e.listForSweep(ctx)
	if !ok {
		return
	}
	e.listed = &latest
	for _, j := range inOrder(e.settling) {
		if task := latest.Graph.Task(j.Task.ID); task != nil && e.plan.tookEffect(&j.Task.Status, &task.Status) {
			e.succeed(j, task.Status)
		}
	}
	// What has yet to show is settled later, and the sweep must come after that.
	if len(e.settling) > 0 {
		e.listed = nil
	}
}

// callGroup makes one call on a group, on record. It does not if that cannot be.
func (e *executor) callGroup(ctx context.Context, g *sealing, verb model.Verb) (sent bool, fault *model.Fault) {
	call := Call{Verb: verb, Group: g.id}
	if !e.intend(call) {
		return false, nil
	}
	g.sends++
	err := fan.Safely(func() error {
		_, err := e.Sender.Send(context.WithoutCancel(ctx), call)
		return err
	})
	if err == nil {
		return true, nil
	}
	fault = new(model.AsFault(err))
	if fault.Delivery != model.MaybeDelivered {
		e.withdraw(call)
	}
	switch {
	case fault.Kind == model.BadCredentials:
		e.op.stop(err)
	case fault.Delivery == model.MaybeDelivered || model.IsOutage(err):
		e.backOff(err, g.sends)
	default:
		e.goTaskByTask(g)
	}
	return true, fault
}

// seal may be sent again at once: it has the same effect whenever it arrives.
func (e *executor) seal(ctx context.Context, g *sealing) {
	if sent, fault := e.callGroup(ctx, g, model.SealGroup); sent && fault == nil {
		g.sealed = true
		e.noteSealed(g.id)
	} else if sent && fault.Delivery == model.MaybeDelivered {
		e.maybeSealed[g.id] = true
	}
}

func (e *executor) noteSealed(id model.GroupID) {
	delete(e.maybeSealed, id)
	e.op.edit(func(r *Report) {
		if !slices.Contains(r.Sealed, id) {
			r.Sealed = append(r.Sealed, id)
		}
	})
	e.journalled(e.Recorder.Sealed(id))
}

// cancelGroup cancels a sealed group in one call, if that would touch only what was confirmed.
func (e *executor) cancelGroup(ctx context.Context, g *sealing) {
	g.jobs = slices.DeleteFunc(g.jobs, func(j *job) bool { return !e.fits(j) })
	// A dependent in another group may have arrived since the plan ruled that out.
	if e.uncovered(g.id, g.jobs) != nil || slices.ContainsFunc(g.jobs, func(j *job) bool {
		return slices.ContainsFunc(e.exposed(j), func(dependent *job) bool { return dependent.Task.GroupID != g.id })
	}) {
		e.goTaskByTask(g)
		return
	}
	if len(g.jobs) == 0 || ctx.Err() != nil {
		return
	}
	if sent, fault := e.callGroup(ctx, g, model.CancelGroup); sent && (fault == nil || fault.Delivery == model.MaybeDelivered) {
		// The reply does not say what became of each task, so the tasks do.
		for _, j := range g.jobs {
			if e.settleLater(j, fault); fault == nil {
				j.lostAt = time.Time{}
			}
		}
		g.jobs = nil
	}
}

// goTaskByTask gives up the group's call. Each task then needs scopes of its own.
func (e *executor) goTaskByTask(g *sealing) {
	delete(e.sealings, g.id)
	for _, j := range g.jobs {
		e.enqueue(j)
	}
	g.jobs = nil
}

// park keeps a job for its group's call, and reports whether there is to be one.
func (e *executor) park(j *job) bool {
	if !j.together() {
		return false
	}
	if j.Route == ByHook {
		e.setPhase(j, parked)
		e.gathered[j.Task.GroupID] = append(e.gathered[j.Task.GroupID], j)
		return true
	}
	if g := e.sealings[j.Task.GroupID]; g != nil {
		e.setPhase(j, parked)
		g.jobs = append(g.jobs, j)
		return true
	}
	e.revise(j, func(step *Step) {
		step.Route, step.Needs = ByQueue, nil
		step.judgeAccess(e.plan.Verb, e.plan.Holdings)
	})
	return false
}
