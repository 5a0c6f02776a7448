package access

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
)

// WithoutFallback returns a plan that is only for working out which scopes to request, and must never be carried out. A cancel that lacks
// the scopes to seal a group falls back to cancelling task by task, which hides the scopes that the user wants to request. In the returned
// plan, each group that could be sealed requires the scopes to seal it. A plan that does not seal is returned unchanged.
func WithoutFallback(plan *action.Plan) *action.Plan {
	if !plan.Seal {
		return plan
	}
	selection := plan.Selection
	selection.Holdings = model.Holdings{Known: true, Scopes: scope.NewSet("*")}
	ideal := action.NewPlan(selection, plan.Lifted)

	asked := *plan
	// No hook can seal a group, so only the queue's scopes are asked for.
	asked.Prefer = action.ByQueue
	asked.Unsealed = ideal.Unsealed
	asked.Steps = slices.Clone(plan.Steps)
	// A group with nothing left to cancel can still be sealed. Its ended tasks are then marked as planned, so that the
	// seal's scopes are asked for.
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

// WithLaterFailures returns a rerun's plan that is only for working out which scopes to request. It also plans a rerun of every task that
// has not ended, since such a task may yet fail.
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
