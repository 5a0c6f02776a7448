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
	acting := map[model.TaskID]*Step{}
	var tasks []*model.Task
	for _, step := range p.Steps {
		if step.Open() {
			acting[step.Task.ID], tasks = step, append(tasks, step.Task)
		}
	}
	switch p.Verb {
	case model.Cancel:
		c.Blocks, c.Starts = p.afterCancel(tasks, acting)
	case model.Rerun, model.Schedule:
		c.Unblocks = p.unblocked(tasks, acting)
		p.estimate(&c, tasks, acting)
	case model.Retrigger:
		p.estimate(&c, tasks, acting)
	default:
	}
	return c
}

// waitsForQueue reports whether the queue would start a task once its dependencies allow.
func (p *Plan) waitsForQueue(task *model.Task, acting map[model.TaskID]*Step) bool {
	return acting[task.ID] == nil && task.State() == model.Unscheduled && !task.PastDeadline(p.Now) && !p.Graph.Held(task.ID)
}

// unblocked spreads from the plan's tasks, and from those that run anyway, to
// every task that then has all that it needs.
func (p *Plan) unblocked(tasks []*model.Task, acting map[model.TaskID]*Step) (freed []*model.Task) {
	open := slices.Clone(tasks)
	for task := range p.Graph.All {
		if task.State().Active() {
			open = append(open, task)
		}
	}
	lacking, owed := map[model.TaskID]int{}, map[model.TaskID]bool{}
	for ; len(open) > 0; open = open[1:] {
		for _, dependent := range p.Graph.Dependents(open[0].ID) {
			if !p.waitsForQueue(dependent, acting) || dependent.Requires.MetBy(open[0].State()) {
				continue
			}
			if _, counted := lacking[dependent.ID]; !counted {
				lacking[dependent.ID] = p.countUnmet(dependent)
			}
			owed[dependent.ID] = owed[dependent.ID] || owed[open[0].ID] || acting[open[0].ID] != nil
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

func (p *Plan) afterCancel(tasks []*model.Task, acting map[model.TaskID]*Step) (blocks, starts []*model.Task) {
	selected, blocked, judged := map[model.TaskID]bool{}, map[model.TaskID]bool{}, map[model.TaskID]bool{}
	for _, step := range p.Steps {
		selected[step.Task.ID] = true
	}
	cancelling := func(t *model.Task) bool { return acting[t.ID] != nil }
	for open := slices.Clone(tasks); len(open) > 0; open = open[1:] {
		for _, dependent := range p.Graph.Dependents(open[0].ID) {
			switch {
			case blocked[dependent.ID] || !p.waitsForQueue(dependent, acting):
			case dependent.Requires == model.AllCompleted || !cancelling(open[0]):
				// What is blocked stays unresolved until its deadline, and so holds up any dependent.
				blocked[dependent.ID], blocks, open = true, append(blocks, dependent), append(open, dependent)
			case !selected[dependent.ID] && !judged[dependent.ID]:
				if judged[dependent.ID] = true; wouldStart(p.Graph, dependent, cancelling) {
					starts = append(starts, dependent)
				}
			}
		}
	}
	return blocks, starts
}

func (p *Plan) estimate(c *Consequences, tasks []*model.Task, acting map[model.TaskID]*Step) {
	passed := map[string][]time.Duration{}
	for task := range p.Graph.All {
		if task.State() == model.Completed {
			passed[task.Name] = append(passed[task.Name], task.LastRun().Duration(p.Now))
		}
	}
	takes := map[model.TaskID]time.Duration{}
	var withWaits func(*Step) time.Duration
	withWaits = func(step *Step) time.Duration {
		if _, known := takes[step.Task.ID]; !known {
			takes[step.Task.ID] = 0
			var wait time.Duration
			for _, id := range step.Awaits {
				if awaited := acting[id]; awaited != nil {
					wait = max(wait, withWaits(awaited))
				}
			}
			takes[step.Task.ID] = wait + usualTime(step.Task, passed[step.Task.Name], p.Now)
		}
		return takes[step.Task.ID]
	}
	for _, task := range tasks {
		usual := usualTime(task, passed[task.Name], p.Now)
		if c.WorkerTime += usual * time.Duration(max(1, p.Times)); usual == 0 {
			c.Untimed++
		}
		if left := task.Deadline.Sub(p.Now); p.Verb != model.Retrigger && withWaits(acting[task.ID]) > left {
			c.Tight = append(c.Tight, Tight{task, left, takes[task.ID]})
		}
	}
}

// usualTime is the median of the passed runs of the same name or, if longer,
// the task's own longest run. A failure alone would often be too short.
func usualTime(task *model.Task, passed []time.Duration, now time.Time) (usual time.Duration) {
	if len(passed) > 0 {
		if !slices.IsSorted(passed) {
			slices.Sort(passed)
		}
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
