package planinput

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/lists"
	"taskdeck/model/journal"
)

// CheckResumable returns an error if this taskdeck cannot resume the operation on the deployment at root.
func CheckResumable(op *journal.Operation, root model.RootURL) error {
	if err := op.CheckResumable(); err != nil {
		return err
	}
	if op.RootURL != root {
		return model.Faultf(model.BadUsage, "operation %s ran on %s, not on %s", op.ID, op.RootURL, root)
	}
	if op.Verb == model.Shell {
		return model.Faultf(model.BadUsage, "operation %s opened a shell, which cannot be resumed", op.ID).Advise("Abandon it, and open another.")
	}
	if !action.Plannable(op.Verb) {
		return model.Faultf(model.OtherFault, "operation %s is a %q, which this taskdeck does not know", op.ID, model.Abridge(string(op.Verb))).
			Advise("Upgrade taskdeck to resume it.")
	}
	for _, parameter := range action.TraitsOf(op.Verb).Parameters {
		if _, err := parameter.Parse(parameter.ValueIn(op.Parameters)); err != nil {
			return model.Faultf(model.OtherFault, "operation %s cannot be resumed: %v", op.ID, err)
		}
	}
	return nil
}

// ResumeInput is what the plan for the rest of an unfinished operation is made from.
type ResumeInput struct {
	Selection action.Selection
	// Rule selects the tasks that are added to the groups later. It is empty unless the operation is a cancel of whole groups.
	Rule choice.Choice
	// Partial is true if the targets may have dependents that were not found.
	Partial bool
}

// Resume reads an unfinished operation's tasks as they are now.
func (r *Reader) Resume(ctx context.Context, op *journal.Operation, holdings model.Holdings) (ResumeInput, error) {
	c, copies, err := r.readOpenTasks(ctx, op)
	if err != nil {
		return ResumeInput{}, err
	}
	// The group summaries on disk may have projects and titles that the tasks alone do not give.
	groupsOfSteps := lists.Map(op.Steps, func(step *action.Step) model.GroupID { return step.Task.GroupID })
	r.Store.LoadStoredGroups(lists.Distinct(append(groupsOfSteps, c.Groups...)))
	if err := r.Chooser.Prepare(ctx, choice.Choice{Filter: c.Filter}); err != nil {
		return ResumeInput{}, err
	}
	// Groups are listed for two reasons: a cancel of whole groups takes the tasks added since, and a rerun skips tasks whose copy has passed.
	toList := c.Groups
	if !op.Named && slices.Contains(action.GuardsOf(op.Verb), action.PassedElsewhere) {
		toList = c.GroupsOf()
	}
	groups, err := r.Chooser.List(ctx, toList, choice.Afresh)
	if err != nil {
		return ResumeInput{}, err
	}
	selection := action.Selection{
		Verb: op.Verb, Named: op.Named, Holdings: holdings, Prefer: confirmedRoute(op, holdings), Late: true,
		Parameters: op.Parameters, Times: op.Times, Priority: op.Priority,
	}
	excluded := map[model.TaskID]bool{}
	if op.Rule != nil {
		selection.Seal = op.Rule.Seal
		for _, id := range op.Rule.Outside {
			excluded[id] = true
		}
	}
	earlier := lists.Index(op.Steps, func(step *action.Step) model.TaskID { return step.Task.ID })
	for _, step := range op.Steps {
		// The operation's own action tasks are in its groups too, and must not be taken for new arrivals.
		excluded[step.ActionTask] = true
	}
	for _, task := range c.Tasks {
		selection.Targets = append(selection.Targets, action.Target{Task: task, ByID: earlier[task.ID].ByID, Earlier: earlier[task.ID]})
	}
	rule := choice.Choice{Groups: c.Groups, Projects: c.Projects, Filter: c.Filter, Route: selection.Prefer}
	isNew := func(target action.Target) bool { return earlier[target.Task.ID] == nil && !excluded[target.Task.ID] }
	arrivals := lists.Matching(r.Chooser.Pick(rule.WithInferredProjects(op.Steps), groups).Targets, isNew)
	selection.Targets = append(selection.Targets, arrivals...)
	if err := r.Offers.AddTo(ctx, &selection); err != nil {
		return ResumeInput{}, err
	}
	partial, err := r.AddRelatedTasks(ctx, &selection, rule, groups)
	if err != nil {
		return ResumeInput{}, err
	}
	selection.Graph.Add(copies...)
	addRemainingSteps(&selection, op)
	if action.TraitsOf(op.Verb).TargetsNewTask {
		// A task that the operation has yet to create became a target only in addRemainingSteps, so its dependencies are still unread.
		err = r.addDependencies(ctx, &selection, rule, readsOfTargets(&selection), nil)
	}
	return ResumeInput{selection, rule, partial}, err
}

// confirmedRoute is how the user asked for the change to be sent, such as by hook, or "". Journals from taskdeck's first release do not record
// this. For those, a cancel of whole groups that used only hooks, where the queue could have been called, is taken as a request for hooks.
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

// readOpenTasks reads into c.Tasks the tasks that may still need work, and into copies any copies that the operation has made of them.
// For a cancel of whole groups, c also has the operation's groups, projects and filter.
func (r *Reader) readOpenTasks(ctx context.Context, op *journal.Operation) (c choice.Choice, copies []*model.Task, err error) {
	if rule := op.Rule; rule != nil {
		c.Groups, c.Projects = rule.Groups, rule.Projects
		if c.Filter, err = filter.Parse(rule.Filter); err != nil {
			return c, nil, err
		}
	}
	var open, copyIDs []model.TaskID
	for _, step := range op.Steps {
		switch {
		case step.Open():
			open = append(open, step.Task.ID)
			copyIDs = append(copyIDs, step.Copies...)
		case op.Rule != nil && !slices.Contains(c.Groups, step.Task.GroupID):
			// The task may have survived the cancel, and is in none of the groups that will be listed.
			open = append(open, step.Task.ID)
		}
	}
	if c.Tasks, err = r.Queue.Tasks(ctx, open); err != nil {
		return c, nil, err
	}
	slices.SortFunc(c.Tasks, choice.ByAttention)
	copies, err = r.Queue.Tasks(ctx, copyIDs)
	return c, copies, err
}

// addRemainingSteps adds a target for each step that has no target yet, because the step has ended or its task does not exist.
func addRemainingSteps(selection *action.Selection, op *journal.Operation) {
	included := lists.Index(selection.Targets, idOf)
	for _, step := range op.Steps {
		if _, isTarget := included[step.Task.ID]; !isTarget {
			task := cmp.Or(selection.Graph.Task(step.Task.ID), step.Task)
			selection.Targets = append(selection.Targets, action.Target{Task: task, ByID: step.ByID, Earlier: step})
		}
	}
	markWhole(selection)
}
