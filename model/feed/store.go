// Package feed loads task groups, keeps them fresh, and finds them.
package feed

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
)

// Queue reads tasks. Tasks and Statuses leave out the ids that the queue does not know.
type Queue interface {
	Tasks(ctx context.Context, ids []model.TaskID) ([]*model.Task, error)
	Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error)
	GroupPage(ctx context.Context, id model.GroupID, token string, limit int) (model.Page, error)
	// Batches is false once it is known that each status costs a request.
	Batches() bool
	// LearnBatches finds out for Batches, with one request the first time.
	LearnBatches(ctx context.Context) bool
	// Now is the deployment's time.
	Now() time.Time
}

// Catalogue stores the summary of every group that has been read.
type Catalogue interface {
	Load() ([]model.Summary, error)
	// Save merges changes into what is stored, which another process may also write.
	// It keeps each group's stored mark.
	Save(changed []model.Summary, gone []model.GroupID) error
	// Mark changes the marks of stored groups.
	Mark(ids []model.GroupID, mark model.Mark) error
}

// keptTasks bounds the tasks held for groups that nobody is using.
const keptTasks = 150_000

// Store holds what is known of a deployment's groups. It is safe for concurrent use.
type Store struct {
	queue     Queue
	catalogue Catalogue
	changed   func()

	mu        sync.Mutex
	groups    map[model.GroupID]*entry
	summaries map[model.GroupID]model.Summary
	// hints are what the sources, now or earlier, have said of where groups come from.
	hints map[model.GroupID]model.Origin
	// stale groups have changed since their summary was made.
	stale map[model.GroupID]bool
	// unsaved groups differ from the catalogue; those without a summary are gone.
	unsaved map[model.GroupID]bool

	recall sync.Once
	// recalled is guarded by mu.
	recalled bool
	loadErr  error
	saving   sync.Mutex
}

// StoreOptions are what a Store works with.
type StoreOptions struct {
	Queue     Queue
	Catalogue Catalogue
	// Changed is called after every change. It must not block.
	Changed func()
}

// NewStore makes an empty store. It reads the catalogue only when asked to.
func NewStore(o StoreOptions) *Store {
	return &Store{
		queue: o.Queue, catalogue: o.Catalogue, changed: o.Changed,
		groups:    map[model.GroupID]*entry{},
		summaries: map[model.GroupID]model.Summary{},
		hints:     map[model.GroupID]model.Origin{},
		stale:     map[model.GroupID]bool{},
		unsaved:   map[model.GroupID]bool{},
	}
}

// Group is a snapshot of a group. The same pointer is handed out until something changes.
type Group struct {
	ID    model.GroupID
	Tasks []*model.Task
	// Complete is true once a listing has reached the last page.
	Complete bool
	Seal     model.Seal
	// Listing is true while pages are being read.
	Listing bool
	// ReadAt is when the deployment last answered for the group.
	ReadAt time.Time
	// Err is the failure of the latest read. The tasks from before it stay.
	Err error
	// StoredAt is the time of the snapshot that some tasks still come from. Only View sets it.
	StoredAt time.Time

	index map[model.TaskID]int
}

// Task returns a task of the group, or nil.
func (g *Group) Task(id model.TaskID) *model.Task {
	if i, ok := g.index[id]; ok {
		return g.Tasks[i]
	}
	return nil
}

// entry is a group as it changes. Store.mu guards all but its channels.
type entry struct {
	Group
	snapshot *Group
	// indexShared is true while a snapshot uses the index, which must then be copied to grow.
	indexShared bool
	// traced is true while every task has the group's origin.
	traced   bool
	listedAt time.Time
	listTook time.Duration
	users    int
	// turn is held by whoever is listing the group.
	turn chan struct{}
	wake chan struct{}
}

// use pins a group's entry in memory until release is called.
func (s *Store) use(id model.GroupID) (e *entry, release func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e = s.groups[id]
	if e == nil {
		e = &entry{
			Group: Group{ID: id, index: map[model.TaskID]int{}},
			turn:  make(chan struct{}, 1), wake: make(chan struct{}, 1),
		}
		s.groups[id] = e
	}
	e.users++
	return e, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.evict()
		e.users--
	}
}

