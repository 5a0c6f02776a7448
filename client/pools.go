package client

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"time"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/pool"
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

type wireCounts struct {
	Claimed *int `json:"claimedTasks"`
}

func (w wireCounts) check() error { return required(w.Claimed != nil, "claimedTasks") }

// RunningCount is the queue's estimate of how many tasks a pool's workers have claimed. Its route exists from v72.
func (c *connection) RunningCount(ctx context.Context, id string) (int, error) {
	reply, err := read[wireCounts](ctx, c, get(queue, "/task-queues/"+url.PathEscape(id)+"/counts", "count the running tasks of "+id))
	if err != nil {
		return 0, err
	}
	return *reply.Claimed, nil
}

type wireCapacity struct {
	Current *int `json:"currentCapacity"`
	Config  struct {
		Most *int `json:"maxCapacity"`
	} `json:"config"`
}

func (w wireCapacity) check() error { return required(w.Current != nil, "currentCapacity") }

// Capacity reads how many tasks a pool can run at once. It is nil if the worker manager does not manage the pool.
func (c *connection) Capacity(ctx context.Context, id string) (*pool.Capacity, error) {
	reply, err := read[wireCapacity](ctx, c, get(workerManager, "/worker-pool/"+url.PathEscape(id), "read pool "+id))
	if err != nil {
		return nil, ignoreNotFound(err)
	}
	return &pool.Capacity{Current: *reply.Current, Max: reply.Config.Most}, nil
}

type wirePoolError struct {
	Reported    time.Time `json:"reported"`
	Title       string    `json:"title"`
	Description string    `json:"description"`
}

type wirePoolErrors struct {
	Errors list[wirePoolError] `json:"workerPoolErrors"`
}

func (w wirePoolErrors) check() error { return w.Errors.present("workerPoolErrors") }

// latestErrors is how many of a pool's provisioning errors are read.
const latestErrors = 20

// ProvisioningErrors reads the worker manager's latest failures to start a pool's workers, the newest first.
func (c *connection) ProvisioningErrors(ctx context.Context, id string) ([]pool.Error, error) {
	r := get(workerManager, "/worker-pool-errors/"+url.PathEscape(id), "list the errors of pool "+id)
	r.query = pageQuery("", latestErrors)
	reply, err := read[wirePoolErrors](ctx, c, r)
	reported := lists.Map(reply.Errors, func(e wirePoolError) pool.Error { return pool.Error(e) })
	slices.SortStableFunc(reported, func(a, b pool.Error) int { return b.Reported.Compare(a.Reported) })
	return reported, ignoreNotFound(err)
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

// WorkerCounts returns the number of running and requested workers in each pool. It reads only the first page of the worker manager's
// pools.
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
