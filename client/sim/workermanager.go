package sim

import (
	"maps"
	"slices"
	"strconv"
	"time"
)

const (
	providerID     = "simulated"
	workerCapacity = 1 // how many tasks a worker runs at once
	// A worker shuts itself down once it has been idle for this long. The queue remembers it for much longer.
	workerIdleTimeout = 90 * time.Second

	workerRunning = "running"
	workerStopped = "stopped"
)

// workerManager has no records of its own. It reports the queue's pools and workers as if it managed them.
type workerManager struct{ *poolSet }

func (wm workerManager) workerState(w *workerRecord) string {
	if wm.now.Sub(w.lastActive(wm.now)) > workerIdleTimeout {
		return workerStopped
	}
	return workerRunning
}

// listManagedWorkers lists a pool's workers. Unlike the queue's list, it filters before paging and keeps expired workers.
func (wm workerManager) listManagedWorkers(req *request) (reply, error) {
	type entry struct {
		listedWorkerJSON
		WorkerPoolID    string    `json:"workerPoolId"`
		State           string    `json:"state"`
		Capacity        int       `json:"capacity"`
		ProviderID      string    `json:"providerId"`
		QuarantineUntil timestamp `json:"quarantineUntil"` // a time in the past, since no worker is quarantined
	}
	query := req.http.URL.Query()
	workers := wm.workersOf(req)
	if query.Get("quarantined") == "true" || query.Has("launchConfigId") {
		workers = nil // no simulated worker is quarantined or has a launch configuration
	}
	if state := query.Get("workerState"); state != "" {
		workers = filterSlice(workers, func(w *workerRecord) bool { return wm.workerState(w) == state })
	}
	page, next := pageByOffset(req.paging, workers)
	return listReply("workers", mapSlice(page, func(w *workerRecord) entry {
		return entry{w.listedJSON(wm.now), req.poolID(), wm.workerState(w), workerCapacity, providerID, timestamp{w.firstClaim}}
	}), next), nil
}

func (wm workerManager) getManagedWorker(req *request, w *workerRecord) (reply, error) {
	out := w.detailsJSON(req, wm.now)
	maps.Copy(out, object{"workerPoolId": req.poolID(), "state": wm.workerState(w), "capacity": workerCapacity, "providerId": providerID})
	if wm.opts.Version != V44 {
		out["quarantineDetails"] = []object{}
	}
	return out, nil
}

// poolStatsJSON counts a pool's workers by state.
func (wm workerManager) poolStatsJSON(id string, workers map[worker]*workerRecord) object {
	count := map[string]int{}
	for _, w := range workers {
		count[wm.workerState(w)]++
	}
	out := object{"workerPoolId": id, "currentCapacity": count[workerRunning] * workerCapacity}
	for _, state := range []string{"requested", workerRunning, "stopping", workerStopped} {
		out[state+"Count"] = count[state]
		out[state+"Capacity"] = count[state] * workerCapacity
	}
	return out
}

func (wm workerManager) workerPoolJSON(id string) object {
	// In versions after v44, listWorkerPools gives zeros, and listWorkerPoolsStats has the counts.
	out := wm.poolStatsJSON(id, nil)
	if wm.opts.Version == V44 {
		out = wm.poolStatsJSON(id, wm.byID[id].byWorker)
	}
	config := object{}
	if most := wm.byID[id].maxCapacity; most > 0 {
		config["maxCapacity"] = most
	}
	maps.Copy(out, object{
		"providerId":   providerID,
		"description":  "",
		"created":      timestamp{wm.started},
		"lastModified": timestamp{wm.started},
		"config":       config,
		"owner":        "ops@example.com",
		"emailOnError": false,
	})
	return out
}

// pageOfPools returns one page of the ids of the managed pools. Every task queue that was ever active counts as a managed pool.
func (wm workerManager) pageOfPools(req *request) ([]string, continuation) {
	ids := slices.DeleteFunc(slices.Sorted(maps.Keys(wm.byID)), func(id string) bool { return wm.byID[id].lastActive.IsZero() })
	return pageByOffset(req.paging, ids)
}

func (wm workerManager) listWorkerPools(req *request) (reply, error) {
	page, next := wm.pageOfPools(req)
	return listReply("workerPools", mapSlice(page, wm.workerPoolJSON), next), nil
}

func (wm workerManager) listWorkerPoolsStats(req *request) (reply, error) {
	page, next := wm.pageOfPools(req)
	return listReply("workerPoolsStats", mapSlice(page, func(id string) object { return wm.poolStatsJSON(id, wm.byID[id].byWorker) }), next), nil
}

func (wm workerManager) getWorkerPool(req *request) (reply, error) {
	id := req.params["workerPoolId"]
	if wm.ensurePool(id).lastActive.IsZero() {
		return nil, failure(resourceNotFound, "Worker pool does not exist")
	}
	out := wm.workerPoolJSON(id)
	maps.Copy(out, wm.poolStatsJSON(id, wm.byID[id].byWorker))
	return out, nil
}

func (wm workerManager) listErrors(req *request) (reply, error) {
	page, next := pageByOffset(req.paging, wm.ensurePool(req.params["workerPoolId"]).errors)
	return listReply("workerPoolErrors", append([]object{}, page...), next), nil
}

// ReportPoolError records that the worker manager has just failed to start a worker.
func (d *Deployment) ReportPoolError(poolID, title, description string) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	p := d.queue.pools.ensurePool(poolID)
	p.errors = slices.Insert(p.errors, 0, object{
		"workerPoolId": poolID, "errorId": ID(poolID + strconv.Itoa(len(p.errors))), "reported": timestamp{d.queue.pools.now},
		"kind": "creation-error", "title": title, "description": description, "extra": object{},
	})
}

// SetMaxCapacity gives a pool's configuration a maxCapacity. From then on, Start uses an idle worker of the pool if it has one.
// The maximum is only reported: Start still invents a worker when all are busy.
func (d *Deployment) SetMaxCapacity(poolID string, capacity int) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	d.queue.pools.ensurePool(poolID).maxCapacity = capacity
}

// idleWorker returns a running worker that has no task. It returns the zero worker if there is none, or if the pool has no maxCapacity.
func (wm workerManager) idleWorker(poolID string) worker {
	p := wm.ensurePool(poolID)
	if p.maxCapacity == 0 {
		return worker{}
	}
	for _, w := range p.workers.all() {
		if wm.workerState(w) == workerRunning && w.recent[len(w.recent)-1].run().State != Running {
			return w.worker
		}
	}
	return worker{}
}
