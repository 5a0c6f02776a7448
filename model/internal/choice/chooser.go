package choice

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

const (
	// Afresh is the maximum age that makes List read a group again in any case.
	Afresh time.Duration = 0
	// JustListed is the age up to which a listing counts as current. A preview that has waited for a group to finish loading
	// then need not list that group again.
	JustListed = time.Second
	// RecentlyListed is the maximum age for a listing that only gives context, as when a group is read because one of its tasks was chosen.
	RecentlyListed = 5 * time.Minute
	// GroupReaders is how many groups are read side by side.
	GroupReaders = 4
)

// User supplies what a filter needs besides the task, such as the user's scopes. FilterEnv returns what the other methods have read.
// session.Session implements User.
type User interface {
	FilterEnv() filter.Env
	Prepare(ctx context.Context, f filter.Filter) error
	LearnHooks(ctx context.Context, groups ...model.GroupID)
	ReadForFilter(ctx context.Context, f filter.Filter, tasks []*model.Task) error
}

// Chooser reads the groups of choices, and picks their tasks.
type Chooser struct {
	Store *feed.Store
	User  User
}

// Choose reads the choice's groups whole and picks the tasks.
func (ch *Chooser) Choose(ctx context.Context, c Choice) (Chosen, error) {
	defer ch.Store.Hold(c.GroupsOf()...)()
	if err := ch.Prepare(ctx, c); err != nil {
		return Chosen{}, err
	}
	groups, err := ch.List(ctx, c.Groups, Afresh)
	if err != nil {
		return Chosen{}, err
	}
	if err := ch.ReadForFilter(ctx, c, groups); err != nil {
		return Chosen{}, err
	}
	return ch.Pick(c, groups), nil
}

// ReadForFilter reads the failures' error lines or verdicts (such as "intermittent"), if the filter asks for them. Call it between List and Pick.
func (ch *Chooser) ReadForFilter(ctx context.Context, c Choice, groups map[model.GroupID]*feed.Group) error {
	if !c.Filter.AsksError() && !c.Filter.AsksVerdict() {
		return nil
	}
	unfiltered := c
	unfiltered.Filter = filter.Filter{}
	return ch.User.ReadForFilter(ctx, c.Filter, TasksOf(ch.PickUnsorted(unfiltered, groups).Targets))
}

// Prepare checks a choice's filter, and reads what the filter needs. It also reads what may be needed to infer a task's project: the other
// tasks of its group, and the group's entry in the catalogue on disk.
func (ch *Chooser) Prepare(ctx context.Context, c Choice) error {
	if err := c.Filter.CheckForTasks(); err != nil {
		return err
	}
	ch.Store.LoadStoredGroups(c.GroupsOf())
	toInfer := lists.Matching(c.Tasks, func(task *model.Task) bool {
		return len(c.Projects) > 0 && (task.ProjectID == model.NoProject || !c.Projects.Selects(task.ProjectID, nil))
	})
	ids := lists.Distinct(lists.Map(toInfer, func(task *model.Task) model.GroupID { return task.GroupID }))
	if _, err := ch.List(ctx, ids, RecentlyListed); err != nil {
		return err
	}
	if err := ch.User.Prepare(ctx, c.Filter); err != nil || !c.Filter.AsksAccess() {
		return err
	}
	ch.User.LearnHooks(ctx, c.GroupsOf()...)
	return nil
}

// Pick selects a choice's tasks from its groups. It reads nothing.
func (ch *Chooser) Pick(c Choice, groups map[model.GroupID]*feed.Group) Chosen {
	chosen := ch.PickUnsorted(c, groups)
	chosen.Targets = Reorder(chosen.Targets, AttentionOrder(chosen.Targets))
	return chosen
}

// PickUnsorted is like Pick, but does not sort. c.Tasks come first, and then the tasks of each of c.Groups.
func (ch *Chooser) PickUnsorted(c Choice, groups map[model.GroupID]*feed.Group) Chosen {
	var chosen Chosen
	env := ch.User.FilterEnv()
	seenAsSingle := make(map[model.TaskID]bool, len(c.Tasks))
	take := func(target action.Target) {
		task := target.Task
		inferredInProjects := task.ProjectID == model.NoProject && c.groupsInferredInProjects[task.GroupID]
		switch {
		case seenAsSingle[task.ID]:
		case !c.Projects.Has(task) && !inferredInProjects:
			chosen.Hidden++
		case !c.Filter.Matches(task, env):
			chosen.Unmatched = append(chosen.Unmatched, task.ID)
		default:
			chosen.Targets = append(chosen.Targets, target)
		}
	}
	for _, task := range ch.latest(c.Tasks) {
		take(action.Target{Task: task, ByID: !c.Marked || c.Named()})
		seenAsSingle[task.ID] = true
	}
	for _, id := range lists.SortedSet(c.Groups) {
		if c.Filter.Empty() {
			chosen.Targets = slices.Grow(chosen.Targets, len(groups[id].Tasks))
		}
		for _, task := range groups[id].Tasks {
			take(action.Target{Task: task})
		}
	}
	return chosen
}

// latest returns the chosen tasks, updated with what the store has read since they were chosen.
func (ch *Chooser) latest(chosen []*model.Task) []*model.Task {
	tasks := slices.Clone(chosen)
	var group *feed.Group
	for i, task := range tasks {
		if group == nil || group.ID != task.GroupID {
			group = ch.Store.Group(task.GroupID)
		}
		if known := group.Task(task.ID); known != nil {
			tasks[i] = known.Updated(task.Status)
		}
	}
	return tasks
}

// List reads groups whole, or takes listings no older than maxAge.
func (ch *Chooser) List(ctx context.Context, ids []model.GroupID, maxAge time.Duration) (map[model.GroupID]*feed.Group, error) {
	return fan.Map(ctx, GroupReaders, ids, func(ctx context.Context, id model.GroupID) (*feed.Group, error) {
		return ch.Store.List(ctx, id, feed.ListOptions{MaxAge: maxAge})
	})
}

// ReadAfresh reads the chosen groups and tasks for a plan. It also lists the groups that c.Tasks are in, where the planner looks for
// reasons to skip a task, such as a copy that has passed. A Named choice (one task alone) needs no such listing.
func (ch *Chooser) ReadAfresh(ctx context.Context, c Choice) (map[model.GroupID]*feed.Group, error) {
	groups, err := ch.List(ctx, c.Groups, JustListed)
	if err != nil {
		return nil, err
	}
	ch.Store.Add(ch.latest(c.Tasks)...)
	// single has the chosen tasks of each group that was not chosen whole.
	single := map[model.GroupID][]model.TaskID{}
	for _, task := range c.Tasks {
		if groups[task.GroupID] == nil {
			single[task.GroupID] = append(single[task.GroupID], task.ID)
		}
	}
	ids := slices.Sorted(maps.Keys(single))
	maxAge := Afresh
	if !c.Named() {
		maxAge = JustListed
		if _, err := ch.List(ctx, ids, RecentlyListed); err != nil {
			return nil, err
		}
	}
	err = fan.Each(ctx, GroupReaders, ids, func(ctx context.Context, id model.GroupID) error {
		return ch.Store.Reread(ctx, id, single[id], maxAge)
	})
	for _, id := range ids {
		groups[id] = ch.Store.Group(id)
	}
	return groups, err
}
