// Package planinput reads what the planner of package action needs to know beyond the tasks that a user chose.
//
// The chosen tasks are the targets of an action.Selection. Related tasks are read for guards, which are reasons to skip a target that the user
// can override, and for consequences, which are the effects on other tasks that a preview shows.
package planinput

import (
	"context"
	"maps"
	"slices"
	"sync"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/offers"
)

const (
	dependentReaders = 16 // requests at a time
	// maxLookups bounds the requests spent on finding consequences in other groups.
	maxLookups = 64
)

// Queue is the part of Taskcluster's queue that a Reader uses.
type Queue interface {
	feed.Queue
	Dependents(ctx context.Context, id model.TaskID) ([]*model.Task, error)
	Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error)
}

// Reader adds to a selection what the planner needs to know, by reading from one deployment.
type Reader struct {
	Queue   Queue
	RootURL model.RootURL
	Store   *feed.Store
	Chooser *choice.Chooser
	Offers  *offers.Reader
}

// AddRelatedTasks fills in a selection's Graph, Now, Groups and, if the verb copies tasks, Definitions. The graph has the targets, their
// dependencies and dependents, and every task of the given groups. partial is true if some dependents may be missing.
func (r *Reader) AddRelatedTasks(ctx context.Context, selection *action.Selection, c choice.Choice, groups map[model.GroupID]*feed.Group) (partial bool, err error) {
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
		// A target that was picked from one of the groups is in the graph already.
		pickedFromGroup := len(c.Tasks) == 0 && target.Earlier == nil && groups[target.Task.GroupID] != nil
		if !pickedFromGroup {
			graph.Add(target.Task)
		}
	}
	selection.Graph = graph
	selection.Now = r.Queue.Now()
	selection.Groups = map[model.GroupID]action.Group{}
	for _, id := range c.Groups {
		selection.Groups[id] = action.Group{Seal: groups[id].Seal}
	}
	markWhole(selection)
	if err := selection.CheckSupport(r.RootURL.Host()); err != nil {
		return false, err
	}
	if action.TraitsOf(selection.Verb).MakesNewTasks {
		if err := r.addDefinitions(ctx, selection); err != nil {
			return false, err
		}
		if err := r.addSeals(ctx, selection); err != nil {
			return false, err
		}
	}
	needs := readsOfTargets(selection)
	waiting, partial, err := r.addDependents(ctx, selection, c, groups, needs)
	if err != nil {
		return false, err
	}
	return partial, r.addDependencies(ctx, selection, c, needs, waiting)
}

// targetReads pairs a target that the queue would act on with the related tasks that must be read for it.
type targetReads struct {
	target *action.Target
	reads  action.Reads
}

func readsOfTargets(selection *action.Selection) []targetReads {
	readsOf := selection.Reads()
	needs := make([]targetReads, 0, len(selection.Targets))
	for i, target := range selection.Targets {
		if selection.Possible(&target.Task.Status) {
			needs = append(needs, targetReads{&selection.Targets[i], readsOf(target.Task)})
		}
	}
	return needs
}

func idOf(target action.Target) model.TaskID { return target.Task.ID }

// markWhole sets Whole for each chosen group of which every task is a target.
func markWhole(selection *action.Selection) {
	unselected := map[model.GroupID]int{}
	for task := range selection.Graph.All {
		unselected[task.GroupID]++
	}
	for _, target := range selection.Targets {
		// A target of a resumed operation may no longer exist. It is then not in the graph, and was not counted above.
		if target.Earlier == nil || selection.Graph.Task(target.Task.ID) != nil {
			unselected[target.Task.GroupID]--
		}
	}
	for id, group := range selection.Groups {
		selection.Groups[id] = action.Group{Seal: group.Seal, Whole: unselected[id] == 0}
	}
}

// addDefinitions reads the definitions that the verb copies, if it copies any.
func (r *Reader) addDefinitions(ctx context.Context, selection *action.Selection) (err error) {
	if traits := action.TraitsOf(selection.Verb); traits.TargetsNewTask || traits.Hooks == action.HookOnly {
		return nil
	}
	ids := lists.Map(selection.Targets, idOf)
	if selection.Definitions, err = r.Queue.Definitions(ctx, ids); err != nil {
		return err
	}
	for _, id := range ids {
		if _, ok := selection.Definitions[id]; !ok {
			return model.Faultf(model.NotFound, "task %s no longer exists", id).Advise("It has expired; leave it out.")
		}
	}
	return nil
}

