package sim

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"time"
)

// AddTask plants a task, which is to store it as given, with none of createTask's checks.
// It returns the task's id. Tasks may be planted in any order.
//
// Planting schedules nothing: a task without runs stays unscheduled until it
// is scheduled or its last unmet dependency resolves. It panics if the id is
// already in use or a run has no state.
func (d *Deployment) AddTask(task Task) string {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	task = d.queue.withDefaults(task.clone())
	if d.queue.tasks[task.ID] != nil {
		panic(fmt.Sprintf("sim: task %s (%s) is planted twice", task.ID, task.Name))
	}
	t := &storedTask{
		Task:         task,
		retriesLeft:  max(0, min(*task.Retries, maxRuns-len(task.Runs))),
		everResolved: everResolved(task.Runs),
	}
	d.queue.store(t)
	d.queue.pools.ensurePool(t.Pool).lastActive = d.now
	for runID, run := range t.Runs {
		if !run.Started.IsZero() && run.WorkerID != "" {
			d.queue.pools.recordClaim(t, runID)
		}
	}
	d.queue.pools.addToRunList(t)
	d.queue.planWorkerStep(t)
	if t.State() == Completed {
		d.queue.index.addCompleted(t)
	}
	for _, dependent := range d.queue.dependents[t.ID].all() {
		if dependent.Requires.metBy(t.State()) {
			delete(dependent.unmetDependencies, t.ID)
		}
	}
	return t.ID
}

// withDefaults fills in the empty fields of a task and of its runs, and adds the log artifacts of the runs that have a Log.
func (q *queue) withDefaults(t Task) Task {
	if t.ID == "" {
		t.ID = ID(t.GroupID + "/" + t.Name)
	}
	t.GroupID = cmp.Or(t.GroupID, t.ID)
	t.Name = cmp.Or(t.Name, t.ID)
	t.ProjectID = cmp.Or(t.ProjectID, defaultProject)
	if g := q.groups[t.GroupID]; g != nil {
		t.SchedulerID = cmp.Or(t.SchedulerID, g.schedulerID)
	}
	t.SchedulerID = cmp.Or(t.SchedulerID, defaultScheduler)
	t.Pool = cmp.Or(t.Pool, "proj-sim/ci")
	t.Owner = cmp.Or(t.Owner, "dev@example.com")
	t.Source = cmp.Or(t.Source, "https://example.com/repo")
	t.Requires = cmp.Or(t.Requires, AllCompleted)
	if !t.Deadline.IsZero() && t.Deadline.Before(q.now) {
		t.Created = cmp.Or(t.Created, t.Deadline.Add(-time.Hour))
	}
	t.Created = cmp.Or(t.Created, q.now)
	t.Deadline = cmp.Or(t.Deadline, t.Created.Add(24*time.Hour))
	t.Expires = cmp.Or(t.Expires, t.Deadline.AddDate(1, 0, 0))
	t.Priority = cmp.Or(t.Priority, Lowest)
	t.Retries = cmp.Or(t.Retries, new(defaultRetries))

	previousEnd := t.Created
	for i := range t.Runs {
		t.Runs[i] = runWithDefaults(t.Runs[i], t.ID, i, previousEnd)
		t.publishLog(i, workerLog{})
		previousEnd = cmp.Or(t.Runs[i].Resolved, previousEnd)
	}
	return t
}

// everResolved reports whether a task with these runs has ended, even if it was rerun since. A run that the queue itself retried did not end it.
func everResolved(runs []Run) bool {
	for i, r := range runs {
		if r.State.resolved() && (i == len(runs)-1 || runs[i+1].ReasonCreated == CreatedRerun) {
			return true
		}
	}
	return false
}

