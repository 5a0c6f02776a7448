package action

import (
	"slices"
	"time"

	"taskdeck/model"
)

// Target is a task that the user chose.
type Target struct {
	Task *model.Task
	ByID bool
}

// Selection is all that a plan is made from.
type Selection struct {
	Verb    model.Verb
	Targets []Target
	// Named is true when the user named one task and nothing more. Fewer guards apply then.
	Named bool
	// Graph holds the targets, their dependencies and their known dependents.
	// A dependency that it lacks no longer exists.
	Graph    *model.Graph
	Holdings model.Holdings
	Now      time.Time
}

// Plan is what an action will do to each task. It is never changed.
type Plan struct {
	Selection
	// Lifted are the guards that the user has lifted.
	Lifted []Reason
	// Steps has one step for each target, in the same order.
	Steps []*Step
}

// NewPlan decides on every target. It reads nothing and sends nothing.
func NewPlan(selection Selection, lifted []Reason) *Plan {
	p := &planner{
		Plan:    &Plan{Selection: selection, Lifted: slices.Clone(lifted), Steps: make([]*Step, len(selection.Targets))},
		steps:   make(map[model.TaskID]*Step, len(selection.Targets)),
		decided: make(map[model.TaskID]bool, len(selection.Targets)),
		starts:  map[model.TaskID]bool{},
	}
	for i, target := range selection.Targets {
		step := &Step{Task: target.Task, ByID: target.ByID}
		step.Access, step.SatisfiedBy = selection.Holdings.Check(selection.Verb.Required(&target.Task.Status))
		p.Steps[i], p.steps[target.Task.ID] = step, step
	}
	for _, step := range p.Steps {
		p.decide(step)
	}
	return p.Plan
}

// Calls is the number of tasks that the plan will act on.
func (p *Plan) Calls() int { return Tally(p.Steps)[Planned] }

// Guards counts the tasks that each guard applies to, lifted or not.
func (p *Plan) Guards() map[Reason]int {
	counts := map[Reason]int{}
	for _, step := range p.Steps {
		for _, guard := range step.Guards {
			counts[guard]++
		}
	}
	return counts
}

func (p *Plan) lifts(guard Reason) bool { return slices.Contains(p.Lifted, guard) }

type planner struct {
	*Plan
	steps   map[model.TaskID]*Step
	decided map[model.TaskID]bool
	// starts remembers wouldStart, which a wide fan asks once for each member.
	starts map[model.TaskID]bool
	// passed is when the newest completed task of each name was created.
	passed map[copyKey]time.Time
}

// decide settles a step, after the steps that it depends on. In a cycle it
// meets a step with no outcome yet, which counts as one that will not act.
func (p *planner) decide(step *Step) {
	if p.decided[step.Task.ID] {
		return
	}
	p.decided[step.Task.ID] = true
	reason := p.hardSkip(step)
	if reason == "" {
		reason = p.guard(step)
	}
	switch {
	case reason != "":
		step.Outcome, step.Reason = Skipped, reason
	case step.Access == model.AccessDenied:
		step.Outcome, step.Reason = Denied, MissingScopes
	default:
		step.Outcome = Planned
	}
}

// acts reports whether the plan will act on a task.
func (p *planner) acts(id model.TaskID) bool {
	step := p.steps[id]
	if step == nil {
		return false
	}
	p.decide(step)
	return step.Outcome == Planned
}

func (p *planner) hardSkip(step *Step) Reason {
	reason := unfit(p.Verb, &step.Task.Status, p.Now)
	// A green task that merely came along in a selection needed nothing, however old it is.
	if reason != "" && p.Verb == model.Rerun && step.Task.State() == model.Completed && !step.ByID && !p.lifts(Succeeded) {
		return Succeeded
	}
	return reason
}

// unfit says why the queue would refuse or ignore the call, if it would.
func unfit(verb model.Verb, s *model.Status, now time.Time) Reason {
	switch {
	case verb == model.Cancel && s.State().Resolved():
		return AlreadyResolved
	case verb == model.Schedule && s.State() != model.Unscheduled:
		return AlreadyScheduled
	case verb == model.Rerun && s.State().Active():
		return AlreadyActive
	case s.PastDeadline(now):
		return PastDeadline
	case verb == model.Rerun && len(s.Runs) >= model.MaxRuns:
		return RunLimit
	}
	return ""
}

// Possible reports whether the queue would act on the call, given the scopes.
func Possible(verb model.Verb, s *model.Status, now time.Time) bool { return unfit(verb, s, now) == "" }
