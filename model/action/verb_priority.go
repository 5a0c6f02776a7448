package action

import (
	"context"
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
)

// prioritize is the verb that changes the priority of a task that has never ended.
type prioritize struct{}

var priorityParameter = Parameter{
	Name: "priority", Kind: Positional, Help: "LEVEL", Default: string(model.High), Values: prioritiesLowestFirst(), MoreLabel: "higher", LessLabel: "lower",
	Parse: func(typed string) (string, error) {
		priority, err := model.ParsePriority(typed)
		return string(priority), err
	},
}

func prioritiesLowestFirst() (names []string) {
	for _, priority := range slices.Backward(model.Priorities()) {
		names = append(names, string(priority))
	}
	return names
}

// priorityToGive returns the priority that the user asked for. A caller may set it in sel.Parameters or in sel.Priority.
func priorityToGive(sel *Selection) model.Priority {
	return model.Priority(priorityParameter.ValueIn(sel.effectiveParameters()))
}

func (prioritize) traits() Traits {
	return Traits{
		name: model.Prioritize, Imperative: "reprioritise", Past: "reprioritised",
		Summary:    "Change the priority of tasks that have not ended",
		LongHelp:   "LEVEL is " + model.Join(model.Priorities(), ", ") + ". It needs Taskcluster v95.1.",
		Examples:   []string{"high GROUP --filter state:pending"},
		Parameters: []Parameter{priorityParameter},
		unsupported: func(host string, task *model.Task) error {
			// Only a queue that can change a priority reports it in a task's status.
			if task.Priority != "" {
				return nil
			}
			return model.Faultf(model.Unsupported, "%s cannot change a task's priority", host).Advise("That needs Taskcluster v95.1 or later.")
		},
	}
}

func (prioritize) reads(*planner, *model.Task) Reads { return Reads{} }

func (prioritize) skip(sel *Selection, task *model.Status, now time.Time) Reason {
	switch {
	case task.EverResolved():
		return AlreadyResolved
	case task.Priority == priorityToGive(sel):
		return SamePriority
	default:
		return ifPastDeadline(task, now)
	}
}

func (prioritize) guard(*planner, *Step)             {}
func (prioritize) guardAgain(*planner, *Step) Reason { return "" }

func (prioritize) consequences(p *Plan, acting []*Step) (c Consequences) {
	if len(p.Steps) > 1 && len(acting) > 0 {
		c.inform("Sets the priority to %s", priorityToGive(&p.Selection))
	}
	return c
}

func (prioritize) promise(p *Plan) string {
	return "give " + model.Count(p.Calls(), "task") + " priority " + string(priorityToGive(&p.Selection))
}

func (prioritize) effect(p *Plan, step *Step) string {
	return fmt.Sprintf("Changes its priority from %s to %s.", step.Task.Priority, priorityToGive(&p.Selection))
}

func (prioritize) lastCheck(context.Context, *work) lastCheck { return noFurtherCheck{} }

func (prioritize) completeCall(w *work, _ *job, call *Call) {
	call.Priority = priorityToGive(&w.plan.Selection)
}

func (prioritize) tookEffect(sel *Selection, _, after *model.Status) bool {
	return after.Priority == priorityToGive(sel)
}
