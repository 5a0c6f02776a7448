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

// poolReader reads pools and workers, from the queue and the worker manager.
type poolReader struct{ *connection }

const (
	// activePageSize is how many of a pool's pending tasks, claimed tasks or workers are read. It is small, since each task comes with its
	// whole definition.
	activePageSize = 200
	// maxPoolPages is how many pages of a list of pools are read. A page has up to 1,000 pools.
	maxPoolPages = 10
	// errorsPageSize is how many of a pool's provisioning errors are read.
	errorsPageSize = 20
)

// wirePool is one of the queue's task queues, or one of the worker manager's pools. Only the worker manager counts workers.
type wirePool struct {
	TaskQueueID  string `json:"taskQueueId"`
	WorkerPoolID string `json:"workerPoolId"`
	Requested    int    `json:"requestedCount"`
	Running      int    `json:"runningCount"`
}

// readPools reads a list of pools. more is true if the list goes on after maxPoolPages.
func (c poolReader) readPools(ctx context.Context, r request, listName string) (pools []wirePool, more bool, err error) {
	for range maxPoolPages {
		listed, next, err := readList[wirePool](ctx, c.connection, r, listName)
		pools = append(pools, listed...)
		if err != nil || next == "" {
			return pools, false, err
		}
		r = r.page(next, maxBatch)
	}
	return pools, true, nil
}

// listPools is readPools for the ids alone.
func (c poolReader) listPools(ctx context.Context, r request, listName string) (ids []string, more bool, err error) {
	pools, more, err := c.readPools(ctx, r, listName)
	return lists.Map(pools, func(entry wirePool) string { return cmp.Or(entry.TaskQueueID, entry.WorkerPoolID) }), more, err
}

// Pools reads the deployment's task queues.
func (c poolReader) Pools(ctx context.Context) (pools []string, more bool, err error) {
	return c.listPools(ctx, get(queue, "/task-queues", "list pools"), "taskQueues")
}

// ManagedPools reads the worker manager's pools, which anyone may list on the public deployments.
func (c poolReader) ManagedPools(ctx context.Context) (pools []string, more bool, err error) {
	return c.listPools(ctx, get(workerManager, "/worker-pools", "list pools"), "workerPools")
}

// ActiveTasks reads the first page of a pool's pending tasks or, for the state Running, of its claimed tasks. Both routes exist from v57.1.
func (c poolReader) ActiveTasks(ctx context.Context, pool string, state model.State) (tasks []*model.Task, more bool, err error) {
	name := "pending"
	if state == model.Running {
		name = "claimed"
	}
	r := get(queue, "/task-queues/"+url.PathEscape(pool)+"/"+name, "list "+name+" tasks")
	listed, next, err := readList[wireNamedDefinition[wireDefinition]](ctx, c.connection, r.page("", activePageSize), "tasks")
	return tasksWithoutRuns(listed), next != "", err
}

type wirePending struct {
	Count *int `json:"pendingTasks"`
}

func (w wirePending) check() error { return required(w.Count != nil, "pendingTasks") }

// PendingCount is the queue's estimate of how many tasks wait for a pool's workers.
func (c poolReader) PendingCount(ctx context.Context, pool string) (int, error) {
	r := get(queue, "/pending/"+url.PathEscape(pool), "count the pending tasks of "+pool)
	r.missing = "pool " + pool
	reply, err := read[wirePending](ctx, c.connection, r)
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
func (c poolReader) RunningCount(ctx context.Context, id string) (int, error) {
	reply, err := read[wireCounts](ctx, c.connection, get(queue, "/task-queues/"+url.PathEscape(id)+"/counts", "count the running tasks of "+id))
	if err != nil {
		return 0, err
	}
	return *reply.Claimed, nil
}

type wireCapacity struct {
	Current *int `json:"currentCapacity"`
	Ready   *int `json:"runningCapacity"`
	Config  struct {
		Max *int `json:"maxCapacity"`
	} `json:"config"`
}

func (w wireCapacity) check() error { return required(w.Current != nil, "currentCapacity") }

// Capacity reads how many tasks a pool can run at once. It is nil if the worker manager does not manage the pool.
func (c poolReader) Capacity(ctx context.Context, id string) (*pool.Capacity, error) {
	reply, err := read[wireCapacity](ctx, c.connection, get(workerManager, "/worker-pool/"+url.PathEscape(id), "read pool "+id))
	if err != nil {
		return nil, ignoreNotFound(err)
	}
	return &pool.Capacity{Current: *reply.Current, Ready: *cmp.Or(reply.Ready, reply.Current), Max: reply.Config.Max}, nil
}

type wirePoolError struct {
	Reported    time.Time `json:"reported"`
	Title       string    `json:"title"`
	Description string    `json:"description"`
}

// ProvisioningErrors reads the worker manager's latest failures to start a pool's workers, the newest first.
func (c poolReader) ProvisioningErrors(ctx context.Context, id string) ([]pool.Error, error) {
	r := get(workerManager, "/worker-pool-errors/"+url.PathEscape(id), "list the errors of pool "+id)
	listed, _, err := readList[wirePoolError](ctx, c.connection, r.page("", errorsPageSize), "workerPoolErrors")
	reported := lists.Map(listed, func(e wirePoolError) pool.Error { return pool.Error(e) })
	slices.SortStableFunc(reported, func(a, b pool.Error) int { return b.Reported.Compare(a.Reported) })
	return reported, ignoreNotFound(err)
}

// WorkerCounts returns the number of running and requested workers in each pool. It covers as many pools as ManagedPools does.
func (c poolReader) WorkerCounts(ctx context.Context) (map[string]int, error) {
	listed, _, err := c.readPools(ctx, get(workerManager, "/worker-pools/stats", "count workers"), "workerPoolsStats")
	if model.IsFault(err, model.Unsupported) {
		// Before v82 the list of pools has the counts.
		listed, _, err = c.readPools(ctx, get(workerManager, "/worker-pools", "count workers"), "workerPools")
	}
	if err != nil {
		return nil, err
	}
	counts := map[string]int{}
	for _, entry := range listed {
		counts[entry.WorkerPoolID] = entry.Requested + entry.Running
	}
	return counts, nil
}