func (s *Store) evict() {
	var idle []*entry
	held := 0
	for _, e := range s.groups {
		if e.users == 0 {
			idle, held = append(idle, e), held+len(e.Tasks)
		}
	}
	if held <= keptTasks {
		return
	}
	s.summarize()
	slices.SortFunc(idle, func(a, b *entry) int { return a.ReadAt.Compare(b.ReadAt) })
	for _, e := range idle {
		if held > keptTasks {
			held -= len(e.Tasks)
			delete(s.groups, e.ID)
		}
	}
}

// edit changes an entry and tells whoever is watching.
func (s *Store) edit(e *entry, change func()) {
	s.mu.Lock()
	change()
	e.snapshot, s.stale[e.ID] = nil, true
	s.mu.Unlock()
	s.changed()
}

// add merges tasks, and reports whether that brought news. Absence from one
// listing is not deletion, as pages can shift.
func (e *entry) add(tasks []*model.Task) (news bool) {
	for _, task := range tasks {
		if i, ok := e.index[task.ID]; ok {
			news = news || task.After(&e.Tasks[i].Status)
			e.Tasks[i] = e.Tasks[i].Updated(task.Status)
			continue
		}
		if e.indexShared {
			e.index, e.indexShared = maps.Clone(e.index), false
		}
		e.index[task.ID] = len(e.Tasks)
		e.Tasks, e.traced, news = append(e.Tasks, task), false, true
	}
	return news
}

// Group returns what is known of a group now, without reading anything.
func (s *Store) Group(id model.GroupID) *Group {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.groups[id]
	if e == nil {
		return &Group{ID: id}
	}
	if e.snapshot == nil {
		s.trace(e)
		snapshot := e.Group
		snapshot.Tasks = slices.Clone(e.Tasks)
		e.snapshot, e.indexShared = &snapshot, true
	}
	return e.snapshot
}

// View is Group for a list that someone is looking at.
func (s *Store) View(id model.GroupID) *Group { return s.Group(id) }

// trace gives every task the origin of the whole group, which new tasks or a hint can change.
func (s *Store) trace(e *entry) {
	if e.traced || len(e.Tasks) == 0 {
		return
	}
	origin := e.Tasks[0].Origin
	if whole := model.GroupOrigin(e.ID, e.Tasks, s.hints[e.ID]); origin == nil || *origin != whole {
		origin = &whole
	}
	for i, task := range e.Tasks {
		if task.Origin != origin {
			traced := *task
			traced.Origin, e.Tasks[i] = origin, &traced
		}
	}
	e.traced = true
}

// hint takes what a source says of where a group comes from, and reports
// whether that adds to the group's summary.
func (s *Store) hint(id model.GroupID, hint model.Origin) (news bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.summaries[id].Origin
	s.addHint(id, hint.Or(s.hints[id]))
	return s.summaries[id].Origin != before
}

func (s *Store) addHint(id model.GroupID, hint model.Origin) {
	if hint == s.hints[id] {
		return
	}
	s.hints[id] = hint
	if e := s.groups[id]; e != nil {
		e.traced, e.snapshot, s.stale[id] = false, nil, true
	}
	if summary, ok := s.summaries[id]; ok && summary.Origin != summary.Origin.Or(hint) {
		summary.Origin = summary.Origin.Or(hint)
		s.summaries[id], s.unsaved[id] = summary, true
	}
}

// Add takes tasks that were read outside a listing.
func (s *Store) Add(tasks ...*model.Task) {
	now := s.queue.Now()
	for _, task := range tasks {
		e, release := s.use(task.GroupID)
		s.edit(e, func() {
			e.add([]*model.Task{task})
			if e.ReadAt.IsZero() {
				e.ReadAt = now
			}
		})
		release()
	}
}

// Apply takes statuses of known tasks, ignoring any that is older than what is known.
func (s *Store) Apply(statuses ...model.Status) {
	s.mu.Lock()
	changed := false
	for _, status := range statuses {
		e := s.groups[status.GroupID]
		if e == nil {
			continue
		}
		if i, ok := e.index[status.ID]; ok && status.After(&e.Tasks[i].Status) {
			e.Tasks[i] = e.Tasks[i].Updated(status)
			e.snapshot, s.stale[e.ID], changed = nil, true, true
			signal(e.wake)
		}
	}
	s.mu.Unlock()
	if changed {
		s.changed()
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
