package action

import (
	"context"
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// rerun is the verb that adds a run to a task. The queue would start that run whatever the dependencies' states, so taskdeck holds the
// call back until the dependencies have ended as the task requires.
type rerun struct{}

func (rerun) traits() Traits {
	return Traits{
		name: model.Rerun, Imperative: "rerun", Past: "rerun",
		Summary:  "Rerun failed tasks under their own ids, in dependency order",
		Examples: []string{"GROUP --dry-run", "GROUP --filter 'linux reason:claim-expired' --yes", "GROUP --revive", "TASK --force"},
		guards:   []Reason{Succeeded, Unscheduled, Canceled, Held, PassedElsewhere, CreatesTasks, DependencyUnmet, AlreadyRequested},
		LiftWarnings: map[Reason]string{
			Canceled:  "Revives %s that someone cancelled",
			Succeeded: "Reruns %s that succeeded; a new run replaces the artifacts that others use",
		},
		FallbackVerb: model.Retrigger, Hooks: HookIfDenied, AddsRuns: true,
	}
}

func (rerun) reads(p *planner, task *model.Task) Reads {
	failed := model.Rerun.Fits(task.State())
	// A failure whose copy has passed still needs a rerun if it blocks a task in another group.
	// So its dependents are looked for in every group before it is skipped as replaced.
	seemsReplaced := failed && !p.Named && p.copies().PassedElsewhere(task)
	return Reads{Dependencies: true, DependentsForGuards: seemsReplaced || mayHaveMadeTasks(p.Graph, task), DependentsForConsequences: failed}
}

func (rerun) skip(_ *Selection, task *model.Status, now time.Time) Reason {
	switch {
	case task.State().Active():
		return AlreadyActive
	case task.PastDeadline(now):
		return PastDeadline
	case len(task.Runs) >= model.MaxRuns:
		return RunLimit
	default:
		return ""
	}
}

func (rerun) guard(p *planner, step *Step) {
	task := step.Task
	step.guardIf(Succeeded, task.State() == model.Completed)
	step.guardIf(Unscheduled, task.State() == model.Unscheduled)
	if !p.Named {
		step.guardIf(Canceled, task.Canceled())
		step.guardIf(Held, task.Held())
		step.guardIf(PassedElsewhere, p.copies().PassedElsewhere(task))
		step.guardIf(CreatesTasks, p.Graph.HasMadeTasks(task))
	}
	step.Blockers, step.WaitsOn = dependenciesInTheWay(p.Graph, task, p.willAct)
	step.Passes, step.Awaits = sortedIDs(step.Blockers), sortedIDs(step.WaitsOn)
	step.guardIf(AlreadyRequested, p.Requested[task.ID])
	step.guardIf(DependencyUnmet, len(step.Blockers) > 0)
}

func (rerun) guardAgain(p *planner, step *Step) Reason {
	if !p.Named && p.copies().PassedElsewhere(step.Task) && !slices.Contains(step.Guards, PassedElsewhere) {
		step.Detail = "a copy of it has passed since the operation began"
		return Changed
	}
	found := judgeDependencies(step, p.Graph.Task, p.decidedStep)
	step.Blockers, step.WaitsOn = found.unmet, found.awaited(p.Graph)
	if len(found.unmet) > 0 {
		return DependencyUnmet
	}
	return ""
}

func (rerun) consequences(p *Plan, acting []*Step) Consequences {
	c := p.consequencesOfRunningAgain(acting)
	c.Unblocks = p.unblockedTasks(acting, model.Completed, p.actsOn)
	dependents := lists.FlatMap(acting, func(step *Step) []*model.Task { return p.Graph.Dependents(step.Task.ID) })
	// An all-resolved dependent, such as a test summary, has run although its dependency failed. Rerunning the dependency does not rerun it.
	summary, found := lists.Find(dependents, func(task *model.Task) bool {
		return task.State() == model.Failed && task.Requires == model.AllResolved && !p.actsOn(task)
	})
	if found {
		c.inform("%s depends on this and has failed too, so it will need a rerun of its own", summary.Name)
	}
	return c
}

func (rerun) promise(p *Plan) string { return "rerun " + model.Count(p.Calls(), "task") }

func (rerun) effect(_ *Plan, step *Step) string {
	switch {
	case len(step.WaitsOn) > 0:
		return fmt.Sprintf("Adds run %d.", len(step.Task.Runs))
	case step.Task.Held():
		return opensGateEffect
	default:
		return fmt.Sprintf("Adds run %d under the same id, pending at once.", len(step.Task.Runs))
	}
}

func (rerun) lastCheck(ctx context.Context, w *work) lastCheck {
	check := rerunCheck{work: w, warnings: newlyNearDeadline(w)}
	if !w.plan.Named {
		check.warnOfPassedCopies(ctx)
	}
	return check
}

func (rerun) completeCall(*work, *job, *Call) {}

func (rerun) tookEffect(_ *Selection, before, after *model.Status) bool {
	return rerunSince(before, after)
}

// rerunCheck is the check just before each call. It objects to an unmet dependency, or to a reason to skip that the preview did not show.
type rerunCheck struct {
	inAnyOrder
	*work
	warnings warnings
}

func (rerunCheck) alsoRead(j *job) []model.TaskID { return j.Task.Dependencies }

func (c rerunCheck) findObjection(j *job) objection {
	if warning := c.warnings.of(j); warning != "" {
		return objection{reason: Changed, detail: warning}
	}
	found := judgeDependencies(j.Step, c.latest, c.stepOf)
	if len(found.unmet) > 0 {
		return objection{reason: DependencyUnmet, dependencyStates: found}
	}
	return objection{dependencyStates: found}
}

// warnOfPassedCopies adds a warning, which stops the rerun, for each task whose copy has passed since the preview.
func (c rerunCheck) warnOfPassedCopies(ctx context.Context) {
	open, stale := c.openSteps(), c.planIsStale()
	if stale && c.options.List != nil {
		c.listSmallGroups(ctx, open)
	}
	byName := lists.Index(open, func(step *Step) string { return step.Task.Name })
	// An unresolved task with the same name may be a copy, and may have passed by now.
	var namesakes []model.TaskID
	for task := range c.graph.All {
		if byName[task.Name] != nil && !task.State().Resolved() && !c.isOpen(task.ID) {
			namesakes = append(namesakes, task.ID)
		}
	}
	if !stale && len(namesakes) == 0 {
		return
	}
	// If this read fails, the statuses of the preview are used.
	c.read(ctx, namesakes)
	copies := model.NewCopies(c.graph)
	for _, step := range open {
		if copies.PassedElsewhere(step.Task) && !slices.Contains(step.Guards, PassedElsewhere) {
			c.warnings[step.Task.ID] = "a copy of it has passed since the preview"
		}
	}
}

// listSmallGroups lists the steps' groups again, and adds their new tasks to the graph.
// It leaves out large groups, which would delay the first call for too long.
func (c rerunCheck) listSmallGroups(ctx context.Context, steps []*Step) {
	const groupReaders = 4
	sizes := map[model.GroupID]int{}
	for task := range c.graph.All {
		sizes[task.GroupID]++
	}
	small := lists.Matching(lists.Distinct(lists.Map(steps, groupOfStep)), func(id model.GroupID) bool { return sizes[id] <= poll.FullPage })
	listings, _ := fan.Map(ctx, groupReaders, small, func(ctx context.Context, id model.GroupID) ([]*model.Task, error) {
		// A group that cannot be listed is judged as it was previewed.
		tasks, _ := c.options.List(ctx, id)
		return tasks, nil
	})
	for _, tasks := range listings {
		c.graph.Add(tasks...)
	}
}
