package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

const (
	// maxPasses bounds how often a group cancel takes late arrivals when it does not wait.
	maxPasses = 5
	// growthPoll is the pause between listings while a cancelled decision task runs on.
	growthPoll = 10 * time.Second
	// slowListing is for each task, and twice what a busy queue takes.
	slowListing = 2 * time.Millisecond
)

// sweep lists a group cancel's groups again until nothing is left that it can cancel.
func (e *executor) sweep(ctx context.Context) {
	defer func() {
		if ctx.Err() != nil {
			e.publishSweep(true)
		}
	}()
	for passes := 0; ctx.Err() == nil; {
		// A listing would prove nothing while an action task has yet to do its work.
		if slices.ContainsFunc(e.jobs, func(j *job) bool { return j.Outcome == Requested }) {
			until, unstopped := growsUntil(e.graph, e.plan.Groups, e.actionTasks)
			e.publishSweep(unstopped || e.Queue.Now().Before(until))
			return
		}
		latest, ok := e.listForSweep(ctx)
		if !ok {
			continue
		}
		selection, listedAt := latest.Selection, latest.began
		arrivals := e.arrivals(selection)
		until, unstopped := growsUntil(e.graph, selection.Groups, e.actionTasks)
		waiting := e.Wait && listedAt.Before(until)
		pending := slices.ContainsFunc(arrivals, func(s *Step) bool { return s.Outcome == Planned })
		exhausted := pending && passes >= maxPasses
		for _, step := range arrivals {
			if exhausted && step.Outcome == Planned {
				step.Outcome, step.Reason = Skipped, StillGrowing
			}
		}
		e.adoptArrivals(arrivals)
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

// listing is a group cancel's selection, as it was at one time.
type listing struct {
	Selection
	began time.Time
}

// listForSweep takes the listing that no call has followed, or else makes one.
func (e *executor) listForSweep(ctx context.Context) (listing, bool) {
	if latest := e.listed; latest != nil {
		e.listed = nil
		return *latest, true
	}
	began := e.Queue.Now()
	selection, ok := e.relist(ctx)
	return listing{selection, began}, ok
}

// listToAct is relist for a call that takes a whole group. It also fails if the listing took too long.
func (e *executor) listToAct(ctx context.Context) (Selection, bool) {
	began := time.Now()
	selection, ok := e.relist(ctx)
	allowance := slowRead
	if ok {
		for range selection.Graph.All {
			allowance += slowListing
		}
	}
	return selection, ok && e.quickEnough(pace.Age(began), allowance)
}

// unlisted are the selected tasks outside the chosen groups, which no listing shows.
func (e *executor) unlisted() (ids []model.TaskID) {
	for _, j := range e.jobs {
		if _, listed := e.plan.Groups[j.Task.GroupID]; !listed {
			ids = append(ids, j.Task.ID)
		}
	}
	return ids
}

// relist reads the groups again, and reports whether it could. If not, it has paused.
func (e *executor) relist(ctx context.Context) (Selection, bool) {
	selection, err := e.Relist(ctx)
	var statuses []model.Status
	if err == nil {
		statuses, err = e.Queue.Statuses(ctx, e.unlisted())
	}
	if err != nil {
		e.readFailed(ctx, err)
		e.await(ctx, time.Until(e.pausedUntil))
		return selection, false
	}
	e.failingFrom = time.Time{}
	e.observe(statuses...)
	for _, id := range slices.Sorted(maps.Keys(e.maybeSealed)) {
		if selection.Groups[id].Seal == model.Sealed {
			e.noteSealed(id)
		}
	}
	return selection, true
}

func (e *executor) adoptArrivals(steps []*Step) {
	if len(steps) > 0 && e.journalled(e.Recorder.Adopt(steps)) {
		e.adopt(steps)
	}
}

// arrivals plans the tasks that are new since the preview. One that was there
// and did not match then stays outside the selection, even if it matches now.
func (e *executor) arrivals(selection Selection) []*Step {
	selection.Targets = slices.DeleteFunc(slices.Clone(selection.Targets), func(t Target) bool {
		return e.byID[t.Task.ID] != nil || e.plan.Graph.Task(t.Task.ID) != nil || e.actionTasks[t.Task.ID]
	})
	selection.Late = true
	for task := range selection.Graph.All {
		e.graph.Add(task)
	}
	return NewPlan(selection, e.plan.Lifted).Steps
}

// growsUntil is when the last cancelled decision task's worker must have noticed.
// unstopped is true if one is still to run, or running. The cancel's own action tasks add none.
func growsUntil(graph *model.Graph, groups map[model.GroupID]Group, own map[model.TaskID]bool) (until time.Time, unstopped bool) {
	for task := range graph.All {
		if group, chosen := groups[task.GroupID]; !chosen || group.Seal == model.Sealed || !task.MakesTasks() || own[task.ID] {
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
		if task := e.lookUp(j.Task.ID); task != nil && !task.State().Resolved() {
			sweep.Survivors = append(sweep.Survivors, task.ID)
		}
	}
	e.op.edit(func(r *Report) { r.Sweep = sweep })
	e.Changed()
}

// Unsent is what a group cancel would leave, judged from the plan alone.
func (p *Plan) Unsent() *Sweep {
	groups := maps.Clone(p.Groups)
	for _, id := range p.Seals {
		delete(groups, id)
	}
	until, unstopped := growsUntil(p.Graph, groups, nil)
	sweep := &Sweep{MayGrow: unstopped || p.Now.Before(until)}
	for _, step := range p.Steps {
		if !step.Open() && !step.Task.State().Resolved() {
			sweep.Survivors = append(sweep.Survivors, step.Task.ID)
		}
	}
	return sweep
}
