// Package history reads how a group's tasks did on its base, which is the earlier pushes of the branch that the group's change started from.
// From those results it makes the table of a group's history, and verdicts, which say whether the change caused a failure.
//
// A label map is the artifact in which a decision, action or cron task gives the id of each task that it made, by name. Reading it is
// cheaper than listing the group. A copy is a task that was made from another, as by a retrigger.
package history

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/internal/taskgraph"
)

const (
	concurrentReads = 8
	// Action and cron tasks add tasks to a push. The additions of at most maxActionTasks of them are read, starting from the newest push.
	maxActionTasks = 100
	// cacheLifetime is how long a base or a verdict is reused. It is short, since the base's pushes may gain runs and copies.
	cacheLifetime = 5 * time.Minute
)

// Deployment is what a history is read from.
type Deployment interface {
	feed.Queue
	IndexedTasks(ctx context.Context, namespace string) (entries []feed.Indexed, more bool, err error)
	Dependents(ctx context.Context, id model.TaskID) ([]*model.Task, error)
	Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error)
	OpenArtifact(ctx context.Context, id model.TaskID, run int, name string) (*runlog.Content, error)
}

// base has the pushes of one group's base, with what is needed to find a task in each push without listing its group.
type base struct {
	deployment Deployment
	store      *feed.Store
	readAt     time.Time
	pushes     []*push
	// problem says why there are no pushes, or fewer than were asked for.
	problem error

	mu sync.Mutex
	// addedBy has the tasks that each action or cron task has added. Those of a cron task have only their name, id and group.
	addedBy map[model.TaskID][]*model.Task
}

func newBase(deployment Deployment, store *feed.Store) *base {
	return &base{deployment: deployment, store: store, readAt: time.Now(), addedBy: map[model.TaskID][]*model.Task{}}
}

type push struct {
	model.Push
	// decision has only its status. It is nil if no task has the group's id.
	decision *model.Task
	// labels is the decision task's label map. If both it and problem are nil, the group has to be listed.
	labels map[string]string
	// actionTasks are the push's completed action and cron tasks.
	actionTasks []*model.Task
	// problem says why the label map, or the list of action and cron tasks, could not be read.
	problem error
}

// load reads each push's label map, and its action and cron tasks.
func (b *base) load(ctx context.Context, pushes []model.Push) error {
	statuses, err := b.deployment.Statuses(ctx, lists.Map(pushes, func(p model.Push) model.TaskID { return p.Group.AsTask() }))
	if err != nil {
		return err
	}
	decisions := lists.Index(statuses, func(status model.Status) model.GroupID { return status.ID.AsGroup() })
	b.pushes = lists.Map(pushes, func(p model.Push) *push { return &push{Push: p} })
	actionIDs, err := fan.Map(ctx, concurrentReads, b.pushes, func(ctx context.Context, p *push) (ids []model.TaskID, err error) {
		if status, exists := decisions[p.Group]; exists {
			p.decision = &model.Task{Status: status}
			p.labels, p.problem = b.readLabels(ctx, status)
		}
		if p.labels != nil && p.Namespace != "" {
			ids, p.problem = b.listActionTasks(ctx, p.Namespace)
		}
		return ids, ctx.Err()
	})
	if err != nil {
		return err
	}
	actionTasks, err := b.deployment.Tasks(ctx, slices.Concat(slices.Collect(maps.Values(actionIDs))...))
	for _, p := range b.pushes {
		p.actionTasks = lists.Matching(actionTasks, func(task *model.Task) bool { return slices.Contains(actionIDs[p], task.ID) })
	}
	return err
}

// readLabels returns a task's label map. It is nil if the task has not completed, or if the map is missing, has expired or needs more scopes.
func (b *base) readLabels(ctx context.Context, status model.Status) (map[string]string, error) {
	if status.State() != model.Completed {
		return nil, nil
	}
	content, err := b.deployment.OpenArtifact(ctx, status.ID, len(status.Runs)-1, taskgraph.LabelMap)
	if model.IsFault(err, model.NotFound) || model.IsFault(err, model.Expired) || model.IsFault(err, model.MissingScopes) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer content.Close()
	return taskgraph.Labels(content)
}

func (b *base) listActionTasks(ctx context.Context, namespace string) (ids []model.TaskID, err error) {
	for _, ending := range []string{".taskgraph.actions", ".cron"} {
		entries, _, err := b.deployment.IndexedTasks(ctx, namespace+ending)
		if err != nil {
			return nil, err
		}
		ids = append(ids, lists.Map(entries, func(entry feed.Indexed) model.TaskID { return entry.Task })...)
	}
	return ids, nil
}

