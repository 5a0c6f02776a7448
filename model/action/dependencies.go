package action

import (
	"slices"

	"taskdeck/model"
)

// dependenciesInTheWay sorts out the dependencies that do not let a task start. One is
// awaited if it is active or is about to be rerun, since only that run's end counts.
func dependenciesInTheWay(graph *model.Graph, task *model.Task, aboutToRerun func(model.TaskID) bool) (unmet, awaited []*model.Task) {
	for _, id := range task.Dependencies {
		dependency := graph.Task(id)
		switch {
		case id == task.ID:
		case dependency == nil:
			// It has expired. A task that ran has already had what it needed from it.
			if !task.HasStarted() {
				unmet = append(unmet, expiredTask(id))
			}
		case dependency.State().Active() || aboutToRerun(id):
			awaited = append(awaited, dependency)
		case !task.Requires.MetBy(dependency.State()):
			unmet = append(unmet, dependency)
		}
	}
	return unmet, awaited
}

// expiredTask stands in for a dependency that the queue no longer has.
func expiredTask(id model.TaskID) *model.Task {
	return &model.Task{Status: model.Status{ID: id}, Name: string(id) + " (no longer exists)"}
}

// notePassing records the dependencies in the way of a call that waits for none of them.
func notePassing(s *Step, graph *model.Graph) {
	s.Blockers = slices.Concat(dependenciesInTheWay(graph, s.Task, func(model.TaskID) bool { return false }))
	s.Passes = sortedIDs(s.Blockers)
}

func sortedIDs(tasks []*model.Task) (ids []model.TaskID) {
	for _, task := range tasks {
		ids = append(ids, task.ID)
	}
	slices.Sort(ids)
	return ids
}

// dependencyStates has the dependencies that hold a confirmed step back at one moment.
type dependencyStates struct {
	// unsent are those that the same plan has yet to rerun.
	unsent []model.TaskID
	// active are those whose run has yet to end.
	active []model.TaskID
	// unmet are those for which waiting is of no use.
	unmet []*model.Task
}

func (d dependencyStates) awaited(graph *model.Graph) (tasks []*model.Task) {
	for _, id := range slices.Concat(d.active, d.unsent) {
		if task := graph.Task(id); task != nil {
			tasks = append(tasks, task)
		}
	}
	return tasks
}

// judgeDependencies holds a step's dependencies against what was confirmed of them.
// latest returns nil for a task that no longer exists, and stepOf for one outside the plan.
func judgeDependencies(step *Step, latest func(model.TaskID) *model.Task, stepOf func(model.TaskID) *Step) (d dependencyStates) {
	for _, id := range step.Task.Dependencies {
		_, mayPass := slices.BinarySearch(step.Passes, id)
		_, awaits := slices.BinarySearch(step.Awaits, id)
		var awaited *Step
		if awaits {
			awaited = stepOf(id)
		}
		switch dependency := latest(id); {
		case id == step.Task.ID:
		case awaited != nil && awaited.Open():
			d.unsent = append(d.unsent, id)
		case dependency == nil:
			if !mayPass && !step.Task.HasStarted() {
				d.unmet = append(d.unmet, expiredTask(id))
			}
		case dependency.State().Active():
			d.active = append(d.active, id)
		case awaits && dependency.Canceled() && step.Task.Canceled():
			// Someone has cancelled the graph a second time, which a revive must not undo.
			d.unmet = append(d.unmet, dependency)
		case awaited != nil && !hasNewRun(awaited, dependency), !mayPass && !step.Task.Requires.MetBy(dependency.State()):
			d.unmet = append(d.unmet, dependency)
		}
	}
	return d
}

// hasNewRun reports whether an awaited dependency got the run that counts, from this plan or from someone else.
func hasNewRun(awaited *Step, latest *model.Task) bool {
	return awaited.Outcome == Done || awaited.Reason == AlreadyActive || awaited.gainedRun || len(latest.Runs) > len(awaited.Task.Runs)
}
