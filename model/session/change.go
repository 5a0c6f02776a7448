package session

import (
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/grant"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/planinput"
	"taskdeck/model/journal"
	"taskdeck/model/scope"
	"taskdeck/model/triage"
)

// Preview reads the held scopes and the chosen tasks afresh, and plans. It
// sends no change.
func (s *Session) Preview(ctx context.Context, verb model.Verb, c Choice) (*Preview, error) {
	return s.PreviewWith(ctx, verb, c, Settings{})
}

// PreviewWith is Preview with the given settings. It saves the second planning that Preview.With would do.
func (s *Session) PreviewWith(ctx context.Context, verb model.Verb, c Choice, settings Settings) (*Preview, error) {
	if c.Route == action.ByHook && !action.Hookable(verb) {
		return nil, model.Faultf(model.BadUsage, "no in-tree action can %s", verb)
	}
	if action.TraitsOf(verb).TargetsNewTask {
		return s.previewNewTask(ctx, verb, settings)
	}
	if settings.Parameters.ForGroup() {
		var err error
		if c, err = s.decisionTasksOf(ctx, c); err != nil {
			return nil, err
		}
	}
	defer s.Store.Hold(c.GroupsOf()...)()
	if err := s.chooser.Prepare(ctx, choice.Choice(c)); err != nil {
		return nil, err
	}
	var groups map[model.GroupID]*feed.Group
	var holdings model.Holdings
	err := fan.Together(ctx,
		func(ctx context.Context) (err error) {
			holdings, err = s.ReadHoldings(ctx)
			return err
		},
		func(ctx context.Context) (err error) {
			groups, err = s.chooser.ReadAfresh(ctx, choice.Choice(c))
			return err
		})
	if err != nil {
		return nil, err
	}
	if err := s.chooser.ReadForFilter(ctx, choice.Choice(c), groups); err != nil {
		return nil, err
	}
	// Planning is faster in listing order, in which tasks are adjacent in memory. The display order is worked out meanwhile.
	chosen := s.chooser.PickUnsorted(choice.Choice(c), groups)
	displayOrder := make(chan []int32, 1)
	go func() { displayOrder <- choice.AttentionOrder(chosen.Targets) }()
	p := &Preview{Choice: c, Hidden: chosen.Hidden, Unmatched: len(chosen.Unmatched), unmatchedIDs: chosen.Unmatched, session: s}
	selection := action.Selection{Verb: verb, Targets: chosen.Targets, Named: c.Named(), Holdings: holdings, Prefer: c.Route}
	selection.Parameters = settings.effectiveParameters("")
	waitForCommonCauses := s.lookForCommonCauses(ctx, selection, settings.Unattended)
	if err := s.offers.AddTo(ctx, &selection); err != nil {
		return nil, err
	}
	if p.Nearsighted, err = s.planInput.AddRelatedTasks(ctx, &selection, choice.Choice(c), groups); err != nil {
		return nil, err
	}
	if err := p.makePlan(ctx, selection, settings.Lifted); err != nil {
		return nil, err
	}
	p.CommonCauses = waitForCommonCauses()
	order := <-displayOrder
	p.Targets, p.Steps = choice.Reorder(p.Targets, order), choice.Reorder(p.Steps, order)
	return p, nil
}

