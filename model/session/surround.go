package session

import (
	"context"
	"maps"
	"slices"
	"sync"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/fan"
)

const (
	dependentReaders = 16
	// maxLookups bounds the requests spent on finding consequences in other groups.
	maxLookups = 64
)

// surround gives a selection all that a plan needs beyond its targets: their
// groups, and what they depend on and are needed by elsewhere. nearsighted says
// that it did not look for every dependent.
func (s *Session) surround(ctx context.Context, selection *action.Selection, c Choice, groups map[model.GroupID]*feed.Group) (nearsighted bool, err error) {
	graph := model.NewGraph(len(selection.Targets))
	for _, id := range slices.Sorted(maps.Keys(groups)) {
		graph.Add(groups[id].Tasks...)
	}
	picked := map[model.GroupID]bool{}
	for _, target := range selection.Targets {
		graph.Add(target.Task)
		picked[target.Task.GroupID] = true
	}
	selection.Graph, selection.Now, selection.Groups = graph, s.Now(), map[model.GroupID]action.Group{}
	for _, id := range c.Groups {
		selection.Groups[id] = action.Group{Seal: groups[id].Seal}
	}
	markWhole(selection)
	switch selection.Verb {
	case model.Prioritize:
		return false, s.checkPriorities(selection.Targets)
	case model.Retrigger:
		if err := s.addDefinitions(ctx, selection, slices.Sorted(maps.Keys(picked))); err != nil {
			return false, err
		}
	default:
	}
	waiting, nearsighted, err := s.addDependents(ctx, selection, c, groups)
	if err != nil {
		return false, err
	}
	return nearsighted, s.addDependencies(ctx, selection, c, waiting)
}

// markWhole notes the chosen groups of which every task is a target.
func markWhole(selection *action.Selection) {
	targets := make(map[model.TaskID]bool, len(selection.Targets))
	for _, target := range selection.Targets {
		targets[target.Task.ID] = true
	}
	partial := map[model.GroupID]bool{}
	for task := range selection.Graph.All {
		partial[task.GroupID] = partial[task.GroupID] || !targets[task.ID]
	}
	for id, group := range selection.Groups {
		selection.Groups[id] = action.Group{Seal: group.Seal, Whole: !partial[id]}
	}
}

func (s *Session) checkPriorities(targets []action.Target) error {
	if slices.ContainsFunc(targets, func(t action.Target) bool { return t.Task.Priority == "" }) {
		return model.Faultf(model.Unsupported, "%s cannot change a task's priority", s.Identity().RootURL.Host()).
			Advise("That needs Taskcluster v95.1 or later.")
	}
	return nil
}

// addDefinitions reads what a retrigger copies, and whether each group takes copies.
func (s *Session) addDefinitions(ctx context.Context, selection *action.Selection, groups []model.GroupID) (err error) {
	ids := make([]model.TaskID, len(selection.Targets))
	for i, target := range selection.Targets {
		ids[i] = target.Task.ID
	}
	if selection.Definitions, err = s.o.Deployment.Definitions(ctx, ids); err != nil {
		return err
	}
	for _, id := range ids {
		if _, ok := selection.Definitions[id]; !ok {
			return model.Faultf(model.NotFound, "task %s no longer exists", id).Advise("It has expired; leave it out.")
		}
	}
	for _, id := range groups {
		if _, listed := selection.Groups[id]; listed {
			continue
		}
		page, err := s.o.Deployment.GroupPage(ctx, id, "", 1)
		// Without the right to list the group, the queue's own refusal has to tell of a seal.
		if err != nil && !model.IsFault(err, model.MissingScopes) {
			return err
		}
		selection.Groups[id] = action.Group{Seal: page.Seal}
	}
	return nil
}

// addDependents looks beyond the listed groups: always where a guard depends on
// it, and within a budget for the consequences. It returns the unscheduled
// tasks found. A group cancel does not look.
func (s *Session) addDependents(ctx context.Context, selection *action.Selection, c Choice, groups map[model.GroupID]*feed.Group) (waiting []*model.Task, nearsighted bool, err error) {
	if selection.Verb == model.Cancel && len(c.Groups) > 0 {
		return nil, false, nil
	}
	ask, optional := worthAsking(selection)
	asked := map[model.TaskID]bool{}
	for budget := maxLookups; len(ask)+len(optional) > 0; ask = nil {
		taken := min(budget, len(optional))
		ask, budget, nearsighted = append(ask, optional[:taken]...), budget-taken, nearsighted || taken < len(optional)
		optional = nil
		var mu sync.Mutex
		err = fan.Each(ctx, dependentReaders, ask, func(ctx context.Context, id model.TaskID) error {
			dependents, err := s.o.Deployment.Dependents(ctx, id)
			mu.Lock()
			defer mu.Unlock()
			selection.Graph.Add(dependents...)
			for _, task := range dependents {
				if task.State() != model.Unscheduled || asked[task.ID] {
					continue
				}
				asked[task.ID], waiting = true, append(waiting, task)
				if group := groups[task.GroupID]; selection.Verb != model.Retrigger && (group == nil || !group.Complete) {
					optional = append(optional, task.ID)
				}
			}
			if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.NotFound) {
				nearsighted = true
				return nil
			}
			return err
		})
		if err != nil {
			return nil, false, err
		}
		slices.Sort(optional)
	}
	return waiting, nearsighted, nil
}

// worthAsking lists the targets whose guards depend on their dependents, and
// those whose consequences do.
func worthAsking(selection *action.Selection) (needed, optional []model.TaskID) {
	for _, step := range action.NewPlan(*selection, nil).Steps {
		task := step.Task
		guarded := !selection.Named && (selection.Verb == model.Rerun || selection.Verb == model.Retrigger)
		lonelyMaker := task.MakesTasks() && task.HasStarted() && len(selection.Graph.Dependents(task.ID)) == 0
		switch {
		case step.Outcome == action.Skipped && !step.Guarded():
		case guarded && lonelyMaker || slices.Contains(step.Guards, action.PassedElsewhere):
			needed = append(needed, task.ID)
		case selection.Verb != model.Retrigger && step.Access != model.AccessDenied && step.Reason != action.Succeeded && step.Reason != action.Unscheduled:
			optional = append(optional, task.ID)
		}
	}
	return needed, optional
}

// addDependencies reads those of the targets and of the waiting tasks that a fresh listing did not cover.
func (s *Session) addDependencies(ctx context.Context, selection *action.Selection, c Choice, waiting []*model.Task) error {
	seen := map[model.TaskID]bool{}
	for _, target := range selection.Targets {
		seen[target.Task.ID] = true
		if action.Possible(selection.Verb, &target.Task.Status, selection.Now) {
			waiting = append(waiting, target.Task)
		}
	}
	var unknown, stale []model.TaskID
	for _, task := range waiting {
		if selection.Verb == model.Cancel && task.Requires != model.AllResolved {
			continue
		}
		for _, id := range task.Dependencies {
			switch known := selection.Graph.Task(id); {
			case seen[id]:
			case known == nil:
				unknown = append(unknown, id)
			case !slices.Contains(c.Groups, known.GroupID):
				stale = append(stale, id)
			}
			seen[id] = true
		}
	}
	tasks, err := s.o.Deployment.Tasks(ctx, unknown)
	if err != nil {
		return err
	}
	selection.Graph.Add(tasks...)
	statuses, err := s.o.Deployment.Statuses(ctx, stale)
	selection.Graph.Apply(statuses...)
	s.Store.Apply(statuses...)
	return err
}
