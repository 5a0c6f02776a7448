package sim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"time"
)

const (
	// queueClientID issues the temporary credentials that come with a claim.
	queueClientID = "static/taskcluster/queue"

	claimTimeout    = 20 * time.Minute
	reclaimInterval = 17 * time.Minute
	maxClaims       = 32
)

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
	lastRenewal := timeOr(r.Resolved, now).Sub(r.Started).Truncate(reclaimInterval)
	return r.Started.Add(lastRenewal + claimTimeout)
}

// findRun returns the run that the URL names, or the last one if it names none.
func (d *Deployment) findRun(req *request) (*record, int, error) {
	t, err := d.findTask(req)
	if err != nil {
		return nil, 0, err
	}
	runID := len(t.Runs) - 1
	if text, named := req.params["runId"]; named {
		runID, err = strconv.Atoi(text)
	}
	if err != nil || runID < 0 || runID >= len(t.Runs) {
		return nil, 0, failure(resourceNotFound, "The run was not found: task `%s` has %d.", t.ID, len(t.Runs))
	}
	return t, runID, nil
}

type claimJSON struct {
	Status statusJSON `json:"status"`
	RunID  int        `json:"runId"`
	worker
	TakenUntil  timestamp       `json:"takenUntil"`
	Task        definitionJSON  `json:"task"`
	Credentials credentialsJSON `json:"credentials"`
}

type credentialsJSON struct {
	ClientID    string `json:"clientId"`
	AccessToken string `json:"accessToken"`
	Certificate string `json:"certificate"`
}

func (d *Deployment) claimJSON(t *record) claimJSON {
	runID, run := len(t.Runs)-1, t.lastRun()
	until := run.takenUntil(d.now)
	runName := fmt.Sprintf("%s/%d", t.ID, runID)
	clientID := fmt.Sprintf("task-client/%s/on/%s/%s/until/%d", runName, run.WorkerGroup, run.WorkerID, until.Unix())
	scopes := append([]string{
		"queue:reclaim-task:" + runName,
		"queue:resolve-task:" + runName,
		"queue:create-artifact:" + runName,
	}, t.Scopes...)
	return claimJSON{
		Status:      d.status(t),
		RunID:       runID,
		worker:      run.worker(),
		TakenUntil:  timestamp{until},
		Task:        t.definition(),
		Credentials: d.lend(clientID, scopes, until),
	}
}

// lend makes temporary credentials in the queue's name.
func (d *Deployment) lend(clientID string, scopes []string, until time.Time) credentialsJSON {
	cert := certificate{
		Version: 1,
		Scopes:  scopes,
		Start:   d.now.UnixMilli(),
		Expiry:  until.UnixMilli(),
		Seed:    ID(clientID) + ID(until.String()),
		Issuer:  queueClientID,
	}
	issuerToken := d.clients[queueClientID].AccessToken
	cert.Signature = cert.sign(clientID, issuerToken)
	text, _ := json.Marshal(cert) // strings and integers always encode
	return credentialsJSON{clientID, cert.accessToken(issuerToken), string(text)}
}

// claimWork answers at once, where the real queue waits up to 20 s for work.
func (d *Deployment) claimWork(req *request) (reply, error) {
	in := struct {
		worker
		Tasks int `json:"tasks"`
	}{Tasks: 1}
	if err := req.decode(&in); err != nil {
		return nil, err
	}
	var v violations
	in.validate(&v)
	v.check(in.Tasks >= 1 && in.Tasks <= maxClaims, "tasks must be from 1 to %d", maxClaims)
	poolID := req.params["taskQueueId"]
	if err := cmp.Or(v.err(), req.authorize(allOf{scope("queue:claim-work:" + poolID), in.scope()})); err != nil {
		return nil, err
	}

	p := d.pool(poolID)
	p.lastActive = d.now
	waiting, claims := p.pending.prune(), []claimJSON{}
	for _, level := range priorities() {
		for _, r := range waiting {
			if len(claims) < in.Tasks && r.task.Priority == level && !d.pastDeadline(r.task) {
				d.claim(r.task, in.worker)
				claims = append(claims, d.claimJSON(r.task))
			}
		}
	}
	return struct {
		Tasks []claimJSON `json:"tasks"`
	}{claims}, nil
}

func (d *Deployment) claimTask(req *request) (reply, error) {
	var w worker
	if err := req.decode(&w); err != nil {
		return nil, err
	}
	var v violations
	w.validate(&v)
	t, err := d.findTask(req)
	if err := cmp.Or(v.err(), err); err != nil {
		return nil, err
	}
	_, runID, err := d.findRun(req)
	required := allOf{scope("queue:claim-task:" + t.Pool), w.scope()}
	if err := cmp.Or(req.authorize(required), d.checkDeadline(t, "claim"), err); err != nil {
		return nil, err
	}
	if t.Runs[runID].State == Pending {
		d.claim(t, w)
	}
	if run := t.Runs[runID]; run.State != Running || run.worker() != w {
		return nil, failure(requestConflict, "Run %d of task `%s` is resolved or has another worker.", runID, t.ID)
	}
	return d.claimJSON(t), nil
}

func (d *Deployment) reportCompleted(req *request) (reply, error) {
	return d.report(req, Completed, ResolvedCompleted)
}

func (d *Deployment) reportFailed(req *request) (reply, error) {
	return d.report(req, Failed, ResolvedFailed)
}

func (d *Deployment) reportException(req *request) (reply, error) {
	var in struct {
		Reason ReasonResolved `json:"reason"`
	}
	if err := req.decode(&in); err != nil {
		return nil, err
	}
	reasons := []ReasonResolved{
		ResolvedWorkerShutdown, ResolvedMalformedPayload, ResolvedResourceUnavailable,
		ResolvedInternalError, ResolvedIntermittentTask,
	}
	var v violations
	v.check(slices.Contains(reasons, in.Reason), "reason must be one of %v", reasons)
	if err := v.err(); err != nil {
		return nil, err
	}
	return d.report(req, Exception, in.Reason)
}

// report resolves a running run. Repeating a report is harmless.
func (d *Deployment) report(req *request, state State, reason ReasonResolved) (reply, error) {
	t, runID, err := d.findRun(req)
	if err != nil {
		return nil, err
	}
	if t.Runs[runID].State == Running {
		d.resolve(t, state, reason)
	}
	later := len(t.Runs) - 1 - runID
	if state == Exception {
		later-- // the report itself may have added a retry
	}
	if later > 0 || t.Runs[runID].ReasonResolved != reason {
		return nil, failure(requestConflict, "Run %d of task `%s` is not running.", runID, t.ID)
	}
	return statusReply{d.status(t)}, nil
}
