package action

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// retrigger is the verb that creates copies of a task under new ids.
type retrigger struct{}

// maxNamesInNote is the most routes, caches or tasks that one note of the preview names.
const maxNamesInNote = 8

// maxBackdating is how far in the past a copy's creation time may be. The queue allows 15 minutes.
const maxBackdating = 10 * time.Minute

// MaxTimes is the most copies that one retrigger makes of a task.
const MaxTimes = 100

var timesParameter = numberParameter("times", "make `N` copies of each task", MaxTimes)

func (retrigger) traits() Traits {
	return Traits{
		name: model.Retrigger, Imperative: "retrigger", Past: "retriggered",
		Summary:      "Create copies of tasks under new ids, also past their deadline",
		Examples:     []string{"TASK --times 10"},
		Parameters:   []Parameter{timesParameter},
		guards:       []Reason{Succeeded, AlreadyActive, Canceled, CreatesTasks, DependencyUnmet, RetriggerDisabled, AlreadyRequested},
		LiftWarnings: map[Reason]string{DependencyUnmet: "The copies of %s stay unscheduled until their dependencies allow"},
		// A copy that does not come from the group's own action breaks Chain of Trust.
		Hooks:         HookFirst,
		MakesNewTasks: true,
	}
}

func (retrigger) reads(p *planner, task *model.Task) Reads {
	return Reads{Dependencies: true, DependentsForGuards: mayHaveMadeTasks(p.Graph, task)}
}

func (retrigger) skip(sel *Selection, task *model.Status, _ time.Time) Reason {
	if sel.Groups[task.GroupID].Seal == model.Sealed {
		return Sealed
	}
	return ""
}

func (retrigger) guard(p *planner, step *Step) {
	task := step.Task
	if !p.Named {
		step.guardIf(Succeeded, task.State() == model.Completed)
		step.guardIf(AlreadyActive, task.State().Active())
		step.guardIf(Canceled, task.Canceled())
		step.guardIf(CreatesTasks, p.Graph.HasMadeTasks(task))
	}
	setBlockers(step, p.Graph)
	p.linkToCopies(step)
	step.guardIf(AlreadyRequested, p.Requested[task.ID])
	step.guardIf(DependencyUnmet, len(step.Blockers) > 0)
	step.guardIf(RetriggerDisabled, step.Route == ByHook && step.Offered.NeedsForce() && !p.Retriggerable[task.ID])
}

func (retrigger) guardAgain(p *planner, step *Step) Reason { return p.reapplyAllGuards(step) }

func (retrigger) consequences(p *Plan, acting []*Step) Consequences {
	c := p.consequencesOfRunningAgain(acting)
	c.WorkerTime *= time.Duration(p.CallsEach())
	// A copy gets a new deadline, so it does not matter that the original's is near.
	c.Tight = nil
	if p.Idle() {
		return c
	}
	if len(p.Steps) > 1 {
		c.inform("Creates %s, %d of each task", model.Count(p.Calls(), "copy"), p.CallsEach())
	}
	c.describeChains(p, acting)
	gates := lists.Count(acting, func(step *Step) bool { return slices.Contains(step.Task.Dependencies, step.Task.ID) })
	if gates > 0 {
		c.warn("%s is an approval gate, whose copy waits to be scheduled", model.Count(gates, "task"))
	}
	shortened := lists.Count(acting, func(step *Step) bool { return step.Route == ByQueue && p.Shortened(step) })
	if shortened > 0 {
		c.warn("The copies of %s get an earlier deadline, as a dependency expires first", model.Count(shortened, "task"))
	}
	routes := lists.FlatMap(acting, func(step *Step) []string { return p.Definitions[step.Task.ID].Routes })
	routes = lists.SortedSet(routes)
	reportsToGitHub := slices.Contains(routes, "checks")
	if len(routes) > maxNamesInNote {
		routes = append(routes[:maxNamesInNote], fmt.Sprintf("%d more, under Requires", len(routes)-maxNamesInNote))
	}
	if len(routes) > 0 {
		c.warn("Fires these routes again: %s", strings.Join(routes, ", "))
	} else {
		c.inform("No route fires again")
	}
	if reportsToGitHub {
		c.inform("GitHub gets each copy as a check with the task's name, so a copy that passes may turn that check green")
	}
	return c
}

func (retrigger) promise(p *Plan) string { return "create " + model.Count(p.Calls(), "copy") }

func (retrigger) effect(p *Plan, step *Step) string {
	copies := model.Count(p.CallsEach()-step.Made, "copy")
	if len(step.CopiedDependencies) > 0 {
		return "Creates " + copies + " in the same group, depending on the new copies of " + model.Count(len(step.CopiedDependencies), "dependency") + "."
	}
	return "Creates " + copies + " in the same group, with the same project, dependencies and routes."
}

func (retrigger) lastCheck(ctx context.Context, w *work) lastCheck {
	return chainCheck{guardCheck{work: w, skipsIfUnmet: true, warnings: newlyMadeTasks(ctx, w)}}
}

// newlyMadeTasks warns of the decision, action and cron tasks that have created their tasks since the preview.
func newlyMadeTasks(ctx context.Context, w *work) warnings {
	found := warnings{}
	if !w.planIsStale() || w.options.Dependents == nil {
		return found
	}
	for _, step := range w.openSteps() {
		if task := step.Task; task.MakesTasks() && !task.State().Resolved() && !w.plan.Graph.HasMadeTasks(task) {
			// If these reads fail, the task is judged as it was previewed.
			made, _ := w.options.Dependents(ctx, task.ID)
			w.read(ctx, []model.TaskID{task.ID})
			if w.graph.Task(task.ID).HasStarted() && len(made) > len(w.plan.Graph.Dependents(task.ID)) {
				found[task.ID] = "it has created tasks since the preview, which its copy would make again"
			}
		}
	}
	return found
}

func (retrigger) completeCall(w *work, j *job, call *Call) {
	// The copies of a task share a creation time for as long as the queue accepts it, so that model.Copies can tell that one retrigger
	// made them. A resumed job takes the time from its first copy.
	if first := w.graph.Task(j.Copies[0]); first != nil && j.copiesCreatedAt.IsZero() {
		j.copiesCreatedAt = first.Created
	}
	if now := w.options.Queue.Now(); now.Sub(j.copiesCreatedAt) > maxBackdating {
		j.copiesCreatedAt = now
	}
	call.Copy, call.Created = j.Copies[j.Made], j.copiesCreatedAt
	call.Definition = w.plan.Definitions[j.Task.ID]
	call.DependencyCopies = w.dependencyCopies(j)
	dependencies := lists.Map(j.Task.Dependencies, func(id model.TaskID) model.TaskID { return cmp.Or(call.DependencyCopies[id], id) })
	dependencies = lists.Without(dependencies, func(id model.TaskID) bool { return id == j.Task.ID })
	call.Expired = lists.Matching(dependencies, func(id model.TaskID) bool { return w.gone[id] })
	call.Latest = earliestExpiry(dependencies, w.latest)
}

// earliestExpiry returns the time at which the first of some tasks expires. It ignores the tasks for which find returns nil.
func earliestExpiry(ids []model.TaskID, find func(model.TaskID) *model.Task) (earliest time.Time) {
	for _, id := range ids {
		if task := find(id); task != nil && (earliest.IsZero() || task.Expires.Before(earliest)) {
			earliest = task.Expires
		}
	}
	return earliest
}

// tookEffect is always false, as making a copy does not change the task itself.
func (retrigger) tookEffect(_ *Selection, _, _ *model.Status) bool { return false }
