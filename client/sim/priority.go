package sim

import "slices"

// Priority orders the pending tasks of one pool.
type Priority string

// The priorities, from the highest down.
const (
	Highest  Priority = "highest"
	VeryHigh Priority = "very-high"
	High     Priority = "high"
	Medium   Priority = "medium"
	Low      Priority = "low"
	VeryLow  Priority = "very-low"
	Lowest   Priority = "lowest"
)

func priorities() []Priority {
	return []Priority{Highest, VeryHigh, High, Medium, Low, VeryLow, Lowest}
}

func (p Priority) rank() int { return slices.Index(priorities(), p) }

func (d *Deployment) changeTaskPriority(req *request) (reply, error) {
	var in struct {
		NewPriority Priority `json:"newPriority"`
	}
	if err := req.decode(&in); err != nil {
		return nil, err
	}
	var v violations
	v.check(in.NewPriority.rank() >= 0, "newPriority must be one of %v", priorities())
	if err := v.err(); err != nil {
		return nil, err
	}
	t, err := d.findTask(req)
	if err != nil {
		return nil, err
	}
	if err := req.authorize(anyOf{
		scope("queue:change-task-priority:" + t.ID),
		scope("queue:change-task-priority-in-queue:" + t.Pool),
	}); err != nil {
		return nil, err
	}
	if err := d.checkDeadline(t, "reprioritize"); err != nil {
		return nil, err
	}
	// The real queue gives one answer to both, so a client cannot tell them apart by it.
	if t.everResolved || t.Priority == in.NewPriority {
		return nil, failure(requestConflict, "The priority of task `%s` stays as it is: the task is already resolved.", t.ID)
	}
	t.Priority = in.NewPriority
	d.changes++
	return statusReply{d.status(t)}, nil
}
