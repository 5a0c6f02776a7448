package action

import (
	"cmp"
	"maps"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// waiter keeps the jobs that must wait for another job, or for a dependency's run.
type waiter struct {
	*work
	check lastCheck
	// waiting has, for each task, the jobs that wait for the task. They are woken when the task's job ends.
	// awaitedRuns has the tasks whose waiting jobs are also woken when the task's run ends.
	waiting     map[model.TaskID]map[*job]bool
	awaitedRuns map[model.TaskID]bool
	// urgent lists the jobs that markUrgent has marked to be sent first. hasUrgentJobs drops ended jobs from its front.
	urgent []*job
}

// checkEachBeforeSending returns the jobs that may be sent now. It ends each of the others, or makes it wait.
func (w *waiter) checkEachBeforeSending(jobs []*job) []*job {
	return slices.DeleteFunc(jobs, func(j *job) bool { return !w.checkBeforeSending(j) })
}

// checkBeforeSending judges a job on fresh statuses, and reports whether it may be sent now. If not, it ends the job or makes it wait.
func (w *waiter) checkBeforeSending(j *job) bool {
	before, current := &j.Task.Status, &w.graph.Task(j.Task.ID).Status
	switch reason := w.plan.reasonSinceConfirmed(before, current, w.options.Queue.Now()); {
	case w.gone[j.Task.ID] && !w.plan.verb().TargetsNewTask:
		w.end(j, Failed, NotFound, noLongerExists)
	case j.unconfirmedCalls > 0 && w.plan.tookEffect(before, current):
		w.end(j, Done, "", "")
	case j.onlyAwaitsEarlierCall:
		w.end(j, Skipped, Changed, "")
	case reason != "":
		w.end(j, Skipped, reason, "")
	case j.Access == model.AccessDenied:
		w.end(j, Denied, MissingScopes, "")
	default:
		return w.applyLastCheck(j)
	}
	return false
}

// applyLastCheck runs the verb's own check of a job. If the verb objects, the job is skipped or made to wait.
func (w *waiter) applyLastCheck(j *job) (maySend bool) {
	switch found := w.check.findObjection(j); {
	case found.reason != "":
		if found.unmet != nil {
			w.updateStep(j, func(step *Step) { step.Blockers = found.unmet })
		}
		w.end(j, Skipped, found.reason, found.detail)
	case len(found.unsent)+len(found.active) > 0:
		for _, id := range found.active {
			w.awaitedRuns[id] = true
		}
		w.makeWait(j, waitingForDependencies, slices.Concat(found.unsent, found.active)...)
		w.updateStep(j, func(step *Step) { step.WaitsOn = found.awaited(w.graph) })
		w.publishOutcome(j, Waiting, Dependency, "")
	default:
		return true
	}
	return false
}

// makeWait makes a job wait until wake is called for any of the ids.
func (w *waiter) makeWait(j *job, phase phase, ids ...model.TaskID) {
	w.setPhase(j, phase)
	for _, id := range ids {
		if w.waiting[id] == nil {
			w.waiting[id] = map[*job]bool{}
		}
		w.waiting[id][j] = true
	}
}

// wake lets the jobs that wait on a task be judged again, in the plan's order.
func (w *waiter) wake(id model.TaskID) {
	jobs := inPlanOrder(w.waiting[id])
	delete(w.waiting, id)
	delete(w.awaitedRuns, id)
	for _, j := range jobs {
		if j.phase == waitingForDependencies || j.phase == waitingForJob {
			w.enqueue(j)
		}
	}
}

// toRead lists the tasks whose runs the operation is waiting for.
func (w *waiter) toRead() []model.TaskID {
	if !w.waitsForDependencyRuns() {
		return nil
	}
	return slices.Collect(maps.Keys(w.awaitedRuns))
}

func (w *waiter) waitsForDependencyRuns() bool {
	return w.options.Wait && len(w.awaitedRuns) > 0 && len(w.byPhase[waitingForDependencies]) > 0
}

// applyStatuses wakes the jobs whose awaited runs have ended.
func (w *waiter) applyStatuses(r poll.Result) {
	for _, id := range r.IDs {
		if task := w.latest(id); w.awaitedRuns[id] && (task == nil || !task.State().Active()) {
			w.wake(id)
		}
	}
}

// endJobsPastDeadline ends a job's wait for dependencies once its task is past the deadline, since the queue would refuse the call.
// A verb that makes new tasks is exempt, as a task can be copied after its deadline.
func (w *waiter) endJobsPastDeadline() {
	if w.plan.verb().MakesNewTasks {
		return
	}
	now := w.options.Queue.Now()
	for j := range w.byPhase[waitingForDependencies] {
		if j.Task.PastDeadline(now) {
			w.end(j, Skipped, PastDeadline, "")
		}
	}
}

// lastJobToGoFirst returns the last job that has yet to end before j is sent, or nil. By waiting for the last, j is usually woken only once.
func (w *waiter) lastJobToGoFirst(j *job) *job {
	if j.outOfOrder {
		return nil
	}
	for _, other := range slices.Backward(w.check.mustGoFirst(j)) {
		if other.phase != ended {
			return other
		}
	}
	return nil
}

// breakCycle queues one job out of a cycle of jobs that wait for each other, and reports whether any job was waiting for another.
// The executor calls it when it has nothing else to do.
func (w *waiter) breakCycle() bool {
	if len(w.byPhase[waitingForJob]) == 0 {
		return false
	}
	// The first job may wait for the cycle without being part of it, so the waits are followed until a job repeats.
	j := inPlanOrder(w.byPhase[waitingForJob])[0]
	for seen := map[*job]bool{}; !seen[j]; j = cmp.Or(w.lastJobToGoFirst(j), j) {
		seen[j] = true
	}
	j.outOfOrder = true
	w.enqueue(j)
	return true
}

// markUrgent marks the jobs that the verb wants sent first, and all that must go before them.
func (w *waiter) markUrgent(jobs []*job) {
	queue := lists.Matching(jobs, w.check.isUrgent)
	for ; len(queue) > 0; queue = queue[1:] {
		if j := queue[0]; !j.urgent {
			j.urgent = true
			w.urgent = append(w.urgent, j)
			queue = append(queue, w.check.mustGoFirst(j)...)
		}
	}
}

// hasUrgentJobs reports whether any urgent job has yet to end.
func (w *waiter) hasUrgentJobs() bool {
	for len(w.urgent) > 0 && w.urgent[0].phase == ended {
		w.urgent = w.urgent[1:]
	}
	return len(w.urgent) > 0
}
