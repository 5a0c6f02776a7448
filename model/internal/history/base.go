// Package history reads how tasks fared on the pushes of a group's base, for verdicts and for the table of a group's history.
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
	pushReaders = 8
	// maxMakers is how many action and cron tasks are asked what they added, from the newest push back.
	maxMakers = 100
	// keptFor is how long what was read of a base is used, since its pushes may gain runs and copies.
	keptFor = 5 * time.Minute
)

// Deployment is what a history is read from.
type Deployment interface {
	feed.Queue
	IndexedTasks(ctx context.Context, namespace string) (entries []feed.Indexed, more bool, err error)
	Dependents(ctx context.Context, id model.TaskID) ([]*model.Task, error)
	Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error)
	OpenArtifact(ctx context.Context, id model.TaskID, run int, name string) (*runlog.Content, error)
}

// base is the pushes of one group's base, with what it takes to find a task in each without listing it.
type base struct {
	deployment Deployment
	store      *feed.Store
	readAt     time.Time
	pushes     []*push
	// problem says why there are no pushes, or fewer than were asked for.
	problem error

	mu sync.Mutex
	// made has the tasks that an action or cron task has added. They have only their name, id and group.
	made map[model.TaskID][]*model.Task
}

type push struct {
	model.Push
	// decision has only its status. It is nil if no task has the group's id.
	decision *model.Task
	// labels is the decision task's map from names to ids. Without one, the group has to be listed.
	labels map[string]string
	// makers are the push's completed action and cron tasks.
	makers []*model.Task
	// problem says why the push could not be read.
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
	makerIDs, err := fan.Map(ctx, pushReaders, b.pushes, func(ctx context.Context, p *push) (ids []model.TaskID, err error) {
		if status, exists := decisions[p.Group]; exists {
			p.decision = &model.Task{Status: status}
			p.labels, p.problem = b.readLabels(ctx, status)
		}
		if p.labels != nil && p.Namespace != "" {
			ids, p.problem = b.listMakers(ctx, p.Namespace)
		}
		return ids, ctx.Err()
	})
	if err != nil {
		return err
	}
	makers, err := b.deployment.Tasks(ctx, slices.Concat(slices.Collect(maps.Values(makerIDs))...))
	for _, p := range b.pushes {
		p.makers = lists.Without(makers, func(maker *model.Task) bool { return !slices.Contains(makerIDs[p], maker.ID) })
	}
	return err
}

// readLabels returns the label map of a completed task, or nil if it has none.
func (b *base) readLabels(ctx context.Context, maker model.Status) (map[string]string, error) {
	if maker.State() != model.Completed {
		return nil, nil
	}
	content, err := b.deployment.OpenArtifact(ctx, maker.ID, len(maker.Runs)-1, taskgraph.LabelMap)
	if model.IsFault(err, model.NotFound) || model.IsFault(err, model.Expired) || model.IsFault(err, model.MissingScopes) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer content.Close()
	return taskgraph.Labels(content)
}

func (b *base) listMakers(ctx context.Context, namespace string) (ids []model.TaskID, err error) {
	for _, ending := range []string{".taskgraph.actions", ".cron"} {
		entries, _, err := b.deployment.IndexedTasks(ctx, namespace+ending)
		if err != nil {
			return nil, err
		}
		ids = append(ids, lists.Map(entries, func(entry feed.Indexed) model.TaskID { return entry.Task })...)
	}
	return ids, nil
}

// found is the tasks of some names on each push of a base.
type found struct {
	// byName has an entry for each push.
	byName []map[string][]*model.Task
	// notes say what was not read.
	notes []string
}

// find returns each push's tasks whose names are wanted. A push that cannot be read has none, and a note.
func (b *base) find(ctx context.Context, wanted func(name string) bool) (found, error) {
	makers, unasked := b.relevantMakers(wanted)
	if err := fan.Each(ctx, pushReaders, makers, b.readMade); err != nil {
		return found{}, err
	}
	tasks, err := fan.Map(ctx, pushReaders, b.pushes, func(ctx context.Context, p *push) ([]*model.Task, error) {
		if mustBeListed := p.labels == nil && p.problem == nil; !mustBeListed {
			return b.mappedTasks(p, wanted), nil
		}
		return b.listedTasks(ctx, p.Group, wanted)
	})
	if err != nil {
		return found{}, err
	}
	var ids []model.TaskID
	for _, p := range b.pushes {
		if p.labels != nil {
			ids = append(ids, lists.Map(tasks[p], func(task *model.Task) model.TaskID { return task.ID })...)
		}
	}
	statuses, err := b.readStatuses(ctx, ids)
	result := found{notes: b.notes(unasked)}
	for _, p := range b.pushes {
		byName := map[string][]*model.Task{}
		for _, task := range tasks[p] {
			// A map may give a cached task of another push in place of one that this push did not run.
			if status, read := statuses[task.ID]; p.labels != nil && read && status.GroupID == task.GroupID {
				byName[task.Name] = append(byName[task.Name], &model.Task{Status: status, Name: task.Name})
			} else if p.labels == nil {
				byName[task.Name] = append(byName[task.Name], task)
			}
		}
		result.byName = append(result.byName, byName)
	}
	return result, err
}

