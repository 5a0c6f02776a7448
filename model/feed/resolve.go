package feed

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/discovery"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
)

// Found is what a reference names. A bare id can name both a task and a group.
type Found struct {
	Ref model.Ref
	// Task is nil if the reference names only a group.
	Task *model.Task
	// Group is empty if the reference names only a task.
	Group model.GroupID
	// Alone is true if the reference names both a task and a group, and the group holds no other task.
	Alone bool
}

// GroupID is the group that was named, or else the task's.
func (f Found) GroupID() model.GroupID {
	if f.Group != "" {
		return f.Group
	}
	return f.Task.GroupID
}

// concurrentLookups is how many references are looked up side by side.
const concurrentLookups = 16

// Resolve looks references up, and fails if any of them names nothing. A reference that names several groups gives a Found for each group.
func (f *Finder) Resolve(ctx context.Context, refs []model.Ref) ([]Found, error) {
	return f.resolve(ctx, refs, func(ctx context.Context, id model.GroupID) (model.Page, error) {
		// A page of two tasks shows whether a task is alone in its group.
		return f.store.queue.GroupPage(ctx, id, "", 2)
	})
}

const (
	// A push usually gets its group within seconds, but the index shows the group only after its decision task has ended.
	askAgainAfter = 3 * time.Second
	longestWait   = 10 * time.Minute
)

// ResolveWhenBuilt is like Resolve, but waits up to ten minutes for a pushed commit to get its group, and calls waiting as the wait begins.
// If the commit has groups from before the push, it waits for a new one only until a minute after the push, and then returns the old ones.
func (f *Finder) ResolveWhenBuilt(ctx context.Context, refs []model.Ref, waiting func()) ([]Found, error) {
	began := time.Now()
	found, err := f.Resolve(ctx, refs)
	if !f.awaitsGroup(ctx, found, err) {
		return found, err
	}
	waiting()
	for (f.awaitsGroup(ctx, found, err) || model.IsOutage(err)) && time.Since(began) < longestWait {
		// The pause grows to a tenth of the time waited.
		pace.Sleep(ctx, max(askAgainAfter, time.Since(began)/10))
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		found, err = f.Resolve(ctx, refs)
	}
	return found, err
}

// awaitsGroup takes the result of Resolve, and reports whether a push has yet to start its group.
func (f *Finder) awaitsGroup(ctx context.Context, found []Found, err error) bool {
	return discovery.MayYetBeBuilt(err) || slices.ContainsFunc(found, func(one Found) bool {
		hasSameRef := func(other Found) bool { return other.Ref == one.Ref }
		return one.Ref.Kind == model.RefGit && f.discovery.ExpectsNewerGroup(ctx, one.Ref.Name, GroupIDs(lists.Matching(found, hasSameRef)))
	})
}

// Open is Resolve for a screen that is about to list the tasks. Given the id of one group, it also puts some rows in Store.View to show at
// once: the group's snapshot, which needs no request, or else the group's first few tasks.
func (f *Finder) Open(ctx context.Context, refs []model.Ref) ([]Found, error) {
	if len(refs) != 1 {
		return f.Resolve(ctx, refs)
	}
	if mayBeGroup(refs[0]) {
		id := model.GroupID(refs[0].ID)
		if whole := f.store.loadSnapshot(id); whole {
			return []Found{{Ref: refs[0], Group: id}}, nil
		}
	}
	return f.resolve(ctx, refs, f.store.readFirstPage)
}

// mayBeGroup reports whether a reference holds an id that can be a group's.
func mayBeGroup(ref model.Ref) bool {
	return ref.IndexPath == "" && (ref.Kind == model.RefGroup || ref.Kind == model.RefEither)
}

// startReader reads a group's first few tasks, to learn whether the group exists.
type startReader func(context.Context, model.GroupID) (model.Page, error)

func (f *Finder) resolve(ctx context.Context, refs []model.Ref, readStart startReader) ([]Found, error) {
	var found []Found
	for _, ref := range refs {
		if ref.Single() {
			found = append(found, Found{Ref: ref})
			continue
		}
		ids, err := f.discovery.GroupsOf(ctx, ref)
		if err != nil {
			return nil, err
		}
		for _, id := range ids {
			found = append(found, Found{Ref: ref, Group: id})
		}
	}
	var singles []*Found
	for i := range found {
		if found[i].Ref.Single() {
			singles = append(singles, &found[i])
		}
	}
	if err := f.resolveIDs(ctx, singles, readStart); err != nil {
		return nil, err
	}
	return found, nil
}

