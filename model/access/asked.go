package access

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
)

// WithoutFallback is a plan to ask about, never to carry out. A cancel that lacks the scopes to seal
// goes task by task, and would hide the very scopes that someone wants to ask for. Here each group
// that could be sealed requires them. Any other plan is returned as it is.
func WithoutFallback(plan *action.Plan) *action.Plan {
	if !plan.Seal {
		return plan
	}
	selection := plan.Selection
	selection.Holdings = model.Holdings{Known: true, Scopes: scope.NewSet("*")}
	ideal := action.NewPlan(selection, plan.Lifted)

	asked := *plan
	// No hook can seal, so none stands in for the queue.
	asked.Prefer, asked.Unsealed, asked.Steps = action.ByQueue, ideal.Unsealed, slices.Clone(plan.Steps)
	// A group with nothing left to cancel can still be sealed, and then its ended tasks have to speak for it.
	onlySealed := map[model.GroupID]bool{}
	for _, id := range ideal.Seals {
		onlySealed[id] = plan.Groups[id].Seal != model.Sealed
	}
	for _, step := range ideal.Steps {
		if step.Open() {
			onlySealed[step.Task.GroupID] = false
		}
	}
	for i, step := range ideal.Steps {
		if step.Route != action.ByGroup {
			continue
		}
		judged := *step
		judged.Route = action.ByQueue
		judged.Access, judged.SatisfiedBy = plan.Holdings.Check(*step.Needs)
		judged.Missing = plan.Holdings.Missing(*step.Needs)
		if onlySealed[step.Task.GroupID] {
			judged.Outcome = action.Planned
		}
		if judged.Open() && judged.Access == model.AccessDenied {
			judged.Outcome = action.Denied
		}
		asked.Steps[i] = &judged
	}
	return &asked
}

// WithLaterFailures is a rerun's plan to ask about, in which every task that may yet fail needs a rerun too.
func WithLaterFailures(plan *action.Plan) *action.Plan {
	asked := *plan
	asked.Steps = slices.Clone(plan.Steps)
	for i, step := range plan.Steps {
		if step.Task.State().Resolved() {
			continue
		}
		judged := *step
		judged.Outcome = action.Planned
		if step.Access == model.AccessDenied {
			judged.Outcome = action.Denied
		}
		asked.Steps[i] = &judged
	}
	return &asked
}
