package feed

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// noteNews quickens the polling and the listing of a group that has changed.
func (e *entry) noteNews() {
	e.quiet = 0
	e.scheduler.Announce(e.state.ID)
}

func (s *Store) scheduleOf(e *entry) *schedule {
	s.mu.Lock()
	defer s.mu.Unlock()
	return new(e.schedule)
}

// Reread brings some of a group's tasks up to date, in the cheapest way that the
// deployment has, unless it was listed within maxAge. It fails for one that it
// has never read, and the queue lacks.
func (s *Store) Reread(ctx context.Context, id model.GroupID, tasks []model.TaskID, maxAge time.Duration) error {
	e, release := s.use(id)
	defer release()
	if s.scheduleOf(e).age() < maxAge {
		return s.readUnknown(ctx, id, tasks)
	}
	if len(tasks) > singleReads && !s.queue.Batches() {
		if _, err := s.List(ctx, id, ListOptions{}); err != nil {
			return err
		}
		return s.readUnknown(ctx, id, tasks)
	}
	group := s.Group(id)
	statuses, err := s.queue.Statuses(ctx, lists.Without(tasks, func(task model.TaskID) bool { return group.Task(task) == nil }))
	if s.Apply(statuses...); err != nil {
		return err
	}
	return s.readUnknown(ctx, id, tasks)
}

// readUnknown reads those tasks that the group lacks, such as rows from a snapshot.
func (s *Store) readUnknown(ctx context.Context, id model.GroupID, tasks []model.TaskID) error {
	unknown := func() []model.TaskID {
		group := s.Group(id)
		return lists.Without(tasks, func(task model.TaskID) bool { return group.Task(task) != nil })
	}
	read, err := s.queue.Tasks(ctx, unknown())
	if err != nil {
		return err
	}
	s.Add(read...)
	if gone := unknown(); len(gone) > 0 {
		return model.Faultf(model.NotFound, "task %s no longer exists", gone[0]).Advise("It has expired; leave it out.")
	}
	return nil
}

// Refresh reads the statuses of a group's unresolved tasks or, when one is due,
// lists it again. While a slow queue is given a rest, it reads nothing.
func (s *Store) Refresh(ctx context.Context, id model.GroupID, o ListOptions) error {
	e, release := s.use(id)
	defer release()
	group, next, now := s.Group(id), s.scheduleOf(e), s.queue.Now()
	if time.Now().Before(next.restUntil) {
		return group.Err
	}
	large := len(group.Tasks) > fullPage
	var alive, failures []model.TaskID
	for _, task := range group.Tasks {
		if !task.State().Resolved() {
			alive = append(alive, task.ID)
		} else if large && model.Rerun.Fits(task.State()) && !task.PastDeadline(now) {
			failures = append(failures, task.ID)
		}
	}
	if time.Since(next.failuresAt) < relistEvery {
		failures = nil
	} else {
		next.failuresAt = time.Now()
	}
	// Only a listing reads the copies in other groups, so their group is not taken for quiet.
	if slices.ContainsFunc(group.CopiesElsewhere, func(t *model.Task) bool { return t.State().Active() }) {
		next.quiet = 0
	}
	switch o.MaxAge = next.due(); {
	case next.age() >= o.MaxAge:
	case len(alive)+len(failures) == 0:
		return nil
	case len(alive)+len(failures) <= singleReads || s.queue.LearnBatches(ctx):
		return s.readStatuses(ctx, e, append(alive, next.failures.take(failures, failureReads)...), &next.turns)
	case large && len(alive) == 0:
		return nil
	case large:
		return s.readStatuses(ctx, e, next.alive.take(alive, singleReads), &next.turns)
	default:
		// One page costs the queue less than that many requests.
		o.MaxAge = relistEvery / 2
	}
	_, err := s.List(ctx, id, o)
	return err
}

// readStatuses reads the statuses of some tasks, whose turn is then over.
func (s *Store) readStatuses(ctx context.Context, e *entry, tasks []model.TaskID, next *turns) error {
	began := time.Now()
	statuses, err := s.queue.Statuses(ctx, tasks)
	if s.Apply(statuses...); ctx.Err() != nil {
		return err
	}
	now, took := s.queue.Now(), time.Since(began)
	s.edit(e, func() bool {
		if err == nil {
			e.state.ReadAt, e.turns = now, *next
			e.rest(took, nil)
		} else {
			e.rest(0, err)
		}
		return e.fail(err)
	})
	return err
}

// Follow lists a group and keeps it fresh until ctx ends, through any outage.
// Failures show in the group's Err. Until the listing is whole, View has the
// rows of the group's last snapshot.
func (s *Store) Follow(ctx context.Context, id model.GroupID) {
	defer s.Hold(id)()
	s.loadSnapshot(id)
	saved := false
	s.scheduler.Subscribe(poll.Usual, id).Run(ctx, func() (done bool) {
		view := s.View(id)
		_ = s.Refresh(ctx, id, ListOptions{Quick: !view.Complete && len(view.Tasks) < firstPage})
		if !saved && s.Group(id).Complete {
			// A failure is reported by the last Save, when the session closes.
			_ = s.Save()
			saved = true
		}
		return false
	})
}

// FollowTask keeps one task fresh until ctx ends, without listing its group.
func (s *Store) FollowTask(ctx context.Context, task *model.Task) {
	defer s.Hold(task.GroupID)()
	s.Add(task)
	sub := s.scheduler.Subscribe(poll.Usual)
	sub.SetTasks(task.ID)
	sub.Run(ctx, func() (done bool) {
		// After a failure the last status stays, and the next read tries again.
		_ = s.Reread(ctx, task.GroupID, []model.TaskID{task.ID}, 0)
		return false
	})
}
