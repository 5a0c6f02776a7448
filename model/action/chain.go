package action

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// A chain is a task that is retriggered with dependents that can no longer run themselves. Each dependent's copy follows the copy before it.

// linkToCopies moves the blockers that the plan copies too into a step's Follows. A dependent that is not past
// its deadline is left alone: its dependency may still be rerun, and then both it and its copy would run.
func (p *planner) linkToCopies(step *Step) {
	if step.Task.PastDeadline(p.Now) {
		for _, blocker := range step.Blockers {
			if p.willAct(blocker.ID) && p.canFollow(step, p.steps[blocker.ID]) {
				step.Follows = append(step.Follows, blocker.ID)
			}
		}
	}
	step.Blockers = lists.Without(step.Blockers, func(blocker *model.Task) bool { return slices.Contains(step.Follows, blocker.ID) })
	step.Passes = sortedIDs(step.Blockers)
}

// canFollow reports whether one step's copy can be made to depend on another's. Through a hook that takes
// add-new-jobs, which links the tasks that it is given. Otherwise it sets the step's Detail to say why not.
func (p *planner) canFollow(step, dependency *Step) bool {
	group := step.Task.GroupID
	switch {
	case step.Route == ByQueue && dependency.Route == ByQueue:
		return true
	case group == dependency.Task.GroupID && p.canAskByName(step) && p.canAskByName(dependency) && p.usable(group, intree.AddJobs) != nil:
		return true
	}
	step.Detail = "its group's hooks cannot make its copy wait for the copy of " + dependency.Task.Name
	return false
}

// describeChains says what the copies do for the tasks' dependents.
func (c *Consequences) describeChains(p *Plan, acting []*Step) {
	following := lists.Matching(acting, func(step *Step) bool { return len(step.Follows) > 0 })
	if len(following) == 0 {
		c.tell("A copy has a new id, so it unblocks no dependent")
		return
	}
	c.tell("Makes a chain: for %s, the copy waits for the new copies of its dependencies, and uses those in its payload", model.Count(len(following), "task"))
	if slices.ContainsFunc(following, p.sharesTrigger) {
		c.tell("%s makes that chain. It also makes any other task that the chain needs, and that the group lacks", intree.AddJobs)
	}
}

// copiesFollowed returns, for the copy that a job makes next, the copies that take the place of its dependencies.
func (w *work) copiesFollowed(j *job) map[model.TaskID]model.TaskID {
	renamed := map[model.TaskID]model.TaskID{}
	for _, id := range j.Follows {
		if dependency := w.byID[id]; dependency != nil && j.Made < dependency.Made {
			renamed[id] = dependency.Copies[j.Made]
		}
	}
	return renamed
}

// chainCheck applies a retrigger's guards once more, and lets a copy go only after the copies that it follows.
type chainCheck struct{ guardsAgain }

func (c chainCheck) mustGoFirst(j *job) (first []*job) {
	for _, id := range j.Follows {
		// A job that waits behind a call of unknown effect will not end in this run. findObjection then makes this one wait too.
		if dependency := c.byID[id]; dependency != nil && dependency.phase != waitingForDependencies {
			first = append(first, dependency)
		}
	}
	return first
}

func (c chainCheck) findObjection(j *job) objection {
	found := c.guardsAgain.findObjection(j)
	if found.reason != "" || j.Route == ByHook {
		return found
	}
	renamed := c.copiesFollowed(j)
	for _, id := range j.Follows {
		switch {
		case renamed[id] != "":
		case c.isOpen(id):
			found.unsent = append(found.unsent, id)
		default:
			return objection{reason: DependencyUnmet, detail: dependencyNotCopied}
		}
	}
	return found
}

const dependencyNotCopied = "a dependency that was to be copied first was not"
