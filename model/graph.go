package model

import (
	"maps"
	"slices"
)

// Graph is a set of tasks with the edges between them. It may lack tasks that
// its members depend on.
type Graph struct {
	// index has a node for each member, and for each task that one depends on.
	index map[TaskID]int32
	nodes []node
	edges []edge
}

type node struct {
	task *Task
	// newestEdge is the position in edges, plus one, of a linked list of the task's dependents.
	// Lists in one array spare a large graph an allocation for each task.
	newestEdge, dependents int32
	// gate is a task that depends on itself.
	gate bool
}

type edge struct{ dependent, older int32 }

// NewGraph makes an empty graph with room for size tasks.
func NewGraph(size int) *Graph {
	return &Graph{index: make(map[TaskID]int32, size), nodes: make([]node, 0, size), edges: make([]edge, 0, size)}
}

// indexOf adds a node for an id that has none.
func (g *Graph) indexOf(id TaskID) int32 {
	at, known := g.index[id]
	if !known {
		at = int32(len(g.nodes))
		g.index[id] = at
		g.nodes = append(g.nodes, node{})
	}
	return at
}

func (g *Graph) node(id TaskID) node {
	if at, known := g.index[id]; known {
		return g.nodes[at]
	}
	return node{}
}

// Add puts tasks in the graph. Of two records of one task, the later stays.
func (g *Graph) Add(tasks ...*Task) {
	for _, task := range tasks {
		at := g.indexOf(task.ID)
		if known := g.nodes[at].task; known != nil {
			g.nodes[at].task = known.Updated(task.Status)
			continue
		}
		g.nodes[at].task = task
		for _, id := range task.Dependencies {
			if id == task.ID {
				g.nodes[at].gate = true
				continue
			}
			to := g.indexOf(id)
			dependency := &g.nodes[to]
			g.edges = append(g.edges, edge{at, dependency.newestEdge})
			dependency.newestEdge = int32(len(g.edges))
			dependency.dependents++
		}
	}
}

// Task returns a task, or nil if the graph lacks it.
func (g *Graph) Task(id TaskID) *Task { return g.node(id).task }

// Held is Task.Held, without the search through what may be thousands of dependencies.
func (g *Graph) Held(id TaskID) bool {
	n := g.node(id)
	return n.gate && n.task.unopened()
}

// Dependents returns the other tasks in the graph that depend directly on id, in the order that they were added.
func (g *Graph) Dependents(id TaskID) []*Task {
	n := g.node(id)
	dependents := make([]*Task, n.dependents)
	at := n.newestEdge
	for i := range slices.Backward(dependents) {
		dependents[i] = g.nodes[g.edges[at-1].dependent].task
		at = g.edges[at-1].older
	}
	return dependents
}

// HasMadeTasks reports whether a decision, action or cron task has created tasks, which another run of it would create again.
func (g *Graph) HasMadeTasks(task *Task) bool {
	return task.MakesTasks() && task.HasStarted() && g.node(task.ID).dependents > 0
}

// All yields every task.
func (g *Graph) All(yield func(*Task) bool) {
	for i := range g.nodes {
		if task := g.nodes[i].task; task != nil && !yield(task) {
			return
		}
	}
}

// Apply takes statuses of the graph's tasks, ignoring any that is older than what it has.
func (g *Graph) Apply(statuses ...Status) {
	for _, status := range statuses {
		if at, known := g.index[status.ID]; known && g.nodes[at].task != nil {
			g.nodes[at].task = g.nodes[at].task.Updated(status)
		}
	}
}

// Clone returns a graph that can change apart from g.
func (g *Graph) Clone() *Graph {
	return &Graph{maps.Clone(g.index), slices.Clone(g.nodes), slices.Clip(g.edges)}
}
