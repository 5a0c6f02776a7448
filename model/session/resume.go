package session

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/journal"
)

// Resume previews what is left of an unfinished operation. It looks at each task
// to see what has happened already, and sends no change.
func (s *Session) Resume(ctx context.Context, op *journal.Operation) (*Preview, error) {
	if err := op.CheckResumable(); err != nil {
		return nil, err
	}
	if root := s.Identity().RootURL; op.RootURL != root {
		return nil, model.Faultf(model.BadUsage, "operation %s ran on %s, not on %s", op.ID, op.RootURL, root)
	}
	if !slices.Contains(action.Verbs(), op.Verb) {
		return nil, model.Faultf(model.OtherFault, "operation %s is a %q, which this taskdeck does not know", op.ID, model.Abridge(string(op.Verb))).
			Advise("Upgrade taskdeck to resume it.")
	}
	for _, parameter := range action.TraitsOf(op.Verb).Parameters {
		if _, err := parameter.Parse(parameter.In(op.Parameters)); err != nil {
			return nil, model.Faultf(model.OtherFault, "operation %s cannot be resumed: %v", op.ID, err)
		}
	}
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return nil, err
	}
	// Times on record are the deployment's, and only a reply has shown how its clock differs.
	readAt := s.Now()
	if op, err = journal.Load(s.Journal(), op.ID, readAt); err != nil {
		return nil, err
	}
	if err := op.CheckResumable(); err != nil {
		return nil, err
	}
	c, copies, err := s.openPart(ctx, op)
	if err != nil {
		return nil, err
	}
	if err := s.prepare(ctx, Choice{Filter: c.Filter}); err != nil {
		return nil, err
	}
	// Only a rule needs its groups listed: the other guards were settled at the first preview.
	groups, err := s.list(ctx, c.Groups, 0)
	if err != nil {
		return nil, err
	}
	selection := action.Selection{
		Verb: op.Verb, Named: op.Named, Holdings: holdings, Prefer: confirmedRoute(op, holdings), Late: true,
		Parameters: op.Parameters, Times: op.Times, Priority: op.Priority,
	}
	left := map[model.TaskID]bool{}
	if op.Rule != nil {
		selection.Seal = op.Rule.Seal
		for _, id := range op.Rule.Outside {
			left[id] = true
		}
	}
	earlier := map[model.TaskID]*action.Step{}
	for _, step := range op.Steps {
		// The operation's own action tasks are in its groups too.
		earlier[step.Task.ID], left[step.ActionTask] = step, true
	}
	for _, task := range c.Tasks {
		selection.Targets = append(selection.Targets, action.Target{Task: task, ByID: earlier[task.ID].ByID, Earlier: earlier[task.ID]})
	}
	rule := Choice{Groups: c.Groups, Projects: c.Projects, Filter: c.Filter, Route: selection.Prefer}
	for _, target := range s.pick(rule.keeping(op.Steps), groups).Targets {
		if earlier[target.Task.ID] == nil && !left[target.Task.ID] {
			selection.Targets = append(selection.Targets, target)
		}
	}
	if err := s.addOffers(ctx, &selection); err != nil {
		return nil, err
	}
	p := &Preview{Choice: rule, Resumes: op, session: s}
	if p.Nearsighted, err = s.surround(ctx, &selection, rule, groups); err != nil {
		return nil, err
	}
	// A call has settled only if the reading that shows no effect began late enough.
	selection.Now = readAt
	selection.Graph.Add(copies...)
	includeTheRest(&selection, op)
	if err := p.addClaims(ctx, &selection); err != nil {
		return nil, err
	}
	p.Plan = action.NewPlan(selection, op.Lifted)
	p.describe()
	return p, nil
}

// confirmedRoute is the route that the user asked for, if any. The first release did not record
// it, but there a cancel took a hook where the queue would do only if it was asked to.
func confirmedRoute(op *journal.Operation, holdings model.Holdings) action.Route {
	askedForHook := func(step *action.Step) bool {
		direct, _ := holdings.Check(step.RequiredDirectly(op.Verb))
		return step.Route == action.ByHook && direct != model.AccessDenied
	}
	hookOnly := !slices.ContainsFunc(op.Steps, func(step *action.Step) bool { return step.Route != action.ByHook && step.Outcome != action.Skipped })
	if op.Route == "" && op.Rule != nil && hookOnly && slices.ContainsFunc(op.Steps, askedForHook) {
		return action.ByHook
	}
	return op.Route
}

// openPart reads the tasks that an operation still has work for, and the copies
// that it may have made of them.
func (s *Session) openPart(ctx context.Context, op *journal.Operation) (c Choice, copies []*model.Task, err error) {
	if rule := op.Rule; rule != nil {
		c.Groups, c.Projects = rule.Groups, rule.Projects
		if c.Filter, err = filter.Parse(rule.Filter); err != nil {
			return c, nil, err
		}
	}
	var open, drawn []model.TaskID
	for _, step := range op.Steps {
		switch {
		case step.Open():
			open, drawn = append(open, step.Task.ID), append(drawn, step.Copies[step.Made:]...)
		case op.Rule != nil && !slices.Contains(c.Groups, step.Task.GroupID):
			// It may be a survivor, and no listing shows it.
			open = append(open, step.Task.ID)
		}
	}
	if c.Tasks, err = s.o.Deployment.Tasks(ctx, open); err != nil {
		return c, nil, err
	}
	slices.SortFunc(c.Tasks, ByAttention)
	copies, err = s.o.Deployment.Tasks(ctx, drawn)
	return c, copies, err
}

// includeTheRest adds the steps that have their outcome, and those whose task is gone.
func includeTheRest(selection *action.Selection, op *journal.Operation) {
	included := map[model.TaskID]bool{}
	for _, target := range selection.Targets {
		included[target.Task.ID] = true
	}
	for _, step := range op.Steps {
		if task := cmp.Or(selection.Graph.Task(step.Task.ID), step.Task); !included[task.ID] {
			selection.Targets = append(selection.Targets, action.Target{Task: task, ByID: step.ByID, Earlier: step})
		}
	}
	markWhole(selection)
}
