package access

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
)

// WithoutFallback returns a plan that is only for working out which scopes to request, and must never be carried out.
//
// If the user lacks the scopes to seal a group, a plan falls back to cancelling task by task, which hides that lack. The returned plan
// shows the scopes for sealing as missing. A plan that does not seal is returned unchanged.
func WithoutFallback(plan *action.Plan) *action.Plan {
	if !plan.Seal {
		return plan
	}
	// Planning again as someone who holds every scope shows which groups could be sealed.
	selection := plan.Selection
	selection.Holdings = model.Holdings{Known: true, Scopes: scope.NewSet("*")}
	withAllScopes := action.NewPlan(selection, plan.Lifted)

	result := *plan
	// A cancel can also go through a hook, but sealing cannot, so only the queue's scopes are asked for.
	result.Prefer = action.ByQueue
	result.Unsealed = withAllScopes.Unsealed
	result.Steps = slices.Clone(plan.Steps)
	// onlyNeedsSeal has the groups with nothing left to cancel that could still be sealed. Their ended tasks are marked as planned, so that
	// the scopes to seal the groups are requested.
	onlyNeedsSeal := map[model.GroupID]bool{}
	for _, id := range withAllScopes.Seals {
		onlyNeedsSeal[id] = plan.Groups[id].Seal != model.Sealed
	}
	for _, step := range withAllScopes.Steps {
		if step.Open() {
			onlyNeedsSeal[step.Task.GroupID] = false
		}
	}
	for i, step := range withAllScopes.Steps {
		if step.Route != action.ByGroup {
			continue
		}
		changed := *step
		changed.Route = action.ByQueue
		changed.Access, changed.SatisfiedBy = plan.Holdings.Check(*step.Needs)
		changed.Missing = plan.Holdings.Missing(*step.Needs)
		if onlyNeedsSeal[step.Task.GroupID] {
			changed.Outcome = action.Planned
		}
		if changed.Open() && changed.Access == model.AccessDenied {
			changed.Outcome = action.Denied
		}
		result.Steps[i] = &changed
	}
	return &result
}

// WithLaterFailures widens a rerun's plan to every task that has not ended, since such a task may yet fail. The returned plan is only for
// working out which scopes to request.
func WithLaterFailures(plan *action.Plan) *action.Plan {
	result := *plan
	result.Steps = slices.Clone(plan.Steps)
	for i, step := range plan.Steps {
		if step.Task.State().Resolved() {
			continue
		}
		changed := *step
		changed.Outcome = action.Planned
		if step.Access == model.AccessDenied {
			changed.Outcome = action.Denied
		}
		result.Steps[i] = &changed
	}
	return &result
}