// runWithDefaults fills in the empty fields of a run. previousEnd is when the run before it ended, or the task was created.
func runWithDefaults(r Run, taskID string, runID int, previousEnd time.Time) Run {
	if !r.State.active() && !r.State.resolved() {
		panic(fmt.Sprintf("sim: run %d of task %s cannot have state %q", runID, taskID, r.State))
	}
	if runID > 0 {
		r.ReasonCreated = cmp.Or(r.ReasonCreated, CreatedRerun)
	}
	r.ReasonCreated = cmp.Or(r.ReasonCreated, CreatedScheduled)
	r.Scheduled = cmp.Or(r.Scheduled, previousEnd)
	if r.State == Pending {
		return r
	}
	endedByQueue := r.ReasonResolved == ResolvedCanceled || r.ReasonResolved == ResolvedDeadlineExceeded
	if !endedByQueue || !r.Started.IsZero() || r.WorkerID != "" {
		w := inventWorker(taskID, runID)
		r.WorkerGroup = cmp.Or(r.WorkerGroup, w.Group)
		r.WorkerID = cmp.Or(r.WorkerID, w.ID)
		r.Started = cmp.Or(r.Started, r.Scheduled)
	}
	if r.State.resolved() {
		r.ReasonResolved = cmp.Or(r.ReasonResolved, usualReason(r.State))
		r.Resolved = cmp.Or(r.Resolved, r.Started, r.Scheduled)
	}
	return r
}

// usualReason is the default ReasonResolved of a run that ends in state s.
func usualReason(s State) ReasonResolved {
	if s == Exception {
		return ResolvedInternalError
	}
	return ReasonResolved(s)
}

// inventWorker makes up a worker that depends only on the task and the run.
func inventWorker(taskID string, runID int) worker {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s/%d", taskID, runID))
	regions := [...]string{"us-east-1", "us-west-2", "eu-central-1"}
	return worker{Group: regions[int(sum[8])%len(regions)], ID: fmt.Sprintf("i-0%x", sum[:8])}
}

// Start claims a pending task as a worker would.
func (d *Deployment) Start(id string) error {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	return d.queue.start(id)
}

// Finish ends a task's run as a worker would, in state Completed, Failed or
// Exception, after uploading the given artifacts. A pending task is started first.
func (d *Deployment) Finish(id string, state State, artifacts ...Artifact) error {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	if !state.resolved() {
		return fmt.Errorf("sim: task %s cannot finish as %q", id, state)
	}
	t := d.queue.tasks[id]
	if t == nil || t.State() != Running {
		if err := d.queue.start(id); err != nil {
			return err
		}
	}
	for _, a := range artifacts {
		t.lastRun().put(a)
	}
	d.queue.resolve(t, state, usualReason(state))
	return nil
}

// ExpireClaim ends a running task's run as the queue does when its worker has
// vanished. The task is retried if it has a retry left.
func (d *Deployment) ExpireClaim(id string) error {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	t, err := d.queue.runningTask(id)
	if err != nil {
		return err
	}
	d.queue.resolve(t, Exception, ResolvedClaimExpired)
	return nil
}

// Task returns a copy of the task with the given id.
func (d *Deployment) Task(id string) (Task, bool) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	t := d.queue.tasks[id]
	if t == nil {
		return Task{}, false
	}
	return t.clone(), true
}

// Tasks returns a copy of every task, ordered by id.
func (d *Deployment) Tasks() []Task {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	return mapSlice(d.queue.allTasks.all(), (*storedTask).clone)
}

// Active returns a copy of each pending or running task, ordered by id.
func (d *Deployment) Active() (tasks []Task) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	for _, t := range d.queue.allTasks.all() {
		if t.State().active() {
			tasks = append(tasks, t.clone())
		}
	}
	return tasks
}

// AppendLog adds text to the log of a task that a worker is running. A run that was just claimed has no LiveLog. The first call creates
// it, even with no text.
func (d *Deployment) AppendLog(id string, text []byte) error {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	t, err := d.queue.taskOnWorker(id)
	if err != nil {
		return err
	}
	run := t.lastRun()
	if run.Log == nil {
		run.Log = []byte{}
		d.logChanged(t.lastRunRef())
	}
	run.Log = append(run.Log, text...)
	d.wakeReaders()
	return nil
}

// StopLiveLog does what generic-worker does shortly before a run ends. Open streams break, and LiveLog links to a BackingLog that exists
// only once the run has ended. What is appended after this is only in the BackingLog.
func (d *Deployment) StopLiveLog(id string) error {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	t, err := d.queue.taskOnWorker(id)
	if err != nil {
		return err
	}
	d.stopLiveLog(t.lastRunRef())
	return nil
}
