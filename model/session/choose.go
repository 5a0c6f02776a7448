package session

import (
	"cmp"
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/internal/fan"
)

const groupReaders = 4

// Choice is the tasks that a user means: whole groups and single tasks, less
// what the projects and the filter leave out.
type Choice struct {
	Groups []model.GroupID
	Tasks  []*model.Task
	// Marked is true when Tasks were marked in a list, not given by id.
	Marked   bool
	Projects model.ProjectFilter
	Filter   filter.Filter
	// Route, if set, overrides the choice between the queue and the group's hooks.
	Route action.Route

	// inferred are the groups whose tasks without a projectId were found to be in
	// the projects. That stands, even if later tasks suggest another name.
	inferred map[model.GroupID]bool
}

// keeping returns the choice with the inferred projects that some steps were chosen by.
func (c Choice) keeping(steps []*action.Step) Choice {
	c.inferred = map[model.GroupID]bool{}
	for _, step := range steps {
		if step.Task.ProjectID == model.NoProject {
			c.inferred[step.Task.GroupID] = true
		}
	}
	return c
}

// Named reports whether the choice is one task and nothing more.
func (c Choice) Named() bool {
	return len(c.Groups) == 0 && len(c.Tasks) == 1 && (c.Marked || c.Filter.Empty())
}

// Reading makes a choice for a command that only reads, to which an id that a
// task and a group share means the group.
func Reading(found []feed.Found) (Choice, error) {
	var c Choice
	for _, one := range distinct(found) {
		c.add(one, one.Group != "")
	}
	return c, checkPlaces(found)
}

// checkPlaces refuses a pool or a hook, whose groups are only a sample of what happens to be there.
func checkPlaces(found []feed.Found) error {
	for _, one := range found {
		if kind := one.Ref.Kind; kind == model.RefPool || kind == model.RefHook {
			return model.Faultf(model.BadUsage, "the link to %s names no task or group, only a place where some run", one.Ref).
				Advise("taskdeck groups LINK lists its recent groups; give one of those.")
		}
	}
	return nil
}

// Changing makes a choice for a command that changes tasks. An id that a task
// and a group share is refused where both readings are likely, unless groupMeant.
func Changing(found []feed.Found, groupMeant bool) (Choice, error) {
	var c Choice
	for _, one := range distinct(found) {
		shared := one.Task != nil && one.Group != ""
		if shared && !one.Alone && !groupMeant && one.Task.State() != model.Completed {
			return Choice{}, model.Faultf(model.BadUsage, "%s is both a task (%s, %s) and a group with other tasks",
				one.Group, model.Abridge(one.Task.Name), one.Task.State()).Advise("Add --task or --group to say which.")
		}
		// A task that is alone in its group is named, unless it may be about to fill that group.
		single := shared && one.Alone && !groupMeant && one.Task.State() != model.Running
		c.add(one, one.Group != "" && !single)
	}
	return c, checkPlaces(found)
}

// distinct drops repeats, so that one id given twice is still one named task.
func distinct(found []feed.Found) []feed.Found {
	type key struct {
		id    string
		group model.GroupID
	}
	seen := map[key]bool{}
	return slices.DeleteFunc(slices.Clone(found), func(one feed.Found) bool {
		k := key{one.Ref.ID, one.Group}
		repeat := seen[k]
		seen[k] = true
		return repeat
	})
}

func (c *Choice) add(one feed.Found, asGroup bool) {
	switch {
	case !asGroup:
		c.Tasks = append(c.Tasks, one.Task)
	case !slices.Contains(c.Groups, one.Group):
		c.Groups = append(c.Groups, one.Group)
	}
}

// FilterEnv lets a filter judge tasks as of now.
func (s *Session) FilterEnv() filter.Env {
	holdings, now := s.Holdings(), s.Now()
	return filter.Env{
		Now: now, Me: s.Me(),
		Can: func(verb model.Verb, task *model.Task) bool {
			return verb.Fits(task.State()) && action.Possible(verb, &task.Status, now) &&
				holdings.Access(verb, &task.Status) != model.AccessDenied
		},
		Reach: func(verb model.Verb, group model.Summary) bool { return holdings.Reach(verb, group) != model.ReachNone },
	}
}

// Chosen is the tasks that a choice comes to.
type Chosen struct {
	// Targets are in the order of ByAttention, each task once.
	Targets []action.Target
	// Hidden counts the tasks that the projects left out.
	Hidden int
	// Unmatched are those that the filter left out.
	Unmatched []model.TaskID
}

// Choose reads the choice's groups whole and picks the tasks.
func (s *Session) Choose(ctx context.Context, c Choice) (Chosen, error) {
	defer s.Store.Hold(c.GroupsOf()...)()
	if err := s.prepare(ctx, c); err != nil {
		return Chosen{}, err
	}
	groups, err := s.list(ctx, c.Groups, 0)
	if err != nil {
		return Chosen{}, err
	}
	return s.pick(c, groups), nil
}

// Prepare reads what a filter needs to know of the user.
func (s *Session) Prepare(ctx context.Context, f filter.Filter) (err error) {
	if f.AsksWho() && len(s.Settings().Who(s.Identity().ClientID)) == 0 {
		return NobodyKnown()
	}
	if f.AsksAccess() {
		_, err = s.ReadHoldings(ctx)
	}
	return err
}

