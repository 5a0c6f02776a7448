package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"

	"golang.org/x/sync/errgroup"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
)

// maxBatch is the most entries that the queue gives in one reply.
const maxBatch = 1000

// batchRoute is a route of the queue that reads many tasks in one call. listName is the reply's field that holds the entries,
// and noun is what an error message calls them.
type batchRoute struct{ path, listName, noun string }

var (
	statusBatches     = batchRoute{path: "/tasks/status", listName: "statuses", noun: "statuses"}
	definitionBatches = batchRoute{path: "/tasks", listName: "tasks", noun: "definitions"}
)

// Batches reports whether many tasks can be read in one call. It is true until the queue shows that it lacks those routes, which came in v64.1.
func (c *connection) Batches() bool { return !c.lacksBatches.Load() }

// LearnBatches finds out whether the deployment has batch routes. It asks the queue and not the index service, since an index
// without a batch route answers with an empty list, and not with an error.
func (c *connection) LearnBatches(ctx context.Context) bool {
	select {
	case c.batchProbe <- struct{}{}:
		defer func() { <-c.batchProbe }()
	case <-ctx.Done():
		return c.Batches()
	}
	if !c.batchesKnown.Load() && c.Batches() {
		_, _, err := readBatch[wireStatusReply](ctx, c, statusBatches, nil)
		// Another read may have set either flag meanwhile. Unlike Store, CompareAndSwap cannot clear it again.
		c.lacksBatches.CompareAndSwap(false, model.IsFault(err, model.Unsupported))
		c.batchesKnown.CompareAndSwap(false, ctx.Err() == nil && !model.IsOutage(err))
	}
	return c.Batches()
}

// Statuses reads the statuses of tasks. It leaves out a task that does not exist.
func (c queueService) Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error) {
	order := nextReadOrder()
	entries, err := readMany(ctx, c.connection, statusBatches, ids, func(ctx context.Context, id model.TaskID) (wireStatusReply, error) {
		return read[wireStatusReply](ctx, c.connection, taskRequest(id, http.MethodGet, "/status", "read the status of"))
	})
	table := internTable{}
	statuses := lists.Map(entries, func(entry wireStatusReply) model.Status { return entry.Status.status(table) })
	for i := range statuses {
		statuses[i].ReadOrder = order
	}
	return statuses, err
}

// Tasks reads tasks with their statuses. It leaves out a task that does not exist.
func (c queueService) Tasks(ctx context.Context, ids []model.TaskID) (tasks []*model.Task, err error) {
	var statuses []model.Status
	var statusRead errgroup.Group
	statusRead.Go(func() (err error) {
		defer recoverInto(&err)
		statuses, err = c.Statuses(ctx, ids)
		return err
	})
	// A user is waiting for a single task, so its two reads run side by side. For many tasks,
	// the statuses come first, to learn which exist and whether there are batch routes.
	if len(ids) > 1 {
		if err := statusRead.Wait(); err != nil {
			return nil, err
		}
		ids = lists.Map(statuses, func(status model.Status) model.TaskID { return status.ID })
	}
	definitions, err := readDefinitions[wireDefinition](ctx, c.connection, ids)
	if err := cmp.Or(statusRead.Wait(), err); err != nil {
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

// wireDocument is a task definition kept whole, with its keys in the order that they came in.
type wireDocument struct{ model.Definition }

func (w *wireDocument) UnmarshalJSON(data []byte) error {
	var parts struct {
		Scopes   []string       `json:"scopes"`
		Routes   []string       `json:"routes"`
		Priority model.Priority `json:"priority"`
	}
	err := json.Unmarshal(data, &parts)
	w.Definition = model.Definition{Scopes: parts.Scopes, Routes: parts.Routes, Priority: parts.Priority, Document: bytes.Clone(data)}
	return err
}

func (w wireDocument) check() error {
	return required(bytes.HasPrefix(w.Document, []byte("{")), "definition")
}

// Definitions reads whole task definitions. It leaves out a task that does not exist.
func (c queueService) Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error) {
	documents, err := readDefinitions[wireDocument](ctx, c.connection, ids)
	definitions := make(map[model.TaskID]model.Definition, len(documents))
	for _, document := range documents {
		definitions[document.TaskID] = document.Task.Definition
	}
	return definitions, err
}

// TasksAsDefined reads tasks without their runs, in half as many requests as Tasks makes. It leaves out a task that does not exist.
func (c queueService) TasksAsDefined(ctx context.Context, ids []model.TaskID) ([]*model.Task, error) {
	definitions, err := readDefinitions[wireDefinition](ctx, c.connection, ids)
	return tasksWithoutRuns(definitions), err
}

func tasksWithoutRuns(definitions []wireNamedDefinition[wireDefinition]) (tasks []*model.Task) {
	convert := newConverter()
	for _, entry := range definitions {
		tasks = append(tasks, convert.task(&entry.Task, entry.Task.status(entry.TaskID, convert.table)))
	}
	return tasks
}

// readDefinitions decodes each definition as a D: a wireDefinition for the usual fields, or a wireDocument for all of it.
func readDefinitions[D wireReply](ctx context.Context, c *connection, ids []model.TaskID) ([]wireNamedDefinition[D], error) {
	return readMany(ctx, c, definitionBatches, ids, func(ctx context.Context, id model.TaskID) (wireNamedDefinition[D], error) {
		definition, err := read[D](ctx, c, taskRequest(id, http.MethodGet, "", "read"))
		return wireNamedDefinition[D]{id, definition}, err
	})
}

// readMany reads an entry for each task that exists. It uses the batch route where that works, and otherwise calls readOne for each task.
func readMany[T any](ctx context.Context, c *connection, route batchRoute, ids []model.TaskID, readOne func(context.Context, model.TaskID) (T, error)) ([]T, error) {
	var all []T
	distinct := slices.Compact(slices.Sorted(slices.Values(ids)))
	for chunk := range slices.Chunk(distinct, maxBatch) {
		if len(chunk) > 1 && c.Batches() {
			entries, next, err := readBatch[T](ctx, c, route, chunk)
			switch {
			case model.IsFault(err, model.Unsupported):
				c.lacksBatches.Store(true)
			case err != nil:
				return nil, err
			default:
				c.batchesKnown.Store(true)
				// A batch that continues on another page is not used, since the tasks on later pages would seem not to exist.
				if next == "" {
					all = append(all, entries...)
					continue
				}
			}
		}
		entries, err := readEach(ctx, chunk, readOne)
		if err != nil {
			return nil, err
		}
		all = append(all, entries...)
	}
	return all, nil
}

func readBatch[T any](ctx context.Context, c *connection, route batchRoute, ids []model.TaskID) (entries []T, next string, err error) {
	return readList[T](ctx, c, postList(queue, route.path, "taskIds", ids, "read task "+route.noun), route.listName)
}

// readEach reads items side by side, one call for each. It leaves out an item that does not exist.
func readEach[K, T any](ctx context.Context, ids []K, readOne func(context.Context, K) (T, error)) ([]T, error) {
	// Each id has its own place, which keeps the order and needs no lock. The place stays empty if the item does not exist.
	found := make([][]T, len(ids))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(readsInFlight)
	for i, id := range ids {
		group.Go(func() (err error) {
			defer recoverInto(&err)
			item, err := readOne(ctx, id)
			if err == nil {
				found[i] = []T{item}
			}
			return ignoreNotFound(err)
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return slices.Concat(found...), nil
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
