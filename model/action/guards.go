package action

import (
	"slices"
	"time"

	"taskdeck/model"
)

// guard notes every guard that applies to a step, and returns the first that is not lifted.
func (p *planner) guard(step *Step) Reason {
	task := step.Task
	add := func(guard Reason, applies bool) {
		if applies {
			step.Guards = append(step.Guards, guard)
		}
	}
	idle := func(model.TaskID) bool { return false }
	switch p.Verb {
	case model.Rerun:
		add(Succeeded, task.State() == model.Completed)
		add(Unscheduled, task.State() == model.Unscheduled)
		if !p.Named {
			add(Canceled, task.Canceled())
			add(Held, task.Held())
			add(PassedElsewhere, p.passedElsewhere(task))
			add(CreatesTasks, p.Graph.HasMadeTasks(task))
		}
		unmet, awaited := dependencies(p.Graph, task, p.acts)
		step.Blockers, step.Passes, step.Awaits = unmet, sortedIDs(unmet), sortedIDs(awaited)
		step.WaitsOn = awaited
		add(AlreadyRequested, p.Requested[task.ID])
		add(DependencyUnmet, len(unmet) > 0)
	case model.Retrigger:
		if !p.Named {
			add(Succeeded, task.State() == model.Completed)
			add(AlreadyActive, task.State().Active())
			add(Canceled, task.Canceled())
			add(CreatesTasks, p.Graph.HasMadeTasks(task))
		}
		step.Blockers = slices.Concat(dependencies(p.Graph, task, idle))
		step.Passes = sortedIDs(step.Blockers)
		add(AlreadyRequested, p.Requested[task.ID])
		add(DependencyUnmet, len(step.Blockers) > 0)
		add(RetriggerDisabled, step.Route == ByHook && step.Offered.NeedsForce() && !p.Retriggerable[task.ID])
	case model.Schedule:
		step.Blockers = slices.Concat(dependencies(p.Graph, task, idle))
		step.Passes = sortedIDs(step.Blockers)
		add(Held, !p.Named && task.Held())
		add(DependencyUnmet, !p.Named && len(step.Blockers) > 0)
	case model.Cancel:
		step.Blockers = p.startedByCancel(task)
		add(WouldStart, len(step.Blockers) > 0)
	default:
	}
	for _, guard := range step.Guards {
		if !p.lifts(guard) {
			return guard
		}
	}
	return ""
}

func sortedIDs(tasks []*model.Task) (ids []model.TaskID) {
	for _, task := range tasks {
		ids = append(ids, task.ID)
	}
	slices.Sort(ids)
	return ids
}

// dependencies sorts out those that do not let a task start. One is awaited if
// it is active or is about to be rerun, since only that run's end counts.
func dependencies(graph *model.Graph, task *model.Task, rerunning func(model.TaskID) bool) (unmet, awaited []*model.Task) {
	for _, id := range task.Dependencies {
		dependency := graph.Task(id)
		switch {
		case id == task.ID:
		case dependency == nil:
			// It has expired. A task that ran has already had what it needed from it.
			if !task.HasStarted() {
				unmet = append(unmet, expired(id))
			}
		case dependency.State().Active() || rerunning(id):
			awaited = append(awaited, dependency)
		case !task.Requires.MetBy(dependency.State()):
			unmet = append(unmet, dependency)
		}
	}
	return unmet, awaited
}

// expired stands in for a dependency that the queue no longer has.
func expired(id model.TaskID) *model.Task {
	return &model.Task{Status: model.Status{ID: id}, Name: string(id) + " (no longer exists)"}
}

func (p *planner) passedElsewhere(task *model.Task) bool {
	if p.copies == nil {
		p.copies = model.NewCopies(p.Graph)
	}
	return p.copies.PassedElsewhere(task)
}

// startedByCancel lists the selected dependents that cannot be cancelled first,
// and that this cancel would start.
func (p *planner) startedByCancel(task *model.Task) (started []*model.Task) {
	for _, dependent := range p.Graph.Dependents(task.ID) {
		if p.steps[dependent.ID] == nil || !startsOnCancel(p.Graph, dependent, p.Now) || p.acts(dependent.ID) {
			continue
		}
		starts, known := p.starts[dependent.ID]
		if !known {
			starts = wouldStart(p.Graph, dependent, func(t *model.Task) bool {
				step := p.steps[t.ID]
				return step != nil && step.Access != model.AccessDenied && !step.stranded && !t.PastDeadline(p.Now)
			})
			p.starts[dependent.ID] = starts
		}
		if starts {
			started = append(started, dependent)
		}
	}
	return started
}

// startsOnCancel reports whether cancelling a task's dependencies can start it.
func startsOnCancel(graph *model.Graph, task *model.Task, now time.Time) bool {
	return task.Requires == model.AllResolved && task.State() == model.Unscheduled && !task.PastDeadline(now) && !graph.Held(task.ID)
}

// wouldStart reports whether nothing would be left for a task to wait on.
func wouldStart(graph *model.Graph, task *model.Task, cancelling func(*model.Task) bool) bool {
	return !slices.ContainsFunc(task.Dependencies, func(id model.TaskID) bool { return holdsBack(graph.Task(id), cancelling) })
}

// holdsBack is false for a dependency that has ended before: the queue does not wait for its rerun.
func holdsBack(dependency *model.Task, cancelling func(*model.Task) bool) bool {
	return dependency != nil && !dependency.EverResolved() && !cancelling(dependency)
}
