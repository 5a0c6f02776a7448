package poll

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
)

// Reading is one request for statuses, and its answer.
type Reading struct {
	// IDs are the tasks that were asked for, sorted and distinct.
	IDs      []model.TaskID
	Statuses []model.Status
	Err      error
	// Began, Ended and Took are by this machine's clock. Took includes any time that the machine slept.
	Began, Ended time.Time
	Took         time.Duration
}

// Read asks for the statuses of tasks once.
func Read(ctx context.Context, readStatuses ReadStatuses, ids []model.TaskID) Reading {
	r := Reading{IDs: slices.Compact(slices.Sorted(slices.Values(ids))), Began: time.Now()}
	r.Err = fan.Safely(func() (err error) {
		r.Statuses, err = readStatuses(ctx, r.IDs)
		return err
	})
	r.Ended, r.Took = time.Now(), pace.Age(r.Began)
	return r
}

// Covers reports whether all the tasks were asked for.
func (r Reading) Covers(ids ...model.TaskID) bool {
	return !slices.ContainsFunc(ids, func(id model.TaskID) bool { return !lists.InSorted(r.IDs, id) })
}

// ByID returns the statuses by the ids of their tasks.
func (r Reading) ByID() map[model.TaskID]model.Status {
	return lists.Index(r.Statuses, func(status model.Status) model.TaskID { return status.ID })
}

// ReadTasks reads the statuses of the subscription's tasks in the background, until ctx ends.
// It has none until SetTasks. Each pause begins when the reading before it has been received.
func (s *Scheduler) ReadTasks(ctx context.Context, p Pace) (*Subscription, <-chan Reading) {
	sub := s.Subscribe(p)
	sub.SetTasks()
	readings := make(chan Reading)
	go sub.Run(ctx, func() (done bool) {
		var ids []model.TaskID
		sub.update(func() { ids = sub.tasks })
		if len(ids) == 0 {
			return false
		}
		reading := Read(ctx, s.readStatuses, ids)
		select {
		case readings <- reading:
		case <-ctx.Done():
		}
		return false
	})
	return sub, readings
}
