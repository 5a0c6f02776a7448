package action

import (
	"slices"
	"time"
)

// maxClockSkew is how far the journal's times can be from the clock of the process that resumes.
// Taskcluster accepts signed requests from a clock that is up to 15 minutes fast or slow, so two such clocks can differ by twice that.
const maxClockSkew = 30 * time.Minute

// inherit fills in a resumed step from the journal's record of that step, which is the argument earlier. A step that had ended, or had
// triggered its hook, needs no more planning. Any other step gets its outcome later, from planner.resume.
func (p *planner) inherit(step, earlier *Step) {
	task := step.Task
	step.gainedRun = len(task.Runs) > len(earlier.Task.Runs)
	if earlier.Open() && !earlier.HandedToHook() {
		step.Guards, step.Awaits, step.Passes = earlier.Guards, earlier.Awaits, earlier.Passes
		step.Copies, step.Made, step.CopiedDependencies = earlier.Copies, earlier.Made, earlier.CopiedDependencies
		return
	}
	step.copyFrom(earlier)
	// A hook is never triggered again, so the task is only checked for the hook's effect.
	switch {
	case !earlier.Open():
	case p.Graph.Task(task.ID) == nil:
		step.Outcome, step.Reason, step.Detail = Failed, NotFound, noLongerExists
	case p.tookEffect(&earlier.Task.Status, &task.Status):
		step.Outcome, step.Reason, step.Detail = Done, "", ""
	}
}

// resume works out what is left to do for a step of an interrupted operation. To learn whether an unanswered call took effect, it looks
// at the task's status, and for the copy that the call was to create.
func (p *planner) resume(step, earlier *Step) {
	before, task := &earlier.Task.Status, step.Task
	maybeSent := !earlier.Unsettled.IsZero()
	for step.Made < len(step.Copies) && p.Graph.Task(step.Copies[step.Made]) != nil {
		if group := p.Graph.Task(step.Copies[step.Made]).GroupID; group != task.GroupID {
			step.NewGroup = group
		}
		step.Made++
		maybeSent = false
	}
	switch {
	case p.Graph.Task(task.ID) == nil && !p.verb().TargetsNewTask:
		step.Outcome, step.Reason, step.Detail = Failed, NotFound, noLongerExists
		return
	case len(step.Copies) > 0 && step.Made == len(step.Copies), maybeSent && p.tookEffect(before, &task.Status):
		step.Outcome = Done
		return
	}
	reason := p.reasonSinceConfirmed(before, &task.Status, p.Now)
	if reason == "" {
		reason = p.reapplyGuards(step)
	}
	p.conclude(step, reason)
	if !maybeSent {
		return
	}
	// The call shows no effect, but it may still be on its way.
	if p.Now.Sub(earlier.Unsettled) <= maxArrivalDelay+maxClockSkew {
		step.Outcome, step.Reason = Unknown, NoReply
		step.onlyAwaitsEarlierCall = reason == Changed || reason == AlreadyRequested
	}
	if step.Open() {
		step.Unsettled = earlier.Unsettled
	}
}

// reapplyGuards returns a reason to skip a confirmed step, if a guard applies now that the user did not lift. The verb says which of its
// guards, besides AlreadyRequested, are checked again.
func (p *planner) reapplyGuards(step *Step) Reason {
	if p.Requested[step.Task.ID] && !slices.Contains(step.Guards, AlreadyRequested) {
		return AlreadyRequested
	}
	return p.verb().guardAgain(p, step)
}

// reapplyAllGuards returns Changed if the step has a guard or an unmet dependency that the user did not confirm. It updates the step's
// Detail and Blockers. It suits only a verb that does not wait for dependencies.
func (p *planner) reapplyAllGuards(step *Step) Reason {
	fresh := stepWithFreshGuards(p.Plan, p.Graph, step)
	step.Detail = newWarning(step, fresh)
	step.Blockers = fresh.Blockers
	if step.Detail != "" {
		return Changed
	}
	return ""
}
