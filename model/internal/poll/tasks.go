package poll

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

// Reading is the result of one request for statuses.
type Reading struct {
	// IDs are the tasks that were asked for, sorted. SetTasks may have changed the set since.
	IDs      []model.TaskID
	Statuses []model.Status
	Err      error
	Began    time.Time
}

// ReadTasks reads the statuses of the subscription's tasks in the background, until ctx ends.
// It has none until SetTasks. Each pause begins when the reading before it has been received.
func (s *Scheduler) ReadTasks(ctx context.Context, p Pace) (*Subscription, <-chan Reading) {
	sub := s.Subscribe(p)
	sub.SetTasks()
	readings := make(chan Reading)
	go sub.Run(ctx, func() (done bool) {
		reading := Reading{Began: time.Now()}
		sub.update(func() { reading.IDs = slices.Clone(sub.tasks) })
		if len(reading.IDs) == 0 {
			return false
		}
		reading.Err = fan.Safely(func() (err error) {
			reading.Statuses, err = s.readStatuses(ctx, reading.IDs)
			return err
		})
		select {
		case readings <- reading:
		case <-ctx.Done():
		}
		return false
	})
	return sub, readings
}
