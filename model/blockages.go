package model

import (
	"slices"
	"time"

	"taskdeck/model/internal/lists"
)

// blockFinder finds the tasks that cannot run because a task upstream failed.
type blockFinder struct {
	// lookUp returns nil for a task that is not known. An unknown dependency may yet pass, so it blocks nothing.
	lookUp func(TaskID) *Task
	known  map[TaskID]blockage
}

// blockage is a result of blockedSince.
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
		if at, blockedToo := b.blockedSince(dependency); blockedToo {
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
	notPassed := lists.Matching(tasks, func(t *Task) bool { return t.State() != Completed })
	unscheduled := lists.Matching(notPassed, func(t *Task) bool { return t.State() == Unscheduled })
	byID := lists.Index(notPassed, func(t *Task) TaskID { return t.ID })
	blocks := newBlockFinder(func(id TaskID) *Task { return byID[id] })
	return len(unscheduled) > 0 && !slices.ContainsFunc(unscheduled, func(t *Task) bool {
		_, blocked := blocks.blockedSince(t)
		return !blocked && !t.PastDeadline(now)
	})
}
