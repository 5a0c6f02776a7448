package feed

import (
	"context"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
	"taskdeck/model/internal/taskgraph"
)

// A listing is read one page after another, and most of it is definitions. Statuses are small and can be read side by side,
// so a large group's failures are found several times sooner from its task ids. Those come from the label map,
// the artifact in which taskgraph's decision task gives the id of each task name.
const (
	// statusBatch is small, since the queue is slower per status in a larger batch.
	statusBatch   = 100
	statusReaders = 16
	// labelMapTimeout is the longest that a listing waits for the label map.
	labelMapTimeout = 3 * time.Second
)

// graphReader is a Queue that can also read a label map, and definitions without their statuses.
type graphReader interface {
	OpenLatestArtifact(ctx context.Context, id model.TaskID, name string) (io.ReadCloser, error)
	// TasksAsDefined returns tasks without their runs.
	TasksAsDefined(ctx context.Context, ids []model.TaskID) ([]*model.Task, error)
}

// listFailuresFirst lists a group for someone who is looking at it. If the group has several pages and its task ids
// are known, from a snapshot or from the decision task's label map, it reads the failed tasks before the rest.
// Those ids can be out of date, so only the listing makes the group complete.
func (s *Store) listFailuresFirst(ctx context.Context, id model.GroupID) error {
	e, release := s.use(id)
	defer release()
	view := s.View(id)
	options := ListOptions{Quick: len(view.Tasks) < firstPage}
	reader, ok := s.queue.(graphReader)
	if !ok || view.Err != nil || !e.failuresFirstLock.TryLock() {
		return s.Refresh(ctx, id, options)
	}
	defer e.failuresFirstLock.Unlock()
	// Reading the label map beside the first page saves a round trip. The map is abandoned if that page is the whole group.
	idsCtx, cancel := context.WithTimeout(ctx, labelMapTimeout)
	var ids []model.TaskID
	var reading sync.WaitGroup
	reading.Go(func() { _ = fan.Catch(func() { ids = likelyTaskIDs(idsCtx, reader, view) }) })
	defer reading.Wait()
	defer cancel()
	// The listing calls Further only if the group has more tasks than its first page.
	options.Further = sync.OnceValue(func() bool {
		// The queue is asked whether it reads statuses in batches while the label map is still on its way.
		hasBatches := s.queue.LearnBatches(ctx)
		reading.Wait()
		if hasBatches && len(ids) > poll.FullPage {
			s.readFailures(ctx, reader, e, ids)
		}
		return true
	})
	if !options.Quick {
		// The user already has tasks to look at, so the failures are read even before the first page.
		options.Further()
	}
	return s.Refresh(ctx, id, options)
}

// likelyTaskIDs returns the ids in a group's snapshot or, without one, in its label map. It returns none for a snapshot that fits one page.
func likelyTaskIDs(ctx context.Context, reader graphReader, view *Group) (ids []model.TaskID) {
	if !view.StoredAt.IsZero() {
		if len(view.Tasks) <= poll.FullPage {
			return nil
		}
		// Tasks that had completed are the least likely to have failed since, so they are read last.
		byUrgency := slices.SortedStableFunc(slices.Values(view.Tasks), func(a, b *model.Task) int { return a.Urgency() - b.Urgency() })
		return lists.Map(byUrgency, func(task *model.Task) model.TaskID { return task.ID })
	}
	content, err := reader.OpenLatestArtifact(ctx, view.ID.AsTask(), taskgraph.LabelMap)
	if err != nil {
		return nil
	}
	defer content.Close()
	labels, _ := taskgraph.Labels(content)
	for _, id := range labels {
		if model.IsID(id) {
			ids = append(ids, model.TaskID(id))
		}
	}
	return ids
}

// readFailures reads the statuses of a group's tasks side by side, and adds up to a page of failed tasks to the store as they are found.
// It stops silently at the first error. The listing that follows will report the problem if it lasts.
func (s *Store) readFailures(ctx context.Context, reader graphReader, e *entry, tasks []model.TaskID) {
	failures := make(chan model.Status, len(tasks))
	_ = fan.Together(ctx,
		func(ctx context.Context) error { return s.findFailures(ctx, e, tasks, failures) },
		func(ctx context.Context) error { return s.addFailedTasks(ctx, reader, failures) })
}

// findFailures reads the statuses of tasks, and updates their rows. It sends each status that went wrong to failures, and closes that channel.
func (s *Store) findFailures(ctx context.Context, e *entry, tasks []model.TaskID, failures chan<- model.Status) error {
	defer close(failures)
	began := s.queue.Now()
	err := fan.Each(ctx, statusReaders, slices.Collect(slices.Chunk(tasks, statusBatch)), func(ctx context.Context, batch []model.TaskID) error {
		statuses, err := s.queue.Statuses(ctx, batch)
		// A label map also names the cached tasks of other groups that this one reuses.
		statuses = slices.DeleteFunc(statuses, func(status model.Status) bool { return status.GroupID != e.state.ID })
		s.edit(e, func() bool { return e.updateRows(statuses) })
		for _, status := range lists.Matching(statuses, func(status model.Status) bool { return status.WentWrong() }) {
			failures <- status
		}
		return err
	})
	if err == nil {
		// If a snapshot is shown, the statuses of its rows have just been read, so the user sees a newer age for them.
		s.edit(e, func() (visible bool) {
			e.storedAt = began
			return e.shown != nil
		})
	}
	return err
}

// addFailedTasks reads the definitions of failed tasks as their statuses arrive. Each request asks for all that have arrived by then.
func (s *Store) addFailedTasks(ctx context.Context, reader graphReader, failures <-chan model.Status) error {
	// At most a page of failed tasks is read here, since the listing would get any more just as quickly.
	room := poll.FullPage
	for first := range failures {
		waiting := map[model.TaskID]model.Status{first.ID: first}
		for len(failures) > 0 && len(waiting) < room {
			next := <-failures
			waiting[next.ID] = next
		}
		tasks, err := reader.TasksAsDefined(ctx, slices.Collect(maps.Keys(waiting)))
		if err != nil {
			return err
		}
		tasks = lists.Matching(tasks, func(task *model.Task) bool { return waiting[task.ID].ID != "" })
		for _, task := range tasks {
			task.Status = waiting[task.ID]
		}
		s.Add(tasks...)
		room -= len(waiting)
		if room == 0 {
			break
		}
	}
	return nil
}
