package sim

import (
	"maps"
	"slices"
)

const (
	providerID     = "simulated"
	workerCapacity = 1 // how many tasks a worker runs at once

	workerRunning = "running"
	workerStopped = "stopped"
)

// workerManager has no records of its own. It reports the queue's pools and workers as if it managed them.
type workerManager struct{ *poolSet }

func (wm workerManager) workerState(w *workerRecord) string {
	if w.expired(wm.now) {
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
		QuarantineUntil timestamp `json:"quarantineUntil"`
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

func (wm workerManager) workerPoolJSON(id string) object {
	count := map[string]int{} // of workers, by state
	// After v44 the counts moved to another method, and listWorkerPools gives zeros.
	if wm.opts.Version == V44 {
		for _, w := range wm.byID[id].byWorker {
			count[wm.workerState(w)]++
		}
	}
	out := object{
		"workerPoolId":    id,
		"providerId":      providerID,
		"description":     "",
		"created":         timestamp{wm.started},
		"lastModified":    timestamp{wm.started},
		"config":          object{},
		"owner":           "ops@example.com",
		"emailOnError":    false,
		"currentCapacity": count[workerRunning] * workerCapacity,
	}
	for _, state := range []string{"requested", workerRunning, "stopping", workerStopped} {
		out[state+"Count"] = count[state]
		out[state+"Capacity"] = count[state] * workerCapacity
	}
	return out
}

// listWorkerPools lists every task queue that was ever active as a managed pool.
func (wm workerManager) listWorkerPools(req *request) (reply, error) {
	ids := slices.DeleteFunc(slices.Sorted(maps.Keys(wm.byID)), func(id string) bool { return wm.byID[id].lastActive.IsZero() })
	page, next := pageByOffset(req.paging, ids)
	return listReply("workerPools", mapSlice(page, wm.workerPoolJSON), next), nil
}
