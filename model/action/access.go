package action

import (
	"strings"

	"taskdeck/model"
)

// accessCache checks whether the held scopes allow the queue's call on each task. Tasks of one group and project share
// an answer, unless the held scopes treat them differently. Checking 100,000 tasks one by one would take most of a plan's time.
type accessCache struct {
	verb     model.Verb
	holdings model.Holdings
	shared   map[groupAndProject]*Step
}

type groupAndProject struct {
	group   model.GroupID
	project model.ProjectID
}

func newAccessCache(sel *Selection) accessCache {
	return accessCache{sel.Verb, sel.Holdings, map[groupAndProject]*Step{}}
}

// judge sets a step's Access, SatisfiedBy and Missing.
func (c accessCache) judge(step *Step) {
	shared := c.sharedAnswer(step.Task)
	if shared == nil || step.Needs != nil {
		step.judgeAccess(c.verb, c.holdings)
		return
	}
	step.Access, step.SatisfiedBy, step.Missing = shared.Access, shared.SatisfiedBy, shared.Missing
	// Without a project, the scope to ask for ends in the task's own id.
	if len(shared.Missing) == 1 && step.Task.ProjectID == model.NoProject {
		step.Missing = []string{strings.TrimSuffix(shared.Missing[0], string(shared.Task.ID)) + string(step.Task.ID)}
	}
}

// sharedAnswer returns a step that has the answer for the task's group and project, or nil if their tasks may differ.
func (c accessCache) sharedAnswer(task *model.Task) *Step {
	key := groupAndProject{task.GroupID, task.ProjectID}
	shared, known := c.shared[key]
	if known {
		return shared
	}
	if c.holdings.JudgesAlike(c.verb, &task.Status) {
		shared = &Step{Task: task}
		shared.judgeAccess(c.verb, c.holdings)
	}
	c.shared[key] = shared
	return shared
}
