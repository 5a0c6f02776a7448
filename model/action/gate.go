package action

import (
	"slices"

	"taskdeck/model"
)

// gate is what a rerun's dependencies allow at one moment. It may be sent only
// when all three lists are empty.
type gate struct {
	// unsent are dependencies that the same plan has yet to rerun.
	unsent []model.TaskID
	// active are dependencies whose run has yet to end.
	active []model.TaskID
	// unmet are dependencies for which waiting is of no use.
	unmet []*model.Task
}

func (g gate) waitsOn(graph *model.Graph) (tasks []*model.Task) {
	for _, id := range slices.Concat(g.active, g.unsent) {
		if task := graph.Task(id); task != nil {
			tasks = append(tasks, task)
		}
	}
	return tasks
}

// gateOf judges a step's dependencies. lookUp returns nil for a task that no
// longer exists, and stepOf for one outside the plan.
func gateOf(step *Step, lookUp func(model.TaskID) *model.Task, stepOf func(model.TaskID) *Step) (g gate) {
	for _, id := range step.Task.Dependencies {
		_, passed := slices.BinarySearch(step.Passes, id)
		_, awaits := slices.BinarySearch(step.Awaits, id)
		var awaited *Step
		if awaits {
			awaited = stepOf(id)
		}
		switch dependency := lookUp(id); {
		case id == step.Task.ID:
		case awaited != nil && awaited.Open():
			g.unsent = append(g.unsent, id)
		case dependency == nil:
			if !passed && !step.Task.HasStarted() {
				g.unmet = append(g.unmet, expired(id))
			}
		case dependency.State().Active():
			g.active = append(g.active, id)
		case awaits && dependency.Canceled() && step.Task.Canceled():
			// Someone has cancelled the graph a second time, which a revive must not undo.
			g.unmet = append(g.unmet, dependency)
		case awaited != nil && !hasNewRun(awaited, dependency), !passed && !step.Task.Requires.MetBy(dependency.State()):
			g.unmet = append(g.unmet, dependency)
		}
	}
	return g
}

// hasNewRun reports whether an awaited dependency got the run that counts, from
// this plan or from someone else.
func hasNewRun(awaited *Step, latest *model.Task) bool {
	return awaited.Outcome == Done || awaited.Reason == AlreadyActive || awaited.gainedRun || len(latest.Runs) > len(awaited.Task.Runs)
}
