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
func (d *deployment) Batches() bool { return !d.unbatched.Load() }

// LearnBatches finds out whether the deployment has batch routes. It asks the queue, since an older index answers its
// batch route with an empty list.
func (d *deployment) LearnBatches(ctx context.Context) bool {
	select {
	case d.learning <- struct{}{}:
		defer func() { <-d.learning }()
	case <-ctx.Done():
		return d.Batches()
	}
	if !d.learned.Load() && d.Batches() {
		_, err := read[wireStatuses](ctx, d, postList(queue, "/tasks/status", "taskIds", []model.TaskID{}, "read task statuses"))
		d.unbatched.CompareAndSwap(false, model.IsFault(err, model.Unsupported))
		d.learned.CompareAndSwap(false, ctx.Err() == nil && !model.IsOutage(err))
	}
	return d.Batches()
}

// Statuses reads the statuses of those tasks that exist.
func (d *deployment) Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error) {
	order := nextReadOrder()
	statuses, err := readMany(ctx, d, ids, "/tasks/status", "read task statuses",
		func(reply wireStatuses) (statuses []model.Status, more bool) {
			var table internTable
			for _, entry := range reply.Statuses {
				statuses = append(statuses, entry.Status.interned(&table))
			}
			return statuses, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (model.Status, error) {
			reply, err := read[wireStatusReply](ctx, d, taskRequest(id, http.MethodGet, "/status", "read the status of"))
			return reply.Status.status(), err
		})
	for i := range statuses {
		statuses[i].ReadOrder = order
	}
	return statuses, err
}

// Tasks reads those tasks that exist.
func (d *deployment) Tasks(ctx context.Context, ids []model.TaskID) (tasks []*model.Task, err error) {
	var statuses []model.Status
	var statusErr error
	var reading sync.WaitGroup
	reading.Go(func() {
		statusErr = recovering(func() (err error) {
			statuses, err = d.Statuses(ctx, ids)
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
	definitions, err := readMany(ctx, d, ids, "/tasks", "read task definitions",
		func(reply wireDefinitions) ([]wireNamedDefinition, bool) {
			return reply.Tasks, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (wireNamedDefinition, error) {
			definition, err := read[wireDefinition](ctx, d, taskRequest(id, http.MethodGet, "", "read"))
			return wireNamedDefinition{id, definition}, err
		})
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

// readMany reads by a batch route where that works, and otherwise task by task.
func readMany[R wireReply, T any](ctx context.Context, d *deployment, ids []model.TaskID, route, doing string,
	unpack func(R) (items []T, more bool), readOne func(context.Context, model.TaskID) (T, error),
) ([]T, error) {
	var all []T
	for chunk := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(ids))), maxBatch) {
		if len(chunk) > 1 && d.Batches() {
			reply, err := read[R](ctx, d, postList(queue, route, "taskIds", chunk, doing))
			switch {
			case model.IsFault(err, model.Unsupported):
				d.unbatched.Store(true)
			case err != nil:
				return nil, err
			default:
				d.learned.Store(true)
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
