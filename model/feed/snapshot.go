package feed

import (
	"slices"
	"time"

	"taskdeck/model"
)

// Snapshot is a whole group as it once was.
type Snapshot struct {
	ID model.GroupID
	// ReadAt is the end of the last listing. Some statuses may be later.
	ReadAt time.Time
	Origin model.Origin
	Tasks  []*model.Task
}

// Snapshots keep groups between sessions. All of it can be read again, so none
// of their failures is worth telling.
type Snapshots interface {
	// Load returns tasks that are Stored, and have the group's origin.
	Load(id model.GroupID) (Snapshot, error)
	Save(Snapshot) error
	Remove(id model.GroupID) error
}

// loadSnapshot gives a group's view the rows of its snapshot, and keeps one
// from now on. It reports whether the view has the whole group, however old.
func (s *Store) loadSnapshot(id model.GroupID) bool {
	e, release := s.use(id)
	defer release()
	s.mu.Lock()
	tried := e.followed || e.state.Complete
	e.followed = true
	s.mu.Unlock()
	if !tried && s.snapshots != nil {
		if stored, err := s.snapshots.Load(id); err == nil {
			s.show(e, stored)
		}
	}
	view := s.View(id)
	return view.Complete || !view.StoredAt.IsZero()
}

func (s *Store) show(e *entry, stored Snapshot) {
	now := s.queue.Now()
	rows := newRoster(slices.DeleteFunc(stored.Tasks, func(t *model.Task) bool { return t.Expired(now) }))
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

// discardSnapshot is for a group that is gone, or that this identity may no longer see.
func (s *Store) discardSnapshot(e *entry) {
	var followed bool
	s.edit(e, func() bool {
		news := e.shown != nil
		followed, e.shown = e.followed, nil
		return news
	})
	if followed && s.snapshots != nil {
		_ = s.snapshots.Remove(e.state.ID)
	}
}

// saveSnapshots stores the followed groups that have changed. One that fits a
// first page is as soon read again.
func (s *Store) saveSnapshots() {
	var due []Snapshot
	s.mu.Lock()
	for id, e := range s.groups {
		if s.snapshots != nil && e.followed && e.unstored && e.state.Complete && e.state.Err == nil && len(e.read.tasks) > firstPage {
			due, e.unstored = append(due, Snapshot{id, s.queue.Now().Add(-e.age()), *e.origin, e.read.lend(e.state).Tasks}), false
		}
	}
	s.mu.Unlock()
	for _, snapshot := range due {
		_ = s.snapshots.Save(snapshot)
	}
}
