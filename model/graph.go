package model

import (
	"maps"
	"slices"
)

// Graph is a set of tasks with the edges between them. It may lack tasks that
// its members depend on.
type Graph struct {
	tasks      map[TaskID]*Task
	dependents map[TaskID][]TaskID
	// gates are the tasks that depend on themselves.
	gates map[TaskID]bool
}

// NewGraph makes an empty graph with room for size tasks.
func NewGraph(size int) *Graph {
	return &Graph{tasks: make(map[TaskID]*Task, size), dependents: map[TaskID][]TaskID{}, gates: map[TaskID]bool{}}
}

// Add puts tasks in the graph. Of two records of one task, the later stays.
func (g *Graph) Add(tasks ...*Task) {
	for _, task := range tasks {
		if known, ok := g.tasks[task.ID]; ok {
			g.tasks[task.ID] = known.Updated(task.Status)
			continue
		}
		g.tasks[task.ID] = task
		for _, dependency := range task.Dependencies {
			if dependency == task.ID {
				g.gates[task.ID] = true
			} else {
				g.dependents[dependency] = append(g.dependents[dependency], task.ID)
			}
		}
	}
}

// Task returns a task, or nil if the graph lacks it.
func (g *Graph) Task(id TaskID) *Task { return g.tasks[id] }

// Held is Task.Held, without the search through what may be thousands of dependencies.
func (g *Graph) Held(id TaskID) bool { return g.gates[id] && g.tasks[id].unopened() }

// Dependents returns the other tasks in the graph that depend directly on id.
func (g *Graph) Dependents(id TaskID) []*Task {
	dependents := make([]*Task, len(g.dependents[id]))
	for i, dependent := range g.dependents[id] {
		dependents[i] = g.tasks[dependent]
	}
	return dependents
}

// All yields every task, in no set order.
func (g *Graph) All(yield func(*Task) bool) {
	for _, task := range g.tasks {
		if !yield(task) {
			return
		}
	}
}

// Apply takes statuses of the graph's tasks, ignoring any that is older than what it has.
func (g *Graph) Apply(statuses ...Status) {
	for _, status := range statuses {
		if known, ok := g.tasks[status.ID]; ok {
			g.tasks[status.ID] = known.Updated(status)
		}
	}
}

// Len is the number of tasks.
func (g *Graph) Len() int { return len(g.tasks) }

// Clone returns a graph that can change apart from g.
func (g *Graph) Clone() *Graph {
	clone := &Graph{tasks: maps.Clone(g.tasks), gates: maps.Clone(g.gates), dependents: make(map[TaskID][]TaskID, len(g.dependents))}
	for id, dependents := range g.dependents {
		clone.dependents[id] = slices.Clip(dependents)
	}
	return clone
}
