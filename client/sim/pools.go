package sim

import (
	"maps"
	"slices"
	"strings"
	"time"
)

// poolLifetime is how long the queue lists a pool after the pool was last active.
const poolLifetime = 5 * 24 * time.Hour

// poolSet is what the queue knows of its task queues and their workers.
type poolSet struct {
	*environment
	byID map[string]*pool
}

// pool is a task queue. As on a real deployment it is listed only once a worker has asked it for work. AddTask also makes it listed.
type pool struct {
	lastActive time.Time
	pending    runList
	claimed    runList
	workers    sortedList[*workerRecord]
	byWorker   map[worker]*workerRecord
	// errors are the worker manager's failures to start workers, the newest first.
	errors []object
	// maxCapacity is 0 unless SetMaxCapacity was called.
	maxCapacity int
}

// ensurePool returns the pool with the given id, and creates it if it is new. Creating a pool does not make it listed.
func (pools *poolSet) ensurePool(id string) *pool {
	if pools.byID[id] == nil {
		pools.byID[id] = &pool{byWorker: map[worker]*workerRecord{}}
	}
	return pools.byID[id]
}

// listedRun is an entry in a pool's list of pending or claimed runs.
type listedRun struct {
	runRef
	state State  // of the run when it entered the list
	key   string // the time when the run entered that state, then the task id
}

func (r listedRun) sortKey() string { return r.key }

// current reports whether the run still belongs in its list.
func (r listedRun) current() bool { return r.run().State == r.state }

// runList holds runs, oldest first. A run that has changed state stays until the next prune, so that the change costs no search.
type runList struct{ sortedList[listedRun] }

// prune drops the runs that have changed state, and returns the rest.
func (l *runList) prune() []listedRun {
	l.items = slices.DeleteFunc(l.items, func(r listedRun) bool { return !r.current() })
	return l.all()
}

// page returns one page of the runs that still belong in the list. Asking for the first page prunes the list.
func (l *runList) page(p paging) ([]listedRun, continuation) {
	if p.position == "" {
		l.prune()
	}
	return pageByKey(p, l.all(), listedRun.current)
}

// addToRunList puts a task's last run in the pending or claimed list of its pool.
func (pools *poolSet) addToRunList(t *storedTask) {
	entry := func(since time.Time) listedRun {
		return listedRun{runRef: t.lastRunRef(), state: t.State(), key: timestamp{since}.String() + t.ID}
	}
	if t.State() == Pending {
		pools.ensurePool(t.Pool).pending.add(entry(t.lastRun().Scheduled))
	} else if t.State() == Running {
		pools.ensurePool(t.Pool).claimed.add(entry(t.lastRun().Started))
	}
}

func (pools *poolSet) listTaskQueues(req *request) (reply, error) {
	entries := []object{}
	for _, id := range slices.Sorted(maps.Keys(pools.byID)) {
		active := pools.byID[id].lastActive
		if expires := active.Add(poolLifetime); expires.After(pools.now) {
			entries = append(entries, object{
				"taskQueueId": id, "expires": timestamp{expires}, "lastDateActive": timestamp{active}, "description": "", "stability": "experimental",
			})
		}
	}
	page, next := pageByOffset(req.paging, entries)
	return listReply("taskQueues", page, next), nil
}

func (pools *poolSet) listPending(req *request) (reply, error) {
	page, next := pools.ensurePool(req.params["taskQueueId"]).pending.page(req.paging)
	return listReply("tasks", mapSlice(page, func(r listedRun) object {
		return object{"taskId": r.task.ID, "runId": r.runID, "task": r.task.definition(), "inserted": timestamp{r.run().Scheduled}}
	}), next), nil
}

func (pools *poolSet) listClaimed(req *request) (reply, error) {
	page, next := pools.ensurePool(req.params["taskQueueId"]).claimed.page(req.paging)
	return listReply("tasks", mapSlice(page, func(r listedRun) object {
		return object{
			"taskId": r.task.ID, "runId": r.runID, "task": r.task.definition(),
			"workerGroup": r.run().WorkerGroup, "workerId": r.run().WorkerID, "claimed": timestamp{r.run().Started},
		}
	}), next), nil
}

func (pools *poolSet) countPending(req *request) (reply, error) {
	id := req.params["taskQueueId"]
	count := len(pools.ensurePool(id).pending.prune())
	provisioner, workerType, _ := strings.Cut(id, "/")
	return object{"provisionerId": provisioner, "workerType": workerType, "taskQueueId": id, "pendingTasks": count}, nil
}

func (pools *poolSet) countTasks(req *request) (reply, error) {
	p := pools.ensurePool(req.params["taskQueueId"])
	return object{"taskQueueId": req.params["taskQueueId"], "pendingTasks": len(p.pending.prune()), "claimedTasks": len(p.claimed.prune())}, nil
}
