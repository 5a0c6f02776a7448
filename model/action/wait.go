package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
)

// A run that is waited for is read every pollEvery at first, and every slowWatch once it has been long.
const slowWatch = 10 * time.Second

// passGate reports whether a rerun's dependencies let it go. If not, it waits or ends.
func (e *executor) passGate(j *job) bool {
	g := gateOf(j.Step, e.lookUp, e.stepOf)
	switch {
	case len(g.unmet) > 0:
		e.revise(j, func(step *Step) { step.Blockers = g.unmet })
		e.end(j, Skipped, DependencyUnmet, "")
	case len(g.unsent)+len(g.active) > 0:
		e.revise(j, func(step *Step) { step.WaitsOn = g.waitsOn(e.graph) })
		e.block(j, g.unsent...)
		for _, id := range g.active {
			e.watched[id] = true
			e.block(j, id)
		}
	default:
		return true
	}
	return false
}

// block makes a job wait until any of those tasks' jobs or runs ends.
func (e *executor) block(j *job, ids ...model.TaskID) {
	e.setPhase(j, blocked)
	for _, id := range ids {
		if e.waiters[id] == nil {
			e.waiters[id] = map[*job]bool{}
		}
		e.waiters[id][j] = true
	}
	if e.plan.Verb == model.Rerun && j.Reason != Dependency {
		e.record(j, Waiting, Dependency, "")
	}
}

// wake lets the jobs that wait on a task be judged again, in the plan's order.
func (e *executor) wake(id model.TaskID) {
	waiters := inOrder(e.waiters[id])
	delete(e.waiters, id)
	delete(e.watched, id)
	for _, j := range waiters {
		if j.phase == blocked {
			e.enqueue(j)
		}
	}
}

// watch reads the runs that jobs wait for. Jobs whose deadline has passed stop waiting.
func (e *executor) watch(ctx context.Context) {
	began, now := time.Now(), e.Queue.Now()
	e.watchPause = min(slowWatch, max(pollEvery, e.watchPause+e.watchPause/8))
	ids := slices.Sorted(maps.Keys(e.watched))
	if e.read(ctx, ids) {
		for _, id := range ids {
			if task := e.lookUp(id); task == nil || !task.State().Active() {
				e.wake(id)
				e.watchPause = pollEvery
			}
		}
	}
	e.watchAt = began.Add(e.watchPause)
	for j := range e.blocked {
		if j.Task.PastDeadline(now) {
			e.end(j, Skipped, PastDeadline, "")
		}
	}
}

// watching reports whether the operation stays for a run to end.
func (e *executor) watching() bool { return e.Wait && len(e.watched) > 0 && len(e.blocked) > 0 }
