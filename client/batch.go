package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"taskdeck/model"
)

// maxBatch is the most entries that the queue gives in one reply.
const maxBatch = 1000

// Batches is false once the queue has shown that it lacks the batch routes of v64.1.
func (q *queueAPI) Batches() bool { return !q.unbatched.Load() }

// LearnBatches finds out whether the deployment has batch routes. It asks the queue, since an older index answers its
// batch route with an empty list.
func (q *queueAPI) LearnBatches(ctx context.Context) bool {
	select {
	case q.learning <- struct{}{}:
		defer func() { <-q.learning }()
	case <-ctx.Done():
		return q.Batches()
	}
	if !q.learned.Load() && q.Batches() {
		_, err := read[wireStatuses](ctx, q.conn, postList(queue, "/tasks/status", "taskIds", []model.TaskID{}, "read task statuses"))
		q.unbatched.CompareAndSwap(false, model.IsFault(err, model.Unsupported))
		q.learned.CompareAndSwap(false, ctx.Err() == nil && !model.IsOutage(err))
	}
	return q.Batches()
}

// Statuses reads the statuses of those tasks that exist.
func (q *queueAPI) Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error) {
	order := nextReadOrder()
	statuses, err := readMany(ctx, q, ids, "/tasks/status", "read task statuses",
		func(reply wireStatuses) (statuses []model.Status, more bool) {
			var table internTable
			for _, entry := range reply.Statuses {
				statuses = append(statuses, entry.Status.interned(&table))
			}
			return statuses, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (model.Status, error) {
			reply, err := read[wireStatusReply](ctx, q.conn, taskRequest(id, http.MethodGet, "/status", "read the status of"))
			return reply.Status.status(), err
		})
	for i := range statuses {
		statuses[i].ReadOrder = order
	}
	return statuses, err
}

// Tasks reads those tasks that exist.
func (q *queueAPI) Tasks(ctx context.Context, ids []model.TaskID) (tasks []*model.Task, err error) {
	var statuses []model.Status
	var statusErr error
	var reading sync.WaitGroup
	reading.Go(func() {
		statusErr = recovering(func() (err error) {
			statuses, err = q.Statuses(ctx, ids)
			return err
		})
	})
	// A user is waiting for a single task, so its two reads run side by side. For many tasks,
	// the statuses come first, to learn which exist and whether there are batch routes.
	if len(ids) > 1 {
		reading.Wait()
		ids = make([]model.TaskID, len(statuses))
		for i, status := range statuses {
			ids[i] = status.ID
		}
	}
	definitions, err := readDefinitions[wireDefinition](ctx, q, ids)
	reading.Wait()
	if len(statuses) == 0 || err != nil {
		return nil, cmp.Or(statusErr, err)
	}
	byID := make(map[model.TaskID]model.Status, len(statuses))
	for _, status := range statuses {
		byID[status.ID] = status
	}
	var c converter
	for _, entry := range definitions {
		if status, ok := byID[entry.TaskID]; ok {
			tasks = append(tasks, c.task(&entry.Task, status))
		}
	}
	return tasks, nil
}

// Definitions reads the whole definitions of those tasks that exist.
func (q *queueAPI) Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error) {
	documents, err := readDefinitions[wireDocument](ctx, q, ids)
	definitions := make(map[model.TaskID]model.Definition, len(documents))
	for _, document := range documents {
		definitions[document.TaskID] = document.Task.Definition
	}
	return definitions, err
}

func readDefinitions[D wireReply](ctx context.Context, q *queueAPI, ids []model.TaskID) ([]wireNamedDefinition[D], error) {
	return readMany(ctx, q, ids, "/tasks", "read task definitions",
		func(reply wireDefinitions[D]) ([]wireNamedDefinition[D], bool) {
			return reply.Tasks, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (wireNamedDefinition[D], error) {
			definition, err := read[D](ctx, q.conn, taskRequest(id, http.MethodGet, "", "read"))
			return wireNamedDefinition[D]{id, definition}, err
		})
}

// readMany reads by a batch route where that works, and otherwise task by task.
func readMany[R wireReply, T any](ctx context.Context, q *queueAPI, ids []model.TaskID, route, doing string,
	unpack func(R) (items []T, more bool), readOne func(context.Context, model.TaskID) (T, error),
) ([]T, error) {
	var all []T
	for chunk := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(ids))), maxBatch) {
		if len(chunk) > 1 && q.Batches() {
			reply, err := read[R](ctx, q.conn, postList(queue, route, "taskIds", chunk, doing))
			switch {
			case model.IsFault(err, model.Unsupported):
				q.unbatched.Store(true)
			case err != nil:
				return nil, err
			default:
				q.learned.Store(true)
				// A batch that continues on another page is not used, as a task that is left out would pass for one that does not
				// exist.
				if items, more := unpack(reply); !more {
					all = append(all, items...)
					continue
				}
			}
		}
		items, err := readEach(ctx, chunk, readOne)
		if err != nil {
			return nil, err
		}
		all = append(all, items...)
	}
	return all, nil
}

func readEach[K, T any](ctx context.Context, ids []K, readOne func(context.Context, K) (T, error)) ([]T, error) {
	items, exists := make([]T, len(ids)), make([]bool, len(ids))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(readsInFlight)
	for i, id := range ids {
		group.Go(func() error {
			err := recovering(func() (err error) {
				items[i], err = readOne(ctx, id)
				return err
			})
			exists[i] = err == nil
			return ignoreNotFound(err)
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	found := items[:0]
	for i, item := range items {
		if exists[i] {
			found = append(found, item)
		}
	}
	return found, nil
}

// recovering makes a panic an error, as it would end the process with the terminal in raw mode.
func recovering(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}

// ignoreNotFound is for the 404 with which a service answers for an empty list, or for an item that may be missing.
func ignoreNotFound(err error) error {
	if model.IsFault(err, model.NotFound) {
		return nil
	}
	return err
}