// addSeals reads whether each target's group is sealed, unless the selection has the group already. A sealed group takes no new tasks.
func (r *Reader) addSeals(ctx context.Context, selection *action.Selection) error {
	for _, target := range selection.Targets {
		id := target.Task.GroupID
		if _, known := selection.Groups[id]; known {
			continue
		}
		// The shortest first page is enough to show a seal.
		page, err := r.Queue.GroupPage(ctx, id, "", 1)
		// Without the scope to list the group, a seal only shows when the queue refuses the copy.
		// The group is not found if the task that is to be created will be its first.
		if err != nil && !model.IsFault(err, model.MissingScopes) && !model.IsFault(err, model.NotFound) {
			return err
		}
		selection.Groups[id] = action.Group{Seal: page.Seal}
	}
	return nil
}

// addDependents adds the targets' dependents in any group to the graph, and returns the unscheduled ones. It makes every lookup that a guard
// needs, and up to maxLookups optional ones for consequences. It does nothing for a cancel of whole groups.
func (r *Reader) addDependents(ctx context.Context, selection *action.Selection, c choice.Choice, groups map[model.GroupID]*feed.Group, needs []targetReads) (waiting []*model.Task, partial bool, err error) {
	traits := action.TraitsOf(selection.Verb)
	if traits.EndsTasks && len(c.Groups) > 0 {
		return nil, false, nil
	}
	needed, optional := targetsToLookUp(selection, needs)
	isWaiting := map[model.TaskID]bool{}
	// An unscheduled dependent may hold up tasks of its own. The next round looks those up, unless the dependent's group is fully listed
	// or the verb makes new tasks.
	for budget := maxLookups; len(needed)+len(optional) > 0; {
		// Looking up only some of the tasks would take time, and still leave the consequences incomplete.
		if len(optional) > budget {
			optional = nil
			partial = true
		}
		round := slices.Concat(needed, optional)
		budget -= len(optional)
		needed, optional = nil, nil
		var mu sync.Mutex
		err = fan.Each(ctx, dependentReaders, round, func(ctx context.Context, id model.TaskID) error {
			dependents, err := r.Queue.Dependents(ctx, id)
			mu.Lock()
			defer mu.Unlock()
			selection.Graph.Add(dependents...)
			for _, task := range dependents {
				if task.State() != model.Unscheduled || isWaiting[task.ID] {
					continue
				}
				isWaiting[task.ID] = true
				waiting = append(waiting, task)
				group := groups[task.GroupID]
				if !traits.MakesNewTasks && (group == nil || !group.Complete) {
					optional = append(optional, task.ID)
				}
			}
			if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.NotFound) {
				partial = true
				return nil
			}
			return err
		})
		if err != nil {
			return nil, false, err
		}
		slices.Sort(optional)
	}
	return waiting, partial, nil
}

// targetsToLookUp lists the targets whose dependents should be read. A lookup is needed if a guard or a warning depends on it, and optional
// if it only shows consequences. The optional list is cut short once it is longer than maxLookups.
func targetsToLookUp(selection *action.Selection, needs []targetReads) (needed, optional []model.TaskID) {
	var candidates []action.Target
	for _, n := range needs {
		if n.reads.DependentsForGuards {
			needed = append(needed, n.target.Task.ID)
		} else if n.reads.DependentsForConsequences {
			candidates = append(candidates, *n.target)
		}
	}
	// A task needs no lookup if the user lacks the scopes for it, or if it is skipped for a reason that cannot be overridden. A step's access
	// does not depend on the other steps, so planning a few candidates at a time is enough to tell.
	const plannedAtOnce = 4 * maxLookups
	for chunk := range slices.Chunk(candidates, plannedAtOnce) {
		part := *selection
		part.Targets = chunk
		part.Named = true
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

// addDependencies gives the graph the current state of the tasks that the targets and the waiting tasks depend on, if the verb needs them.
// The targets themselves and the tasks of the chosen groups have just been read, and are not read again.
func (r *Reader) addDependencies(ctx context.Context, selection *action.Selection, c choice.Choice, needs []targetReads, waiting []*model.Task) error {
	unknown := map[model.TaskID]bool{}
	stale := map[model.TaskID]bool{}
	note := func(task *model.Task, reads action.Reads) {
		ids := reads.OtherTasks
		if reads.Dependencies {
			ids = task.Dependencies
		}
		for _, id := range ids {
			if known := selection.Graph.Task(id); known == nil {
				unknown[id] = true
			} else if !slices.Contains(c.Groups, known.GroupID) {
				stale[id] = true
			}
		}
	}
	readsOf := selection.Reads()
	for _, task := range waiting {
		note(task, readsOf(task))
	}
	for _, n := range needs {
		note(n.target.Task, n.reads)
	}
	for _, target := range selection.Targets {
		delete(stale, target.Task.ID)
	}
	tasks, err := r.Queue.Tasks(ctx, slices.Sorted(maps.Keys(unknown)))
	if err != nil {
		return err
	}
	selection.Graph.Add(tasks...)
	statuses, err := r.Queue.Statuses(ctx, slices.Sorted(maps.Keys(stale)))
	selection.Graph.Apply(statuses...)
	r.Store.Apply(statuses...)
	return err
}
