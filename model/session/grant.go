package session

import (
	"context"

	"taskdeck/model"
	"taskdeck/model/grant"
	"taskdeck/model/scope"
)

// PlanGrant holds a diff against the deployment. It changes nothing.
func (s *Session) PlanGrant(ctx context.Context, diff grant.Diff, rules grant.Rules) (*grant.Plan, error) {
	facts, err := s.grantFacts(ctx)
	if err != nil {
		return nil, err
	}
	facts.Rules = rules
	if s.o.As != "" {
		facts.ClientID, facts.Own = "", []string{scope.Assume + s.o.As}
	} else if facts.ClientID != "" && len(diff.Changes) > 1 {
		// Without them, an entry that an earlier one may undermine has unknown access.
		facts.Own, _ = s.o.Deployment.ClientScopes(ctx, facts.ClientID)
	}
	return grant.NewPlan(ctx, s.o.Deployment, diff, facts)
}

func (s *Session) grantFacts(ctx context.Context) (facts grant.Facts, err error) {
	if facts.Holdings, err = s.ReadHoldings(ctx); err != nil {
		return facts, err
	}
	facts.ClientID = s.Identity().ClientID
	s.ForgetRoles()
	facts.Roles, facts.RolesProblem = s.Roles(ctx)
	return facts, ctx.Err()
}

// Grant carries a plan out. With an error from the journal, it still says how far it came.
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
	return op, grant.Executor{Reader: s.o.Deployment, Writer: s.o.Sender, Store: s.o.Journal, Facts: s.grantFacts}.Apply(ctx, op)
}
