package action

import (
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// planner is a plan while it is being made. It gives each chosen task a step, and decides whether the step's call is to be sent.
type planner struct {
	*Plan
	// wouldStartCache has, for a dependent, whether the plan's cancels would start it. Each of its dependencies needs that answer.
	wouldStartCache map[model.TaskID]bool
	// path is the stack of steps that are being decided. Each needs the outcome of the next.
	path []*Step
	// knownCopies caches the result of the copies method.
	knownCopies *model.Copies
	// nameCounts has, for a group and a task name, how many chosen tasks share both. It is filled when it is first needed.
	nameCounts map[groupAndName]int
}

// NewPlan gives each chosen task a step, with its outcome. lifted has the guards that the user overrides. It reads nothing and sends nothing.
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

// decide gives a step its outcome, first deciding any other steps whose outcomes matter to it.
// In a dependency cycle, a step that is still being decided counts as making no call.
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

// reasonToSkip returns why the step's call should not be sent, or "". It also sets step.Guards, unless the queue would refuse or ignore the call.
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
	firstInForce, _ := lists.Find(step.Guards, func(guard Reason) bool { return !p.isLifted(guard) })
	return firstInForce
}

// conclude gives a step its outcome in the plan. A step that has a reason to be skipped is skipped, even if it also lacks scopes.
func (p *planner) conclude(step *Step, reason Reason) {
	// Any Detail so far was written to explain one of these two reasons, and would mislead beside another.
	if reason != DependencyUnmet && reason != Changed {
		step.Detail = ""
	}
	switch claim, claimed := p.Claims[step.Task.ID]; {
	case reason == AlreadyRequested && claimed:
		step.LeaveToClaimant(claim)
	case reason != "":
		step.Outcome, step.Reason = Skipped, reason
	case step.lacksHook:
		step.Outcome, step.Reason, step.Detail = Skipped, NoHook, step.NoHook.Error()
	case step.Access == model.AccessDenied:
		step.Outcome, step.Reason = Denied, MissingScopes
	default:
		step.Outcome = Planned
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

// noteCycle explains a dependency cycle in the Detail of its steps. The cycle runs from first to the end of p.path.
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

// mayHaveMadeTasks reports whether a decision, action or cron task may have made tasks in another group: it has started, but the graph
// has no task made by it.
func mayHaveMadeTasks(graph *model.Graph, task *model.Task) bool {
	return task.MakesTasks() && task.HasStarted() && !graph.HasMadeTasks(task)
}

// accessCache checks whether the held scopes allow the queue's call on each task. Tasks of one group and project share an answer, unless
// the held scopes treat them differently. Checking 100,000 tasks one by one would take most of a plan's time.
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

// sharedAnswer returns a step whose access holds for every task of this task's group and project, or nil if each task needs its own check.
func (c accessCache) sharedAnswer(task *model.Task) *Step {
	key := groupAndProject{task.GroupID, task.ProjectID}
	shared, known := c.shared[key]
	if known {
		return shared
	}
	if c.holdings.SameForGroupAndProject(c.verb, &task.Status) {
		shared = &Step{Task: task}
		shared.judgeAccess(c.verb, c.holdings)
	}
	c.shared[key] = shared
	return shared
}
