package sim

import (
	"fmt"
	"time"
)

const (
	maxRuns          = 50
	defaultRetries   = 5
	defaultProject   = "none"
	defaultScheduler = "-"

	// deadlineDelay is how long an unresolved task outlives its deadline.
	deadlineDelay = time.Minute
)

// store enters a new task in its group and in the dependency graph.
func (q *queue) store(t *storedTask) {
	q.changes++
	q.tasks[t.ID] = t
	q.allTasks.add(t)

	g := q.groups[t.GroupID]
	if g == nil {
		g = &group{id: t.GroupID, schedulerID: t.SchedulerID}
		q.groups[g.id] = g
	}
	if g.expires.Before(t.Expires) {
		g.expires = t.Expires.Add(time.Hour)
	}
	g.tasks.add(t)

	t.unmet = map[string]bool{}
	for _, id := range t.Dependencies {
		if q.dependents[id] == nil {
			q.dependents[id] = &sortedList[*storedTask]{}
		}
		q.dependents[id].add(t)
		if dep := q.tasks[id]; dep == nil || !t.Requires.metBy(dep.State()) {
			t.unmet[id] = true
		}
	}

	q.runAt(t.Deadline.Add(deadlineDelay), func() { q.abort(t, ResolvedDeadlineExceeded) })
}

func (q *queue) storeAndSchedule(t *storedTask) {
	q.store(t)
	if len(t.unmet) == 0 {
		q.schedule(t)
	}
}

func (q *queue) addRun(t *storedTask, reason ReasonCreated) {
	t.Runs = append(t.Runs, Run{State: Pending, ReasonCreated: reason, Scheduled: q.now})
	q.changes++
	q.pools.addToRunList(t)
	q.planWorkerStep(t)
}

func (q *queue) schedule(t *storedTask) {
	if t.State() == Unscheduled {
		q.addRun(t, CreatedScheduled)
	}
}

func (q *queue) claim(t *storedTask, w worker) {
	run := t.lastRun()
	run.State, run.Started = Running, q.now
	run.WorkerGroup, run.WorkerID = w.Group, w.ID
	q.pools.pool(t.Pool).lastActive = q.now
	q.pools.recordClaim(t, len(t.Runs)-1)
	q.changes++
	q.pools.addToRunList(t)
	q.planWorkerStep(t)
}

// resolve ends the last run. If the reason calls for a retry and one is left, it adds a run, and the dependents are
// not released.
func (q *queue) resolve(t *storedTask, state State, reason ReasonResolved) {
	if t.action != nil && state == Completed {
		state, reason = t.action.hooks.finishAction(t)
	}
	run := t.lastRun()
	run.State, run.ReasonResolved, run.Resolved = state, reason, q.now
	q.endLog(t)
	q.changes++

	if retry, ok := retryAfter(reason); ok && t.retriesLeft > 0 {
		t.retriesLeft--
		q.addRun(t, retry)
		return
	}
	if state == Completed {
		q.index.addCompleted(t)
	}
	q.runAt(q.now.Add(q.opts.DependencyDelay), func() {
		t.everResolved = true
		q.releaseDependents(t.ID, state)
	})
}

func retryAfter(reason ReasonResolved) (ReasonCreated, bool) {
	switch reason {
	case ResolvedWorkerShutdown, ResolvedClaimExpired:
		return CreatedRetry, true
	case ResolvedIntermittentTask:
		return CreatedTaskRetry, true
	default:
		return "", false
	}
}

// abort resolves a task without its worker, and reports whether it was unresolved.
func (q *queue) abort(t *storedTask, reason ReasonResolved) bool {
	if t.State().resolved() {
		return false
	}
	if t.State() == Unscheduled {
		t.Runs = append(t.Runs, Run{ReasonCreated: CreatedException, Scheduled: q.now})
	}
	q.resolve(t, Exception, reason)
	return true
}

// releaseDependents tells a task's dependents of a state it reached. The task may have
// been rerun since: an edge that was once satisfied stays so.
func (q *queue) releaseDependents(id string, state State) {
	for _, t := range q.dependents[id].all() {
		if !t.Requires.metBy(state) {
			continue
		}
		delete(t.unmet, id)
		if len(t.unmet) == 0 && !q.pastDeadline(t) {
			q.schedule(t)
		}
	}
}

func (q *queue) cancelTask(t *storedTask) error {
	q.abort(t, ResolvedCanceled)
	return nil
}

func (q *queue) scheduleTask(t *storedTask) error {
	q.schedule(t)
	return nil
}

func (q *queue) rerunTask(t *storedTask) error {
	if state := t.State(); state == Pending || state == Running {
		return nil
	}
	if len(t.Runs) >= maxRuns {
		return failure(requestConflict, "Task `%s` has had the maximum number of runs, %d.", t.ID, maxRuns)
	}
	q.addRun(t, CreatedRerun)
	t.retriesLeft = min(*t.Retries, maxRuns-len(t.Runs))
	return nil
}

// planWorkerStep sets a timer for the Workers to claim or finish a task's last run.
func (q *queue) planWorkerStep(t *storedTask) {
	w := q.workers
	state := t.State()
	runID := len(t.Runs) - 1
	if w == nil || state != Pending && state != Running {
		return
	}
	limit := w.MaxWait
	if state == Running {
		limit = w.MaxRun
	}
	delay := randomDelay(newRandom(w.Seed, t.ID+string(state), runID), limit)
	q.runAt(q.now.Add(delay), func() {
		switch {
		case q.workers != w || t.Runs[runID].State != state:
		case state == Running:
			if end := w.result(t); end.resolved() {
				q.resolve(t, end, usualReason(end))
			}
		case !q.pastDeadline(t):
			q.claim(t, inventWorker(t.ID, runID))
		}
	})
}

func (q *queue) start(id string) error {
	t := q.tasks[id]
	switch {
	case t == nil:
		return fmt.Errorf("sim: there is no task %s", id)
	case t.State() != Pending:
		return fmt.Errorf("sim: task %s is %s, so no worker can take it", id, t.State())
	case q.pastDeadline(t):
		return fmt.Errorf("sim: task %s is past its deadline, so no worker can take it", id)
	}
	q.claim(t, inventWorker(id, len(t.Runs)-1))
	return nil
}
