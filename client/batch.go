package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"

	"golang.org/x/sync/errgroup"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
)

// maxBatch is the most entries that the queue gives in one reply.
const maxBatch = 1000

// Batches is false once the queue has shown that it lacks the batch routes of v64.1.
func (c *connection) Batches() bool { return !c.lacksBatches.Load() }

// LearnBatches finds out whether the deployment has batch routes. It asks the queue, since an older index answers its
// batch route with an empty list.
func (c *connection) LearnBatches(ctx context.Context) bool {
	select {
	case c.batchProbe <- struct{}{}:
		defer func() { <-c.batchProbe }()
	case <-ctx.Done():
		return c.Batches()
	}
	if !c.batchesKnown.Load() && c.Batches() {
		_, err := read[wireStatuses](ctx, c, postList(queue, "/tasks/status", "taskIds", []model.TaskID{}, "read task statuses"))
		c.lacksBatches.CompareAndSwap(false, model.IsFault(err, model.Unsupported))
		c.batchesKnown.CompareAndSwap(false, ctx.Err() == nil && !model.IsOutage(err))
	}
	return c.Batches()
}

// Statuses reads the statuses of tasks. It leaves out a task that does not exist.
func (c *connection) Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error) {
	order := nextReadOrder()
	statuses, err := readMany(ctx, c, ids, "/tasks/status", "read task statuses",
		func(reply wireStatuses) (statuses []model.Status, more bool) {
			table := internTable{}
			statuses = lists.Map(reply.Statuses, func(entry wireStatusReply) model.Status { return entry.Status.status(table) })
			return statuses, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (model.Status, error) {
			reply, err := read[wireStatusReply](ctx, c, taskRequest(id, http.MethodGet, "/status", "read the status of"))
			return reply.Status.status(internTable{}), err
		})
	for i := range statuses {
		statuses[i].ReadOrder = order
	}
	return statuses, err
}

// Tasks reads tasks with their statuses. It leaves out a task that does not exist.
func (c *connection) Tasks(ctx context.Context, ids []model.TaskID) (tasks []*model.Task, err error) {
	var statuses []model.Status
	var reading errgroup.Group
	reading.Go(func() (err error) {
		defer recoverInto(&err)
		statuses, err = c.Statuses(ctx, ids)
		return err
	})
	// A user is waiting for a single task, so its two reads run side by side. For many tasks,
	// the statuses come first, to learn which exist and whether there are batch routes.
	if len(ids) > 1 {
		if err := reading.Wait(); err != nil {
			return nil, err
		}
		ids = lists.Map(statuses, func(status model.Status) model.TaskID { return status.ID })
	}
	definitions, err := readDefinitions[wireDefinition](ctx, c, ids)
	if err := cmp.Or(reading.Wait(), err); err != nil {
		return nil, err
	}
	byID := make(map[model.TaskID]model.Status, len(statuses))
	for _, status := range statuses {
		byID[status.ID] = status
	}
	convert := newConverter()
	for _, entry := range definitions {
		if status, ok := byID[entry.TaskID]; ok {
			tasks = append(tasks, convert.task(&entry.Task, status))
		}
	}
	return tasks, nil
}

// Definitions reads whole task definitions. It leaves out a task that does not exist.
func (c *connection) Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error) {
	documents, err := readDefinitions[wireDocument](ctx, c, ids)
	definitions := make(map[model.TaskID]model.Definition, len(documents))
	for _, document := range documents {
		definitions[document.TaskID] = document.Task.Definition
	}
	return definitions, err
}

// TasksAsDefined reads only the definitions of those tasks that exist, which takes half the requests of Tasks.
func (c *connection) TasksAsDefined(ctx context.Context, ids []model.TaskID) ([]*model.Task, error) {
	definitions, err := readDefinitions[wireDefinition](ctx, c, ids)
	return tasksWithoutRuns(definitions), err
}

func tasksWithoutRuns(definitions []wireNamedDefinition[wireDefinition]) (tasks []*model.Task) {
	convert := newConverter()
	for _, entry := range definitions {
		tasks = append(tasks, convert.task(&entry.Task, entry.Task.status(entry.TaskID, convert.table)))
	}
	return tasks
}

func readDefinitions[D wireReply](ctx context.Context, c *connection, ids []model.TaskID) ([]wireNamedDefinition[D], error) {
	return readMany(ctx, c, ids, "/tasks", "read task definitions",
		func(reply wireDefinitions[D]) ([]wireNamedDefinition[D], bool) {
			return reply.Tasks, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (wireNamedDefinition[D], error) {
			definition, err := read[D](ctx, c, taskRequest(id, http.MethodGet, "", "read"))
			return wireNamedDefinition[D]{id, definition}, err
		})
}

// readMany reads by a batch route where that works, and otherwise task by task.
func readMany[R wireReply, T any](ctx context.Context, c *connection, ids []model.TaskID, route, doing string,
	unpack func(R) (items []T, more bool), readOne func(context.Context, model.TaskID) (T, error),
) ([]T, error) {
	var all []T
	for chunk := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(ids))), maxBatch) {
		if len(chunk) > 1 && c.Batches() {
			reply, err := read[R](ctx, c, postList(queue, route, "taskIds", chunk, doing))
			switch {
			case model.IsFault(err, model.Unsupported):
				c.lacksBatches.Store(true)
			case err != nil:
				return nil, err
			default:
				c.batchesKnown.Store(true)
				// A batch that continues on another page is not used, since the tasks on later pages would seem not to exist.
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

// readEach reads items side by side, one call for each. It leaves out an item that does not exist.
func readEach[K, T any](ctx context.Context, ids []K, readOne func(context.Context, K) (T, error)) ([]T, error) {
	items, exists := make([]T, len(ids)), make([]bool, len(ids))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(readsInFlight)
	for i, id := range ids {
		group.Go(func() (err error) {
			defer recoverInto(&err)
			items[i], err = readOne(ctx, id)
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

// recoverInto, when deferred, turns a panic into an error. The panic would end the process with the terminal in raw mode.
func recoverInto(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("internal error: %v", cause)
	}
}

// ignoreNotFound drops the 404 with which a service answers for an empty list, or for an item that may be missing.
func ignoreNotFound(err error) error {
	if model.IsFault(err, model.NotFound) {
		return nil
	}
	return err
}
