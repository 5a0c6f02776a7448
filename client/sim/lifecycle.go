package sim

import (
	"cmp"
	"fmt"
	"time"
)

const (
	maxRuns          = 50
	defaultRetries   = 5
	defaultProject   = "none"
	defaultScheduler = "-"

	// deadlineDelay is how long after its deadline the queue resolves a task.
	deadlineDelay = time.Minute
)

// store enters a new task in its group and in the dependency graph, and sets the timer for its deadline. It adds no run.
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

	t.unmetDependencies = map[string]bool{}
	for _, id := range t.Dependencies {
		if q.dependents[id] == nil {
			q.dependents[id] = &sortedList[*storedTask]{}
		}
		q.dependents[id].add(t)
		if dep := q.tasks[id]; dep == nil || !t.Requires.metBy(dep.State()) {
			t.unmetDependencies[id] = true
		}
	}

	q.publish(taskDefined, t)
	q.runAt(t.Deadline.Add(deadlineDelay), func() { q.abort(t, ResolvedDeadlineExceeded) })
}

func (q *queue) storeAndSchedule(t *storedTask) {
	q.store(t)
	if len(t.unmetDependencies) == 0 {
		q.schedule(t)
	}
}

func (q *queue) addRun(t *storedTask, reason ReasonCreated) {
	t.Runs = append(t.Runs, Run{State: Pending, ReasonCreated: reason, Scheduled: q.now})
	q.changes++
	q.publish(exchangeOf(Pending), t)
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
	q.pools.ensurePool(t.Pool).lastActive = q.now
	q.pools.recordClaim(t, t.lastRunID())
	q.changes++
	q.publish(exchangeOf(Running), t)
	q.pools.addToRunList(t)
	q.planWorkerStep(t)
}

// resolve ends the last run, and then either retries the task or releases its dependents. An action task does its work here, and may fail.
func (q *queue) resolve(t *storedTask, state State, reason ReasonResolved) {
	if t.action != nil && state == Completed {
		state, reason = q.finishAction(t)
	}
	run := t.lastRun()
	run.State, run.ReasonResolved, run.Resolved = state, reason, q.now
	q.endLog(t.lastRunRef())
	q.changes++
	q.publish(exchangeOf(state), t)

	if retry, ok := retryReasons[reason]; ok && t.retriesLeft > 0 {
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

// retryReasons maps each ending that the queue retries to the reasonCreated of the new run.
var retryReasons = map[ReasonResolved]ReasonCreated{
	ResolvedWorkerShutdown:   CreatedRetry,
	ResolvedClaimExpired:     CreatedRetry,
	ResolvedIntermittentTask: CreatedTaskRetry,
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

// releaseDependents schedules the tasks that were waiting only for task id, which has ended in the given state.
// A dependency that was met once stays met, even if it is rerun.
func (q *queue) releaseDependents(id string, state State) {
	for _, t := range q.dependents[id].all() {
		if !t.Requires.metBy(state) {
			continue
		}
		delete(t.unmetDependencies, id)
		if len(t.unmetDependencies) == 0 && !q.pastDeadline(t) {
			q.schedule(t)
		}
	}
}

// verb is something that a caller can do to a task. It is spelled as in the method's name and scopes.
type verb string

const (
	verbCancel   verb = "cancel"
	verbRerun    verb = "rerun"
	verbSchedule verb = "schedule"
)

// act cancels, reruns or schedules a task, unless the task is past its deadline.
func (q *queue) act(v verb, t *storedTask) error {
	if err := q.checkDeadline(t, string(v)); err != nil {
		return err
	}
	switch v {
	case verbCancel:
		q.abort(t, ResolvedCanceled)
	case verbSchedule:
		q.schedule(t)
	case verbRerun:
		return q.rerun(t)
	}
	return nil
}

func (q *queue) rerun(t *storedTask) error {
	if t.State().active() {
		return nil
	}
	if len(t.Runs) >= maxRuns {
		return failure(requestConflict, "Task `%s` has had the maximum number of runs, %d.", t.ID, maxRuns)
	}
	q.addRun(t, CreatedRerun)
	t.retriesLeft = min(*t.Retries, maxRuns-len(t.Runs))
	return nil
}

// Workers runs tasks as time passes. The zero value completes each task at once.
type Workers struct {
	Seed uint64
	// MaxWait is the longest that a run stays pending, and MaxRun the longest that it stays running.
	MaxWait, MaxRun time.Duration
	// Result says how a task's last run ends: Completed (the default), Failed
	// or Exception. Any other state leaves it running. It is called with the
	// deployment locked, so it must not call the deployment.
	Result func(Task) State
}

// planWorkerStep sets a timer for the Workers to claim or finish a task's last run.
func (q *queue) planWorkerStep(t *storedTask) {
	w := q.workers
	state := t.State()
	runID := t.lastRunID()
	if w == nil || !state.active() {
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
			// The workers were replaced, or the run changed state before the timer fired.
		case state == Running:
			if end := w.Result(t.clone()); end.resolved() {
				q.resolve(t, end, usualReason(end))
			}
		case !q.pastDeadline(t):
			q.claim(t, inventWorker(t.ID, runID))
		}
	})
}

// start has a worker claim a pending task. The worker is an invented one, unless the pool reuses its workers.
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
	q.claim(t, cmp.Or(workerManager{q.pools}.idleWorker(t.Pool), inventWorker(id, t.lastRunID())))
	return nil
}
