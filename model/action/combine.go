package action

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// maxNamesPerTrigger keeps a hook's input far below the size that an action task can be given. It does not apply to add-new-jobs, since
// that action can make one copy depend on another only if both are named in the same trigger.
const maxNamesPerTrigger = 250

type groupAndName struct {
	group model.GroupID
	name  string
}

// sharesTrigger reports whether the step is a retrigger through an action that takes a list of task names, so that one trigger can serve many steps.
func (p *Plan) sharesTrigger(step *Step) bool {
	return step.Route == ByHook && step.Offered.TakesTaskNames() && p.verb().Hooks == HookFirst
}

// canAskByName reports whether a step goes through a hook, and its task's name is enough to tell an in-tree action which task to copy.
func (p *planner) canAskByName(step *Step) bool {
	if p.nameCounts == nil {
		p.nameCounts = map[groupAndName]int{}
		for _, other := range p.Steps {
			p.nameCounts[groupAndName{other.Task.GroupID, other.Task.Name}]++
		}
	}
	task := step.Task
	return step.Route == ByHook && p.InTaskGraph[task.ID] && !task.MakesTasks() && p.nameCounts[groupAndName{task.GroupID, task.Name}] == 1
}

// usableAction returns a group's named action, or nil if the action may not be triggered or cannot make as many copies as the plan asks for.
func (p *planner) usableAction(group model.GroupID, name string) *intree.Action {
	action := p.Offers[group].GroupAction(name)
	if action == nil || action.Refusal != nil || !p.mayTrigger(action) || action.Form().Check(action.CopiesOf([]string{"any"}, p.CallsEach()).Values) != nil {
		return nil
	}
	return action
}

// combineTriggers lets the steps of a retrigger share triggers, wherever a shared trigger makes the same copies as separate triggers would.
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
	for _, together := range splitByTrigger(lists.Matching(unsent, p.sharesTrigger), func(step *Step) *Step { return step }) {
		p.sharedTriggers++
		input := p.inputFor(together)
		for _, step := range together {
			p.sharedInputs[step.Task.ID] = input
		}
	}
}

// combineChains routes each chain through the action add-new-jobs. A chain is a set of steps whose copies must depend on one another.
func (p *planner) combineChains(unsent []*Step) {
	for _, step := range unsent {
		for _, id := range step.CopiedDependencies {
			addJobs := p.Offers[step.Task.GroupID].GroupAction(intree.AddJobs)
			p.takeHook(step, addJobs)
			p.takeHook(p.steps[id], addJobs)
		}
	}
}

// combineOthers routes a group's remaining steps through the action retrigger-multiple. Two kinds of task keep their own triggers:
//   - A task that taskgraph does not allow to be retriggered. The action would silently rerun or skip it.
//   - A task that depends on another of these tasks. The action would make the one copy depend on the other.
func (p *planner) combineOthers(unsent []*Step) {
	candidates := lists.Matching(unsent, func(step *Step) bool {
		return !p.sharesTrigger(step) && p.canAskByName(step) && p.Retriggerable[step.Task.ID]
	})
	dependsOnCandidate := map[model.TaskID]bool{}
	var markDependents func(model.TaskID)
	markDependents = func(id model.TaskID) {
		for _, dependent := range p.Graph.Dependents(id) {
			if !dependsOnCandidate[dependent.ID] && dependent.ID != id {
				dependsOnCandidate[dependent.ID] = true
				markDependents(dependent.ID)
			}
		}
	}
	for _, step := range candidates {
		markDependents(step.Task.ID)
	}
	independent := lists.Without(candidates, func(step *Step) bool { return dependsOnCandidate[step.Task.ID] })
	for group, steps := range lists.GroupBy(independent, groupOfStep) {
		if action := p.usableAction(group, intree.RetriggerMultiple); action != nil && len(steps) > 1 {
			for _, step := range steps {
				p.takeHook(step, action)
			}
		}
	}
}

// splitByTrigger splits steps or jobs into one list for each shared trigger. The order of the items does not affect the result.
func splitByTrigger[T any](items []T, stepOf func(T) *Step) (triggers [][]T) {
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

// combiner is the part of the executor that sends the shared triggers.
type combiner struct {
	*work
	waiter   *waiter
	follower *follower
	waiting  []*job
}

func (c *combiner) add(j *job) {
	c.setPhase(j, waitingForGroupCall)
	c.waiting = append(c.waiting, j)
}

// trigger sends the next shared trigger. It first reads the tasks and their dependencies again, and leaves out the jobs that now fail a check.
func (c *combiner) trigger(ctx context.Context) {
	triggers := splitByTrigger(c.waiting, (*job).step)
	jobs := triggers[0]
	result := c.fetch(ctx, lists.FlatMap(jobs, func(j *job) []model.TaskID { return append(slices.Clone(j.Task.Dependencies), j.Task.ID) }))
	if !c.accept(ctx, result) || !c.checkReadTime(result.Took, maxReadTime) || ctx.Err() != nil {
		return
	}
	c.waiting = slices.Concat(triggers[1:]...)
	jobs = c.withoutBrokenChains(c.waiter.checkEachBeforeSending(jobs))
	if len(jobs) == 0 {
		return
	}
	first := jobs[0]
	call := Call{Verb: c.plan.Verb, Tasks: lists.Map(jobs, (*job).taskID), Group: first.Task.GroupID, Parameters: c.plan.Parameters, Hook: first.Offered.Hook}
	// The error is ignored because the plan has checked the template. If rendering fails anyway, the sender refuses the call for its empty payload.
	call.Payload, _ = first.Offered.Payload(call.Group, "", c.plan.inputFor(lists.Map(jobs, (*job).step)))
	c.follower.sendSharedTrigger(ctx, call, jobs)
}

// withoutBrokenChains skips a job if its copy needs another copy that this trigger will not make. It returns the remaining jobs.
func (c *combiner) withoutBrokenChains(jobs []*job) []*job {
	included := lists.Index(jobs, (*job).taskID)
	intact := lists.Without(jobs, func(j *job) bool {
		broken := slices.ContainsFunc(j.CopiedDependencies, func(id model.TaskID) bool { return included[id] == nil })
		if broken {
			c.end(j, Skipped, DependencyUnmet, dependencyNotCopied)
		}
		return broken
	})
	if len(intact) < len(jobs) {
		return c.withoutBrokenChains(intact)
	}
	return intact
}
