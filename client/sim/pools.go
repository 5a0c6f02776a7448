package sim

import (
	"maps"
	"slices"
	"strings"
	"time"
)

const poolLifetime = 5 * 24 * time.Hour

// poolSet is what the queue knows of its task queues and their workers.
type poolSet struct {
	*environment
	byID map[string]*pool
}

// pool is a task queue. As on a real deployment it is listed only once a
// worker has asked it for work; planting a task counts as that.
type pool struct {
	lastActive time.Time
	pending    runList
	claimed    runList
	workers    sortedList[*workerRecord]
	byWorker   map[worker]*workerRecord
}

func (pools *poolSet) pool(id string) *pool {
	if pools.byID[id] == nil {
		pools.byID[id] = &pool{byWorker: map[worker]*workerRecord{}}
	}
	return pools.byID[id]
}

// listedRun is a run as it was when it entered a pending or claimed list.
type listedRun struct {
	task  *storedTask
	runID int
	state State
	key   string
}

func (r listedRun) sortKey() string { return r.key }

func (r listedRun) current() bool { return r.task.Runs[r.runID].State == r.state }

// runList holds runs, oldest first. A run that has changed state stays until the next prune, so that the change costs
// no search.
type runList struct{ sortedList[listedRun] }

func (l *runList) prune() []listedRun {
	l.items = slices.DeleteFunc(l.items, func(r listedRun) bool { return !r.current() })
	return l.all()
}

func (l *runList) page(p paging) ([]listedRun, continuation) {
	if p.position == "" {
		l.prune()
	}
	return pageByKey(p, l.all(), listedRun.current)
}

// addToRunList puts a task's last run in the pending or claimed list of its pool.
func (pools *poolSet) addToRunList(t *storedTask) {
	entry := func(since time.Time) listedRun {
		return listedRun{task: t, runID: len(t.Runs) - 1, state: t.State(), key: timestamp{since}.String() + t.ID}
	}
	if t.State() == Pending {
		pools.pool(t.Pool).pending.add(entry(t.lastRun().Scheduled))
	} else if t.State() == Running {
		pools.pool(t.Pool).claimed.add(entry(t.lastRun().Started))
	}
}

func (pools *poolSet) listTaskQueues(req *request) (reply, error) {
	type entry struct {
		TaskQueueID    string    `json:"taskQueueId"`
		Expires        timestamp `json:"expires"`
		LastDateActive timestamp `json:"lastDateActive"`
		Description    string    `json:"description"`
		Stability      string    `json:"stability"`
	}
	entries := []entry{}
	for _, id := range slices.Sorted(maps.Keys(pools.byID)) {
		active := pools.byID[id].lastActive
		if expires := active.Add(poolLifetime); expires.After(pools.now) {
			entries = append(entries, entry{id, timestamp{expires}, timestamp{active}, "", "experimental"})
		}
	}
	page, next := pageByOffset(req.paging, entries)
	return listReply("taskQueues", page, next), nil
}

func (pools *poolSet) listPending(req *request) (reply, error) {
	type entry struct {
		TaskID   string         `json:"taskId"`
		RunID    int            `json:"runId"`
		Task     definitionJSON `json:"task"`
		Inserted timestamp      `json:"inserted"`
	}
	page, next := pools.pool(req.params["taskQueueId"]).pending.page(req.paging)
	return listReply("tasks", mapSlice(page, func(r listedRun) entry {
		return entry{r.task.ID, r.runID, r.task.definition(), timestamp{r.task.lastRun().Scheduled}}
	}), next), nil
}

func (pools *poolSet) listClaimed(req *request) (reply, error) {
	type entry struct {
		TaskID string `json:"taskId"`
		RunID  int    `json:"runId"`
		worker
		Claimed timestamp      `json:"claimed"`
		Task    definitionJSON `json:"task"`
	}
	page, next := pools.pool(req.params["taskQueueId"]).claimed.page(req.paging)
	return listReply("tasks", mapSlice(page, func(r listedRun) entry {
		run := r.task.lastRun()
		return entry{r.task.ID, r.runID, run.worker(), timestamp{run.Started}, r.task.definition()}
	}), next), nil
}

func (pools *poolSet) countPending(req *request) (reply, error) {
	id := req.params["taskQueueId"]
	count := 0
	if p := pools.byID[id]; p != nil {
		count = len(p.pending.prune())
	}
	provisioner, workerType, _ := strings.Cut(id, "/")
	return struct {
		ProvisionerID string `json:"provisionerId"`
		WorkerType    string `json:"workerType"`
		TaskQueueID   string `json:"taskQueueId"`
		PendingTasks  int    `json:"pendingTasks"`
	}{provisioner, workerType, id, count}, nil
}
