package action

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// A chain is a task that is retriggered together with dependents that are past their deadline. The copy of each dependent then depends on
// the task's copy, and not on the original.

// linkToCopies makes a task's copy depend on the copies of its unmet dependencies, where the plan can. It does so only for a task past its
// deadline. Before then, a rerun of a dependency could still start the original, and both the original and the copy would run.
func (p *planner) linkToCopies(step *Step) {
	if step.Task.PastDeadline(p.Now) {
		for _, blocker := range step.Blockers {
			if p.willAct(blocker.ID) && p.canDependOnCopy(step, p.steps[blocker.ID]) {
				step.CopiedDependencies = append(step.CopiedDependencies, blocker.ID)
			}
		}
	}
	step.Blockers = lists.Without(step.Blockers, func(blocker *model.Task) bool { return slices.Contains(step.CopiedDependencies, blocker.ID) })
	step.Passes = sortedIDs(step.Blockers)
}

// canDependOnCopy reports whether one step's copy can be made to depend on another's. If not, it sets the step's Detail to say why.
// Of the in-tree actions, only add-new-jobs makes its copies depend on each other.
func (p *planner) canDependOnCopy(step, dependency *Step) bool {
	group := step.Task.GroupID
	switch {
	case step.Route == ByQueue && dependency.Route == ByQueue:
		return true
	case group == dependency.Task.GroupID && p.canAskByName(step) && p.canAskByName(dependency) && p.usableAction(group, intree.AddJobs) != nil:
		return true
	}
	step.Detail = "its group's hooks cannot make its copy wait for the copy of " + dependency.Task.Name
	return false
}

// describeChains adds notes on whether the new copies depend on each other.
func (c *Consequences) describeChains(p *Plan, acting []*Step) {
	chained := lists.Matching(acting, func(step *Step) bool { return len(step.CopiedDependencies) > 0 })
	if len(chained) == 0 {
		c.inform("A copy has a new id, so it unblocks no dependent")
		return
	}
	c.inform("Makes a chain: for %s, the copy waits for the new copies of its dependencies, and uses those in its payload", model.Count(len(chained), "task"))
	if slices.ContainsFunc(chained, p.sharesTrigger) {
		c.inform("%s makes that chain. It also makes any other task that the chain needs, and that the group lacks", intree.AddJobs)
	}
}

// dependencyCopies maps each of a job's CopiedDependencies to the copy that the job's next copy must depend on. The nth copy of a task
// depends on the nth copy of its dependency. A dependency is left out if that copy has not been made.
func (w *work) dependencyCopies(j *job) map[model.TaskID]model.TaskID {
	copyOf := map[model.TaskID]model.TaskID{}
	for _, id := range j.CopiedDependencies {
		if dependency := w.byID[id]; dependency != nil && j.Made < dependency.Made {
			copyOf[id] = dependency.Copies[j.Made]
		}
	}
	return copyOf
}

// chainCheck is a retrigger's check just before sending. It holds a copy back until the copies of its dependencies exist.
type chainCheck struct{ guardCheck }

func (c chainCheck) mustGoFirst(j *job) (first []*job) {
	for _, id := range j.CopiedDependencies {
		// A job in the phase waitingForDependencies is held up by a call of unknown effect, and will not end until the operation is resumed.
		// Such a job is left out here, and findObjection puts j in the same phase.
		if dependency := c.byID[id]; dependency != nil && dependency.phase != waitingForDependencies {
			first = append(first, dependency)
		}
	}
	return first
}

func (c chainCheck) findObjection(j *job) objection {
	found := c.guardCheck.findObjection(j)
	if found.reason != "" || j.Route == ByHook {
		return found
	}
	copyOf := c.dependencyCopies(j)
	for _, id := range j.CopiedDependencies {
		switch {
		case copyOf[id] != "":
		case c.isOpen(id):
			found.unsent = append(found.unsent, id)
		default:
			return objection{reason: DependencyUnmet, detail: dependencyNotCopied}
		}
	}
	return found
}

const dependencyNotCopied = "a dependency that was to be copied first was not"
