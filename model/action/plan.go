package action

import (
	"maps"
	"slices"
	"strconv"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// Plan is what a verb will do to each chosen task. It is never changed.
type Plan struct {
	Selection
	// Lifted are the guards that the user has overridden. A guard is a reason to skip a task, and a lifted one skips nothing.
	Lifted []Reason
	// Steps has one step for each target, in the same order.
	Steps []*Step
	// Seals are the groups that will be sealed, and cancelled in one call. Unsealed says why each other group will not be.
	Seals    []model.GroupID
	Unsealed map[model.GroupID]Obstacle

	steps map[model.TaskID]*Step
	// One trigger can act on several tasks. sharedTriggers counts such triggers, and sharedInputs has their input, by task.
	sharedInputs   map[model.TaskID]intree.Input
	sharedTriggers int
}

// Calls counts the tasks that the plan has yet to act on. For a verb that creates tasks, it counts those that are yet to be created.
func (p *Plan) Calls() (calls int) {
	each := p.CallsEach()
	for _, step := range p.Steps {
		calls += step.callsLeft(each)
	}
	return calls
}

// callsLeft is how many calls the step has yet to make, out of callsEach.
func (s *Step) callsLeft(callsEach int) int {
	if !s.Open() || s.HandedToHook() {
		return 0
	}
	return callsEach - s.Made
}

// NewSeals counts the groups that the plan seals and that are not sealed yet.
func (p *Plan) NewSeals() int {
	return lists.Count(p.Seals, func(id model.GroupID) bool { return p.Groups[id].Seal != model.Sealed })
}

// Idle reports whether the plan would send nothing.
func (p *Plan) Idle() bool {
	each := p.CallsEach()
	return p.NewSeals() == 0 && !slices.ContainsFunc(p.Steps, func(step *Step) bool { return step.callsLeft(each) > 0 })
}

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

func (p *Plan) isLifted(guard Reason) bool { return slices.Contains(p.Lifted, guard) }

// Promise says in a few words what confirming the plan does, such as "rerun 3 tasks".
func (p *Plan) Promise() string { return p.verb().promise(p) }

// Effect says in a sentence what the queue's call does to a step's task.
func (p *Plan) Effect(step *Step) string { return p.verb().effect(p, step) }

const opensGateEffect = "Opens this approval gate: it is pending at once."

// Unsent predicts, for a dry run, what a cancel of whole groups would leave: unresolved tasks, and whether more may arrive.
func (p *Plan) Unsent() *Sweep {
	groups := maps.Clone(p.Groups)
	for _, id := range p.Seals {
		delete(groups, id)
	}
	until, decisionUnresolved := mayGrowUntil(p.Graph, groups, nil)
	survivors := lists.Matching(p.Steps, func(step *Step) bool { return !step.Open() && !step.Task.State().Resolved() })
	return &Sweep{MayGrow: decisionUnresolved || p.Now.Before(until), Survivors: lists.Map(tasksOf(survivors), idOf)}
}

// Triggers is how many action tasks the plan will start.
func (p *Plan) Triggers() int {
	count, hasGroupTrigger := p.sharedTriggers, map[model.GroupID]bool{}
	for _, step := range p.Steps {
		if step.awaitsTrigger() && !p.sharesTrigger(step) && !hasGroupTrigger[step.Task.GroupID] {
			count++
			hasGroupTrigger[step.Task.GroupID] = step.coveredByGroupCall()
		}
	}
	return count
}

// Payload is what a step's trigger sends.
func (p *Plan) Payload(step *Step) ([]byte, error) {
	force := p.isLifted(RetriggerDisabled) && slices.Contains(step.Guards, RetriggerDisabled)
	input, shared := p.sharedInputs[step.Task.ID]
	if !shared {
		input = intree.Input{Times: p.CallsEach(), Force: force, Values: p.Input()}
	}
	return step.Offered.Payload(step.Task.GroupID, step.Task.ID, input)
}

// CallsEach is how many calls the plan makes for each task, or how many copies it asks a hook for.
func (p *Plan) CallsEach() int {
	times, _ := strconv.Atoi(timesParameter.ValueIn(p.Parameters))
	return max(1, times)
}
