package feed

import (
	"slices"
	"sync"
	"time"

	"taskdeck/model"
)

// Group is a group at one moment. The store hands out the same pointer until the group changes.
type Group struct {
	ID model.GroupID
	// Tasks is shared, and must not be written to. From one Group to the next, an unchanged task keeps its pointer.
	// Indexes shift only when a task is dropped.
	Tasks []*model.Task
	// CopiesElsewhere are copies of this group's failed tasks that in-tree actions have made in another group.
	CopiesElsewhere []*model.Task
	// Complete is true once a listing has reached the last page.
	Complete bool
	Seal     model.Seal
	// ReadAt is when the group was last read from the deployment. A change to ReadAt alone is not signalled.
	ReadAt time.Time
	// Err is the failure of the latest read. The tasks that were read earlier stay, unless a listing found that the group does not exist.
	Err error
	// StoredAt is set, only by Store.View, while some tasks still come from a snapshot on disk. It is when the snapshot's tasks were read.
	StoredAt time.Time

	positions *positions
}

// Task returns a task of the group, or nil.
func (g *Group) Task(id model.TaskID) *model.Task { return g.positions.find(g.Tasks, id) }

// positions says where each task is in a taskList. It only grows, so every Group made from the list can share it.
type positions struct {
	mu sync.RWMutex
	of map[model.TaskID]int
}

func (p *positions) find(tasks []*model.Task, id model.TaskID) *model.Task {
	if p == nil {
		return nil
	}
	p.mu.RLock()
	defer p.mu.RUnlock()
	if i, ok := p.of[id]; ok && i < len(tasks) {
		return tasks[i]
	}
	return nil
}

// taskList is a list of tasks that can be handed out without copying it.
type taskList struct {
	tasks     []*model.Task
	positions *positions
	// shared is the length of the prefix of tasks that a Group can see. The slice is copied before a task in that prefix is replaced.
	shared int
}

func newTaskList(tasks []*model.Task) *taskList {
	l := &taskList{tasks: make([]*model.Task, 0, len(tasks)), positions: &positions{of: make(map[model.TaskID]int, len(tasks))}}
	for _, task := range tasks {
		l.put(task)
	}
	return l
}

func (l *taskList) find(id model.TaskID) *model.Task { return l.positions.find(l.tasks, id) }

// put adds a task, or replaces the one with its id.
func (l *taskList) put(task *model.Task) {
	l.positions.mu.Lock()
	defer l.positions.mu.Unlock()
	i, known := l.positions.of[task.ID]
	if !known {
		l.positions.of[task.ID] = len(l.tasks)
		l.tasks = append(l.tasks, task)
		return
	}
	if i < l.shared {
		l.tasks = slices.Clone(l.tasks)
		l.shared = 0
	}
	l.tasks[i] = task
}

// shareWith returns a copy of g that has the tasks as they are now.
func (l *taskList) shareWith(g Group) *Group {
	g.Tasks = slices.Clip(l.tasks)
	g.positions = l.positions
	l.shared = len(l.tasks)
	return &g
}
