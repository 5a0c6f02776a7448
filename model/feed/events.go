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
	// Events can be lost, so a group that receives them is still read now and then. Such a read is called a safety check, and the pause
	// between two is at most safetyCheckEvery.
	safetyCheckEvery = 3 * time.Minute
	// The pause grows while events work: if they had worked for 10s at one check, the next check comes safetyPauseFactor × 10s later.
	// The first checks thus come soon, and find what happened before the deployment had set the subscription up.
	safetyPauseFactor = 4
	// subscriptionDelay is the longest that a busy deployment was seen to take to set a subscription up.
	subscriptionDelay = 10 * time.Second
)

// safetyCheck decides when a group's next safety check is due. Its times are by this machine's clock.
type safetyCheck struct {
	// checkedAt is when the last check began, and lastEventAt when the last event arrived.
	checkedAt, lastEventAt time.Time
	// eventsFailedAt is when events last failed to keep the group current.
	eventsFailedAt time.Time
	// silentSocket is the opening time of a socket that has missed a change and delivered no event since.
	// A socket stays open even while the deployment's message broker is down.
	silentSocket time.Time
}

// isLive reports whether a group has a socket that is not known to miss changes. liveSince is when that socket was opened, or zero.
func (c safetyCheck) isLive(liveSince time.Time) bool {
	return !liveSince.IsZero() && !liveSince.Equal(c.silentSocket)
}

// canRelyOnEvents reports whether a refresh may be skipped: the group gets events, and needs neither a listing nor a safety check.
func (s *schedule) canRelyOnEvents(liveSince time.Time) bool {
	if !s.isLive(liveSince) || s.mayHaveNewTasks {
		return false
	}
	workingSince := slices.MaxFunc([]time.Time{liveSince, s.eventsFailedAt}, time.Time.Compare)
	// Only a listing shows the tasks that were added before events worked.
	if listingBegan := s.listedAt.Add(-s.listTook); listingBegan.Before(workingSince) && s.listingAge() >= s.relistAge() {
		return false
	}
	workedFor := min(safetyCheckEvery, max(0, s.checkedAt.Sub(workingSince)))
	return pace.Age(s.checkedAt) < min(safetyCheckEvery, safetyPauseFactor*workedFor)
}

// beginSafetyCheck is called before a refresh, and returns the function to call after it. Events count as failed if the refresh failed, or if
// it found a change while no events were arriving. While events are arriving, the event for that change may still be on its way.
func (s *Store) beginSafetyCheck(e *entry) (end func(err error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	began, changesBefore := time.Now(), e.visibleChanges
	// A change that this refresh finds came after the previous check. If the subscription was set up by then, the change had an event.
	wasSubscribed := e.state.Complete && e.state.Err == nil && e.checkedAt.Sub(s.scheduler.LiveSince(e.state.ID)) > subscriptionDelay
	return func(err error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		eventsMissedChange := e.visibleChanges != changesBefore && began.Sub(e.lastEventAt) > pace.Fast
		if err != nil || eventsMissedChange {
			e.eventsFailedAt = time.Now()
		}
		if err == nil && eventsMissedChange && wasSubscribed {
			e.silentSocket = s.scheduler.LiveSince(e.state.ID)
		}
		e.checkedAt = began
	}
}

// CountFollowedGroups counts the groups that are being kept current, and how many of them get events and so need no polling.
func (s *Store) CountFollowedGroups() (groups, live int) {
	ids := s.scheduler.ListenedGroups()
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(ids), lists.Count(ids, func(id model.GroupID) bool { return s.entry(id).isLive(s.scheduler.LiveSince(id)) })
}

// handleEvents reads the tasks that have changed according to events. The status in an event is never stored, so that everything that is
// shown, acted on or reported as passed has come from the queue.
func (s *Store) handleEvents(ctx context.Context, id model.GroupID, reported []model.Status) {
	e, release := s.use(id)
	defer release()
	s.mu.Lock()
	e.lastEventAt, e.silentSocket = time.Now(), time.Time{}
	s.mu.Unlock()

	changed, added := s.notYetRead(e, reported)
	if len(changed)+len(added) > 0 {
		s.readEventTasks(ctx, e, changed, added)
	}
	// The store is still behind if the read failed or was skipped, or if the queue's replica lags behind the event. Polling then takes over.
	if changed, added = s.notYetRead(e, reported); len(changed)+len(added) > 0 {
		s.mu.Lock()
		e.eventsFailedAt = time.Now()
		s.mu.Unlock()
		s.scheduler.Announce(id)
	}
	s.scheduler.Wake(id, lists.Map(reported, func(status model.Status) model.TaskID { return status.ID })...)
}

// notYetRead compares the statuses in events with the store. changed has the tasks for which the store is behind, and added has the tasks
// that the store lacks. A missing task counts only if the whole group has been read, or is being listed.
func (s *Store) notYetRead(e *entry, reported []model.Status) (changed, added []model.TaskID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	beingListed := len(e.listingLock) > 0
	for _, status := range reported {
		switch task := e.read.find(status.ID); {
		case task != nil && status.After(&task.Status):
			changed = append(changed, status.ID)
		case task == nil && (e.state.Complete || beingListed):
			added = append(added, status.ID)
		}
	}
	return changed, added
}

// readEventTasks reads the tasks that notYetRead returned, unless the group has an error or the read would take too many requests.
// It reports no error: polling reads the tasks that are left, and reports its own.
func (s *Store) readEventTasks(ctx context.Context, e *entry, changed, added []model.TaskID) {
	if s.Group(e.state.ID).Err != nil || s.needsTooManyRequests(ctx, len(changed)+len(added)) {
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
		// The sleep holds up the next events, so that they do not add to the load of a failing deployment.
		pace.Sleep(ctx, min(pace.Longest, max(pace.Fast, model.AsFault(err).RetryAfter)))
	}
}
