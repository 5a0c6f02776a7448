package feed

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

const (
	// Only a listing shows what others add or rerun. It comes at most every
	// relistEvery, and takes at most one part in relistShare of the time.
	relistEvery = 30 * time.Second
	relistShare = 20
	// While nothing changes, the time between listings grows to quietRelist.
	quietRelist = 2 * time.Minute
	// Reading statuses takes at most one part in pollShare of the time, so a slow queue is asked less.
	pollShare = 10
	// On a queue without batches, one refresh reads at most singleReads statuses.
	singleReads = 50
)

// schedule says when a group may be read next.
type schedule struct {
	listedAt time.Time
	listTook time.Duration
	// quiet counts the listings since the last news.
	quiet     int
	restUntil time.Time
	// polled counts single reads, so that the tasks take turns.
	polled int
}

// age is the time since the last whole listing.
func (s schedule) age(now time.Time) time.Duration { return max(0, now.Sub(s.listedAt)) }

// due is the age at which the next listing is.
func (s schedule) due() time.Duration {
	return max(min(quietRelist, relistEvery*time.Duration(1+s.quiet)), relistShare*s.listTook)
}

func (s *schedule) listed(began, now time.Time, again bool) {
	if s.listedAt, s.listTook, s.restUntil = now, now.Sub(began), (time.Time{}); again {
		s.quiet++
	}
}

// rest holds refreshes back after a read that took some time, and may have failed.
func (s *schedule) rest(now time.Time, took time.Duration, err error) {
	pause := pollShare * took
	if err != nil {
		pause = max(pause, model.AsFault(err).RetryAfter)
	}
	s.restUntil = now.Add(min(pace.Longest, pause))
}

// stir quickens the polling of a group that has changed.
func (e *entry) stir() {
	e.quiet = 0
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

func (s *Store) scheduleOf(e *entry) schedule {
	s.mu.Lock()
	defer s.mu.Unlock()
	return e.schedule
}

// Reread brings some of a group's tasks up to date, in the cheapest way that the
// deployment has. It fails for one that it has never read, and the queue lacks.
func (s *Store) Reread(ctx context.Context, id model.GroupID, tasks []model.TaskID) error {
	_, release := s.use(id)
	defer release()
	if len(tasks) > singleReads && !s.queue.Batches() {
		if _, err := s.List(ctx, id, ListOptions{}); err != nil {
			return err
		}
		return s.readUnknown(ctx, id, tasks)
	}
	group := s.Group(id)
	statuses, err := s.queue.Statuses(ctx, slices.DeleteFunc(slices.Clone(tasks), func(task model.TaskID) bool { return group.Task(task) == nil }))
	if s.Apply(statuses...); err != nil {
		return err
	}
	return s.readUnknown(ctx, id, tasks)
}

// readUnknown reads those tasks that the group lacks, such as rows from a snapshot.
func (s *Store) readUnknown(ctx context.Context, id model.GroupID, tasks []model.TaskID) error {
	unknown := func() []model.TaskID {
		group := s.Group(id)
		return slices.DeleteFunc(slices.Clone(tasks), func(task model.TaskID) bool { return group.Task(task) != nil })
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
	var alive []model.TaskID
	for _, task := range group.Tasks {
		if !task.State().Resolved() {
			alive = append(alive, task.ID)
		}
	}
	switch o.MaxAge = next.due(); {
	case now.Before(next.restUntil):
		return group.Err
	case next.age(now) >= o.MaxAge:
		_, err := s.List(ctx, id, o)
		return err
	case len(alive) == 0:
		return nil
	case len(alive) <= singleReads || s.queue.LearnBatches(ctx):
		return s.poll(ctx, e, alive)
	case len(group.Tasks) > fullPage:
		first := next.polled % len(alive)
		return s.poll(ctx, e, append(alive, alive[:singleReads]...)[first:first+singleReads])
	default:
		// One page costs the queue less than that many requests.
		o.MaxAge = relistEvery / 2
		_, err := s.List(ctx, id, o)
		return err
	}
}

func (s *Store) poll(ctx context.Context, e *entry, tasks []model.TaskID) error {
	began := s.queue.Now()
	statuses, err := s.queue.Statuses(ctx, tasks)
	if s.Apply(statuses...); ctx.Err() != nil {
		return err
	}
	now := s.queue.Now()
	s.edit(e, func() bool {
		if err == nil {
			e.state.ReadAt, e.polled = now, e.polled+len(tasks)
			e.rest(now, min(now.Sub(began), quietRelist/pollShare), nil)
		} else {
			e.rest(now, 0, err)
		}
		return e.fail(err)
	})
	return err
}

// Follow lists a group and keeps it fresh until ctx ends, through any outage.
// Failures show in the group's Err. Until the listing is whole, View has the
// rows of the group's last snapshot.
func (s *Store) Follow(ctx context.Context, id model.GroupID) {
	e, release := s.use(id)
	defer release()
	s.loadSnapshot(id)
	for pause, saved := pace.Fast, false; ctx.Err() == nil; {
		view := s.View(id)
		_ = s.Refresh(ctx, id, ListOptions{Quick: !view.Complete && len(view.Tasks) < firstPage})
		if !saved && s.Group(id).Complete {
			// A failure is reported by the last Save, when the session closes.
			_, saved = s.Save(), true
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
			pause = pace.Slower(pause)
		case <-e.wake:
			pause = pace.Fast
			pace.Sleep(ctx, pause)
		}
	}
}

// FollowTask keeps one task fresh until ctx ends, without listing its group.
func (s *Store) FollowTask(ctx context.Context, task *model.Task) {
	_, release := s.use(task.GroupID)
	defer release()
	s.Add(task)
	for pause := pace.Fast; ctx.Err() == nil; pause = pace.Slower(pause) {
		before := s.Group(task.GroupID).Task(task.ID)
		// After a failure the last status stays, and the next turn tries again.
		_ = s.Reread(ctx, task.GroupID, []model.TaskID{task.ID})
		if s.Group(task.GroupID).Task(task.ID) != before {
			pause = pace.Fast
		}
		pace.Sleep(ctx, pause)
	}
}
