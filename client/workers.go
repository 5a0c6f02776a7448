package client

import (
	"context"
	"net/url"
	"strings"
	"time"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/pool"
)

// wireClaim is a run that a worker has claimed.
type wireClaim struct {
	TaskID model.TaskID `json:"taskId"`
	RunID  int          `json:"runId"`
}

// wireWorker is a worker. In a list it has only its latest task, and when read by itself it has its recent tasks.
type wireWorker struct {
	Group           string          `json:"workerGroup"`
	ID              string          `json:"workerId"`
	LastDateActive  time.Time       `json:"lastDateActive"`
	QuarantineUntil time.Time       `json:"quarantineUntil"`
	LatestTask      wireClaim       `json:"latestTask"`
	RecentTasks     list[wireClaim] `json:"recentTasks"`
}

func (w wireWorker) worker() pool.Worker {
	worker := pool.Worker{Group: w.Group, ID: w.ID, LastActive: w.LastDateActive, QuarantinedUntil: w.QuarantineUntil}
	for _, claim := range append(w.RecentTasks, w.LatestTask) {
		if model.IsID(string(claim.TaskID)) {
			worker.Claims = append(worker.Claims, pool.Claim{Task: &model.Task{Status: model.Status{ID: claim.TaskID}}, RunID: claim.RunID})
		}
	}
	return worker
}

// wireWorkerReply is a worker that was read by itself.
type wireWorkerReply struct{ wireWorker }

func (w wireWorkerReply) check() error { return required(w.ID != "", "workerId") }

func workersRoute(poolID string) string {
	provisioner, workerType, _ := strings.Cut(poolID, "/")
	return "/provisioners/" + url.PathEscape(provisioner) + "/worker-types/" + url.PathEscape(workerType) + "/workers"
}

// readFromQueueOrManager asks the queue about workers, and falls back on the worker manager. The two have the same route, but the queue's is
// deprecated and may be missing, and each needs a different scope. The reply is decoded into a copy of empty.
func readFromQueueOrManager[R wireReply](ctx context.Context, c *connection, r request, empty R) (R, error) {
	reply, err := readWithRetries(ctx, c, r, empty)
	if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.Unsupported) {
		r.service = workerManager
		if managed, managedErr := readWithRetries(ctx, c, r, empty); managedErr == nil {
			return managed, nil
		}
	}
	return reply, err
}

// Workers reads the first page of a pool's workers. Each has its latest claim, whose task has only an id.
func (c poolReader) Workers(ctx context.Context, poolID string) (workers []pool.Worker, more bool, err error) {
	r := get(queue, workersRoute(poolID), "list workers").page("", activePageSize)
	reply, err := readFromQueueOrManager(ctx, c.connection, r, listReply[wireWorker]{listName: "workers"})
	return lists.Map(reply.entries, wireWorker.worker), reply.next != "", ignoreNotFound(err)
}

// LatestTasks reads the first page of a pool's workers, and returns the task that each took last.
func (c poolReader) LatestTasks(ctx context.Context, poolID string) (ids []model.TaskID, more bool, err error) {
	workers, more, err := c.Workers(ctx, poolID)
	for _, worker := range workers {
		for _, claim := range worker.Claims {
			ids = append(ids, claim.Task.ID)
		}
	}
	return ids, more, err
}

// Worker reads one worker with its last 20 claims, whose tasks have only their ids.
func (c poolReader) Worker(ctx context.Context, poolID, group, workerID string) (pool.Worker, error) {
	r := get(queue, workersRoute(poolID)+"/"+url.PathEscape(group)+"/"+url.PathEscape(workerID), "read worker "+workerID)
	r.missing = "worker " + workerID
	reply, err := readFromQueueOrManager(ctx, c.connection, r, wireWorkerReply{})
	return reply.worker(), err
}
