package action

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/intree"
)

// Target is a task that the user chose.
type Target struct {
	Task *model.Task
	ByID bool
	// Earlier is the task's step in the operation that is being resumed, if any.
	Earlier *Step
}

// Group is what a plan knows of a target's group.
type Group struct {
	Seal model.Seal
	// Whole is true if the group was chosen as such, and no task of it was left out.
	Whole bool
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
	// Groups is filled where seals matter.
	Groups map[model.GroupID]Group
	// Seal asks a cancel to seal each group and cancel it in one call, where it can.
	Seal bool
	// Priority is the one to give.
	Priority model.Priority
	// Times is how many copies a retrigger makes of each task, from Definitions.
	Times       int
	Definitions map[model.TaskID]model.Definition
	// Prefer overrides the choice between queue and hook.
	Prefer Route
	// Offers has an entry for each group whose actions matter.
	Offers map[model.GroupID]*intree.Offer
	// Retriggerable are the tasks that their graph lets a hook copy without force, although no tag says so.
	Retriggerable map[model.TaskID]bool
	// Requested are the tasks to which an earlier operation may yet do the verb, and Claims says which operation.
	Requested map[model.TaskID]bool
	Claims    map[model.TaskID]Claim
	// Late is true if the operation has been confirmed, so that a target without an Earlier step arrived since.
	Late bool

	// joining are the groups whose cancel-all has yet to be triggered, and so covers late arrivals.
	joining map[model.GroupID]*intree.Action
}

// MaxTimes is the most copies that one retrigger makes of a task.
const MaxTimes = 100

// Plan is what an action will do to each task. It is never changed.
type Plan struct {
	Selection
	// Lifted are the guards that the user has lifted.
	Lifted []Reason
	// Steps has one step for each target, in the same order.
	Steps []*Step
	// Seals are the groups that will be cancelled in one call, and Unsealed says of each other why not.
	Seals    []model.GroupID
	Unsealed map[model.GroupID]Obstacle

	steps map[model.TaskID]*Step
}

// NewPlan decides on every target. It reads nothing and sends nothing.
func NewPlan(selection Selection, lifted []Reason) *Plan {
	p := &planner{
		Plan: &Plan{
			Selection: selection, Lifted: slices.Clone(lifted),
			Steps: make([]*Step, len(selection.Targets)), steps: make(map[model.TaskID]*Step, len(selection.Targets)),
		},
		starts:  map[model.TaskID]bool{},
		earlier: map[model.TaskID]*Step{},
	}
	steps := make([]Step, len(selection.Targets))
	for i, target := range selection.Targets {
		step := &steps[i]
		step.Task, step.ByID, step.Route, step.position = target.Task, target.ByID, ByQueue, int32(i)
		p.Steps[i], p.steps[target.Task.ID] = step, step
	}
	p.chooseSeals()
	verdicts := p.verdicts()
	for _, step := range p.Steps {
		if definition, ok := selection.Definitions[step.Task.ID]; ok {
			step.Needs = new(definition.Required(&step.Task.Status))
		}
		verdicts.judge(step)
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
	return p.Plan
}

// Calls is the number of tasks that the plan will act on or, for a retrigger, create.
func (p *Plan) Calls() (calls int) {
	for _, step := range p.Steps {
		if step.Open() && !step.Handed() {
			calls += max(1, p.Times) - step.Made
		}
	}
	return calls
}

// NewSeals counts the groups that the plan seals and that are not sealed yet.
func (p *Plan) NewSeals() (n int) {
	for _, id := range p.Seals {
		if p.Groups[id].Seal != model.Sealed {
			n++
		}
	}
	return n
}

// Idle reports whether the plan would send nothing.
func (p *Plan) Idle() bool { return p.Calls() == 0 && p.NewSeals() == 0 }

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
	// starts remembers wouldStart, which a wide fan asks once for each member.
	starts map[model.TaskID]bool
	// earlier has the open steps of an operation that is being resumed.
	earlier map[model.TaskID]*Step
	// path is the steps being decided, each waiting on the next.
	path   []*Step
	copies *model.Copies
}

// decide settles a step, after the steps that it depends on. In a cycle it
// meets a step with no outcome yet, which counts as one that will not act.
func (p *planner) decide(step *Step) {
	if step.decided {
		return
	}
	step.decided = true
	p.path = append(p.path, step)
	defer func() { p.path = p.path[:len(p.path)-1] }()
	if earlier := p.earlier[step.Task.ID]; earlier != nil {
		p.resume(step, earlier)
		return
	}
	reason := p.hardSkip(step)
	if reason == "" {
		reason = p.guard(step)
	}
	p.conclude(step, reason)
}

// conclude gives a step its outcome in the plan. A skip wins over a denial.
func (p *planner) conclude(s *Step, reason Reason) {
	if reason != DependencyUnmet && reason != Changed {
		s.Detail = ""
	}
	switch claim, claimed := p.Claims[s.Task.ID]; {
	case reason == AlreadyRequested && claimed:
		s.LeaveTo(claim)
	case reason != "":
		s.Outcome, s.Reason = Skipped, reason
	case s.stranded:
		s.Outcome, s.Reason, s.Detail = Skipped, NoHook, s.NoHook.Error()
	case s.Access == model.AccessDenied:
		s.Outcome, s.Reason = Denied, MissingScopes
	default:
		s.Outcome = Planned
	}
}

// acts reports whether the plan will act on a task.
func (p *planner) acts(id model.TaskID) bool {
	step := p.steps[id]
	if step == nil {
		return false
	}
	if p.decide(step); step.Outcome == "" && p.Verb == model.Rerun {
		p.noteCycle(step)
	}
	return step.Open()
}

// noteCycle explains the steps from one that is being decided to the last.
func (p *planner) noteCycle(first *Step) {
	for _, step := range slices.Backward(p.path) {
		if step.Detail != "" {
			return
		}
		if step.Detail = "it is in a dependency cycle with " + first.Task.Name; step == first {
			step.Detail = "it is in a dependency cycle with " + p.path[len(p.path)-1].Task.Name
			return
		}
	}
}

func (p *planner) hardSkip(step *Step) Reason {
	reason := p.unfit(&step.Task.Status, p.Now)
	// A green task that merely came along in a selection needed nothing, however old it is.
	if reason != "" && p.Verb == model.Rerun && step.Task.State() == model.Completed && !step.ByID && !p.lifts(Succeeded) {
		return Succeeded
	}
	return reason
}

// unfit says why the queue would refuse or ignore the call, if it would.
func (sel *Selection) unfit(s *model.Status, now time.Time) Reason {
	switch verb := sel.Verb; {
	case verb == model.Retrigger && sel.Groups[s.GroupID].Seal == model.Sealed:
		return Sealed
	case verb == model.Retrigger:
		return ""
	case verb == model.Cancel && s.State().Resolved(), verb == model.Prioritize && s.EverResolved():
		return AlreadyResolved
	case verb == model.Prioritize && s.Priority == sel.Priority:
		return SamePriority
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

// Possible reports whether the queue would act on the task, given the scopes.
func (sel *Selection) Possible(s *model.Status) bool { return sel.unfit(s, sel.Now) == "" }

// Possible reports whether the queue would act on a rerun, cancel or schedule, given the scopes.
func Possible(verb model.Verb, s *model.Status, now time.Time) bool {
	return (&Selection{Verb: verb}).unfit(s, now) == ""
}
