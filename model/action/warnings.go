package action

import (
	"context"
	"maps"
	"slices"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

// A call is sent only if a fresh preview would warn of nothing that the confirmed one did not.

const (
	// quickListing is the most tasks that the queue lists in one request.
	quickListing = 1000
	groupReaders = 4
	// holdersRead is how many of the tasks that hold a dependent back are read at a time. One would do, unless it has ended.
	holdersRead = 50
)

// newDependencyOrGuard says what has come to speak against a schedule or a retrigger since its step was confirmed, if anything.
func (p *Plan) newDependencyOrGuard(confirmed *Step, graph *model.Graph) string {
	if p.Verb != model.Schedule && p.Verb != model.Retrigger {
		return ""
	}
	fresh := &Step{Task: graph.Task(confirmed.Task.ID)}
	judge := planner{Plan: &Plan{Selection: Selection{Verb: p.Verb, Named: p.Named, Graph: graph}}}
	judge.guard(fresh)
	// A journal of the first release has the guard, but not the dependencies that it was lifted for.
	passesAll := len(confirmed.Passes) == 0 && slices.Contains(confirmed.Guards, DependencyUnmet)
	for _, dependency := range fresh.Blockers {
		if _, passed := slices.BinarySearch(confirmed.Passes, dependency.ID); !passed && !passesAll {
			return "its dependency " + dependency.Name + " is now " + dependency.State().String()
		}
	}
	for _, guard := range fresh.Guards {
		// Once a copy is made, the state of the original no longer matters.
		if !slices.Contains(confirmed.Guards, guard) && confirmed.Made == 0 {
			return "it is now " + fresh.Task.State().String() + ", so the guard " + string(guard) + " applies"
		}
	}
	return ""
}

// newWarning says what a fresh preview would add for a job, if anything.
func (e *executor) newWarning(j *job) string {
	// A call that may have arrived was judged before it left.
	if warning := e.warnedAtStart[j.Task.ID]; warning != "" && j.lost == 0 {
		return warning
	}
	for _, dependent := range e.unannounced(j) {
		if len(e.holdersOf(dependent)) == 0 {
			return "cancelling it would now start " + dependent.Name
		}
	}
	return e.plan.newDependencyOrGuard(j.Step, e.graph)
}

// catchUp finds the warnings that have come up while the preview waited, and that no single task's status shows.
func (e *executor) catchUp(ctx context.Context) {
	var open []*Step
	for _, j := range e.jobs {
		if j.phase != ended {
			open = append(open, j.Step)
		}
	}
	waited := e.Queue.Now().Sub(e.plan.Now) > freshFor
	switch e.plan.Verb {
	case model.Cancel:
		_, starts := e.plan.afterCancel(tasksOf(open))
		for _, task := range starts {
			e.announced[task.ID] = true
		}
	case model.Rerun:
		e.noteNewCopies(ctx, open, waited)
	case model.Schedule, model.Retrigger, model.Prioritize, model.SealGroup, model.CancelGroup:
	}
	if waited && (e.plan.Verb == model.Rerun || e.plan.Verb == model.Schedule) {
		e.noteNearDeadlines(open)
	}
}

func tasksOf(steps []*Step) []*model.Task {
	tasks := make([]*model.Task, len(steps))
	for i, step := range steps {
		tasks[i] = step.Task
	}
	return tasks
}

func (e *executor) noteNearDeadlines(open []*Step) {
	var then, now Consequences
	later := *e.plan
	later.Now = e.Queue.Now()
	e.plan.estimate(&then, open)
	later.estimate(&now, open)
	shown := map[model.TaskID]bool{}
	for _, tight := range then.Tight {
		shown[tight.Task.ID] = true
	}
	for _, tight := range now.Tight {
		if !shown[tight.Task.ID] {
			e.warnedAtStart[tight.Task.ID] = "its deadline is now nearer than it usually takes"
		}
	}
}

// noteNewCopies looks for copies that have passed since the preview of a selection's rerun.
func (e *executor) noteNewCopies(ctx context.Context, open []*Step, waited bool) {
	if e.plan.Named || e.plan.Late {
		return
	}
	if waited && e.List != nil {
		e.listSmallGroups(ctx, open)
	}
	names := map[string]bool{}
	for _, step := range open {
		names[step.Task.Name] = true
	}
	var unresolved []model.TaskID
	for task := range e.graph.All {
		if j := e.byID[task.ID]; names[task.Name] && !task.State().Resolved() && (j == nil || j.phase == ended) {
			unresolved = append(unresolved, task.ID)
		}
	}
	if !waited && len(unresolved) == 0 {
		return
	}
	// After a failure the calls are paused, and what is known has to serve.
	e.read(ctx, unresolved)
	copies := model.NewCopies(e.graph)
	for _, step := range open {
		if copies.PassedElsewhere(step.Task) && !slices.Contains(step.Guards, PassedElsewhere) {
			e.warnedAtStart[step.Task.ID] = "a copy of it has passed since the preview"
		}
	}
}

// listSmallGroups adds the tasks that are new in the steps' groups. A large group would hold the first call up for too long.
func (e *executor) listSmallGroups(ctx context.Context, steps []*Step) {
	sizes := map[model.GroupID]int{}
	for task := range e.graph.All {
		sizes[task.GroupID]++
	}
	small := map[model.GroupID]bool{}
	for _, step := range steps {
		if id := step.Task.GroupID; sizes[id] <= quickListing {
			small[id] = true
		}
	}
	var mu sync.Mutex
	// A group that cannot be listed now is judged as it was previewed.
	_ = fan.Each(ctx, groupReaders, slices.Sorted(maps.Keys(small)), func(ctx context.Context, id model.GroupID) error {
		tasks, _ := e.List(ctx, id)
		mu.Lock()
		defer mu.Unlock()
		e.graph.Add(tasks...)
		return nil
	})
}

// unannounced lists the tasks outside the selection that cancelling a job's task could start, and that the preview did not name.
func (e *executor) unannounced(j *job) (dependents []*model.Task) {
	if e.plan.Verb != model.Cancel || j.together() {
		return nil
	}
	now := e.Queue.Now()
	for _, task := range e.graph.Dependents(j.Task.ID) {
		if e.byID[task.ID] == nil && !e.announced[task.ID] && !e.gone[task.ID] && startsOnCancel(e.graph, task, now) {
			dependents = append(dependents, task)
		}
	}
	return dependents
}

// holdersOf returns some of the tasks that keep a dependent from starting, whatever is cancelled. It may have thousands.
func (e *executor) holdersOf(dependent *model.Task) []model.TaskID {
	released := func(id model.TaskID) bool { return !holdsBack(e.lookUp(id), e.cancelling) }
	holders := slices.DeleteFunc(e.holders[dependent.ID], released)
	if len(holders) == 0 {
		holders = slices.DeleteFunc(slices.Clone(dependent.Dependencies), released)
		holders = holders[:min(len(holders), holdersRead)]
	}
	e.holders[dependent.ID] = holders
	return holders
}
