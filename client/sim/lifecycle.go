package sim

import (
	"container/heap"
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
func (d *Deployment) store(t *record) {
	d.changes++
	d.tasks[t.ID] = t
	d.allTasks.add(t)

	g := d.groups[t.GroupID]
	if g == nil {
		g = &group{id: t.GroupID, schedulerID: t.SchedulerID}
		d.groups[g.id] = g
	}
	if g.expires.Before(t.Expires) {
		g.expires = t.Expires.Add(time.Hour)
	}
	g.tasks.add(t)

	t.unmet = map[string]bool{}
	for _, id := range t.Dependencies {
		if d.dependents[id] == nil {
			d.dependents[id] = &sortedList[*record]{}
		}
		d.dependents[id].add(t)
		if dep := d.tasks[id]; dep == nil || !t.Requires.metBy(dep.State()) {
			t.unmet[id] = true
		}
	}

	d.at(t.Deadline.Add(deadlineDelay), func() { d.abort(t, ResolvedDeadlineExceeded) })
}

func (d *Deployment) pastDeadline(t *record) bool { return t.Deadline.Before(d.now) }

func (d *Deployment) addRun(t *record, reason ReasonCreated) {
	t.Runs = append(t.Runs, Run{State: Pending, ReasonCreated: reason, Scheduled: d.now})
	d.changes++
	d.enlist(t)
	d.employ(t)
}

func (d *Deployment) schedule(t *record) {
	if t.State() == Unscheduled {
		d.addRun(t, CreatedScheduled)
	}
}

func (d *Deployment) claim(t *record, w worker) {
	run := t.lastRun()
	run.State, run.Started = Running, d.now
	run.WorkerGroup, run.WorkerID = w.Group, w.ID
	d.pool(t.Pool).lastActive = d.now
	d.noteClaim(t, len(t.Runs)-1)
	d.changes++
	d.enlist(t)
	d.employ(t)
}

// resolve ends the last run. If the reason calls for a retry and one is left,
// the task goes on and its dependents hear nothing.
func (d *Deployment) resolve(t *record, state State, reason ReasonResolved) {
	if t.action != nil && state == Completed {
		state, reason = d.finishAction(t)
	}
	run := t.lastRun()
	run.State, run.ReasonResolved, run.Resolved = state, reason, d.now
	d.endLog(t)
	d.changes++

	if retry, ok := retryAfter(reason); ok && t.retriesLeft > 0 {
		t.retriesLeft--
		d.addRun(t, retry)
		return
	}
	if state == Completed {
		d.indexRoutes(t)
	}
	d.at(d.now.Add(d.opts.DependencyDelay), func() {
		t.everResolved = true
		d.release(t.ID, state)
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
func (d *Deployment) abort(t *record, reason ReasonResolved) bool {
	if t.State().resolved() {
		return false
	}
	if t.State() == Unscheduled {
		t.Runs = append(t.Runs, Run{ReasonCreated: CreatedException, Scheduled: d.now})
	}
	d.resolve(t, Exception, reason)
	return true
}

// release tells a task's dependents of a state it reached. The task may have
// been rerun since: an edge that was once satisfied stays so.
func (d *Deployment) release(id string, state State) {
	for _, t := range d.dependents[id].all() {
		if !t.Requires.metBy(state) {
			continue
		}
		delete(t.unmet, id)
		if len(t.unmet) == 0 && !d.pastDeadline(t) {
			d.schedule(t)
		}
	}
}

// at arranges for fire to run once the clock has reached due.
func (d *Deployment) at(due time.Time, fire func()) {
	heap.Push(&d.timers, timer{due: due, fire: fire})
	d.wakeReaders()
}

// settle fires the timers that are due, each at its own time, so that the
// outcome does not depend on how often the deployment was looked at.
func (d *Deployment) settle() {
	now := d.now
	for len(d.timers) > 0 && !d.timers[0].due.After(now) {
		next := d.timers[0]
		heap.Pop(&d.timers)
		d.now = next.due
		next.fire()
	}
	d.now = now
}

type timer struct {
	due  time.Time
	fire func()
}

type timerHeap []timer

func (h *timerHeap) Len() int           { return len(*h) }
func (h *timerHeap) Less(i, j int) bool { return (*h)[i].due.Before((*h)[j].due) }
func (h *timerHeap) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *timerHeap) Push(x any)         { *h = append(*h, x.(timer)) }

func (h *timerHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
