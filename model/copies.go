package model

import (
	"slices"
	"time"
)

// Copies knows which tasks of a graph have passed under another id.
type Copies struct {
	graph *Graph
	// passed is when the newest completed task was created, for each name that has a failure.
	passed map[copyKey]time.Time
}

type copyKey struct {
	group GroupID
	name  string
}

// NewCopies looks at a graph as it is now.
func NewCopies(graph *Graph) *Copies {
	c := &Copies{graph, map[copyKey]time.Time{}}
	for task := range graph.All {
		if Rerun.Fits(task.State()) {
			c.passed[copyKey{task.GroupID, task.Name}] = time.Time{}
		}
	}
	for task := range graph.All {
		key := copyKey{task.GroupID, task.Name}
		if newest, failed := c.passed[key]; failed && task.State() == Completed && task.Created.After(newest) {
			c.passed[key] = task.Created
		}
	}
	return c
}

// PassedElsewhere reports whether a task failed, a later copy of the same name
// in its group completed, and nothing waits on it.
func (c *Copies) PassedElsewhere(task *Task) bool {
	return c.outdone(task) && !slices.ContainsFunc(c.graph.Dependents(task.ID), c.waits)
}

func (c *Copies) outdone(task *Task) bool {
	return Rerun.Fits(task.State()) && c.passed[copyKey{task.GroupID, task.Name}].After(task.Created)
}

// waits counts a dependent that waited until its deadline too, or it would be left with no cause.
func (c *Copies) waits(dependent *Task) bool {
	expired := dependent.LastRun().ReasonResolved == RunDeadlineExceeded && !dependent.HasStarted()
	return dependent.Requires == AllCompleted && (dependent.State() == Unscheduled || expired && !c.outdone(dependent))
}
