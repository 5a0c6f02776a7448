package session

import (
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/grant"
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

// PlanGrant compares a diff of scopes with the deployment's roles and clients. It changes nothing.
func (s *Session) PlanGrant(ctx context.Context, diff grant.Diff, rules grant.Rules) (*grant.Plan, error) {
	facts, err := s.grantFacts(ctx)
	if err != nil {
		return nil, err
	}
	facts.Rules = rules
	if s.options.As != "" {
		facts.ClientID, facts.Own = "", []string{scope.Assume + s.options.As}
	} else if facts.ClientID != "" && len(diff.Changes) > 1 {
		// One change may take from the user a scope that a later change needs. Foreseeing that takes the client's unexpanded scopes.
		// If reading them fails, the later change's access is unknown.
		facts.Own, _ = s.options.Deployment.ClientScopes(ctx, facts.ClientID)
	}
	return grant.NewPlan(ctx, s.options.Deployment, diff, facts)
}

// grantFacts reads afresh the holdings and roles that a change to scopes is checked against.
func (s *Session) grantFacts(ctx context.Context) (facts grant.Facts, err error) {
	if facts.Holdings, err = s.ReadHoldings(ctx); err != nil {
		return facts, err
	}
	facts.ClientID = s.Identity().ClientID
	s.ForgetRoles()
	facts.Roles, facts.RolesProblem = s.Roles(ctx)
	return facts, ctx.Err()
}

// Grant applies a plan of changes to scopes. If the journal fails, it returns both the error and the operation so far.
func (s *Session) Grant(ctx context.Context, plan *grant.Plan, subject, note string) (*grant.Operation, error) {
	switch {
	case s.ReadOnly():
		return nil, model.Faultf(model.BadUsage, "this session can only preview, so nothing was sent")
	case plan.Rules != grant.Deployed:
		return nil, model.Faultf(model.BadUsage, "no deployment enforces the rules of %s, so nothing was sent", plan.Rules)
	}
	release, err := s.keepOpen()
	if err != nil {
		return nil, err
	}
	defer release()
	op := &grant.Operation{
		ID: string(s.newOperationID()), RootURL: s.Identity().RootURL, ClientID: s.Identity().ClientID, Time: s.Now(),
		Subject: subject, Note: note, Reverts: plan.Reverts, Steps: plan.Steps(),
	}
	defer s.ForgetRoles()
	return op, grant.Executor{Reader: s.options.Deployment, Writer: s.options.Sender, Store: s.options.Journal, Facts: s.grantFacts}.Apply(ctx, op)
}
