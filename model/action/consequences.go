package action

import (
	"slices"
	"time"

	"taskdeck/model"
)

// Consequences are what a plan leads to beyond its own calls.
type Consequences struct {
	// Unblocks are unscheduled tasks that can run once the plan's tasks complete.
	Unblocks []*model.Task
	// Blocks are unscheduled tasks that a cancel leaves with no way to run.
	Blocks []*model.Task
	// Starts are all-resolved tasks outside the selection that a cancel sets going.
	Starts []*model.Task
	// Recreates are the decision, action and cron tasks whose new run or copy will create their tasks again.
	Recreates []*model.Task
	// Tight are tasks whose deadline is nearer than they usually take.
	Tight []Tight
	// WorkerTime is what the new runs should take, leaving out Untimed tasks with no run to go by.
	WorkerTime time.Duration
	Untimed    int
}

// Tight is a task that may not end before its deadline.
type Tight struct {
	Task *model.Task
	// Takes includes the reruns that it waits for.
	Left, Takes time.Duration
}

// Consequences looks ahead from the plan, through the tasks that its graph knows.
func (p *Plan) Consequences() (c Consequences) {
	var acting []*Step
	var tasks []*model.Task
	for _, step := range p.Steps {
		if step.Open() {
			acting, tasks = append(acting, step), append(tasks, step.Task)
		}
	}
	if p.Verb == model.Rerun || p.Verb == model.Retrigger {
		c.Recreates = slices.DeleteFunc(slices.Clone(tasks), func(t *model.Task) bool { return !p.Graph.HasMadeTasks(t) })
	}
	switch p.Verb {
	case model.Cancel:
		c.Blocks, c.Starts = p.afterCancel(tasks)
	case model.Rerun, model.Schedule:
		c.Unblocks = p.unblocked(tasks)
		p.estimate(&c, acting)
	case model.Retrigger:
		p.estimate(&c, acting)
	default:
	}
	return c
}

func (p *Plan) actsOn(task *model.Task) bool {
	step := p.steps[task.ID]
	return step != nil && step.Open()
}

// waitsForQueue reports whether the queue would start a task once its dependencies allow.
func (p *Plan) waitsForQueue(task *model.Task) bool {
	return task.State() == model.Unscheduled && !p.actsOn(task) && !task.PastDeadline(p.Now) && !p.Graph.Held(task.ID)
}

// unblocked spreads from the plan's tasks, and from those that run anyway, to
// every task that then has all that it needs.
func (p *Plan) unblocked(tasks []*model.Task) (freed []*model.Task) {
	open, waiting := slices.Clone(tasks), false
	for task := range p.Graph.All {
		if waiting = waiting || p.waitsForQueue(task); task.State().Active() {
			open = append(open, task)
		}
	}
	if !waiting {
		return nil
	}
	lacking, owed := map[model.TaskID]int{}, map[model.TaskID]bool{}
	for ; len(open) > 0; open = open[1:] {
		for _, dependent := range p.Graph.Dependents(open[0].ID) {
			if !p.waitsForQueue(dependent) || dependent.Requires.MetBy(open[0].State()) {
				continue
			}
			if _, counted := lacking[dependent.ID]; !counted {
				lacking[dependent.ID] = p.countUnmet(dependent)
			}
			owed[dependent.ID] = owed[dependent.ID] || owed[open[0].ID] || p.actsOn(open[0])
			if lacking[dependent.ID]--; lacking[dependent.ID] != 0 {
				continue
			}
			if open = append(open, dependent); owed[dependent.ID] {
				freed = append(freed, dependent)
			}
		}
	}
	slices.SortFunc(freed, func(a, b *model.Task) int { return model.CompareNames(a.Name, b.Name) })
	return freed
}

func (p *Plan) countUnmet(task *model.Task) (unmet int) {
	for _, id := range task.Dependencies {
		if dependency := p.Graph.Task(id); dependency == nil || !task.Requires.MetBy(dependency.State()) {
			unmet++
		}
	}
	return unmet
}

