// Package planinput reads what the planner needs to know beyond a selection's own tasks.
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
	dependentReaders = 16
	// maxLookups bounds the requests spent on finding consequences in other groups.
	maxLookups = 64
)

// Queue is what a plan's input is read from.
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

// AddRelatedTasks gives a selection its targets' groups, and their dependencies and dependents
// in other groups. partial is true if it did not look for every dependent.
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
		// A target is in the graph already if it came from a listing, as all do in a new plan of whole groups.
		if len(c.Tasks) > 0 || target.Earlier != nil || groups[target.Task.GroupID] == nil {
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
		// Only a resumed operation has targets that are gone.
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

// addSeals reads whether each group takes new tasks.
func (r *Reader) addSeals(ctx context.Context, selection *action.Selection) error {
	for _, target := range selection.Targets {
		id := target.Task.GroupID
		if _, known := selection.Groups[id]; known {
			continue
		}
		// The shortest first page is enough to show a seal.
		page, err := r.Queue.GroupPage(ctx, id, "", 1)
		// Without the scope to list the group, a seal only shows when the queue refuses the copy.
		// A task that is yet to be created may begin its group.
		if err != nil && !model.IsFault(err, model.MissingScopes) && !model.IsFault(err, model.NotFound) {
			return err
		}
		selection.Groups[id] = action.Group{Seal: page.Seal}
	}
	return nil
}

// addDependents adds the targets' dependents in any group to the graph, and returns the unscheduled ones. It always
// looks where a guard needs them, and spends up to maxLookups requests on consequences. It does nothing for a group cancel.
func (r *Reader) addDependents(ctx context.Context, selection *action.Selection, c choice.Choice, groups map[model.GroupID]*feed.Group, needs []targetReads) (waiting []*model.Task, partial bool, err error) {
	traits := action.TraitsOf(selection.Verb)
	if traits.EndsTasks && len(c.Groups) > 0 {
		return nil, false, nil
	}
	ask, optional := targetsToLookUp(selection, needs)
	asked := map[model.TaskID]bool{}
	for budget := maxLookups; len(ask)+len(optional) > 0; ask = nil {
		// Looking up only some of the tasks would take time, and still leave the consequences incomplete.
		if len(optional) > budget {
			optional = nil
			partial = true
		}
		ask = append(ask, optional...)
		budget -= len(optional)
		optional = nil
		var mu sync.Mutex
		err = fan.Each(ctx, dependentReaders, ask, func(ctx context.Context, id model.TaskID) error {
			dependents, err := r.Queue.Dependents(ctx, id)
			mu.Lock()
			defer mu.Unlock()
			selection.Graph.Add(dependents...)
			for _, task := range dependents {
				if task.State() != model.Unscheduled || asked[task.ID] {
					continue
				}
				asked[task.ID] = true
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

// targetsToLookUp lists the targets whose dependents matter: needed for guards or warnings, and optional
// for consequences. It stops listing optional ones once there are more than maxLookups.
func targetsToLookUp(selection *action.Selection, needs []targetReads) (needed, optional []model.TaskID) {
	var candidates []action.Target
	for _, n := range needs {
		if n.reads.DependentsForGuards {
			needed = append(needed, n.target.Task.ID)
		} else if n.reads.DependentsForConsequences {
			candidates = append(candidates, *n.target)
		}
	}
	// Tasks that the plan will not act on need no lookup. A step's access does not depend on
	// the other steps, so planning a few candidates at a time is enough to tell.
	for some := range slices.Chunk(candidates, 4*maxLookups) {
		part := *selection
		part.Targets = some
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

// addDependencies reads the dependencies of the targets and of the waiting tasks, unless a fresh listing had them.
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
