package action

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// dependenciesInTheWay returns the dependencies that keep a task from starting. The awaited ones are active or about to be rerun, so they
// may still let it start. The unmet ones will not, as they have expired or are in a state that the task does not accept.
func dependenciesInTheWay(graph *model.Graph, task *model.Task, aboutToRerun func(model.TaskID) bool) (unmet, awaited []*model.Task) {
	for _, id := range task.Dependencies {
		dependency := graph.Task(id)
		switch {
		case id == task.ID:
		case dependency == nil:
			// The dependency has expired. That only matters to a task that has never started.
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

// setBlockers is for verbs that do not wait for dependencies. It lists the unmet and active dependencies in Blockers, and also in Passes:
// by confirming the plan, the user agrees to ignore them.
func setBlockers(step *Step, graph *model.Graph) {
	step.Blockers = slices.Concat(dependenciesInTheWay(graph, step.Task, func(model.TaskID) bool { return false }))
	step.Passes = sortedIDs(step.Blockers)
}

func idOf(task *model.Task) model.TaskID { return task.ID }

func sortedIDs(tasks []*model.Task) []model.TaskID {
	if len(tasks) == 0 {
		return nil
	}
	ids := lists.Map(tasks, idOf)
	slices.Sort(ids)
	return ids
}

// dependencyStates has the dependencies that hold a confirmed step back at one moment.
type dependencyStates struct {
	// unsent dependencies have yet to be rerun by the same plan.
	unsent []model.TaskID
	// active dependencies are pending or running.
	active []model.TaskID
	// unmet dependencies do not let the task start, and waiting will not change that.
	unmet []*model.Task
}

func (d dependencyStates) awaited(graph *model.Graph) []*model.Task {
	tasks := lists.Map(slices.Concat(d.active, d.unsent), graph.Task)
	return lists.Matching(tasks, func(task *model.Task) bool { return task != nil })
}

// judgeDependencies classifies a step's dependencies by their present state. The user agreed to wait for those in the step's Awaits, and to
// ignore those in its Passes, but an active dependency always holds the step back. latest returns nil for a task that no longer exists, and
// stepOf returns nil for a task outside the plan.
func judgeDependencies(step *Step, latest func(model.TaskID) *model.Task, stepOf func(model.TaskID) *Step) (d dependencyStates) {
	for _, id := range step.Task.Dependencies {
		mayIgnore, awaits := lists.InSorted(step.Passes, id), lists.InSorted(step.Awaits, id)
		var awaited *Step
		if awaits {
			awaited = stepOf(id)
		}
		switch dependency := latest(id); {
		case id == step.Task.ID:
		case awaited != nil && awaited.Open():
			d.unsent = append(d.unsent, id)
		case dependency == nil:
			if !mayIgnore && !step.Task.HasStarted() {
				d.unmet = append(d.unmet, expiredTask(id))
			}
		case dependency.State().Active():
			d.active = append(d.active, id)
		case awaits && dependency.Canceled() && step.Task.Canceled():
			// Someone has cancelled the dependency that the step waited for. Rerunning its cancelled dependent would go against that.
			d.unmet = append(d.unmet, dependency)
		case awaited != nil && !hasNewRun(awaited, dependency), !mayIgnore && !step.Task.Requires.MetBy(dependency.State()):
			d.unmet = append(d.unmet, dependency)
		}
	}
	return d
}

// hasNewRun reports whether a dependency that the plan was to rerun has got its new run, from this plan or from someone else.
func hasNewRun(awaited *Step, latest *model.Task) bool {
	return awaited.Outcome == Done || awaited.Reason == AlreadyActive || awaited.gainedRun || len(latest.Runs) > len(awaited.Task.Runs)
}