// baseTasks are the tasks with the wanted names on each push of a base.
type baseTasks struct {
	// byName has a map for each of the base's pushes, in their order.
	byName []map[string][]*model.Task
	// notes say what was not read.
	notes []string
}

// find returns the tasks with the wanted names on each push. If a push could not be read whole, its tasks may be missing, and a note says so.
func (b *base) find(ctx context.Context, wanted func(name string) bool) (baseTasks, error) {
	actionTasks, beyondLimit := b.relevantActionTasks(wanted)
	if err := fan.Each(ctx, concurrentReads, actionTasks, b.readAddedTasks); err != nil {
		return baseTasks{}, err
	}
	tasks, err := fan.Map(ctx, concurrentReads, b.pushes, func(ctx context.Context, p *push) ([]*model.Task, error) {
		if mustBeListed := p.labels == nil && p.problem == nil; !mustBeListed {
			return b.tasksFromLabelMaps(p, wanted), nil
		}
		return b.tasksFromListing(ctx, p.Group, wanted)
	})
	if err != nil {
		return baseTasks{}, err
	}
	var ids []model.TaskID
	for _, p := range b.pushes {
		if p.labels != nil {
			ids = append(ids, lists.Map(tasks[p], func(task *model.Task) model.TaskID { return task.ID })...)
		}
	}
	statuses, err := b.readStatuses(ctx, ids)
	result := baseTasks{notes: b.notesOnUnread(beyondLimit)}
	for _, p := range b.pushes {
		if p.labels != nil {
			tasks[p] = withStatuses(tasks[p], statuses)
		}
		result.byName = append(result.byName, byName(tasks[p]))
	}
	return result, err
}

// withStatuses gives each task of a label map its status. It drops the tasks of other groups, since a label map also names the cached
// tasks that the push reused instead of running them.
func withStatuses(tasks []*model.Task, statuses map[model.TaskID]model.Status) []*model.Task {
	ofThisPush := lists.Matching(tasks, func(task *model.Task) bool { return statuses[task.ID].GroupID == task.GroupID })
	return lists.Map(ofThisPush, func(task *model.Task) *model.Task { return &model.Task{Status: statuses[task.ID], Name: task.Name} })
}

// readStatuses reads several batches at a time, as a history can have tens of thousands of tasks.
func (b *base) readStatuses(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Status, error) {
	const batchSize = 500
	var mu sync.Mutex
	var all []model.Status
	err := fan.Each(ctx, concurrentReads, slices.Collect(slices.Chunk(ids, batchSize)), func(ctx context.Context, batch []model.TaskID) error {
		statuses, err := b.deployment.Statuses(ctx, batch)
		mu.Lock()
		defer mu.Unlock()
		all = append(all, statuses...)
		return err
	})
	return lists.Index(all, func(status model.Status) model.TaskID { return status.ID }), err
}

// relevantActionTasks returns the action and cron tasks that may have added a wanted task, and counts those beyond maxActionTasks.
func (b *base) relevantActionTasks(wanted func(name string) bool) (actionTasks []*model.Task, beyondLimit int) {
	for _, p := range b.pushes {
		unwanted := map[model.TaskID]bool{}
		for name, id := range p.labels {
			if len(p.actionTasks) > 0 && !wanted(name) {
				unwanted[model.TaskID(id)] = true
			}
		}
		actionTasks = append(actionTasks, lists.Without(p.actionTasks, func(task *model.Task) bool {
			isCron := task.Action == nil
			return !isCron && (!task.Action.KeepsWork() || unwanted[task.Action.Target])
		})...)
	}
	return lists.First(actionTasks, maxActionTasks), max(0, len(actionTasks)-maxActionTasks)
}

// readAddedTasks reads the tasks that an action or cron task added. For an action it lists the dependents, since the action's label map has
// only one of several copies of a task.
func (b *base) readAddedTasks(ctx context.Context, actionTask *model.Task) (err error) {
	b.mu.Lock()
	_, known := b.addedBy[actionTask.ID]
	b.mu.Unlock()
	var added []*model.Task
	switch {
	case known:
		return nil
	case actionTask.Action != nil:
		added, err = b.deployment.Dependents(ctx, actionTask.ID)
	default:
		var labels map[string]string
		labels, err = b.readLabels(ctx, actionTask.Status)
		added = tasksOfLabelMap(labels, actionTask.ID.AsGroup(), func(string) bool { return true })
	}
	if err == nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.addedBy[actionTask.ID] = added
	}
	return err
}

