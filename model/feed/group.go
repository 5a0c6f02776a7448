package feed

import (
	"slices"
	"sync"
	"time"

	"taskdeck/model"
)

// Group is a group at one moment. The same pointer is handed out until something changes.
type Group struct {
	ID model.GroupID
	// Tasks is shared, and must not be written to. From one moment to the next, a task
	// keeps its pointer until it changes, and its place until another is dropped.
	Tasks []*model.Task
	// CopiesElsewhere are the copies of the group's failures that its actions have put in another group.
	CopiesElsewhere []*model.Task
	// Complete is true once a listing has reached the last page.
	Complete bool
	Seal     model.Seal
	// ReadAt is when the deployment last answered for the group. It moves without a signal.
	ReadAt time.Time
	// Err is the failure of the latest read. The tasks from before it stay.
	Err error
	// StoredAt is the time of the snapshot that some tasks still come from. Only View sets it.
	StoredAt time.Time

	places *places
}

// Task returns a task of the group, or nil.
func (g *Group) Task(id model.TaskID) *model.Task { return g.places.find(g.Tasks, id) }

// places says where each task is. It only grows, so every moment of a roster can share it.
type places struct {
	mu sync.RWMutex
	of map[model.TaskID]int
}

func (p *places) find(tasks []*model.Task, id model.TaskID) *model.Task {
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

// roster is a list of tasks that can be handed out without copying it.
type roster struct {
	tasks  []*model.Task
	places *places
	// lent is how many of tasks a Group can see. Those change only in a copy.
	lent int
}

func newRoster(tasks []*model.Task) *roster {
	r := &roster{tasks: make([]*model.Task, 0, len(tasks)), places: &places{of: make(map[model.TaskID]int, len(tasks))}}
	for _, task := range tasks {
		r.put(task)
	}
	return r
}

func (r *roster) find(id model.TaskID) *model.Task { return r.places.find(r.tasks, id) }

// put adds a task, or replaces the one with its id.
func (r *roster) put(task *model.Task) {
	r.places.mu.Lock()
	defer r.places.mu.Unlock()
	i, known := r.places.of[task.ID]
	if !known {
		r.places.of[task.ID], r.tasks = len(r.tasks), append(r.tasks, task)
		return
	}
	if i < r.lent {
		r.tasks, r.lent = slices.Clone(r.tasks), 0
	}
	r.tasks[i] = task
}

// lend gives a group the tasks as they are now.
func (r *roster) lend(g Group) *Group {
	g.Tasks, g.places, r.lent = slices.Clip(r.tasks), r.places, len(r.tasks)
	return &g
}
