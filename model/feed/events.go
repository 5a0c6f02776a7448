package feed

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
)

const (
	// Events can be lost, so a group that has them is still read every safetyCheckEvery.
	safetyCheckEvery = 3 * time.Minute
	// Until then, each pause is trustGrowth times as long as events have worked so far. The first
	// reads thus come soon, and find what happened before the deployment had set the subscription up.
	trustGrowth = 4
)

// safetyCheck says when a group that has events must be read all the same. Its times are this machine's.
type safetyCheck struct {
	// checkedAt is when the last check began, and lastEventAt when the last event arrived.
	checkedAt, lastEventAt time.Time
	// doubtedAt is when events last failed to keep the group current.
	doubtedAt time.Time
}

// canRelyOnEvents reports whether a refresh may be left out. liveSince is when the group's socket was opened, or zero.
func (s *schedule) canRelyOnEvents(liveSince time.Time) bool {
	if liveSince.IsZero() || s.listingIsDue {
		return false
	}
	workingSince := slices.MaxFunc([]time.Time{liveSince, s.doubtedAt}, time.Time.Compare)
	// Only a listing shows the tasks that were added before events worked.
	if listingBegan := s.listedAt.Add(-s.listTook); listingBegan.Before(workingSince) && s.listingAge() >= s.relistAge() {
		return false
	}
	workedFor := min(safetyCheckEvery, max(0, s.checkedAt.Sub(workingSince)))
	return pace.Age(s.checkedAt) < min(safetyCheckEvery, trustGrowth*workedFor)
}

// beginSafetyCheck returns the function to call when a refresh has ended. News without any event since the check before means that events do not work.
func (s *Store) beginSafetyCheck(e *entry) (end func(err error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	began, newsBefore := time.Now(), e.newsCount
	return func(err error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if err != nil || e.newsCount != newsBefore && !e.lastEventAt.After(e.checkedAt) {
			e.doubtedAt = time.Now()
		}
		e.checkedAt = began
	}
}

// Following counts the groups that are being kept current, and those of them whose changes the deployment is pushing. The others are polled.
func (s *Store) Following() (groups, live int) { return s.scheduler.Listening() }

// handleEvents reads the tasks that events claim to have changed. What an event says is
// never stored, so nothing is shown, acted on or called green that the queue has not given.
func (s *Store) handleEvents(ctx context.Context, id model.GroupID, claimed []model.Status) {
	e, release := s.use(id)
	defer release()
	s.mu.Lock()
	e.lastEventAt = time.Now()
	s.mu.Unlock()

	changed, added := s.notYetRead(e, claimed)
	if len(changed)+len(added) > 0 {
		s.readClaimedTasks(ctx, e, changed, added)
	}
	// The read has failed or was left out, or the queue's replica lags behind the event.
	if changed, added = s.notYetRead(e, claimed); len(changed)+len(added) > 0 {
		s.mu.Lock()
		e.doubtedAt = time.Now()
		s.mu.Unlock()
		s.scheduler.Announce(id)
	}
	s.scheduler.Wake(id, lists.Map(claimed, func(status model.Status) model.TaskID { return status.ID })...)
}

// notYetRead returns the tasks of which events claim more than the store has read. Tasks
// that the store lacks only count if it has the whole group, or is listing it.
func (s *Store) notYetRead(e *entry, claimed []model.Status) (changed, added []model.TaskID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	wantsEveryTask := e.state.Complete || len(e.listingLock) > 0
	for _, status := range claimed {
		switch task := e.read.find(status.ID); {
		case task != nil && status.After(&task.Status):
			changed = append(changed, status.ID)
		case task == nil && wantsEveryTask:
			added = append(added, status.ID)
		}
	}
	return changed, added
}

// readClaimedTasks leaves the tasks to polling if reading them would take too many requests. It also leaves errors for polling to report.
func (s *Store) readClaimedTasks(ctx context.Context, e *entry, changed, added []model.TaskID) {
	if s.Group(e.state.ID).Err != nil || len(changed)+len(added) > singleReads && !s.queue.LearnBatches(ctx) {
		return
	}
	statuses, err := s.queue.Statuses(ctx, changed)
	s.Apply(statuses...)
	if err == nil {
		var tasks []*model.Task
		tasks, err = s.queue.Tasks(ctx, added)
		s.Add(tasks...)
	}
	if err != nil {
		// The next events wait meanwhile, so that they do not add to the load of a failing deployment.
		pace.Sleep(ctx, min(pace.Longest, max(pace.Fast, model.AsFault(err).RetryAfter)))
	}
}
