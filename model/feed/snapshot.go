package feed

import (
	"slices"
	"time"

	"taskdeck/model"
)

// Snapshot is a whole group as a session once read it. A later session shows it while it lists the group again.
type Snapshot struct {
	ID model.GroupID
	// ReadAt is when the last listing ended. Some statuses may have been read later, by a poll.
	ReadAt time.Time
	Origin model.Origin
	Tasks  []*model.Task
}

// Snapshots keep groups between sessions. A group can always be read again, so failures of these methods are not reported.
type Snapshots interface {
	// Load returns tasks that have their Origin, and are marked Stored so that they are shown but never acted on.
	Load(id model.GroupID) (Snapshot, error)
	Save(Snapshot) error
	Remove(id model.GroupID) error
}

// loadSnapshot fills a group's View from its snapshot, to show until the listing ends. It also marks the group for saveSnapshots.
func (s *Store) loadSnapshot(id model.GroupID) (viewHasWholeGroup bool) {
	e, release := s.use(id)
	defer release()
	s.mu.Lock()
	needsLoad := !e.keepsSnapshot && !e.state.Complete
	e.keepsSnapshot = true
	s.mu.Unlock()
	if needsLoad && s.snapshots != nil {
		if stored, err := s.snapshots.Load(id); err == nil {
			s.showSnapshot(e, stored)
		}
	}
	view := s.View(id)
	return view.Complete || !view.StoredAt.IsZero()
}

// showSnapshot puts a snapshot's unexpired tasks in the group's View. A task that this session has read takes the place of its stored row.
func (s *Store) showSnapshot(e *entry, stored Snapshot) {
	now := s.queue.Now()
	rows := newTaskList(slices.DeleteFunc(stored.Tasks, func(t *model.Task) bool { return t.Expired(now) }))
	s.edit(e, func() bool {
		if e.state.Complete || len(rows.tasks) == 0 {
			return false
		}
		for _, task := range e.read.tasks {
			rows.put(task)
		}
		e.shown, e.storedAt = rows, stored.ReadAt
		return true
	})
}

// discardSnapshot hides and removes the snapshot of a group that is gone, or that this identity may no longer see.
func (s *Store) discardSnapshot(e *entry) {
	var mayBeOnDisk bool
	s.edit(e, func() bool {
		visible := e.shown != nil
		mayBeOnDisk = e.keepsSnapshot
		e.shown = nil
		return visible
	})
	if mayBeOnDisk && s.snapshots != nil {
		_ = s.snapshots.Remove(e.state.ID)
	}
}

// saveSnapshots brings the snapshots on disk up to date. A group that fits on a listing's first page is not saved, as listing it again is
// just as quick.
func (s *Store) saveSnapshots() {
	var due []Snapshot
	s.mu.Lock()
	for id, e := range s.groups {
		worthSaving := e.state.Complete && e.state.Err == nil && len(e.read.tasks) > firstPage
		if s.snapshots != nil && e.keepsSnapshot && e.snapshotOutdated && worthSaving {
			due = append(due, Snapshot{id, s.queue.Now().Add(-e.listingAge()), *e.origin, e.read.shareWith(e.state).Tasks})
			e.snapshotOutdated = false
		}
	}
	s.mu.Unlock()
	for _, snapshot := range due {
		_ = s.snapshots.Save(snapshot)
	}
}