// Resume previews what is left of an unfinished operation. It looks at each task
// to see what has happened already, and sends no change.
func (s *Session) Resume(ctx context.Context, op *journal.Operation) (*Preview, error) {
	if err := planinput.CheckResumable(op, s.Identity().RootURL); err != nil {
		return nil, err
	}
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return nil, err
	}
	// Now is asked only after a request, as the journal uses the deployment's clock, whose offset is learnt from a reply.
	readAt := s.Now()
	if op, err = journal.Load(s.Journal(), op.ID, readAt); err != nil {
		return nil, err
	}
	if err := op.CheckResumable(); err != nil {
		return nil, err
	}
	resumed, err := s.planInput.Resume(ctx, op, holdings)
	if err != nil {
		return nil, err
	}
	// The plan gets the time from before the tasks were read. An unanswered call counts as
	// having had no effect only if the read began after the call could last have arrived.
	resumed.Selection.Now = readAt
	p := &Preview{Choice: Choice(resumed.Rule), Nearsighted: resumed.Partial, Resumes: op, session: s}
	if err := p.makePlan(ctx, resumed.Selection, op.Lifted); err != nil {
		return nil, err
	}
	p.CommonCauses = s.lookForCommonCauses(ctx, resumed.Selection, false /* skipLogs */)()
	return p, nil
}

// PreviewRound plans the first reruns of UntilGreen, for the user to confirm. spent lists the failed tasks
// that have reached MaxRuns. It is an error if so many tasks already fail alike that reruns would be wasted.
func (s *Session) PreviewRound(ctx context.Context, c Campaign) (first *Preview, spent []*model.Task, err error) {
	if first, err = c.previewRound(ctx, s, c.Choice); err != nil {
		return nil, nil, err
	}
	const listAgain = false
	diagnose := s.Look(c.Choice)
	report, err := diagnose(ctx, listAgain)
	if err != nil {
		return nil, nil, err
	}
	// An outage is ignored here, as UntilGreen waits for the logs before its first reruns.
	if err := c.rerunner(s).CheckMassFailure(ctx, report); err != nil && !model.IsOutage(err) {
		return nil, nil, err
	}
	return first, slices.DeleteFunc(report.Failures(), func(t *model.Task) bool { return len(t.Runs) < c.MaxRuns }), nil
}

// UntilGreen watches and reruns until nothing more can run, and returns the last diagnosis.
func (s *Session) UntilGreen(ctx context.Context, c Campaign) (*triage.Report, error) {
	return c.rerunner(s).Run(ctx, s.Watch(c.Choice, c.Watched))
}

// PlanGrant compares a diff with the deployment. It changes nothing.
func (s *Session) PlanGrant(ctx context.Context, diff grant.Diff, rules grant.Rules) (*grant.Plan, error) {
	facts, err := s.grantFacts(ctx)
	if err != nil {
		return nil, err
	}
	facts.Rules = rules
	if s.options.As != "" {
		facts.ClientID, facts.Own = "", []string{scope.Assume + s.options.As}
	} else if facts.ClientID != "" && len(diff.Changes) > 1 {
		// One change may remove a scope that a later one needs, and the client's own scopes show whether it does.
		// If they cannot be read, the later change's access is unknown.
		facts.Own, _ = s.options.Deployment.ClientScopes(ctx, facts.ClientID)
	}
	return grant.NewPlan(ctx, s.options.Deployment, diff, facts)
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

// Journal holds the operations of every deployment.
func (s *Session) Journal() journal.Store { return s.options.Journal }

// Abandon gives up an unfinished operation.
func (s *Session) Abandon(op *journal.Operation) error {
	return journal.Abandon(s.Journal(), s.author(), op)
}

// Operations returns the operations started in this session, oldest first.
func (s *Session) Operations() []*action.Operation {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.operations)
}

func (s *Session) author() journal.Author {
	return journal.Author{ClientID: s.Identity().ClientID, Now: s.Now}
}

func (s *Session) newOperationID() journal.ID {
	// The random part is six lower-case letters and digits of a new slug id, whose first character is less random.
	random := strings.NewReplacer("-", "0", "_", "1").Replace(strings.ToLower(s.options.NewID()[1:7]))
	return journal.NewID(s.Now(), random)
}

// latestExecution returns the latest run of an operation in this session, or nil.
func (s *Session) latestExecution(id journal.ID) *action.Operation {
	for _, op := range slices.Backward(s.Operations()) {
		if op.Report().ID == string(id) {
			return op
		}
	}
	return nil
}
