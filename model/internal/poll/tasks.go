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

// FullPage is the most tasks that the queue lists in one reply.
const FullPage = 1000

// Result is the outcome of one request for statuses.
type Result struct {
	// IDs are the tasks that were asked for, sorted and distinct.
	IDs      []model.TaskID
	Statuses []model.Status
	Err      error
	// Began, Ended and Took are by this machine's clock. Took includes any time that the machine slept.
	Began, Ended time.Time
	Took         time.Duration
}

// Read asks for the statuses of tasks once.
func Read(ctx context.Context, readStatuses ReadStatuses, ids []model.TaskID) Result {
	r := Result{IDs: slices.Compact(slices.Sorted(slices.Values(ids))), Began: time.Now()}
	r.Err = fan.Safely(func() (err error) {
		r.Statuses, err = readStatuses(ctx, r.IDs)
		return err
	})
	r.Ended, r.Took = time.Now(), pace.Age(r.Began)
	return r
}

// Covers reports whether all the tasks were asked for.
func (r Result) Covers(ids ...model.TaskID) bool {
	return !slices.ContainsFunc(ids, func(id model.TaskID) bool { return !lists.InSorted(r.IDs, id) })
}

// ByID returns the statuses by the ids of their tasks.
func (r Result) ByID() map[model.TaskID]model.Status {
	return lists.Index(r.Statuses, func(status model.Status) model.TaskID { return status.ID })
}

// ReadTasks makes a subscription, and reads the statuses of its tasks in the background until ctx ends. The subscription has no tasks until
// SetTasks is called. Each pause begins once the caller has received the previous result.
func (s *Scheduler) ReadTasks(ctx context.Context, p Pace) (*Subscription, <-chan Result) {
	sub := s.Subscribe(p)
	sub.SetTasks()
	results := make(chan Result)
	go sub.Run(ctx, func() (done bool) {
		var ids []model.TaskID
		sub.update(func() { ids = sub.tasks })
		if len(ids) == 0 {
			return false
		}
		result := Read(ctx, s.readStatuses, ids)
		select {
		case results <- result:
		case <-ctx.Done():
		}
		return false
	})
	return sub, results
}
