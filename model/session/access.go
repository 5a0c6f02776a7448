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

// rolesWait bounds how long Request waits for the roles, which it needs only to pick a better role for the grant.
const rolesWait = 10 * time.Second

// Origins traces the scopes that the plan was checked against back to the roles and the client that give them.
func (p *Preview) Origins(ctx context.Context) (*access.Origins, error) {
	return p.session.Origins(ctx, p.Holdings.Scopes)
}

// Request returns the narrowest grant of scopes that would allow the denied calls. toRole is the role that should gain the scopes; leave
// it empty to have a recipient chosen. Skipped tasks are left out, except in a plan for a single task.
func (p *Preview) Request(ctx context.Context, toRole string) (access.Request, error) {
	if p.Holdings.Problem != nil {
		return access.Request{}, p.Holdings.Problem
	}
	denied := lists.Matching(p.Steps, func(step *action.Step) bool {
		return step.Access == model.AccessDenied && (step.Outcome == action.Denied || len(p.Steps) == 1)
	})
	needs := lists.Map(denied, func(step *action.Step) access.Need { return access.Need{Task: step.Task, Missing: step.Missing} })
	request := access.NewRequest(p.Identity(), p.Verb, needs)
	if len(request.Scopes) == 0 {
		return request, nil
	}
	request.Account = accountRole(p.Identity())
	var origins *access.Origins
	if toRole == "" {
		bounded, stop := context.WithTimeout(ctx, rolesWait)
		defer stop()
		origins, _ = p.Origins(bounded)
	}
	if err := request.ChooseRecipient(toRole, p.Holdings.Scopes, origins); err != nil {
		return request, err
	}
	return request, ctx.Err()
}

// Who lists the roles that could carry out the plan, and returns how many tasks it considered. Skipped tasks are left out, unless the
// plan skips every task.
func (p *Preview) Who(ctx context.Context) (found []access.Candidate, tasks int, err error) {
	roles, err := p.session.Roles(ctx)
	if err != nil {
		return nil, 0, err
	}
	steps := lists.Without(p.Steps, func(s *action.Step) bool { return s.Outcome == action.Skipped })
	if len(steps) == 0 {
		steps = p.Steps
	}
	offers, err := p.session.offers.Read(ctx, groupsOf(steps))
	if err != nil {
		return nil, 0, err
	}
	calls := lists.Map(steps, func(step *action.Step) scope.Expr { return p.requiredByAnyRoute(step, offers[step.Task.GroupID]) })
	return access.Who(roles, calls), len(calls), nil
}

// requiredByAnyRoute is the scope expression that allows a step through either the queue or a hook, since another identity may go a
// different way than this plan does. If the user chose a route, only that route counts.
func (p *Preview) requiredByAnyRoute(step *action.Step, offer *intree.Offer) scope.Expr {
	ways := []scope.Expr{step.Required(p.Verb)}
	if action.TraitsOf(p.Verb).Hooks != action.HookIfDenied || p.Prefer == action.ByHook {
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
