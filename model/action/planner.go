package action

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// planner is a plan while it is being made.
type planner struct {
	*Plan
	// wouldStartCache caches wouldStart, which is needed again for each dependency of a task.
	wouldStartCache map[model.TaskID]bool
	// path is the stack of steps that are being decided. Each needs the outcome of the next.
	path        []*Step
	knownCopies *model.Copies
	// nameCounts counts the targets of each group that have each name. It is filled when it is first needed.
	nameCounts map[groupAndName]int
}

// NewPlan decides on every target. It reads nothing and sends nothing.
func NewPlan(selection Selection, lifted []Reason) *Plan {
	selection.completeParameters()
	p := &planner{
		Plan: &Plan{
			Selection: selection, Lifted: slices.Clone(lifted),
			Steps: make([]*Step, len(selection.Targets)), steps: make(map[model.TaskID]*Step, len(selection.Targets)),
		},
		wouldStartCache: map[model.TaskID]bool{},
	}
	steps := make([]Step, len(selection.Targets))
	for i, target := range selection.Targets {
		steps[i] = Step{Task: target.Task, ByID: target.ByID, Route: ByQueue, position: int32(i)}
		p.Steps[i] = &steps[i]
		p.steps[target.Task.ID] = &steps[i]
	}
	p.chooseSeals()
	access := newAccessCache(&p.Selection)
	for _, step := range p.Steps {
		if p.draft != nil {
			step.Needs = new(p.draft.Definition.Required(&p.draft.Task.Status))
		} else if definition, ok := selection.Definitions[step.Task.ID]; ok {
			step.Needs = new(definition.Required(&step.Task.Status))
		}
		access.judge(step)
	}
	p.chooseHooks()
	for i, target := range selection.Targets {
		if target.Earlier != nil {
			p.inherit(p.Steps[i], target.Earlier)
		}
	}
	for _, step := range p.Steps {
		p.decide(step)
	}
	p.combineTriggers()
	return p.Plan
}

// decide gives a step its outcome, after deciding the steps that it depends on. In a dependency
// cycle it meets a step that has no outcome yet, and assumes that no call will be made for that step.
func (p *planner) decide(step *Step) {
	if step.decided {
		return
	}
	step.decided = true
	p.path = append(p.path, step)
	if earlier := p.Targets[step.position].Earlier; earlier != nil {
		p.resume(step, earlier)
	} else {
		p.conclude(step, p.reasonToSkip(step))
	}
	p.path = p.path[:len(p.path)-1]
}

// reasonToSkip returns why the queue would refuse or ignore the call. Otherwise it sets the step's guards, and returns the first that is not lifted.
func (p *planner) reasonToSkip(step *Step) Reason {
	verb := p.verb()
	if reason := verb.skip(&p.Selection, &step.Task.Status, p.Now); reason != "" {
		// A completed task that was not chosen by its id needs no new run, so it is reported as Succeeded even past its deadline.
		if verb.AddsRuns && step.Task.State() == model.Completed && !step.ByID && !p.isLifted(Succeeded) {
			return Succeeded
		}
		return reason
	}
	verb.guard(p, step)
	unlifted, _ := lists.Find(step.Guards, func(guard Reason) bool { return !p.isLifted(guard) })
	return unlifted
}

// conclude gives a step its outcome in the plan. A step that has a reason to be skipped is skipped, even if it also lacks scopes.
func (p *planner) conclude(s *Step, reason Reason) {
	if reason != DependencyUnmet && reason != Changed {
		s.Detail = ""
	}
	switch claim, claimed := p.Claims[s.Task.ID]; {
	case reason == AlreadyRequested && claimed:
		s.LeaveToClaimant(claim)
	case reason != "":
		s.Outcome, s.Reason = Skipped, reason
	case s.lacksHook:
		s.Outcome, s.Reason, s.Detail = Skipped, NoHook, s.NoHook.Error()
	case s.Access == model.AccessDenied:
		s.Outcome, s.Reason = Denied, MissingScopes
	default:
		s.Outcome = Planned
	}
}

// decidedStep decides a task's step if necessary, and returns it. It returns nil if the task is not selected.
func (p *planner) decidedStep(id model.TaskID) *Step {
	step := p.steps[id]
	if step != nil {
		p.decide(step)
	}
	return step
}

// willAct decides a task's step if necessary, and reports whether the plan makes a call for it.
func (p *planner) willAct(id model.TaskID) bool {
	step := p.decidedStep(id)
	if step == nil {
		return false
	}
	if step.Outcome == "" && p.verb().AddsRuns {
		p.noteCycle(step)
	}
	return step.Open()
}

// noteCycle sets the Detail of each step in a dependency cycle, which runs from first to the end of the path.
func (p *planner) noteCycle(first *Step) {
	const inCycle = "it is in a dependency cycle with "
	for _, step := range slices.Backward(p.path) {
		if step.Detail != "" {
			return
		}
		if step == first {
			step.Detail = inCycle + p.path[len(p.path)-1].Task.Name
			return
		}
		step.Detail = inCycle + first.Task.Name
	}
}

func (p *planner) copies() *model.Copies {
	if p.knownCopies == nil {
		p.knownCopies = model.NewCopies(p.Graph)
	}
	return p.knownCopies
}

func ifPastDeadline(task *model.Status, now time.Time) Reason {
	if task.PastDeadline(now) {
		return PastDeadline
	}
	return ""
}

// mayHaveMadeTasks is true of a decision, action or cron task that has run, if the graph has none of its tasks.
func mayHaveMadeTasks(graph *model.Graph, task *model.Task) bool {
	return task.MakesTasks() && task.HasStarted() && !graph.HasMadeTasks(task)
}
