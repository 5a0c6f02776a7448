package feed

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// ListOptions tune one listing.
type ListOptions struct {
	// If the last whole listing is younger than MaxAge, the group is not read again.
	MaxAge time.Duration
	// Further, if set, is asked before each page after the first whether to go on. Stopping leaves the group incomplete.
	Further func() bool
	// Quick asks for a small first page, so that a waiting user sees some tasks sooner.
	Quick bool
}

// List reads a group page by page, and puts each page in the store as it arrives.
func (s *Store) List(ctx context.Context, id model.GroupID, o ListOptions) (*Group, error) {
	e, release := s.use(id)
	defer release()
	select {
	case e.listingLock <- struct{}{}:
		defer func() { <-e.listingLock }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	l := s.newListing(e, o.Further)
	if s.scheduleOf(e).listingAge() < o.MaxAge {
		return s.Group(id), nil
	}
	whole, err := l.read(ctx, o.Quick)
	if whole {
		err = l.readCopiesElsewhere(ctx)
		whole = err == nil
	}
	if err != nil && ctx.Err() != nil {
		return nil, err
	}
	l.end(whole, err)
	if err != nil {
		return nil, err
	}
	return s.Group(id), nil
}

// readFirstPage reads a group's first few tasks. If there is no such group, it adds nothing to the store.
func (s *Store) readFirstPage(ctx context.Context, id model.GroupID) (model.Page, error) {
	began := time.Now()
	page, err := s.queue.GroupPage(ctx, id, "", firstPage)
	if err != nil {
		return page, err
	}
	e, release := s.use(id)
	defer release()
	l := s.newListing(e, nil)
	l.began = began
	l.addPage(page)
	// If the copies in other groups cannot be read, the group stays incomplete, so that the next listing tries again.
	l.end(page.Next == "" && l.readCopiesElsewhere(ctx) == nil, nil)
	return page, nil
}

// scheduleOf returns a copy of a group's schedule.
func (s *Store) scheduleOf(e *entry) *schedule {
	s.mu.Lock()
	defer s.mu.Unlock()
	return new(e.schedule)
}

// Reread brings some of a group's tasks up to date, in the cheapest way that the deployment has, unless the group
// was listed within maxAge. It fails for a task that neither the store nor the queue has.
func (s *Store) Reread(ctx context.Context, id model.GroupID, tasks []model.TaskID, maxAge time.Duration) error {
	return s.reread(ctx, id, tasks, maxAge, func(ctx context.Context, id model.GroupID, o ListOptions) error {
		_, err := s.List(ctx, id, o)
		return err
	})
}

// reread does the work of Reread. If reading the tasks' statuses would take too many requests, it calls readGroup instead.
func (s *Store) reread(ctx context.Context, id model.GroupID, tasks []model.TaskID, maxAge time.Duration, readGroup groupReader) (err error) {
	e, release := s.use(id)
	defer release()
	switch {
	case s.scheduleOf(e).listingAge() < maxAge:
	case s.needsTooManyRequests(ctx, len(tasks)):
		err = readGroup(ctx, id, ListOptions{})
	default:
		group := s.Group(id)
		var statuses []model.Status
		statuses, err = s.queue.Statuses(ctx, lists.Without(tasks, func(task model.TaskID) bool { return group.Task(task) == nil }))
		s.Apply(statuses...)
	}
	if err != nil {
		return err
	}
	return s.readUnknown(ctx, id, tasks)
}

type groupReader func(context.Context, model.GroupID, ListOptions) error

// needsTooManyRequests reports whether that many statuses are too many to read, on an old queue that needs a request for each.
func (s *Store) needsTooManyRequests(ctx context.Context, statuses int) bool {
	return statuses > maxSingleReads && !s.queue.LearnBatches(ctx)
}

// readUnknown reads any of the given tasks that this session has not read yet. A task that is only in a snapshot counts as unread.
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

// Refresh keeps a listed group up to date at little cost: it polls the tasks that may still change, and lists the group again when that is due
// or cheaper. It may read nothing, as when events keep the group current or the previous read was slow or failed. It ignores o.MaxAge.
func (s *Store) Refresh(ctx context.Context, id model.GroupID, o ListOptions) (err error) {
	e, release := s.use(id)
	defer release()
	group := s.Group(id)
	timing := s.scheduleOf(e)
	if time.Now().Before(timing.pausedUntil) {
		return group.Err
	}
	// Only a listing reads the copies in other groups, so listings stay frequent while a copy is active.
	if slices.ContainsFunc(group.CopiesElsewhere, func(t *model.Task) bool { return t.State().Active() }) {
		timing.quietListings = 0
	} else if group.Err == nil && timing.canRelyOnEvents(s.scheduler.LiveSince(id)) {
		return nil
	}
	endSafetyCheck := s.beginSafetyCheck(e)
	defer func() { endSafetyCheck(err) }()
	unresolved, failures := tasksToPoll(group, s.queue.Now())
	if time.Since(timing.failuresReadAt) < relistEvery {
		failures = nil
	} else {
		timing.failuresReadAt = time.Now()
	}
	o.MaxAge = timing.relistAge()
	large := len(group.Tasks) > poll.FullPage
	switch {
	case timing.listingAge() >= o.MaxAge:
		// A listing is due.
	case len(unresolved)+len(failures) == 0:
		return nil
	case !s.needsTooManyRequests(ctx, len(unresolved)+len(failures)):
		tasks := slices.Concat(unresolved, timing.failures.take(failures, maxFailureReads))
		if err := s.readStatuses(ctx, e, tasks, timing.pollPosition); err != nil || !s.scheduleOf(e).mayHaveNewTasks {
			return err
		}
		o.MaxAge = 0
	case large && len(unresolved) == 0:
		return nil
	case large:
		tasks := timing.unresolved.take(unresolved, maxSingleReads)
		return s.readStatuses(ctx, e, tasks, timing.pollPosition)
	default:
		// The group fits on one page, and listing that costs the queue less than a request for each task.
		o.MaxAge = relistEvery / 2
	}
	_, err = s.List(ctx, id, o)
	return err
}

// tasksToPoll lists the unresolved tasks and, in a large group, the failures that someone may still rerun.
func tasksToPoll(group *Group, now time.Time) (unresolved, failures []model.TaskID) {
	for _, task := range group.Tasks {
		if !task.State().Resolved() {
			unresolved = append(unresolved, task.ID)
		} else if len(group.Tasks) > poll.FullPage && model.Rerun.Fits(task.State()) && !task.PastDeadline(now) {
			failures = append(failures, task.ID)
		}
	}
	return unresolved, failures
}

// readStatuses polls some of a group's tasks. Polls take turns through a large group: after a success, the following poll starts at next.
func (s *Store) readStatuses(ctx context.Context, e *entry, tasks []model.TaskID, next pollPosition) error {
	began := time.Now()
	statuses, err := s.queue.Statuses(ctx, tasks)
	s.Apply(statuses...)
	if ctx.Err() != nil {
		return err
	}
	took := time.Since(began)
	s.edit(e, func() bool {
		if err == nil {
			e.state.ReadAt = s.queue.Now()
			e.pollPosition = next
			e.pauseAfterRead(took, nil)
		} else {
			e.pauseAfterRead(0, err)
		}
		return e.setError(err)
	})
	return err
}

// Follow lists a group and keeps it fresh until ctx ends, through any outage. A failed read shows in the group's Err.
// Until the listing is whole, View has the rows of the group's last snapshot.
func (s *Store) Follow(ctx context.Context, id model.GroupID) {
	defer s.Hold(id)()
	defer s.scheduler.Listen(id)()
	s.loadSnapshot(id)
	saved := false
	s.scheduler.Subscribe(poll.UsualPace, id).Run(ctx, func() (done bool) {
		if s.Group(id).Complete {
			_ = s.Refresh(ctx, id, ListOptions{})
		} else {
			_ = s.listFailuresFirst(ctx, id)
		}
		if !saved && s.Group(id).Complete {
			// The error can be ignored: the session calls Save again when it closes, and reports a failure then.
			_ = s.Save()
			saved = true
		}
		return false
	})
}

// FollowTask keeps one task fresh until ctx ends, without listing its group.
func (s *Store) FollowTask(ctx context.Context, task *model.Task) {
	s.FollowTasks(ctx, []*model.Task{task}, func(error) {})
}

// FollowTasks is FollowTask for tasks of any groups. It calls failed with the error when reads begin to fail, and with nil when they
// succeed again.
func (s *Store) FollowTasks(ctx context.Context, tasks []*model.Task, failed func(error)) {
	idOf := func(task *model.Task) model.TaskID { return task.ID }
	byGroup := lists.GroupBy(tasks, func(task *model.Task) model.GroupID { return task.GroupID })
	groups := slices.Collect(maps.Keys(byGroup))
	defer s.Hold(groups...)()
	defer s.scheduler.Listen(groups...)()
	s.Add(tasks...)
	sub := s.scheduler.Subscribe(poll.UsualPace)
	sub.SetTasks(lists.Map(tasks, idOf)...)
	failing := false
	sub.Run(ctx, func() (done bool) {
		// After a failure the last status stays, and the next read tries again.
		err := fan.Each(ctx, concurrentLookups, groups, func(ctx context.Context, id model.GroupID) error {
			// For tasks that are too many to read singly, fall back on Refresh. List would read the whole group at every poll.
			return s.reread(ctx, id, lists.Map(byGroup[id], idOf), 0 /* maxAge */, s.Refresh)
		})
		if failing != (err != nil) && ctx.Err() == nil {
			failing = err != nil
			failed(err)
			s.changed()
		}
		return false
	})
}
