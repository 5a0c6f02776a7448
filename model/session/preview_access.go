package session

import (
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
	"taskdeck/model/scope"
)

// rolesWait bounds the wait for roles that only improve the choice of whom to ask for.
const rolesWait = 10 * time.Second

// Origins trace the scopes that the plan was judged by.
func (p *Preview) Origins(ctx context.Context) (*access.Origins, error) {
	return p.session.Origins(ctx, p.Holdings.Scopes)
}

// Request is the narrowest grant that would allow the denied tasks, aimed at
// the role to, or if that is empty at one that is held.
func (p *Preview) Request(ctx context.Context, to string) (access.Request, error) {
	if p.Holdings.Problem != nil {
		return access.Request{}, p.Holdings.Problem
	}
	var needs []access.Need
	for _, step := range p.Steps {
		if step.Access == model.AccessDenied && (step.Outcome == action.Denied || len(p.Steps) == 1) {
			needs = append(needs, access.Need{Task: step.Task, Missing: step.Missing})
		}
	}
	request := access.NewRequest(p.Identity(), p.Verb, needs)
	if len(request.Scopes) == 0 {
		return request, nil
	}
	request.Account = accountRole(p.Identity())
	var origins *access.Origins
	if to == "" {
		bounded, stop := context.WithTimeout(ctx, rolesWait)
		defer stop()
		origins, _ = p.Origins(bounded)
	}
	if err := request.Aim(to, p.Holdings.Scopes, origins); err != nil {
		return request, err
	}
	return request, ctx.Err()
}

// Who lists the roles that could carry out the plan, and says of how many
// tasks. Those that it skips count only if it skips all.
func (p *Preview) Who(ctx context.Context) (found []access.Candidate, tasks int, err error) {
	roles, err := p.session.Roles(ctx)
	if err != nil {
		return nil, 0, err
	}
	steps := lists.Without(p.Steps, func(s *action.Step) bool { return s.Outcome == action.Skipped })
	if len(steps) == 0 {
		steps = p.Steps
	}
	var groups []model.GroupID
	for _, step := range steps {
		groups = append(groups, step.Task.GroupID)
	}
	offers, err := p.session.offers.Read(ctx, groups)
	if err != nil {
		return nil, 0, err
	}
	calls := make([]scope.Expr, len(steps))
	for i, step := range steps {
		calls[i] = p.anyRoute(step, offers[step.Task.GroupID])
	}
	return access.Who(roles, calls), len(calls), nil
}

// anyRoute is what a step requires of anyone, who need not take the route that this identity does.
func (p *Preview) anyRoute(step *action.Step, offer *intree.Offer) scope.Expr {
	ways := []scope.Expr{step.Required(p.Verb)}
	if action.TraitsOf(p.Verb).Hooks == action.HookFirst || p.Prefer == action.ByHook {
		return ways[0]
	}
	if step.Route != action.ByQueue {
		ways = append(ways, step.RequiredDirectly(p.Verb))
	}
	if hook := offer.ForTask(p.Verb, step.Task.Tags); hook != nil && hook.Refusal == nil && p.Prefer != action.ByQueue {
		ways = append(ways, hook.Hook.Required())
	}
	return scope.AnyOf(ways...)
}
