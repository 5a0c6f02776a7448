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
	listed := 0
	for _, group := range groups {
		listed += len(group.Tasks)
	}
	graph := model.NewGraph(max(listed, len(selection.Targets)))
	for _, id := range slices.Sorted(maps.Keys(groups)) {
		graph.Add(groups[id].Tasks...)
		graph.Add(groups[id].CopiesElsewhere...)
	}
	for _, target := range selection.Targets {
		graph.Add(target.Task)
	}
	selection.Graph, selection.Now, selection.Groups = graph, s.Now(), map[model.GroupID]action.Group{}
	for _, id := range c.Groups {
		selection.Groups[id] = action.Group{Seal: groups[id].Seal}
	}
	markWhole(selection)
	if err := selection.CheckSupport(s.Identity().RootURL.Host()); err != nil {
		return false, err
	}
	if action.TraitsOf(selection.Verb).Creates {
		if err := s.addDefinitions(ctx, selection); err != nil {
			return false, err
		}
	}
	waiting, nearsighted, err := s.addDependents(ctx, selection, c, groups)
	if err != nil {
		return false, err
	}
	return nearsighted, s.addDependencies(ctx, selection, c, waiting)
}

// markWhole notes the chosen groups of which every task is a target.
func markWhole(selection *action.Selection) {
	left := map[model.GroupID]int{}
	for task := range selection.Graph.All {
		left[task.GroupID]++
	}
	for _, target := range selection.Targets {
		// Only a resumed operation has targets that are gone.
		if target.Earlier == nil || selection.Graph.Task(target.Task.ID) != nil {
			left[target.Task.GroupID]--
		}
	}
	for id, group := range selection.Groups {
		selection.Groups[id] = action.Group{Seal: group.Seal, Whole: left[id] == 0}
	}
}

// addDefinitions reads what a retrigger copies, and whether each group takes copies.
func (s *Session) addDefinitions(ctx context.Context, selection *action.Selection) (err error) {
	ids, groups := make([]model.TaskID, len(selection.Targets)), map[model.GroupID]bool{}
	for i, target := range selection.Targets {
		ids[i], groups[target.Task.GroupID] = target.Task.ID, true
	}
	if selection.Definitions, err = s.o.Deployment.Definitions(ctx, ids); err != nil {
		return err
	}
	for _, id := range ids {
		if _, ok := selection.Definitions[id]; !ok {
			return model.Faultf(model.NotFound, "task %s no longer exists", id).Advise("It has expired; leave it out.")
		}
	}
	for _, id := range slices.Sorted(maps.Keys(groups)) {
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
	traits := action.TraitsOf(selection.Verb)
	if traits.Stops && len(c.Groups) > 0 {
		return nil, false, nil
	}
	ask, optional := worthAsking(selection)
	asked := map[model.TaskID]bool{}
	for budget := maxLookups; len(ask)+len(optional) > 0; ask = nil {
		// A sample would take round trips, and still leave the consequences open.
		if len(optional) > budget {
			optional, nearsighted = nil, true
		}
		ask, budget, optional = append(ask, optional...), budget-len(optional), nil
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
				if group := groups[task.GroupID]; !traits.Creates && (group == nil || !group.Complete) {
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

// worthAsking lists the targets whose guards or warnings depend on their dependents, and
// those whose consequences do, of which it stops at more than can be looked up.
func worthAsking(selection *action.Selection) (needed, optional []model.TaskID) {
	readsOf := selection.Reads()
	var candidates []action.Target
	for _, target := range selection.Targets {
		if !selection.Possible(&target.Task.Status) {
			continue
		}
		if reads := readsOf(target.Task); reads.DependentsForGuards {
			needed = append(needed, target.Task.ID)
		} else if reads.DependentsForConsequences {
			candidates = append(candidates, target)
		}
	}
	// A step's access does not depend on the other steps, so a part of the plan tells it.
	for some := range slices.Chunk(candidates, 4*maxLookups) {
		part := *selection
		part.Targets, part.Named = some, true
		for _, step := range action.NewPlan(part, nil).Steps {
			if step.Access != model.AccessDenied && (step.Outcome != action.Skipped || step.Guarded()) {
				optional = append(optional, step.Task.ID)
			}
		}
		if len(optional) > maxLookups {
			break
		}
	}
	return needed, optional
}

// addDependencies reads those of the targets and of the waiting tasks that a fresh listing did not cover.
func (s *Session) addDependencies(ctx context.Context, selection *action.Selection, c Choice, waiting []*model.Task) error {
	unknown, stale := map[model.TaskID]bool{}, map[model.TaskID]bool{}
	readsOf := selection.Reads()
	note := func(task *model.Task) {
		if !readsOf(task).Dependencies {
			return
		}
		for _, id := range task.Dependencies {
			if known := selection.Graph.Task(id); known == nil {
				unknown[id] = true
			} else if !slices.Contains(c.Groups, known.GroupID) {
				stale[id] = true
			}
		}
	}
	for _, task := range waiting {
		note(task)
	}
	for _, target := range selection.Targets {
		if selection.Possible(&target.Task.Status) {
			note(target.Task)
		}
	}
	for _, target := range selection.Targets {
		delete(stale, target.Task.ID)
	}
	tasks, err := s.o.Deployment.Tasks(ctx, slices.Sorted(maps.Keys(unknown)))
	if err != nil {
		return err
	}
	selection.Graph.Add(tasks...)
	statuses, err := s.o.Deployment.Statuses(ctx, slices.Sorted(maps.Keys(stale)))
	selection.Graph.Apply(statuses...)
	s.Store.Apply(statuses...)
	return err
}
