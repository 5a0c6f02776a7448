package action

import (
	"slices"

	"taskdeck/model"
)

// jobQueue gives out urgent jobs first, and otherwise keeps their order.
type jobQueue struct{ urgent, others []*job }

func (q *jobQueue) len() int { return len(q.urgent) + len(q.others) }

func (q *jobQueue) push(j *job) {
	if j.urgent {
		q.urgent = append(q.urgent, j)
	} else {
		q.others = append(q.others, j)
	}
}

func (q *jobQueue) pop() (j *job) {
	if len(q.urgent) > 0 {
		j, q.urgent = q.urgent[0], q.urgent[1:]
	} else {
		j, q.others = q.others[0], q.others[1:]
	}
	return j
}

// putBack returns jobs that were taken but not sent to the front.
func (q *jobQueue) putBack(jobs []*job) {
	var front jobQueue
	for _, j := range jobs {
		front.push(j)
	}
	q.urgent, q.others = slices.Insert(q.urgent, 0, front.urgent...), slices.Insert(q.others, 0, front.others...)
}

// markUrgent hurries the cancel of an active decision task, which adds tasks for
// as long as it runs, and of all that must be cancelled before it.
func (e *executor) markUrgent(jobs []*job) {
	open := slices.DeleteFunc(slices.Clone(jobs), func(j *job) bool {
		return e.plan.Verb != model.Cancel || !j.Task.MakesTasks() || !j.Task.State().Active()
	})
	for ; len(open) > 0; open = open[1:] {
		if j := open[0]; !j.urgent {
			j.urgent, e.urgent, open = true, append(e.urgent, j), append(open, e.exposed(j)...)
		}
	}
}

// hurrying reports whether any urgent job has yet to end.
func (e *executor) hurrying() bool {
	for len(e.urgent) > 0 && e.urgent[0].phase == ended {
		e.urgent = e.urgent[1:]
	}
	return len(e.urgent) > 0
}

// exposed lists the selected dependents that cancelling j's task could start.
func (e *executor) exposed(j *job) (dependents []*job) {
	if e.plan.Verb != model.Cancel {
		return nil
	}
	now := e.Queue.Now()
	for _, task := range e.graph.Dependents(j.Task.ID) {
		if dependent := e.byID[task.ID]; dependent != nil && !e.gone[task.ID] && startsOnCancel(e.graph, task, now) {
			dependents = append(dependents, dependent)
		}
	}
	return dependents
}

// mustFollow returns a job that has to end before j is sent: the last such, so
// that j is woken once rather than by each.
func (e *executor) mustFollow(j *job) *job {
	if j.unordered {
		return nil
	}
	for _, dependent := range slices.Backward(e.exposed(j)) {
		if dependent.phase != ended {
			return dependent
		}
	}
	return nil
}

// breakCycle frees one of the jobs that wait for each other, and reports whether
// any did. It is for when nothing else can move.
func (e *executor) breakCycle() bool {
	i := slices.IndexFunc(e.jobs, func(j *job) bool { return j.phase == blocked })
	if i < 0 {
		return false
	}
	// The first blocked job may only lead to the cycle, and then keeps its turn.
	j := e.jobs[i]
	for seen := map[*job]bool{}; !seen[j]; {
		seen[j] = true
		if next := e.mustFollow(j); next != nil {
			j = next
		}
	}
	j.unordered = true
	e.enqueue(j)
	return true
}
