package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
)

const (
	// maxPasses bounds how often a group cancel takes late arrivals when it does not wait.
	maxPasses = 5
	// growthPoll is the pause between listings while a cancelled decision task runs on.
	growthPoll = 10 * time.Second
)

// sweep lists a group cancel's groups again until nothing is left that it can cancel.
func (e *executor) sweep(ctx context.Context) {
	defer func() {
		if ctx.Err() != nil {
			e.publishSweep(true)
		}
	}()
	for passes := 0; ctx.Err() == nil; {
		listedAt := e.Queue.Now()
		selection, err := e.Relist(ctx)
		if err != nil {
			e.readFailed(ctx, err)
			e.await(ctx, e.pausedUntil.Sub(e.Queue.Now()))
			continue
		}
		e.failingFrom = time.Time{}
		arrivals := e.arrivals(selection)
		until, unstopped := e.growsUntil()
		waiting := e.Wait && listedAt.Before(until)
		pending := slices.ContainsFunc(arrivals, func(s *Step) bool { return s.Outcome == Planned })
		exhausted := pending && passes >= maxPasses
		for _, step := range arrivals {
			if exhausted && step.Outcome == Planned {
				step.Outcome, step.Reason = Skipped, StillGrowing
			}
		}
		e.adopt(arrivals)
		e.publishSweep(exhausted || unstopped || listedAt.Before(until))
		switch {
		case pending && !exhausted:
			if !waiting {
				passes++
			}
			e.work(ctx)
		case waiting:
			e.await(ctx, growthPoll)
		default:
			return
		}
	}
}

// arrivals plans the tasks that are new since the preview. One that was there
// and did not match then stays outside the selection, even if it matches now.
func (e *executor) arrivals(selection Selection) []*Step {
	selection.Targets = slices.DeleteFunc(slices.Clone(selection.Targets), func(t Target) bool {
		return e.byID[t.Task.ID] != nil || e.plan.Graph.Task(t.Task.ID) != nil
	})
	for task := range selection.Graph.All {
		e.graph.Add(task)
	}
	return NewPlan(selection, e.plan.Lifted).Steps
}

// growsUntil is when the last cancelled decision task's worker must have noticed.
// unstopped is true if one is still to run, or running.
func (e *executor) growsUntil() (until time.Time, unstopped bool) {
	groups := map[model.GroupID]bool{}
	for _, j := range e.jobs {
		groups[j.Task.GroupID] = true
	}
	for task := range e.graph.All {
		if !groups[task.GroupID] || !task.MakesTasks() {
			continue
		}
		unstopped = unstopped || !task.State().Resolved()
		if run := task.LastRun(); task.Canceled() && !run.Started.IsZero() && run.TakenUntil.After(until) {
			until = run.TakenUntil
		}
	}
	return until, unstopped
}

func (e *executor) publishSweep(mayGrow bool) {
	sweep := &Sweep{MayGrow: mayGrow}
	for _, j := range e.jobs {
		if id := j.Task.ID; !e.gone[id] && !e.graph.Task(id).State().Resolved() {
			sweep.Survivors = append(sweep.Survivors, id)
		}
	}
	e.op.edit(func(r *Report) { r.Sweep = sweep })
	e.Changed()
}
