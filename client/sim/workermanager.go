package sim

import (
	"encoding/json"
	"maps"
	"slices"
)

const providerID = "simulated"

// workerManager has no records of its own. It reports the queue's pools and workers as managed ones.
type workerManager struct{ *poolSet }

type workerState string

const (
	workerRunning workerState = "running"
	workerStopped workerState = "stopped"
)

func (wm workerManager) workerState(m *workerRecord) workerState {
	if m.expired(wm.now) {
		return workerStopped
	}
	return workerRunning
}

// managedJSON is what worker-manager adds to the queue's record of a worker.
type managedJSON struct {
	WorkerPoolID string      `json:"workerPoolId"`
	State        workerState `json:"state"`
	Capacity     int         `json:"capacity"`
	ProviderID   string      `json:"providerId"`
}

func (wm workerManager) managed(req *request, m *workerRecord) managedJSON {
	return managedJSON{req.poolID(), wm.workerState(m), 1, providerID}
}

// listManagedWorkers, unlike the queue's list, filters before paging and keeps expired workers.
func (wm workerManager) listManagedWorkers(req *request) (reply, error) {
	type entry struct {
		listedWorkerJSON
		managedJSON
		QuarantineUntil timestamp `json:"quarantineUntil"`
	}
	query := req.http.URL.Query()
	workers := wm.workersOf(req)
	if query.Get("quarantined") == "true" || query.Has("launchConfigId") {
		workers = nil
	}
	if state := workerState(query.Get("workerState")); state != "" {
		workers = slices.DeleteFunc(slices.Clone(workers), func(m *workerRecord) bool { return wm.workerState(m) != state })
	}
	page, next := pageByOffset(req.paging, workers)
	return listReply("workers", mapSlice(page, func(m *workerRecord) entry {
		return entry{m.listed(wm.now), wm.managed(req, m), timestamp{m.firstClaim}}
	}), next), nil
}

func (wm workerManager) getManagedWorker(req *request, m *workerRecord) (reply, error) {
	var quarantines []struct{}
	if wm.opts.Version != V44 {
		quarantines = []struct{}{}
	}
	return struct {
		workerJSON
		managedJSON
		QuarantineDetails []struct{} `json:"quarantineDetails,omitzero"`
	}{m.details(req, wm.now), wm.managed(req, m), quarantines}, nil
}

type workerPoolJSON struct {
	WorkerPoolID      string          `json:"workerPoolId"`
	ProviderID        string          `json:"providerId"`
	Description       string          `json:"description"`
	Created           timestamp       `json:"created"`
	LastModified      timestamp       `json:"lastModified"`
	Config            json.RawMessage `json:"config"`
	Owner             string          `json:"owner"`
	EmailOnError      bool            `json:"emailOnError"`
	CurrentCapacity   int             `json:"currentCapacity"`
	RequestedCount    int             `json:"requestedCount"`
	RunningCount      int             `json:"runningCount"`
	StoppingCount     int             `json:"stoppingCount"`
	StoppedCount      int             `json:"stoppedCount"`
	RequestedCapacity int             `json:"requestedCapacity"`
	RunningCapacity   int             `json:"runningCapacity"`
	StoppingCapacity  int             `json:"stoppingCapacity"`
	StoppedCapacity   int             `json:"stoppedCapacity"`
}

func (wm workerManager) workerPoolJSON(id string) workerPoolJSON {
	out := workerPoolJSON{
		WorkerPoolID: id,
		ProviderID:   providerID,
		Created:      timestamp{wm.started},
		LastModified: timestamp{wm.started},
		Config:       orEmptyObject(nil),
		Owner:        "ops@example.com",
	}
	// After v44 the counts moved to another method, and this one gives zeros.
	if wm.opts.Version == V44 {
		count := map[workerState]int{}
		for _, m := range wm.byID[id].byWorker {
			count[wm.workerState(m)]++
		}
		running, stopped := count[workerRunning], count[workerStopped]
		out.CurrentCapacity, out.RunningCount, out.RunningCapacity = running, running, running
		out.StoppedCount, out.StoppedCapacity = stopped, stopped
	}
	return out
}

// listWorkerPools lists every task queue that was ever active as a managed pool.
func (wm workerManager) listWorkerPools(req *request) (reply, error) {
	ids := slices.DeleteFunc(slices.Sorted(maps.Keys(wm.byID)), func(id string) bool { return wm.byID[id].lastActive.IsZero() })
	page, next := pageByOffset(req.paging, ids)
	return listReply("workerPools", mapSlice(page, wm.workerPoolJSON), next), nil
}
