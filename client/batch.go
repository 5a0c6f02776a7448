package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"

	"golang.org/x/sync/errgroup"

	"taskdeck/model"
)

// maxBatch is the most entries that the queue gives in one reply.
const maxBatch = 1000

// Batches is false once the queue has shown that it lacks the batch routes of v64.1.
func (d *deployment) Batches() bool { return !d.unbatched.Load() }

// LearnBatches finds out whether the deployment has batch routes. The index's
// cannot be tried: an older one answers it with an empty list.
func (d *deployment) LearnBatches(ctx context.Context) bool {
	select {
	case d.learning <- struct{}{}:
		defer func() { <-d.learning }()
	case <-ctx.Done():
		return d.Batches()
	}
	if !d.learned && d.Batches() {
		_, err := read[wireStatuses](ctx, d, request{
			service: queue, method: http.MethodPost, route: "/tasks/status", body: []byte(`{"taskIds":[]}`), doing: "read task statuses",
		})
		d.unbatched.CompareAndSwap(false, model.IsFault(err, model.Unsupported))
		d.learned = ctx.Err() == nil && !model.IsOutage(err)
	}
	return d.Batches()
}

// Statuses reads the statuses of those tasks that exist.
func (d *deployment) Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error) {
	return readMany(ctx, d, ids, "/tasks/status", "read task statuses",
		func(reply wireStatuses) (statuses []model.Status, more bool) {
			for _, entry := range reply.Statuses {
				statuses = append(statuses, entry.Status.status())
			}
			return statuses, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (model.Status, error) {
			reply, err := read[wireStatusReply](ctx, d, taskRequest(id, http.MethodGet, "/status", "read the status of"))
			return reply.Status.status(), err
		})
}

// Tasks reads those tasks that exist.
func (d *deployment) Tasks(ctx context.Context, ids []model.TaskID) ([]*model.Task, error) {
	statuses, err := d.Statuses(ctx, ids)
	if err != nil {
		return nil, err
	}
	byID := make(map[model.TaskID]model.Status, len(statuses))
	existing := make([]model.TaskID, len(statuses))
	for i, status := range statuses {
		byID[status.ID], existing[i] = status, status.ID
	}
	return readMany(ctx, d, existing, "/tasks", "read task definitions",
		func(reply wireDefinitions) (tasks []*model.Task, more bool) {
			var origins originCache
			for _, entry := range reply.Tasks {
				if status, ok := byID[entry.TaskID]; ok {
					tasks = append(tasks, entry.Task.task(status, &origins))
				}
			}
			return tasks, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (*model.Task, error) {
			definition, err := read[wireDefinition](ctx, d, taskRequest(id, http.MethodGet, "", "read"))
			return definition.task(byID[id], new(originCache)), err
		})
}

// readMany reads by a batch route where that works, and otherwise task by task.
func readMany[R wireReply, T any](ctx context.Context, d *deployment, ids []model.TaskID, route, doing string,
	unpack func(R) (items []T, more bool), readOne func(context.Context, model.TaskID) (T, error),
) ([]T, error) {
	var all []T
	for chunk := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(ids))), maxBatch) {
		if len(chunk) > 1 && d.Batches() {
			body, err := json.Marshal(map[string][]model.TaskID{"taskIds": chunk})
			if err != nil {
				return nil, err
			}
			reply, err := read[R](ctx, d, request{service: queue, method: http.MethodPost, route: route, body: body, doing: doing})
			switch {
			case model.IsFault(err, model.Unsupported):
				d.unbatched.Store(true)
			case err != nil:
				return nil, err
			default:
				// A task that is left out would pass for one that does not exist, so a cut batch is not used.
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
		group.Go(func() (err error) {
			// A panic here would end the process with the terminal in raw mode.
			defer func() {
				if cause := recover(); cause != nil {
					err = fmt.Errorf("internal error: %v", cause)
				}
			}()
			items[i], err = readOne(ctx, id)
			if exists[i] = err == nil; model.IsFault(err, model.NotFound) {
				return nil
			}
			return err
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