func tasksOfLabelMap(labels map[string]string, group model.GroupID, wanted func(name string) bool) (tasks []*model.Task) {
	for name, id := range labels {
		if wanted(name) && model.IsID(id) {
			tasks = append(tasks, &model.Task{Status: model.Status{ID: model.TaskID(id), GroupID: group}, Name: name})
		}
	}
	return tasks
}

// tasksFromLabelMaps returns the wanted tasks of a push's label map, and those that its action and cron tasks added. The caller reads statuses.
func (b *base) tasksFromLabelMaps(p *push, wanted func(name string) bool) []*model.Task {
	tasks := tasksOfLabelMap(p.labels, p.Group, wanted)
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, actionTask := range p.actionTasks {
		tasks = append(tasks, lists.Matching(b.addedBy[actionTask.ID], func(task *model.Task) bool { return wanted(task.Name) })...)
	}
	return tasks
}

// tasksFromListing lists a group that has no label map. A group that has expired has no tasks.
func (b *base) tasksFromListing(ctx context.Context, id model.GroupID, wanted func(name string) bool) ([]*model.Task, error) {
	group, err := b.store.List(ctx, id, feed.ListOptions{MaxAge: pace.Slow})
	if model.IsFault(err, model.NotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	index := indexByName(group, wanted)
	return lists.FlatMap(slices.Collect(maps.Keys(index.byName)), index.originalAndCopies), nil
}

// counterparts returns the tasks of this push that do the same work as a task of another push. byName has this push's tasks.
func (p *push) counterparts(task *model.Task, byName map[string][]*model.Task) []*model.Task {
	// A label map lacks the decision task itself.
	if isDecision := task.ID.AsGroup() == task.GroupID; isDecision && p.decision != nil && p.labels != nil {
		return []*model.Task{{Status: p.decision.Status, Name: task.Name}}
	}
	return byName[task.Name]
}

func (b *base) notesOnUnread(unreadActions int) (notes []string) {
	if b.problem != nil && len(b.pushes) > 0 {
		notes = append(notes, fmt.Sprintf("pushes before the last %d could not be found: %v", len(b.pushes), b.problem))
	}
	if unread := lists.Matching(b.pushes, func(p *push) bool { return p.problem != nil }); len(unread) > 0 {
		notes = append(notes, fmt.Sprintf("%s could not be read whole: %v", model.Count(len(unread), "push"), unread[0].problem))
	}
	if unreadActions > 0 {
		notes = append(notes, "the copies made by "+model.Count(unreadActions, "action")+" on the oldest pushes were not read")
	}
	return notes
}

// tasksByName indexes the wanted tasks of a group by name, and can tell which tasks are copies of each other.
type tasksByName struct {
	byName map[string][]*model.Task
	copies *model.Copies
}

func indexByName(group *feed.Group, wanted func(name string) bool) tasksByName {
	// The graph gets only the tasks that model.Copies needs, since the group may be very large.
	isNeeded := func(task *model.Task) bool { return wanted(task.Name) || task.Action != nil }
	needed := append(lists.Matching(group.Tasks, isNeeded), lists.Matching(group.CopiesElsewhere, isNeeded)...)
	graph := model.NewGraph(len(needed))
	graph.Add(needed...)
	return tasksByName{byName(lists.Matching(needed, func(task *model.Task) bool { return wanted(task.Name) })), model.NewCopies(graph)}
}

// copiesOf returns the other tasks that do exactly the same work, such as the task's original and its unedited copies.
func (n tasksByName) copiesOf(task *model.Task) []*model.Task {
	return lists.Matching(n.byName[task.Name], func(other *model.Task) bool { return n.copies.SameWork(task, other) })
}

// originalAndCopies returns the oldest task with a name, and its unedited copies. It returns nothing for action tasks, which have the same
// name whatever they were asked to do.
func (n tasksByName) originalAndCopies(name string) []*model.Task {
	if len(n.byName[name]) == 0 {
		return nil
	}
	original := slices.MinFunc(n.byName[name], func(a, b *model.Task) int { return a.Created.Compare(b.Created) })
	if original.Action != nil {
		return nil
	}
	return append(n.copiesOf(original), original)
}

func byName(tasks []*model.Task) map[string][]*model.Task {
	return lists.GroupBy(tasks, func(task *model.Task) string { return task.Name })
}