// NobodyKnown is the error for asking what is mine with no address to go by.
func NobodyKnown() error {
	return model.Faultf(model.BadUsage, "none of your addresses is known").
		Advise(`Put me = "you@example.com" in taskdeck's config.toml, or set git's user.email.`)
}

// prepare also learns what a choice's inferred projects depend on: where its
// groups were found before, and the other tasks in the groups of single ones.
func (s *Session) prepare(ctx context.Context, c Choice) error {
	if err := c.Filter.CheckForTasks(); err != nil {
		return err
	}
	// Without the catalogue, the tasks' own signals still serve.
	_ = s.Store.Recall()
	var ids []model.GroupID
	for _, task := range c.Tasks {
		if task.ProjectID == model.NoProject && len(c.Projects) > 0 && !slices.Contains(ids, task.GroupID) {
			ids = append(ids, task.GroupID)
		}
	}
	if _, err := s.list(ctx, ids, recentlyListed); err != nil {
		return err
	}
	if err := s.Prepare(ctx, c.Filter); err != nil || !c.Filter.AsksAccess() {
		return err
	}
	ids = slices.Clone(c.Groups)
	for _, task := range c.Tasks {
		ids = append(ids, task.GroupID)
	}
	s.LearnHooks(ctx, ids...)
	return nil
}

// list reads groups whole, or takes listings no older than maxAge.
func (s *Session) list(ctx context.Context, ids []model.GroupID, maxAge time.Duration) (map[model.GroupID]*feed.Group, error) {
	type listing struct {
		id    model.GroupID
		group *feed.Group
	}
	listings := make([]*listing, len(ids))
	for i, id := range ids {
		listings[i] = &listing{id: id}
	}
	err := fan.Each(ctx, groupReaders, listings, func(ctx context.Context, l *listing) (err error) {
		l.group, err = s.Store.List(ctx, l.id, feed.ListOptions{MaxAge: maxAge})
		return err
	})
	groups := make(map[model.GroupID]*feed.Group, len(ids))
	for _, l := range listings {
		groups[l.id] = l.group
	}
	return groups, err
}

func (s *Session) pick(c Choice, groups map[model.GroupID]*feed.Group) Chosen {
	chosen := s.pickUnsorted(c, groups)
	chosen.Targets = arranged(chosen.Targets, attentionOrder(chosen.Targets))
	return chosen
}

func (s *Session) pickUnsorted(c Choice, groups map[model.GroupID]*feed.Group) Chosen {
	var chosen Chosen
	env, given := s.FilterEnv(), make(map[model.TaskID]bool, len(c.Tasks))
	take := func(task *model.Task, byID bool) {
		switch {
		case given[task.ID]:
		case !c.Projects.Has(task) && (task.ProjectID != model.NoProject || !c.inferred[task.GroupID]):
			chosen.Hidden++
		case !c.Filter.Matches(task, env):
			chosen.Unmatched = append(chosen.Unmatched, task.ID)
		default:
			chosen.Targets = append(chosen.Targets, action.Target{Task: task, ByID: byID})
		}
	}
	for _, task := range s.latest(c.Tasks) {
		take(task, !c.Marked || c.Named())
		given[task.ID] = true
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(c.Groups))) {
		for _, task := range groups[id].Tasks {
			take(task, false)
		}
	}
	return chosen
}

// latest brings tasks that were chosen some time ago up to what the store has read since.
func (s *Session) latest(chosen []*model.Task) []*model.Task {
	tasks := slices.Clone(chosen)
	var group *feed.Group
	for i, task := range tasks {
		if group == nil || group.ID != task.GroupID {
			group = s.Store.Group(task.GroupID)
		}
		if known := group.Task(task.ID); known != nil {
			tasks[i] = known.Updated(task.Status)
		}
	}
	return tasks
}

// ByAttention orders tasks with failures first, and by name within a state.
func ByAttention(a, b *model.Task) int {
	return cmp.Or(cmp.Compare(a.Urgency(), b.Urgency()), model.CompareNames(a.Name, b.Name), cmp.Compare(a.ID, b.ID))
}

// attentionOrder gives the targets' positions, sorted ByAttention. It sorts keys,
// as following pointers for each comparison would be most of a large plan's time.
func attentionOrder(targets []action.Target) []int32 {
	type key struct {
		name        string
		urgency, at int32
	}
	keys := make([]key, len(targets))
	for i, target := range targets {
		keys[i] = key{target.Task.Name, int32(target.Task.Urgency()), int32(i)}
	}
	slices.SortFunc(keys, func(a, b key) int {
		if a.urgency != b.urgency {
			return int(a.urgency - b.urgency)
		}
		if order := model.CompareNames(a.name, b.name); order != 0 {
			return order
		}
		return ByAttention(targets[a.at].Task, targets[b.at].Task)
	})
	order := make([]int32, len(keys))
	for i, key := range keys {
		order[i] = key.at
	}
	return order
}

func arranged[T any](items []T, order []int32) []T {
	sorted := make([]T, len(order))
	for i, at := range order {
		sorted[i] = items[at]
	}
	return sorted
}
