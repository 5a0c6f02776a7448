package sim

import (
	"cmp"
	"slices"
	"sort"
	"time"
)

const (
	maxRecentTasks = 20
	workerLifetime = 24 * time.Hour
)

// workerRecord is what the queue remembers of a worker that has claimed a run.
type workerRecord struct {
	worker
	key        string
	firstClaim time.Time
	recent     []claimedRun // oldest first, never empty
}

func (m *workerRecord) sortKey() string { return m.key }

type claimedRun struct {
	task  *storedTask
	runID int
}

func (c claimedRun) run() *Run { return &c.task.Runs[c.runID] }

// recordClaim enters a run among its worker's recent tasks. Planted runs come in any order.
func (pools *poolSet) recordClaim(t *storedTask, runID int) {
	p := pools.pool(t.Pool)
	run := t.Runs[runID]
	m := p.byWorker[run.worker()]
	if m == nil {
		m = &workerRecord{worker: run.worker(), key: run.WorkerGroup + " " + run.WorkerID, firstClaim: run.Started}
		p.byWorker[m.worker] = m
		p.workers.add(m)
	}
	if run.Started.Before(m.firstClaim) {
		m.firstClaim = run.Started
	}
	at := sort.Search(len(m.recent), func(i int) bool { return m.recent[i].run().Started.After(run.Started) })
	m.recent = slices.Insert(m.recent, at, claimedRun{t, runID})
	m.recent = m.recent[max(0, len(m.recent)-maxRecentTasks):]
}

func (m *workerRecord) lastActive(now time.Time) time.Time {
	var last time.Time
	for _, c := range m.recent {
		if end := cmp.Or(c.run().Resolved, now); end.After(last) {
			last = end
		}
	}
	return last
}

func (m *workerRecord) expires(now time.Time) time.Time { return m.lastActive(now).Add(workerLifetime) }

func (m *workerRecord) expired(now time.Time) bool { return m.expires(now).Before(now) }

func (req *request) poolID() string {
	return req.params["provisionerId"] + "/" + req.params["workerType"]
}

// workersOf returns the workers of the pool that the URL names, expired ones too.
func (pools *poolSet) workersOf(req *request) []*workerRecord {
	if p := pools.byID[req.poolID()]; p != nil {
		return p.workers.all()
	}
	return nil
}

func (pools *poolSet) findWorker(req *request) (*workerRecord, error) {
	w := worker{req.params["workerGroup"], req.params["workerId"]}
	if p := pools.byID[req.poolID()]; p != nil {
		if m := p.byWorker[w]; m != nil && !m.expired(pools.now) {
			return m, nil
		}
	}
	return nil, failure(resourceNotFound, "Worker `%s/%s` was not found in `%s`.", w.Group, w.ID, req.poolID())
}

type taskRunJSON struct {
	TaskID string `json:"taskId"`
	RunID  int    `json:"runId"`
}

func (c claimedRun) wire() taskRunJSON { return taskRunJSON{c.task.ID, c.runID} }

type activityJSON struct {
	worker
	FirstClaim     timestamp `json:"firstClaim"`
	LastDateActive timestamp `json:"lastDateActive"`
}

func (m *workerRecord) activity(now time.Time) activityJSON {
	return activityJSON{m.worker, timestamp{m.firstClaim}, timestamp{m.lastActive(now)}}
}

type listedWorkerJSON struct {
	activityJSON
	LatestTask taskRunJSON `json:"latestTask"`
}

func (m *workerRecord) listed(now time.Time) listedWorkerJSON {
	return listedWorkerJSON{m.activity(now), m.recent[len(m.recent)-1].wire()}
}

type workerJSON struct {
	activityJSON
	ProvisionerID   string        `json:"provisionerId"`
	WorkerType      string        `json:"workerType"`
	RecentTasks     []taskRunJSON `json:"recentTasks"`
	Expires         timestamp     `json:"expires"`
	QuarantineUntil timestamp     `json:"quarantineUntil"` // past: no worker is quarantined
	Actions         []struct{}    `json:"actions"`
}

func (m *workerRecord) details(req *request, now time.Time) workerJSON {
	return workerJSON{
		activityJSON:    m.activity(now),
		ProvisionerID:   req.params["provisionerId"],
		WorkerType:      req.params["workerType"],
		RecentTasks:     mapSlice(m.recent, claimedRun.wire),
		Expires:         timestamp{m.expires(now)},
		QuarantineUntil: timestamp{m.firstClaim},
		Actions:         []struct{}{},
	}
}

// listQueueWorkers filters after paging, as the real queue does, so a page can
// be empty and still lead to another.
func (pools *poolSet) listQueueWorkers(req *request) (reply, error) {
	page, next := pageByOffset(req.paging, pools.workersOf(req))
	onlyQuarantined := req.http.URL.Query().Get("quarantined") == "true"
	workers := []listedWorkerJSON{}
	for _, m := range page {
		if !onlyQuarantined && !m.expired(pools.now) {
			workers = append(workers, m.listed(pools.now))
		}
	}
	return listReply("workers", workers, next), nil
}

func (pools *poolSet) getQueueWorker(req *request, m *workerRecord) (reply, error) {
	return struct {
		workerJSON
		TaskQueueID string `json:"taskQueueId"`
	}{m.details(req, pools.now), req.poolID()}, nil
}
