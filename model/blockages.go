package model

import (
	"slices"
	"time"
)

// blockages finds the tasks that a failure upstream keeps from running.
type blockages struct {
	// lookUp returns nil for a task that is not known. Such a dependency may yet pass.
	lookUp func(TaskID) *Task
	known  map[TaskID]blockage // the results of since
}

type blockage struct {
	blocked bool
	since   time.Time
}

func newBlockages(lookUp func(TaskID) *Task) blockages {
	return blockages{lookUp, map[TaskID]blockage{}}
}

// since reports whether a task never ran because of failures upstream, and when the last such failure ended.
func (b blockages) since(task *Task) (failedAt time.Time, blocked bool) {
	if task.HasStarted() || task.State() != Unscheduled && task.State() != Exception {
		return time.Time{}, false
	}
	if known, ok := b.known[task.ID]; ok {
		return known.since, known.blocked
	}
	// This placeholder ends the recursion if the dependencies form a cycle.
	b.known[task.ID] = blockage{}
	for _, id := range task.Dependencies {
		dependency := b.lookUp(id)
		if dependency == nil || id == task.ID || task.Requires.MetBy(dependency.State()) {
			continue
		}
		if at, upstream := b.since(dependency); upstream {
			failedAt, blocked = later(failedAt, at), true
		} else if dependency.State().Resolved() {
			failedAt, blocked = later(failedAt, dependency.LastRun().Resolved), true
		}
	}
	b.known[task.ID] = blockage{blocked, failedAt}
	return failedAt, blocked
}

// stalled reports whether some tasks are unscheduled, and yet no task can run unless someone reruns a failure.
func stalled(tasks []*Task, now time.Time) bool {
	if slices.ContainsFunc(tasks, func(t *Task) bool { return t.State().Active() }) {
		return false
	}
	notPassed := map[TaskID]*Task{}
	var unscheduled []*Task
	for _, task := range tasks {
		if task.State() != Completed {
			notPassed[task.ID] = task
		}
		if task.State() == Unscheduled {
			unscheduled = append(unscheduled, task)
		}
	}
	blockages := newBlockages(func(id TaskID) *Task { return notPassed[id] })
	return len(unscheduled) > 0 && !slices.ContainsFunc(unscheduled, func(t *Task) bool {
		_, blocked := blockages.since(t)
		return !blocked && !t.PastDeadline(now)
	})
}
