package client

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strings"

	"taskdeck/model"
)

// activePageSize is how many of a pool's pending or claimed tasks are read. Each
// comes with its whole definition.
const activePageSize = 200

// wirePools is the queue's list of task queues, or the worker manager's list of worker pools.
type wirePools struct {
	TaskQueues        list[wirePool] `json:"taskQueues"`
	WorkerPools       list[wirePool] `json:"workerPools"`
	ContinuationToken string         `json:"continuationToken"`
}

// wirePool is an entry of either list. Each service has its own name for the pool's id.
type wirePool struct {
	TaskQueueID  string `json:"taskQueueId"`
	WorkerPoolID string `json:"workerPoolId"`
}

func (w wirePools) check() error {
	return required(w.TaskQueues != nil || w.WorkerPools != nil, "pools")
}

// maxPoolPages bounds a list of pools, which has 1,000 on a page.
const maxPoolPages = 10

func (c *connection) listPools(ctx context.Context, from service, route string) (pools []string, more bool, err error) {
	r := get(from, route, "list pools")
	for range maxPoolPages {
		reply, err := read[wirePools](ctx, c, r)
		for _, pool := range slices.Concat(reply.TaskQueues, reply.WorkerPools) {
			pools = append(pools, cmp.Or(pool.TaskQueueID, pool.WorkerPoolID))
		}
		if err != nil || reply.ContinuationToken == "" {
			return pools, false, err
		}
		r.query = pageQuery(reply.ContinuationToken, maxBatch)
	}
	return pools, true, nil
}

// Pools reads the deployment's task queues.
func (c *connection) Pools(ctx context.Context) (pools []string, more bool, err error) {
	return c.listPools(ctx, queue, "/task-queues")
}

// ManagedPools reads the worker manager's pools, which anyone may list on the public deployments.
func (c *connection) ManagedPools(ctx context.Context) (pools []string, more bool, err error) {
	return c.listPools(ctx, workerManager, "/worker-pools")
}

// ActiveTasks reads the start of a pool's pending or claimed list, which exist from v57.1.
func (c *connection) ActiveTasks(ctx context.Context, pool string, state model.State) (tasks []*model.Task, more bool, err error) {
	name := "pending"
	if state == model.Running {
		name = "claimed"
	}
	r := get(queue, "/task-queues/"+url.PathEscape(pool)+"/"+name, "list "+name+" tasks")
	r.query = pageQuery("", activePageSize)
	reply, err := read[wireDefinitions[wireDefinition]](ctx, c, r)
	return tasksWithoutRuns(reply.Tasks), reply.ContinuationToken != "", err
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

// LatestTasks reads the task that each of a pool's workers took last. If the queue refuses or lacks its
// deprecated route, it asks the worker manager, whose route needs another scope.
func (c *connection) LatestTasks(ctx context.Context, pool string) (ids []model.TaskID, more bool, err error) {
	provisioner, workerType, _ := strings.Cut(pool, "/")
	r := get(queue, "/provisioners/"+url.PathEscape(provisioner)+"/worker-types/"+url.PathEscape(workerType)+"/workers", "list workers")
	r.query = pageQuery("", activePageSize)
	reply, err := read[wireWorkers](ctx, c, r)
	if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.Unsupported) {
		r.service = workerManager
		if managed, managedErr := read[wireWorkers](ctx, c, r); managedErr == nil {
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
func (c *connection) PendingCount(ctx context.Context, pool string) (int, error) {
	r := get(queue, "/pending/"+url.PathEscape(pool), "count the pending tasks of "+pool)
	r.missing = "pool " + pool
	reply, err := read[wirePending](ctx, c, r)
	if err != nil {
		return 0, err
	}
	return *reply.Count, nil
}

type wireWorkerCount struct {
	ID        string `json:"workerPoolId"`
	Requested int    `json:"requestedCount"`
	Running   int    `json:"runningCount"`
}

// wireWorkerCounts is the worker manager's list of stats or, before v82, its list of pools.
type wireWorkerCounts struct {
	Stats list[wireWorkerCount] `json:"workerPoolsStats"`
	Pools list[wireWorkerCount] `json:"workerPools"`
}

func (w wireWorkerCounts) check() error {
	return required(w.Stats != nil || w.Pools != nil, "counts of workers")
}

// WorkerCounts has the number of running and requested workers in each pool on the first page of the worker manager's.
func (c *connection) WorkerCounts(ctx context.Context) (map[string]int, error) {
	reply, err := read[wireWorkerCounts](ctx, c, get(workerManager, "/worker-pools/stats", "count workers"))
	if model.IsFault(err, model.Unsupported) {
		reply, err = read[wireWorkerCounts](ctx, c, get(workerManager, "/worker-pools", "count workers"))
	}
	if err != nil {
		return nil, err
	}
	counts := map[string]int{}
	for _, pool := range slices.Concat(reply.Stats, reply.Pools) {
		counts[pool.ID] = pool.Requested + pool.Running
	}
	return counts, nil
}
