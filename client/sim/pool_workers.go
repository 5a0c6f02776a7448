package sim

import (
	"cmp"
	"slices"
	"sort"
	"time"
)

const (
	maxRecentTasks = 20
	// workerLifetime is how long the queue remembers a worker after the worker was last active.
	workerLifetime = 24 * time.Hour
)

// workerRecord is what the queue remembers of a worker that has claimed a run.
type workerRecord struct {
	worker
	key        string // the worker's group, then its id
	firstClaim time.Time
	recent     []runRef // oldest first, never empty
}

func (w *workerRecord) sortKey() string { return w.key }

// recordClaim adds a run to its worker's recent tasks. It inserts the run by its start time, since AddTask may add runs in any order.
func (pools *poolSet) recordClaim(t *storedTask, runID int) {
	p := pools.ensurePool(t.Pool)
	run := t.Runs[runID]
	w := p.byWorker[run.worker()]
	if w == nil {
		w = &workerRecord{worker: run.worker(), key: run.WorkerGroup + " " + run.WorkerID, firstClaim: run.Started}
		p.byWorker[w.worker] = w
		p.workers.add(w)
	}
	if run.Started.Before(w.firstClaim) {
		w.firstClaim = run.Started
	}
	at := sort.Search(len(w.recent), func(i int) bool { return w.recent[i].run().Started.After(run.Started) })
	w.recent = slices.Insert(w.recent, at, runRef{t, runID})
	w.recent = w.recent[max(0, len(w.recent)-maxRecentTasks):]
}

func (w *workerRecord) lastActive(now time.Time) time.Time {
	var last time.Time
	for _, claim := range w.recent {
		if end := cmp.Or(claim.run().Resolved, now); end.After(last) {
			last = end
		}
	}
	return last
}

func (w *workerRecord) expires(now time.Time) time.Time { return w.lastActive(now).Add(workerLifetime) }

func (w *workerRecord) expired(now time.Time) bool { return w.expires(now).Before(now) }

func (req *request) poolID() string {
	return req.params["provisionerId"] + "/" + req.params["workerType"]
}

// workersOf returns the workers of the pool that the URL names, including expired workers.
func (pools *poolSet) workersOf(req *request) []*workerRecord {
	return pools.ensurePool(req.poolID()).workers.all()
}

func (pools *poolSet) findWorker(req *request) (*workerRecord, error) {
	id := worker{req.params["workerGroup"], req.params["workerId"]}
	if w := pools.ensurePool(req.poolID()).byWorker[id]; w != nil && !w.expired(pools.now) {
		return w, nil
	}
	return nil, failure(resourceNotFound, "Worker `%s/%s` was not found in `%s`.", id.Group, id.ID, req.poolID())
}

type taskRunJSON struct {
	TaskID string `json:"taskId"`
	RunID  int    `json:"runId"`
}

func (r runRef) taskRunJSON() taskRunJSON { return taskRunJSON{r.task.ID, r.runID} }

type listedWorkerJSON struct {
	worker
	FirstClaim     timestamp   `json:"firstClaim"`
	LastDateActive timestamp   `json:"lastDateActive"`
	LatestTask     taskRunJSON `json:"latestTask"`
}

func (w *workerRecord) listedJSON(now time.Time) listedWorkerJSON {
	return listedWorkerJSON{w.worker, timestamp{w.firstClaim}, timestamp{w.lastActive(now)}, w.recent[len(w.recent)-1].taskRunJSON()}
}

// detailsJSON has the fields that the getWorker replies of the queue and of worker-manager share.
func (w *workerRecord) detailsJSON(req *request, now time.Time) object {
	return object{
		"provisionerId":   req.params["provisionerId"],
		"workerType":      req.params["workerType"],
		"workerGroup":     w.Group,
		"workerId":        w.ID,
		"firstClaim":      timestamp{w.firstClaim},
		"lastDateActive":  timestamp{w.lastActive(now)},
		"recentTasks":     mapSlice(w.recent, runRef.taskRunJSON),
		"expires":         timestamp{w.expires(now)},
		"quarantineUntil": timestamp{w.firstClaim}, // a time in the past, since no worker is quarantined
		"actions":         []object{},
	}
}

// listQueueWorkers lists a pool's workers. It filters after paging, as the real queue does, so a page can be empty and still lead to another.
func (pools *poolSet) listQueueWorkers(req *request) (reply, error) {
	page, next := pageByOffset(req.paging, pools.workersOf(req))
	onlyQuarantined := req.http.URL.Query().Get("quarantined") == "true"
	page = filterSlice(page, func(w *workerRecord) bool { return !onlyQuarantined && !w.expired(pools.now) })
	workers := mapSlice(page, func(w *workerRecord) listedWorkerJSON { return w.listedJSON(pools.now) })
	return listReply("workers", workers, next), nil
}

func (pools *poolSet) getQueueWorker(req *request, w *workerRecord) (reply, error) {
	out := w.detailsJSON(req, pools.now)
	out["taskQueueId"] = req.poolID()
	return out, nil
}
