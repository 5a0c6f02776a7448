package client

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"taskdeck/model"
)

type poolAPI struct{ conn *connection }

// activePageSize is how many of a pool's pending or claimed tasks are read. Each
// comes with its whole definition.
const activePageSize = 200

// wirePools is the queue's list of task queues, or the worker manager's of pools.
type wirePools struct {
	TaskQueues list[struct {
		ID string `json:"taskQueueId"`
	}] `json:"taskQueues"`
	WorkerPools list[struct {
		ID string `json:"workerPoolId"`
	}] `json:"workerPools"`
	ContinuationToken string `json:"continuationToken"`
}

func (w wirePools) check() error {
	if w.WorkerPools != nil {
		return nil
	}
	return w.TaskQueues.present("pools")
}

func (p poolAPI) listPools(ctx context.Context, from service, route string) (pools []string, more bool, err error) {
	reply, err := read[wirePools](ctx, p.conn, get(from, route, "list pools"))
	for _, entry := range reply.TaskQueues {
		pools = append(pools, entry.ID)
	}
	for _, entry := range reply.WorkerPools {
		pools = append(pools, entry.ID)
	}
	return pools, reply.ContinuationToken != "", err
}

// Pools reads the first page of the deployment's task queues.
func (p poolAPI) Pools(ctx context.Context) (pools []string, more bool, err error) {
	return p.listPools(ctx, queue, "/task-queues")
}

// ManagedPools reads the first page of the worker manager's pools, which anyone may list on the public deployments.
func (p poolAPI) ManagedPools(ctx context.Context) (pools []string, more bool, err error) {
	return p.listPools(ctx, workerManager, "/worker-pools")
}

// ActiveTasks reads the start of a pool's pending or claimed list, which exist from v57.1.
func (p poolAPI) ActiveTasks(ctx context.Context, pool string, state model.State) (tasks []*model.Task, more bool, err error) {
	name := "pending"
	if state == model.Running {
		name = "claimed"
	}
	reply, err := read[wireDefinitions[wireDefinition]](ctx, p.conn, request{
		service: queue, method: http.MethodGet, route: "/task-queues/" + url.PathEscape(pool) + "/" + name,
		query: pageQuery("", activePageSize), doing: "list " + name + " tasks",
	})
	if err != nil {
		return nil, false, err
	}
	var c converter
	for _, entry := range reply.Tasks {
		tasks = append(tasks, c.task(&entry.Task, entry.Task.status(entry.TaskID, &c.table)))
	}
	return tasks, reply.ContinuationToken != "", nil
}

type wireWorkers struct {
	Workers list[struct {
		LatestTask struct {
			TaskID model.TaskID `json:"taskId"`
		} `json:"latestTask"`
	}] `json:"workers"`
	ContinuationToken string `json:"continuationToken"`
}

func (w wireWorkers) check() error { return w.Workers.present("workers") }

// LatestTasks reads the task that each of a pool's workers took last. The queue's
// route is deprecated, and the worker manager has the same under another scope.
func (p poolAPI) LatestTasks(ctx context.Context, pool string) (ids []model.TaskID, more bool, err error) {
	provisioner, workerType, _ := strings.Cut(pool, "/")
	r := request{
		service: queue, method: http.MethodGet, query: pageQuery("", activePageSize), doing: "list workers",
		route: "/provisioners/" + url.PathEscape(provisioner) + "/worker-types/" + url.PathEscape(workerType) + "/workers",
	}
	reply, err := read[wireWorkers](ctx, p.conn, r)
	if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.Unsupported) {
		r.service = workerManager
		if managed, managedErr := read[wireWorkers](ctx, p.conn, r); managedErr == nil {
			reply, err = managed, nil
		}
	}
	for _, worker := range reply.Workers {
		if id := worker.LatestTask.TaskID; model.IsID(string(id)) {
			ids = append(ids, id)
		}
	}
	return ids, reply.ContinuationToken != "", ignoreNotFound(err)
}

type wirePending struct {
	Count *int `json:"pendingTasks"`
}

func (w wirePending) check() error { return required(w.Count != nil, "pendingTasks") }

// PendingCount is the queue's estimate of how many tasks wait for a pool's workers.
func (p poolAPI) PendingCount(ctx context.Context, pool string) (int, error) {
	reply, err := read[wirePending](ctx, p.conn, request{
		service: queue, method: http.MethodGet, route: "/pending/" + url.PathEscape(pool),
		doing: "count the pending tasks of " + pool, missing: "pool " + pool,
	})
	if err != nil {
		return 0, err
	}
	return *reply.Count, nil
}
