// Package poolstate reads worker pools. Each part of a pool, such as its capacity or its list of workers, needs its own scope. A part that
// cannot be read is reported as a pool.Gap, and the other parts are still returned. A suspect is a worker that fails far more than its peers.
package poolstate

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/pool"
)

// Queue reads tasks, and the lists of a pool's tasks.
type Queue interface {
	Tasks(ctx context.Context, ids []model.TaskID) ([]*model.Task, error)
	ActiveTasks(ctx context.Context, pool string, state model.State) (tasks []*model.Task, more bool, err error)
	PendingCount(ctx context.Context, pool string) (int, error)
	Now() time.Time
}

// Manager reads a pool's workers, and what the worker manager knows of it.
type Manager interface {
	// RunningCount counts the pool's running tasks.
	RunningCount(ctx context.Context, id string) (int, error)
	// Capacity is nil for a pool that the worker manager does not manage.
	Capacity(ctx context.Context, id string) (*pool.Capacity, error)
	ProvisioningErrors(ctx context.Context, id string) ([]pool.Error, error)
	// Workers lists the workers, each with its latest claim. Here and in Worker, the task of a claim has only its id.
	Workers(ctx context.Context, id string) (workers []pool.Worker, more bool, err error)
	Worker(ctx context.Context, id, group, workerID string) (pool.Worker, error)
}

// Reader reads the pools of one deployment.
type Reader struct {
	Queue Queue
	// Manager may be nil. Then only a pool's pending tasks are read.
	Manager Manager
}

// poolReading is a pool whose parts are being read concurrently.
type poolReading struct {
	*Reader
	pool.Pool
	// known are the pool's tasks that the caller has read already.
	known []*model.Task
	mu    sync.Mutex
}

// noteIfFailed records a gap if err is not nil. requiredScope is the scope needed to read the part, or "" if there is no single one.
func (r *poolReading) noteIfFailed(err error, part pool.Part, requiredScope string) (failed bool) {
	if err == nil {
		return false
	}
	gap := pool.Gap{Part: part, Err: err}
	if model.IsFault(err, model.MissingScopes) {
		gap.Scope = requiredScope
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Gaps = append(r.Gaps, gap)
	return true
}

// Read reads a pool. known has tasks, of any pool, that the caller has read already. They supplement the queue's lists.
// If everyWorker is false, the workers are judged by the known tasks alone, which saves a request for each worker.
// An outage or bad credentials make Read fail, but only if the pending count is unknown.
func (r *Reader) Read(ctx context.Context, id string, known []*model.Task, everyWorker bool) (*pool.Pool, error) {
	reading := &poolReading{Reader: r, Pool: pool.Pool{ID: id}, known: lists.Matching(known, func(task *model.Task) bool { return task.Pool == id })}
	var listed []pool.Worker
	parts := []func(){func() { reading.readPending(ctx) }}
	if r.Manager != nil {
		parts = append(parts, func() { reading.readRunning(ctx) }, func() { reading.readCapacity(ctx) }, func() { reading.readErrors(ctx) })
	}
	if r.Manager != nil && everyWorker {
		parts = append(parts, func() { listed = reading.readWorkers(ctx) })
	}
	if err := fan.All(ctx, parts...); err != nil {
		return nil, err
	}
	for _, gap := range reading.Gaps {
		if reading.Pending == nil && (model.IsOutage(gap.Err) || model.IsFault(gap.Err, model.BadCredentials)) {
			return nil, gap.Err
		}
	}
	slices.SortFunc(reading.Gaps, func(a, b pool.Gap) int { return cmp.Compare(a.Part, b.Part) })
	reading.Workers = compareWorkers(listed, reading.known)
	return &reading.Pool, nil
}

func (r *poolReading) readPending(ctx context.Context) {
	count, err := r.Queue.PendingCount(ctx, r.ID)
	if !r.noteIfFailed(err, pool.PendingCountPart, "queue:pending-count:"+r.ID) {
		r.Pending = &count
	}
	// The list is read even if the count is zero, since the queue caches the count and it may be out of date.
	listed, more, err := r.Queue.ActiveTasks(ctx, r.ID, model.Pending)
	wholeList := !r.noteIfFailed(err, pool.PendingListPart, "queue:pending-list:"+r.ID) && !more
	isPending := func(task *model.Task) bool { return task.State() == model.Pending }
	ids := lists.Distinct(lists.Map(slices.Concat(listed, lists.Matching(r.known, isPending)), func(task *model.Task) model.TaskID { return task.ID }))
	tasks, err := r.Queue.Tasks(ctx, lists.First(ids, maxPendingTasksRead))
	if r.noteIfFailed(err, pool.PendingListPart, "") {
		return
	}
	r.PendingTasks = lists.Matching(tasks, isPending)
	slices.SortStableFunc(r.PendingTasks, func(a, b *model.Task) int { return a.LastRun().Scheduled.Compare(b.LastRun().Scheduled) })
	allWereRead := wholeList && len(ids) <= maxPendingTasksRead
	countIsStale := r.Pending != nil && count < len(r.PendingTasks)
	if allWereRead || countIsStale {
		r.Pending = new(len(r.PendingTasks))
	}
}

const maxPendingTasksRead = 1000

// runningCount counts a pool's running tasks. If the count cannot be read, it lists the claimed tasks instead. That needs another scope,
// and works on older deployments too.
func (r *Reader) runningCount(ctx context.Context, id string) (int, error) {
	count, err := r.Manager.RunningCount(ctx, id)
	if err != nil {
		if claimed, more, listErr := r.Queue.ActiveTasks(ctx, id, model.Running); listErr == nil && !more {
			return len(claimed), nil
		}
	}
	return count, err
}

func (r *poolReading) readRunning(ctx context.Context) {
	count, err := r.runningCount(ctx, r.ID)
	if !r.noteIfFailed(err, pool.RunningPart, "queue:claimed-count:"+r.ID) {
		r.Running = &count
	}
}

func (r *poolReading) readCapacity(ctx context.Context) {
	capacity, err := r.Manager.Capacity(ctx, r.ID)
	if !r.noteIfFailed(err, pool.CapacityPart, "worker-manager:get-worker-pool:"+r.ID) {
		r.Capacity = capacity
	}
}

func (r *poolReading) readErrors(ctx context.Context) {
	reported, err := r.Manager.ProvisioningErrors(ctx, r.ID)
	if !r.noteIfFailed(err, pool.ErrorsPart, "worker-manager:list-worker-pool-errors:"+r.ID) {
		r.Errors = reported
	}
}