func (p *Plan) afterCancel(tasks []*model.Task) (blocks, starts []*model.Task) {
	blocked, judged := map[model.TaskID]bool{}, map[model.TaskID]bool{}
	for open := slices.Clone(tasks); len(open) > 0; open = open[1:] {
		for _, dependent := range p.Graph.Dependents(open[0].ID) {
			switch {
			case blocked[dependent.ID] || !p.waitsForQueue(dependent):
			case dependent.Requires == model.AllCompleted || !p.actsOn(open[0]):
				// What is blocked stays unresolved until its deadline, and so holds up any dependent.
				blocked[dependent.ID], blocks, open = true, append(blocks, dependent), append(open, dependent)
			case p.steps[dependent.ID] == nil && !judged[dependent.ID]:
				if judged[dependent.ID] = true; wouldStart(p.Graph, dependent, p.actsOn) {
					starts = append(starts, dependent)
				}
			}
		}
	}
	return blocks, starts
}

func (p *Plan) estimate(c *Consequences, acting []*Step) {
	usual := p.usualTimes(acting)
	// takes includes the reruns that a step waits for. It is zero for a step in a cycle that is being followed.
	takes := map[*Step]time.Duration{}
	var withWaits func(*Step) time.Duration
	withWaits = func(step *Step) time.Duration {
		if len(step.Awaits) == 0 {
			return usual[step.position]
		}
		total, known := takes[step]
		if known {
			return total
		}
		takes[step] = 0
		for _, id := range step.Awaits {
			if awaited := p.steps[id]; awaited != nil && awaited.Open() {
				total = max(total, withWaits(awaited))
			}
		}
		takes[step] = total + usual[step.position]
		return total + usual[step.position]
	}
	for _, step := range acting {
		if c.WorkerTime += usual[step.position] * time.Duration(max(1, p.Times)); usual[step.position] == 0 {
			c.Untimed++
		}
		if p.Verb == model.Retrigger {
			continue
		}
		if left, total := step.Task.Deadline.Sub(p.Now), withWaits(step); total > left {
			c.Tight = append(c.Tight, Tight{step.Task, left, total})
		}
	}
}

// usualTimes has usualTime for each of the steps, by its position in the plan.
func (p *Plan) usualTimes(steps []*Step) []time.Duration {
	named, passed := make(map[string]*[]time.Duration, len(steps)), make([][]time.Duration, len(steps))
	shared := make([]*[]time.Duration, len(steps))
	for i, step := range steps {
		if shared[i] = named[step.Task.Name]; shared[i] == nil {
			shared[i], named[step.Task.Name] = &passed[i], &passed[i]
		}
	}
	for task := range p.Graph.All {
		if runs := named[task.Name]; runs != nil && task.State() == model.Completed {
			*runs = append(*runs, task.LastRun().Duration(p.Now))
		}
	}
	usual := make([]time.Duration, len(p.Steps))
	for i, step := range steps {
		// The first step of a name comes first, and has the runs of all.
		slices.Sort(passed[i])
		usual[step.position] = usualTime(step.Task, *shared[i], p.Now)
	}
	return usual
}

// usualTime is the median of the sorted passed runs of the same name or, if longer,
// the task's own longest run. A failure alone would often be too short.
func usualTime(task *model.Task, passed []time.Duration, now time.Time) (usual time.Duration) {
	if len(passed) > 0 {
		usual = passed[len(passed)/2]
	}
	for _, run := range task.Runs {
		usual = max(usual, run.Duration(now))
	}
	return usual
}

// Shortened reports whether a task's copy gets less time than the task had,
// because the queue takes no deadline after a dependency expires.
func (p *Plan) Shortened(step *Step) bool {
	deadline := p.Now.Add(step.Task.Deadline.Sub(step.Task.Created))
	return slices.ContainsFunc(step.Task.Dependencies, func(id model.TaskID) bool {
		dependency := p.Graph.Task(id)
		return id != step.Task.ID && dependency != nil && dependency.Expires.Before(deadline)
	})
}
