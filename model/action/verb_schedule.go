package action

import (
	"context"
	"time"

	"taskdeck/model"
)

// schedule is the verb that starts an unscheduled task, even if its dependencies have not passed.
type schedule struct{}

func (schedule) traits() Traits {
	return Traits{
		name: model.Schedule, Imperative: "schedule", Past: "scheduled",
		Summary:  "Start unscheduled tasks, such as approval gates",
		Examples: []string{"TASK", "GROUP --filter deploy --force=held"},
		guards:   []Reason{Held, DependencyUnmet},
	}
}

func (schedule) reads(*planner, *model.Task) Reads {
	return Reads{Dependencies: true, DependentsForConsequences: true}
}

func (schedule) skip(_ *Selection, task *model.Status, now time.Time) Reason {
	if task.State() != model.Unscheduled {
		return AlreadyScheduled
	}
	return ifPastDeadline(task, now)
}

func (schedule) guard(p *planner, step *Step) {
	setBlockers(step, p.Graph)
	if !p.Named {
		step.guardIf(Held, step.Task.Held())
		step.guardIf(DependencyUnmet, len(step.Blockers) > 0)
	}
}

func (schedule) guardAgain(p *planner, step *Step) Reason { return p.reapplyAllGuards(step) }

func (schedule) consequences(p *Plan, acting []*Step) Consequences {
	c := p.estimate(acting, p.Now)
	c.Unblocks = p.unblockedTasks(acting, model.Completed, p.actsOn)
	return c
}

func (schedule) promise(p *Plan) string { return "schedule " + model.Count(p.Calls(), "task") }

func (schedule) effect(_ *Plan, step *Step) string {
	if step.Task.Held() {
		return opensGateEffect
	}
	return "Makes it pending at once."
}

func (schedule) lastCheck(_ context.Context, w *work) lastCheck {
	return guardCheck{work: w, skipsIfUnmet: !w.plan.Named, warnings: newlyNearDeadline(w)}
}

func (schedule) completeCall(*work, *job, *Call) {}

func (schedule) tookEffect(_ *Selection, _, after *model.Status) bool {
	return len(after.Runs) > 0 && after.Runs[0].ReasonCreated == model.RunScheduled
}
