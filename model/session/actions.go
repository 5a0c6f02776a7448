package session

import (
	"context"
	"maps"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// Offered is an in-tree action that applies to the tasks or groups that a user has chosen.
type Offered struct {
	*intree.Action
	// Choice is what the action would be given: the chosen tasks, or their groups.
	Choice Choice
	// Access says whether the held scopes allow the action's hook to be triggered.
	Access model.Access
}

// Request is a change that has yet to be previewed.
type Request struct {
	Verb     model.Verb
	Choice   Choice
	Settings Settings
}

// Actions lists the in-tree actions that apply to any of the chosen tasks, and then the actions on whole groups. Choosing a group without a
// filter gives only the second kind.
func (s *Session) Actions(ctx context.Context, c Choice) ([]Offered, error) {
	offered, _, err := s.readActions(ctx, c)
	return offered, err
}

// readActions returns the actions that fit the choice, and also every action that its groups offer.
func (s *Session) readActions(ctx context.Context, c Choice) (fitting []Offered, all []*intree.Action, err error) {
	tasks, groups := c.Tasks, c.GroupsOf()
	if len(c.Groups) > 0 && !c.Filter.Empty() {
		chosen, err := s.Choose(ctx, c)
		if err != nil {
			return nil, nil, err
		}
		tasks = choice.TasksOf(chosen.Targets)
	}
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return nil, nil, err
	}
	offers, err := s.offers.Read(ctx, groups)
	if err != nil {
		return nil, nil, err
	}
	var forTasks, forGroups []Offered
	for _, id := range groups {
		offer := offers[id]
		if offer != nil && offer.Problem != nil {
			return nil, nil, offer.Problem
		}
		for _, a := range offer.All() {
			access, _ := holdings.Check(a.Hook.Required())
			if a.ForGroup() {
				forGroups = append(forGroups, Offered{a, Choice{Groups: groups}, access})
			} else if slices.ContainsFunc(tasks, func(task *model.Task) bool { return task.GroupID == id && offer.TaskAction(a.Name, task.Tags) == a }) {
				forTasks = append(forTasks, Offered{a, c, access})
			}
		}
		all = append(all, offer.All()...)
	}
	name := func(o Offered) string { return o.Name }
	return slices.Concat(lists.DistinctBy(forTasks, name), lists.DistinctBy(forGroups, name)), all, nil
}

// FindAction returns the in-tree action of that name. It fails if the action does not fit the chosen tasks or groups.
func (s *Session) FindAction(ctx context.Context, c Choice, name string) (Offered, error) {
	fitting, all, err := s.readActions(ctx, c)
	if err != nil {
		return Offered{}, err
	}
	wholeGroups := len(c.Tasks) == 0 && c.Filter.Empty() && len(c.Projects) == 0
	found, fits := lists.Find(fitting, func(o Offered) bool { return o.Name == name })
	other, exists := lists.Find(all, func(a *intree.Action) bool { return a.Name == name })
	name = model.Abridge(name)
	switch {
	case fits && found.ForGroup() && !wholeGroups:
		return Offered{}, model.Faultf(model.BadUsage, "%s acts on a whole group, and not on some of its tasks", name).
			Advise("Give the group, %s, with no --filter or --project.", c.GroupsOf()[0])
	case fits:
		return found, found.Refusal
	case exists && other.Verb() != "":
		// Rerun, cancel and retrigger take a whole group too, and skip the tasks that do not need them.
		return Offered{Action: other, Choice: c}, nil
	case exists && len(c.Tasks) == 0 && c.Filter.Empty():
		return Offered{}, model.Faultf(model.BadUsage, "%s acts on tasks, and not on a group", name).Advise("Give the tasks, or choose them with --filter.")
	case exists:
		return Offered{}, model.Faultf(model.BadUsage, "%s is not offered for the chosen tasks, as their tags do not fit it", name)
	case len(all) == 0:
		return Offered{}, model.Faultf(model.NotFound, "the group has no in-tree actions, as no decision task published %s", intree.Artifact)
	}
	names := lists.Distinct(lists.Map(all, func(a *intree.Action) string { return model.Abridge(a.Name) }))
	return Offered{}, model.Faultf(model.BadUsage, "the group has no action %q", name).Advise("It has %s.", model.Join(names, ", "))
}

// With checks an input, and returns the Request that triggers the action with it. If the action is a rerun, cancel or retrigger, the Request
// has that verb, so that it gets the verb's usual checks and preview.
func (o Offered) With(input intree.Values) (Request, error) {
	if err := o.Form().Check(input); err != nil {
		return Request{}, err
	}
	if o.Verb() == "" {
		return Request{model.RunAction, o.Choice, Settings{Parameters: action.ForAction(o.Action, input)}}, nil
	}
	request := Request{Verb: o.Verb(), Choice: o.Choice}
	request.Choice.Route = action.ByHook
	for _, field := range o.Form().Fields() {
		typed, given := input.AsTyped(field.Name)
		byDefault, _ := o.Form().Defaults().AsTyped(field.Name)
		switch {
		case !given || typed == byDefault:
		case field.Name == "times":
			request.Settings.Parameters = action.Parameters{field.Name: typed}
		case field.Name == "force" && typed == "true":
			request.Settings.Lifted = []action.Reason{action.RetriggerDisabled}
		default:
			return Request{}, model.Faultf(model.BadUsage, "%s cannot be given %s, as the preview could not show which tasks that takes", o.Name, model.Abridge(field.Name)).
				Advise("Choose those tasks too.")
		}
	}
	return request, nil
}

// GraphTasks lists the tasks that add-new-jobs can add to a group, sorted by name. Each has only its name, and its kind as a tag.
func (s *Session) GraphTasks(ctx context.Context, id model.GroupID) ([]*model.Task, error) {
	nodes, err := s.offers.Graph(ctx, id)
	return lists.Map(slices.SortedFunc(maps.Keys(nodes), model.CompareNames), func(name string) *model.Task {
		return &model.Task{Name: name, Tags: []model.Tag{{Key: "kind", Value: nodes[name].Kind}}}
	}), err
}

// decisionTasksOf turns a choice of groups into a choice of their decision tasks, which stand for the groups in an action's plan.
func (s *Session) decisionTasksOf(ctx context.Context, c Choice) (Choice, error) {
	ids := lists.Map(c.GroupsOf(), model.GroupID.AsTask)
	tasks, err := s.options.Deployment.Tasks(ctx, ids)
	if err == nil && len(tasks) < len(ids) {
		err = model.Faultf(model.NotFound, "a chosen group has no decision task, and so no actions")
	}
	return Choice{Tasks: tasks}, err
}
