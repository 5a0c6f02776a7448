package action

import (
	"cmp"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// maxNamesPerTrigger keeps an input far below what an action task can be given. A chain is never split.
const maxNamesPerTrigger = 250

type groupAndName struct {
	group model.GroupID
	name  string
}

// sharesTrigger reports whether a step of a retrigger is asked for by name, in one trigger with others.
func (p *Plan) sharesTrigger(step *Step) bool {
	return step.Route == ByHook && step.Offered.TakesTaskNames() && p.verb().Hooks == HookFirst
}

// canAskByName reports whether giving a step's name to an action would copy its task, once.
func (p *planner) canAskByName(step *Step) bool {
	if p.namesakes == nil {
		p.namesakes = map[groupAndName]int{}
		for _, other := range p.Steps {
			p.namesakes[groupAndName{other.Task.GroupID, other.Task.Name}]++
		}
	}
	task := step.Task
	return step.Route == ByHook && p.InGraph[task.ID] && !task.MakesTasks() && p.namesakes[groupAndName{task.GroupID, task.Name}] == 1
}

// usable returns a group's action of that name, if it may be triggered and takes the plan's number of copies.
func (p *planner) usable(group model.GroupID, name string) *intree.Action {
	action := p.Offers[group].GroupAction(name)
	if action == nil || action.Refusal != nil || !p.mayTrigger(action) || action.Form().Check(action.CopiesOf([]string{"any"}, p.CallsEach()).Values) != nil {
		return nil
	}
	return action
}

// combineTriggers has the steps of a retrigger share their triggers, wherever that makes just the copies that single triggers would.
func (p *planner) combineTriggers() {
	if p.verb().Hooks != HookFirst || len(p.Offers) == 0 {
		return
	}
	unsent := lists.Matching(p.Steps, (*Step).awaitsTrigger)
	// A resumed step keeps the hook that was confirmed.
	if !p.Late {
		p.combineChains(unsent)
		p.combineOthers(unsent)
	}
	p.sharedInputs = map[model.TaskID]intree.Input{}
	for _, together := range byTrigger(lists.Matching(unsent, p.sharesTrigger), func(step *Step) *Step { return step }) {
		p.sharedTriggers++
		input := p.inputFor(together)
		for _, step := range together {
			p.sharedInputs[step.Task.ID] = input
		}
	}
}

func (p *planner) combineChains(unsent []*Step) {
	for _, step := range unsent {
		for _, id := range step.Follows {
			addJobs := p.Offers[step.Task.GroupID].GroupAction(intree.AddJobs)
			p.takeHook(step, addJobs)
			p.takeHook(p.steps[id], addJobs)
		}
	}
}

// combineOthers uses retrigger-multiple. It is given only tasks that taskgraph allows to be retriggered, as it would rerun
// or skip any other in silence. It is not given a task with one that it depends on, as it would link their copies.
func (p *planner) combineOthers(unsent []*Step) {
	candidates := lists.Matching(unsent, func(step *Step) bool {
		return !p.sharesTrigger(step) && p.canAskByName(step) && p.Retriggerable[step.Task.ID]
	})
	isCandidate := lists.Index(candidates, func(step *Step) model.TaskID { return step.Task.ID })
	comesLater := map[model.TaskID]bool{}
	var markDependents func(model.TaskID)
	markDependents = func(id model.TaskID) {
		for _, dependent := range p.Graph.Dependents(id) {
			if !comesLater[dependent.ID] && dependent.ID != id {
				comesLater[dependent.ID] = true
				markDependents(dependent.ID)
			}
		}
	}
	for id := range isCandidate {
		markDependents(id)
	}
	byGroup := map[model.GroupID][]*Step{}
	for _, step := range candidates {
		if !comesLater[step.Task.ID] {
			byGroup[step.Task.GroupID] = append(byGroup[step.Task.GroupID], step)
		}
	}
	for group, steps := range byGroup {
		if action := p.usable(group, intree.RetriggerMultiple); action != nil && len(steps) > 1 {
			for _, step := range steps {
				p.takeHook(step, action)
			}
		}
	}
}

// byTrigger splits steps or jobs that share triggers into one list for each trigger, in an order that does not depend on theirs.
func byTrigger[T any](items []T, stepOf func(T) *Step) (triggers [][]T) {
	compareHooks := func(a, b *Step) int {
		return cmp.Or(cmp.Compare(a.Task.GroupID, b.Task.GroupID), cmp.Compare(a.Offered.Name, b.Offered.Name))
	}
	sorted := slices.SortedFunc(slices.Values(items), func(a, b T) int {
		return cmp.Or(compareHooks(stepOf(a), stepOf(b)), model.CompareNames(stepOf(a).Task.Name, stepOf(b).Task.Name))
	})
	for len(sorted) > 0 {
		first, size := stepOf(sorted[0]), 1
		for size < len(sorted) && compareHooks(first, stepOf(sorted[size])) == 0 && (size < maxNamesPerTrigger || first.Offered.Name == intree.AddJobs) {
			size++
		}
		triggers = append(triggers, sorted[:size:size])
		sorted = sorted[size:]
	}
	return triggers
}

// inputFor is the input of the trigger that the steps share.
func (p *Plan) inputFor(steps []*Step) intree.Input {
	return steps[0].Offered.CopiesOf(lists.Map(steps, func(step *Step) string { return step.Task.Name }), p.CallsEach())
}
