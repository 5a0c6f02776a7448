package model

import (
	"maps"
	"slices"
	"time"

	"taskdeck/model/internal/lists"
)

// Graph is a set of tasks with the dependencies between them. The tasks added are its members. It may lack tasks that they depend on.
type Graph struct {
	// index gives the position in nodes of each member, and of each task that a member depends on.
	index map[TaskID]int32
	nodes []node
	edges []edge
}

type node struct {
	task *Task // nil if the task is not a member, and is only depended on by members
	// The edges to a task's dependents form a linked list inside Graph.edges, which spares a large graph an allocation
	// for each task. newestEdge is the position of the list's head plus one, and dependentCount is the list's length.
	newestEdge, dependentCount int32
	// dependsOnItself is true of a task that needs approval, and so runs only when someone schedules it.
	dependsOnItself bool
}

// edge leads to one dependent, by its position in Graph.nodes. nextEdge is the position of the list's next edge plus one.
type edge struct{ dependent, nextEdge int32 }

// NewGraph makes an empty graph with room for size tasks.
func NewGraph(size int) *Graph {
	return &Graph{index: make(map[TaskID]int32, size), nodes: make([]node, 0, size), edges: make([]edge, 0, size)}
}

// ensureNode returns the position of an id's node, and adds the node if there is none.
func (g *Graph) ensureNode(id TaskID) int32 {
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

// Add puts tasks in the graph. If a task is there already, the later of its two statuses is kept.
func (g *Graph) Add(tasks ...*Task) {
	for _, task := range tasks {
		at := g.ensureNode(task.ID)
		if known := g.nodes[at].task; known != nil {
			g.nodes[at].task = known.Updated(task.Status)
			continue
		}
		g.nodes[at].task = task
		for _, id := range task.Dependencies {
			if id == task.ID {
				g.nodes[at].dependsOnItself = true
				continue
			}
			to := g.ensureNode(id)
			dependency := &g.nodes[to]
			g.edges = append(g.edges, edge{at, dependency.newestEdge})
			dependency.newestEdge = int32(len(g.edges))
			dependency.dependentCount++
		}
	}
}

// Task returns a task, or nil if the graph lacks it.
func (g *Graph) Task(id TaskID) *Task { return g.node(id).task }

// Held is like Task.Held, but need not search the task's dependencies. It is false for a task that the graph lacks.
func (g *Graph) Held(id TaskID) bool {
	n := g.node(id)
	return n.dependsOnItself && n.task.neverStartedAndNotPending()
}

// Dependents returns the other tasks in the graph that depend directly on id, in the order that they were added.
func (g *Graph) Dependents(id TaskID) []*Task {
	n := g.node(id)
	dependents := make([]*Task, n.dependentCount)
	at := n.newestEdge
	for i := range slices.Backward(dependents) {
		dependents[i] = g.nodes[g.edges[at-1].dependent].task
		at = g.edges[at-1].nextEdge
	}
	return dependents
}

// HasMadeTasks reports whether a decision, action or cron task seems to have created tasks already, judging by its dependents in the graph.
// A rerun would create those tasks again.
func (g *Graph) HasMadeTasks(task *Task) bool {
	return task.MakesTasks() && task.HasStarted() && g.node(task.ID).dependentCount > 0
}

// All yields every task.
func (g *Graph) All(yield func(*Task) bool) {
	for i := range g.nodes {
		if task := g.nodes[i].task; task != nil && !yield(task) {
			return
		}
	}
}

// Apply updates the statuses of the graph's tasks. It ignores a status that is older than the task's current status.
func (g *Graph) Apply(statuses ...Status) {
	for _, status := range statuses {
		if at, known := g.index[status.ID]; known && g.nodes[at].task != nil {
			g.nodes[at].task = g.nodes[at].task.Updated(status)
		}
	}
}

// Clone returns a graph that can change independently of g. The two can share the existing edges, since edges are only ever appended.
func (g *Graph) Clone() *Graph {
	return &Graph{maps.Clone(g.index), slices.Clone(g.nodes), slices.Clip(g.edges)}
}

// blockFinder finds the tasks that cannot run because a task upstream failed.
type blockFinder struct {
	// lookUp returns nil for a task that is not known. An unknown dependency may yet pass, so it blocks nothing.
	lookUp func(TaskID) *Task
	cache  map[TaskID]blockage
}

// blockage says whether a task is blocked, and since when.
type blockage struct {
	blocked bool
	since   time.Time
}

func newBlockFinder(lookUp func(TaskID) *Task) blockFinder {
	return blockFinder{lookUp, map[TaskID]blockage{}}
}

// blockedSince reports whether a task never ran because of failures upstream, and when the last such failure ended.
func (b blockFinder) blockedSince(task *Task) (failedAt time.Time, blocked bool) {
	if neverRan := !task.HasStarted() && (task.State() == Unscheduled || task.State() == Exception); !neverRan {
		return time.Time{}, false
	}
	if cached, ok := b.cache[task.ID]; ok {
		return cached.since, cached.blocked
	}
	// This placeholder ends the recursion if the dependencies form a cycle.
	b.cache[task.ID] = blockage{}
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
	b.cache[task.ID] = blockage{blocked, failedAt}
	return failedAt, blocked
}

// isStalled reports whether only unscheduled tasks remain, and each is blocked by a failure or past its deadline.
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