// resolveIDs fills in the task or the group, or both, of each reference that holds one id or one index path.
func (f *Finder) resolveIDs(ctx context.Context, singles []*Found, readStart startReader) error {
	if err := fan.Each(ctx, concurrentLookups, singles, f.resolveIndexPath); err != nil {
		return err
	}
	var ids []model.TaskID
	for _, one := range singles {
		if one.Ref.Kind != model.RefGroup || one.Ref.IndexPath != "" {
			ids = append(ids, model.TaskID(one.Ref.ID))
		}
	}
	var tasks []*model.Task
	var err error
	reads := []func(){func() { tasks, err = f.store.queue.Tasks(ctx, ids) }}
	if len(singles) == 1 && mayBeGroup(singles[0].Ref) {
		// One id is asked for as a task and as a group at once, which saves a round trip.
		uncached := readStart
		answer := sync.OnceValues(func() (model.Page, error) { return uncached(ctx, model.GroupID(singles[0].Ref.ID)) })
		readStart = func(context.Context, model.GroupID) (model.Page, error) { return answer() }
		reads = append(reads, func() { _, _ = answer() })
	}
	if aborted := fan.All(ctx, reads...); aborted != nil || err != nil {
		return cmp.Or(aborted, err)
	}
	f.store.Add(tasks...)
	byID := lists.Index(tasks, func(task *model.Task) string { return string(task.ID) })
	return fan.Each(ctx, concurrentLookups, singles, func(ctx context.Context, one *Found) error {
		return f.resolveID(ctx, one, byID[one.Ref.ID], readStart)
	})
}

func (f *Finder) resolveIndexPath(ctx context.Context, one *Found) error {
	if one.Ref.IndexPath == "" {
		return nil
	}
	id, err := f.directory.FindIndexed(ctx, one.Ref.IndexPath)
	if model.IsFault(err, model.NotFound) {
		return f.explainNamespace(ctx, one.Ref.IndexPath, err)
	}
	one.Ref.ID = string(id)
	return err
}

// resolveID decides whether an id names a task, a group or both, and sets one.Task and one.Group to match. task is nil if no task has that id.
func (f *Finder) resolveID(ctx context.Context, one *Found, task *model.Task, readStart startReader) error {
	ref := one.Ref
	switch {
	// Only a decision, action or cron task is checked for being a group too. Checking every task would double the requests.
	case task != nil && (ref.Kind == model.RefTask || ref.Kind == model.RefEither && !task.MakesTasks()):
		one.Task = task
		return nil
	case task != nil && ref.Kind == model.RefGroup && ref.IndexPath != "":
		one.Group = task.GroupID
		return nil
	case ref.Kind == model.RefTask:
		return f.notFound("task", ref.ID)
	}
	page, err := readStart(ctx, model.GroupID(ref.ID))
	switch {
	case err == nil:
		one.Group = model.GroupID(ref.ID)
		if ref.Kind == model.RefEither && task != nil {
			one.Task = task
			one.Alone = page.Next == "" && (len(page.Tasks) == 0 || len(page.Tasks) == 1 && page.Tasks[0].ID == task.ID)
		}
	case !model.IsFault(err, model.NotFound):
		return err
	case ref.Kind == model.RefGroup:
		return f.notAGroup(ctx, ref.ID)
	case task == nil:
		return f.notFound("task or group", ref.ID)
	default:
		one.Task = task
	}
	return nil
}

func (f *Finder) notAGroup(ctx context.Context, id string) error {
	statuses, err := f.store.queue.Statuses(ctx, []model.TaskID{model.TaskID(id)})
	if err != nil || len(statuses) == 0 {
		return f.notFound("group", id)
	}
	return model.Faultf(model.NotFound, "%s is a task, not a group", id).Advise("Its group is %s.", statuses[0].GroupID)
}

func (f *Finder) notFound(what, id string) error {
	return model.Faultf(model.NotFound, "%s has no %s %s", f.discovery.RootURL.Host(), what, id).
		Advise("Check the id and the deployment; it may also have expired.")
}

// GroupIDs lists the groups that the references name, or that their tasks are in, each once.
func GroupIDs(found []Found) []model.GroupID { return lists.Distinct(lists.Map(found, Found.GroupID)) }
