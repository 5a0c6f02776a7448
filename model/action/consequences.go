package action

import (
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// Consequences are what a plan leads to beyond its own calls.
type Consequences struct {
	// Unblocks are unscheduled tasks that can run once the plan's tasks complete. For a cancel, they run once the tasks in Starts complete.
	Unblocks []*model.Task
	// Blocks are unscheduled tasks that a cancel leaves with no way to run.
	Blocks []*model.Task
	// Starts are the tasks outside the selection that a cancel causes to start, because they have "requires: all-resolved".
	Starts []*model.Task
	// Recreates are the decision, action and cron tasks whose new run or copy will create their tasks again.
	Recreates []*model.Task
	// Tight are the tasks that are likely to miss their deadline.
	Tight []Tight
	// WorkerTime estimates the total time of the new runs. Untimed counts the tasks that it leaves out, for lack of a run to go by.
	WorkerTime time.Duration
	Untimed    int
	// StillRunning counts the running tasks whose workers may carry on after a cancel.
	StillRunning int
	// WillFailAgain are the tasks whose payload is malformed, so that a new run would fail in the same way.
	WillFailAgain []*model.Task
	// Notes are further remarks that are specific to the verb.
	Notes []Note
}

// Note is a sentence that the preview shows about a plan, as a warning or as a plain remark.
type Note struct {
	Words   string
	Warning bool
}

func (c *Consequences) inform(format string, args ...any) {
	c.Notes = append(c.Notes, Note{Words: fmt.Sprintf(format, args...)})
}

func (c *Consequences) warn(format string, args ...any) {
	c.Notes = append(c.Notes, Note{Words: fmt.Sprintf(format, args...), Warning: true})
}

// Tight is a task that may not end before its deadline.
type Tight struct {
	Task *model.Task
	// Left is the time until the deadline. Takes is the task's usual duration, plus its wait for other reruns.
	Left, Takes time.Duration
}

// Consequences predicts what the plan leads to, for the tasks in its graph.
func (p *Plan) Consequences() Consequences {
	return p.verb().consequences(p, lists.Matching(p.Steps, (*Step).Open))
}

func tasksOf(steps []*Step) []*model.Task {
	return lists.Map(steps, func(step *Step) *model.Task { return step.Task })
}

func (p *Plan) actsOn(task *model.Task) bool {
	step := p.steps[task.ID]
	return step != nil && step.Open()
}

// queueWillSchedule reports whether the plan leaves a task unscheduled, and the queue would start it once its dependencies allow.
func (p *Plan) queueWillSchedule(task *model.Task) bool {
	return task.State() == model.Unscheduled && !p.actsOn(task) && !task.PastDeadline(p.Now) && !p.Graph.Held(task.ID)
}

// consequencesOfRunningAgain returns the consequences that a rerun and a retrigger have in common.
// Here and below, acting are the steps for which the plan makes a call.
func (p *Plan) consequencesOfRunningAgain(acting []*Step) Consequences {
	c := p.estimate(acting, p.Now)
	for _, step := range acting {
		if p.Graph.HasMadeTasks(step.Task) {
			c.Recreates = append(c.Recreates, step.Task)
		}
		if step.Task.MustFailAgain() && !step.HandedToHook() {
			c.WillFailAgain = append(c.WillFailAgain, step.Task)
		}
	}
	return c
}

// unblockedTasks lists the unscheduled tasks that can run thanks to the tasks that the plan starts. It supposes that the acting steps'
// tasks end in the state endState, and that every other task that runs completes.
func (p *Plan) unblockedTasks(acting []*Step, endState model.State, isStartedByPlan func(*model.Task) bool) (freed []*model.Task) {
	ending, anyWaiting := tasksOf(acting), false
	for task := range p.Graph.All {
		anyWaiting = anyWaiting || p.queueWillSchedule(task)
		if task.State().Active() && !p.actsOn(task) {
			ending = append(ending, task)
		}
	}
	if !anyWaiting {
		return nil
	}
	// A warning of what a cancel starts must not miss a task, while the promise of what a rerun unblocks must not overstate.
	unknownIsMet := endState != model.Completed
	// unmet counts the dependencies that each task still waits for. thanksToPlan marks the tasks that are downstream of the plan.
	unmet, thanksToPlan := map[model.TaskID]int{}, map[model.TaskID]bool{}
	for ; len(ending) > 0; ending = ending[1:] {
		task := ending[0]
		for _, dependent := range p.Graph.Dependents(task.ID) {
			waitsForTask := p.queueWillSchedule(dependent) && !dependent.Requires.MetBy(task.State())
			if !waitsForTask || !dependent.Requires.MetBy(endState) && p.actsOn(task) {
				continue
			}
			if _, counted := unmet[dependent.ID]; !counted {
				unmet[dependent.ID] = p.countUnmet(dependent, unknownIsMet)
			}
			if thanksToPlan[task.ID] || isStartedByPlan(task) {
				thanksToPlan[dependent.ID] = true
			}
			unmet[dependent.ID]--
			if unmet[dependent.ID] != 0 {
				continue
			}
			ending = append(ending, dependent)
			if thanksToPlan[dependent.ID] {
				freed = append(freed, dependent)
			}
		}
	}
	slices.SortFunc(freed, func(a, b *model.Task) int { return model.CompareNames(a.Name, b.Name) })
	return freed
}

// countUnmet counts the dependencies that do not let the task start now. unknownIsMet says how to take those that the graph lacks.
func (p *Plan) countUnmet(task *model.Task, unknownIsMet bool) int {
	return lists.Count(task.Dependencies, func(id model.TaskID) bool {
		if dependency := p.Graph.Task(id); dependency != nil {
			return !task.Requires.MetBy(dependency.State())
		}
		return !unknownIsMet
	})
}

// estimate returns the WorkerTime, Untimed and Tight of one new run for each step.
func (p *Plan) estimate(acting []*Step, now time.Time) (c Consequences) {
	planned := p.inOrderOfPlanning(acting)
	usual := p.usualTimes(planned)
	// takes caches timeWithWaits by each step's position. An entry is zero while it is being computed, which ends a dependency cycle.
	takes, visited := make([]time.Duration, len(p.Steps)), make([]bool, len(p.Steps))
	// timeWithWaits is a step's usual duration, plus the longest chain of reruns that it waits for.
	var timeWithWaits func(*Step) time.Duration
	timeWithWaits = func(step *Step) time.Duration {
		if visited[step.position] {
			return takes[step.position]
		}
		visited[step.position] = true
		var longestWait time.Duration
		for _, id := range step.Awaits {
			if awaited := p.steps[id]; awaited != nil && awaited.Open() {
				longestWait = max(longestWait, timeWithWaits(awaited))
			}
		}
		takes[step.position] = longestWait + usual[step.position]
		return takes[step.position]
	}
	isTight := make([]bool, len(p.Steps))
	for _, step := range planned {
		c.WorkerTime += usual[step.position]
		if usual[step.position] == 0 {
			c.Untimed++
		}
		isTight[step.position] = timeWithWaits(step) > step.Task.Deadline.Sub(now)
	}
	for _, step := range acting {
		if isTight[step.position] {
			c.Tight = append(c.Tight, Tight{step.Task, step.Task.Deadline.Sub(now), takes[step.position]})
		}
	}
	return c
}

// inOrderOfPlanning sorts steps by their position. That is usually the order of the group's listing, in which the tasks are adjacent in
// memory, so a loop over a large plan is faster in that order.
func (p *Plan) inOrderOfPlanning(steps []*Step) []*Step {
	ordered := make([]*Step, len(p.Steps))
	for _, step := range steps {
		ordered[step.position] = step
	}
	return slices.DeleteFunc(ordered, func(step *Step) bool { return step == nil })
}

// usualTimes returns the usualTime of each of the steps, indexed by the step's position in the plan.
func (p *Plan) usualTimes(steps []*Step) []time.Duration {
	// passed has a list of durations for each task name. listOfName and listOfStep hold indexes into passed.
	listOfName, listOfStep := make(map[string]int, len(steps)), make([]int, len(steps))
	for i, step := range steps {
		list, known := listOfName[step.Task.Name]
		if !known {
			list = i
			listOfName[step.Task.Name] = list
		}
		listOfStep[i] = list
	}
	passed := make([][]time.Duration, len(steps))
	for task := range p.Graph.All {
		if list, wanted := listOfName[task.Name]; wanted && task.State() == model.Completed {
			passed[list] = append(passed[list], task.LastRun().Duration(p.Now))
		}
	}
	for _, runs := range passed {
		slices.Sort(runs)
	}
	usual := make([]time.Duration, len(p.Steps))
	for i, step := range steps {
		usual[step.position] = usualTime(step.Task, passed[listOfStep[i]], p.Now)
	}
	return usual
}

// usualTime estimates how long a task takes. A failed run often ends early, so the task's own runs are not enough. passed has the sorted
// durations of the completed tasks with the same name.
func usualTime(task *model.Task, passed []time.Duration, now time.Time) (usual time.Duration) {
	if len(passed) > 0 {
		usual = passed[len(passed)/2]
	}
	for _, run := range task.Runs {
		usual = max(usual, run.Duration(now))
	}
	return usual
}

// Shortened reports whether a task's copy gets less time to its deadline than the task had, because the queue rejects a deadline that is
// later than a dependency's expiry.
func (p *Plan) Shortened(step *Step) bool {
	deadline := p.Now.Add(step.Task.Deadline.Sub(step.Task.Created))
	return slices.ContainsFunc(step.Task.Dependencies, func(id model.TaskID) bool {
		dependency := p.Graph.Task(id)
		return id != step.Task.ID && !slices.Contains(step.CopiedDependencies, id) && dependency != nil && dependency.Expires.Before(deadline)
	})
}