// readStatuses reads several batches at a time, as a history can have tens of thousands of tasks.
func (b *base) readStatuses(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Status, error) {
	const batchSize = 500
	var mu sync.Mutex
	var all []model.Status
	err := fan.Each(ctx, pushReaders, slices.Collect(slices.Chunk(ids, batchSize)), func(ctx context.Context, batch []model.TaskID) error {
		statuses, err := b.deployment.Statuses(ctx, batch)
		mu.Lock()
		defer mu.Unlock()
		all = append(all, statuses...)
		return err
	})
	return lists.Index(all, func(status model.Status) model.TaskID { return status.ID }), err
}

// relevantMakers returns the action and cron tasks that may have added a wanted task, and counts those beyond the limit.
func (b *base) relevantMakers(wanted func(name string) bool) (makers []*model.Task, unasked int) {
	for _, p := range b.pushes {
		unwanted := map[model.TaskID]bool{}
		for name, id := range p.labels {
			if len(p.makers) > 0 && !wanted(name) {
				unwanted[model.TaskID(id)] = true
			}
		}
		makers = append(makers, lists.Without(p.makers, func(maker *model.Task) bool {
			return maker.Action != nil && (!maker.Action.KeepsWork() || unwanted[maker.Action.Target])
		})...)
	}
	return lists.First(makers, maxMakers), max(0, len(makers)-maxMakers)
}

// readMade reads what an action or cron task added. An action's own label map would have only one of several copies.
func (b *base) readMade(ctx context.Context, maker *model.Task) (err error) {
	b.mu.Lock()
	_, known := b.made[maker.ID]
	b.mu.Unlock()
	var made []*model.Task
	switch {
	case known:
		return nil
	case maker.Action != nil:
		made, err = b.deployment.Dependents(ctx, maker.ID)
	default:
		var labels map[string]string
		labels, err = b.readLabels(ctx, maker.Status)
		made = tasksOf(labels, maker.ID.AsGroup(), func(string) bool { return true })
	}
	if err == nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.made[maker.ID] = made
	}
	return err
}

func tasksOf(labels map[string]string, group model.GroupID, wanted func(name string) bool) (tasks []*model.Task) {
	for name, id := range labels {
		if wanted(name) && model.IsID(id) {
			tasks = append(tasks, &model.Task{Status: model.Status{ID: model.TaskID(id), GroupID: group}, Name: name})
		}
	}
	return tasks
}

// mappedTasks returns the wanted tasks of a push's label map, and those that were added later. They lack their statuses.
func (b *base) mappedTasks(p *push, wanted func(name string) bool) []*model.Task {
	tasks := tasksOf(p.labels, p.Group, wanted)
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, maker := range p.makers {
		tasks = append(tasks, lists.Without(b.made[maker.ID], func(task *model.Task) bool { return !wanted(task.Name) })...)
	}
	return tasks
}

// listedTasks lists a group that has no label map. A group that has expired has no tasks.
func (b *base) listedTasks(ctx context.Context, id model.GroupID, wanted func(name string) bool) ([]*model.Task, error) {
	group, err := b.store.List(ctx, id, feed.ListOptions{MaxAge: pace.Slow})
	if model.IsFault(err, model.NotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	named := namesakesIn(group, wanted)
	return lists.FlatMap(slices.Collect(maps.Keys(named.byName)), named.unchanged), nil
}

// sameWork picks from a push's tasks those that do the work of a task of another push.
func (p *push) sameWork(task *model.Task, byName map[string][]*model.Task) []*model.Task {
	// A label map lacks the decision task itself.
	if task.ID.AsGroup() == task.GroupID && p.decision != nil && p.labels != nil {
		return []*model.Task{{Status: p.decision.Status, Name: task.Name}}
	}
	return byName[task.Name]
}

func (b *base) notes(unaskedMakers int) (notes []string) {
	if b.problem != nil && len(b.pushes) > 0 {
		notes = append(notes, fmt.Sprintf("pushes before the last %d could not be found: %v", len(b.pushes), b.problem))
	}
	if unread := lists.Without(b.pushes, func(p *push) bool { return p.problem == nil }); len(unread) > 0 {
		notes = append(notes, fmt.Sprintf("%s could not be read whole: %v", model.Count(len(unread), "push"), unread[0].problem))
	}
	if unaskedMakers > 0 {
		notes = append(notes, "the copies made by "+model.Count(unaskedMakers, "action")+" on the oldest pushes were not read")
	}
	return notes
}
