package model

import (
	"slices"
	"time"
)

// blockFinder finds the tasks that cannot run because a task upstream failed.
type blockFinder struct {
	// lookUp returns nil for a task that is not known. An unknown dependency may yet pass, so it blocks nothing.
	lookUp func(TaskID) *Task
	known  map[TaskID]blockage // caches the results of blockedSince
}

type blockage struct {
	blocked bool
	since   time.Time
}

func newBlockFinder(lookUp func(TaskID) *Task) blockFinder {
	return blockFinder{lookUp, map[TaskID]blockage{}}
}

// blockedSince reports whether a task never ran because of failures upstream, and when the last such failure ended.
func (b blockFinder) blockedSince(task *Task) (failedAt time.Time, blocked bool) {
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
		if at, upstream := b.blockedSince(dependency); upstream {
			failedAt, blocked = later(failedAt, at), true
		} else if dependency.State().Resolved() {
			failedAt, blocked = later(failedAt, dependency.LastRun().Resolved), true
		}
	}
	b.known[task.ID] = blockage{blocked, failedAt}
	return failedAt, blocked
}

// isStalled reports whether some tasks are unscheduled, and yet no task can run unless someone reruns a failure.
func isStalled(tasks []*Task, now time.Time) bool {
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
	blocks := newBlockFinder(func(id TaskID) *Task { return notPassed[id] })
	return len(unscheduled) > 0 && !slices.ContainsFunc(unscheduled, func(t *Task) bool {
		_, blocked := blocks.blockedSince(t)
		return !blocked && !t.PastDeadline(now)
	})
}
