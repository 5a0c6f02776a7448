package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

const (
	// queueClientID issues the temporary credentials that come with a claim.
	queueClientID = "static/taskcluster/queue"

	claimTimeout    = 20 * time.Minute
	reclaimInterval = 17 * time.Minute
	maxClaims       = 32
)

// workAPI has the queue's methods with which workers claim and resolve runs.
type workAPI struct{ *queue }

type worker struct {
	Group string `json:"workerGroup"`
	ID    string `json:"workerId"`
}

func (w worker) validate(v *violations) {
	v.match("workerGroup", w.Group, identifierPattern)
	v.match("workerId", w.ID, identifierPattern)
}

func (w worker) scope() scope { return scope("queue:worker-id:" + w.Group + "/" + w.ID) }

func (r Run) worker() worker { return worker{r.WorkerGroup, r.WorkerID} }

// takenUntil is the end of the run's claim, as if its worker always renewed it in time.
func (r Run) takenUntil(now time.Time) time.Time {
	if r.Started.IsZero() {
		return time.Time{}
	}
	startToLastRenewal := cmp.Or(r.Resolved, now).Sub(r.Started).Truncate(reclaimInterval)
	return r.Started.Add(startToLastRenewal + claimTimeout)
}

// taskCredentials issues the temporary credentials that come with the claim of a task's last run.
func (q *queue) taskCredentials(t *storedTask) credentialsJSON {
	run := t.lastRun()
	until := run.takenUntil(q.now)
	runName := fmt.Sprintf("%s/%d", t.ID, t.lastRunID())
	clientID := fmt.Sprintf("task-client/%s/on/%s/%s/until/%d", runName, run.WorkerGroup, run.WorkerID, until.Unix())
	scopes := append([]string{
		"queue:reclaim-task:" + runName,
		"queue:resolve-task:" + runName,
		"queue:create-artifact:" + runName,
	}, t.Scopes...)
	return q.auth.temporaryCredentials(clientID, scopes, until)
}

func (api workAPI) claimJSON(t *storedTask) object {
	run := t.lastRun()
	return object{
		"status":      api.status(t),
		"runId":       t.lastRunID(),
		"workerGroup": run.WorkerGroup,
		"workerId":    run.WorkerID,
		"takenUntil":  timestamp{run.takenUntil(api.now)},
		"task":        t.definition(),
		"credentials": api.taskCredentials(t),
	}
}

// claimWork claims a pool's pending runs, highest priority first. It answers at once, whereas the real queue waits up
// to 20 s for work.
func (api workAPI) claimWork(req *request) (reply, error) {
	in := struct {
		worker
		Tasks int `json:"tasks"`
	}{Tasks: 1}
	err := req.decode(&in, func(v *violations) {
		in.validate(v)
		v.check(in.Tasks >= 1 && in.Tasks <= maxClaims, "tasks must be from 1 to %d", maxClaims)
	})
	poolID := req.params["taskQueueId"]
	if err := cmp.Or(err, req.authorize(allOf{scope("queue:claim-work:" + poolID), in.scope()})); err != nil {
		return nil, err
	}

	p := api.pools.ensurePool(poolID)
	p.lastActive = api.now
	waiting := p.pending.prune()
	claims := []object{}
	for _, level := range priorities {
		for _, r := range waiting {
			if len(claims) < in.Tasks && r.task.Priority == level && !api.pastDeadline(r.task) {
				api.claim(r.task, in.worker)
				claims = append(claims, api.claimJSON(r.task))
			}
		}
	}
	return listReply("tasks", claims, lastPage), nil
}

func (api workAPI) claimTask(req *request) (reply, error) {
	var w worker
	invalid := req.decode(&w, func(v *violations) { w.validate(v) })
	t, notFound := api.findTask(req)
	if err := cmp.Or(invalid, notFound); err != nil {
		return nil, err
	}
	ref, err := api.findRun(req)
	required := allOf{scope("queue:claim-task:" + t.Pool), w.scope()}
	if err := cmp.Or(req.authorize(required), api.checkDeadline(t, "claim"), err); err != nil {
		return nil, err
	}
	if ref.run().State == Pending {
		api.claim(t, w)
	}
	if run := ref.run(); run.State != Running || run.worker() != w {
		return nil, failure(requestConflict, "Run %d of task `%s` is resolved or has another worker.", ref.runID, t.ID)
	}
	return api.claimJSON(t), nil
}

// reportAs makes the handler of reportCompleted or reportFailed.
func (api workAPI) reportAs(state State) handler {
	return func(req *request) (reply, error) { return api.report(req, state, usualReason(state)) }
}

func (api workAPI) reportException(req *request) (reply, error) {
	var in struct {
		Reason ReasonResolved `json:"reason"`
	}
	reasons := []ReasonResolved{
		ResolvedWorkerShutdown, ResolvedMalformedPayload, ResolvedResourceUnavailable,
		ResolvedInternalError, ResolvedIntermittentTask,
	}
	err := req.decode(&in, func(v *violations) {
		v.check(slices.Contains(reasons, in.Reason), "reason must be one of %v", reasons)
	})
	if err != nil {
		return nil, err
	}
	return api.report(req, Exception, in.Reason)
}

// report resolves a running run. Repeating a report changes nothing.
func (api workAPI) report(req *request, state State, reason ReasonResolved) (reply, error) {
	ref, err := api.findRun(req)
	if err != nil {
		return nil, err
	}
	t, runID := ref.task, ref.runID
	if t.Runs[runID].State == Running {
		api.resolve(t, state, reason)
	}
	// A repeated report is accepted only if the task has not been run again since.
	laterRuns := t.lastRunID() - runID
	if state == Exception {
		laterRuns-- // the report itself may have added a retry
	}
	if laterRuns > 0 || t.Runs[runID].ReasonResolved != reason {
		return nil, failure(requestConflict, "Run %d of task `%s` is not running.", runID, t.ID)
	}
	return api.statusReply(t), nil
}
