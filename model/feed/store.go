// Package feed loads task groups, keeps them current, and resolves references to them.
//
//   - A listing reads all the pages of a group from the queue. Between listings, a poll reads only the statuses of some tasks.
//   - A snapshot is a whole group saved on disk. A later session shows these tasks, called stored rows, until it has listed the group again.
//   - The catalogue is the summaries of all known groups, saved on disk.
//   - A group's origin is the repository, revision and pull request that it was made for. A hint is an origin learned while finding groups.
//   - A change is visible if a user would see it. Only such changes call StoreOptions.Changed.
package feed

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// Queue reads tasks. Tasks and Statuses leave out the ids that the queue does not know.
type Queue interface {
	Tasks(ctx context.Context, ids []model.TaskID) ([]*model.Task, error)
	Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error)
	GroupPage(ctx context.Context, id model.GroupID, token string, limit int) (model.Page, error)
	// Batches is false once it is known that each status costs a request.
	Batches() bool
	// LearnBatches finds out whether the queue has batch routes, with one request the first time.
	LearnBatches(ctx context.Context) bool
	// Now is the deployment's time.
	Now() time.Time
}

// Catalogue stores the summary of every group that has been read, from one session to the next.
type Catalogue interface {
	Load() ([]model.Summary, error)
	// Save merges changes into the catalogue, which another process may also write. It never changes which groups are pinned or forgotten.
	Save(changed []model.Summary, gone []model.GroupID) error
	// Mark sets whether stored groups are pinned, forgotten or neither.
	Mark(ids []model.GroupID, mark model.Mark) error
}

// defaultMaxIdleTasks is the most tasks that are kept in memory for groups that nobody is using.
const defaultMaxIdleTasks = 150_000

// Store holds what is known of a deployment's groups. It is safe for concurrent use.
type Store struct {
	queue        Queue
	catalogue    Catalogue
	snapshots    Snapshots
	scheduler    *poll.Scheduler
	notify       func()
	maxIdleTasks int
	// changes counts the calls of notify.
	changes atomic.Int64

	mu        sync.Mutex
	groups    map[model.GroupID]*entry
	summaries map[model.GroupID]model.Summary
	// hints has the origins that were learned while finding groups, in this session or an earlier one.
	hints map[model.GroupID]model.Origin
	// subjects has the first line of each commit's message, by revision. They come from the user's checkout.
	subjects map[string]string
	// summaryOutdated groups have changed since their summary was made.
	summaryOutdated map[model.GroupID]bool
	// unsaved groups differ from the catalogue. An unsaved group without a summary is to be removed from it.
	unsaved map[model.GroupID]bool

	// catalogueLoaded is true once the whole catalogue has been read.
	catalogueLoaded   bool
	loadCatalogueOnce func() error
	saveLock          sync.Mutex

	// loadGroupsLock guards loadedGroups, which are the groups that LoadStoredGroups has looked for.
	loadGroupsLock sync.Mutex
	loadedGroups   map[model.GroupID]bool
}

// StoreOptions are what a Store works with.
type StoreOptions struct {
	Queue     Queue
	Catalogue Catalogue
	// Snapshots may be nil.
	Snapshots Snapshots
	// Changed is called after every visible change. It must not block.
	Changed func()
	// Scheduler is told of each change that the store reads. If it is nil, the store makes its own.
	Scheduler *poll.Scheduler
}

// NewStore makes an empty store. It reads the catalogue only when asked to.
func NewStore(o StoreOptions) *Store {
	if o.Scheduler == nil {
		o.Scheduler = poll.New(nil)
	}
	s := &Store{
		queue: o.Queue, catalogue: o.Catalogue, snapshots: o.Snapshots, scheduler: o.Scheduler, notify: o.Changed, maxIdleTasks: defaultMaxIdleTasks,
		loadedGroups:    map[model.GroupID]bool{},
		groups:          map[model.GroupID]*entry{},
		summaries:       map[model.GroupID]model.Summary{},
		hints:           map[model.GroupID]model.Origin{},
		subjects:        map[string]string{},
		summaryOutdated: map[model.GroupID]bool{},
		unsaved:         map[model.GroupID]bool{},
	}
	s.loadCatalogueOnce = sync.OnceValue(s.loadCatalogue)
	if source, ok := o.Queue.(poll.EventSource); ok {
		s.scheduler.UseEvents(poll.Events{Source: source, Handle: s.handleEvents, LiveChanged: s.changed})
	}
	return s
}

// Hold keeps groups in memory until release is called, however large they are. Without it, reading one group can evict another that the
// caller has just read.
func (s *Store) Hold(ids ...model.GroupID) (release func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	entries := make([]*entry, len(ids))
	for i, id := range ids {
		entries[i] = s.entry(id)
		entries[i].users++
	}
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		// evict runs before the groups are released, so that it can drop only other groups. These ones stay until a later eviction.
		s.evict()
		for _, e := range entries {
			e.users--
		}
	}
}

// use calls Hold for one group, and returns its entry.
func (s *Store) use(id model.GroupID) (e *entry, release func()) {
	release = s.Hold(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.entry(id), release
}

// entry returns a group's entry, and makes it if there is none. The caller must hold mu, as for evict, invalidate, group and addHint.
func (s *Store) entry(id model.GroupID) *entry {
	if s.groups[id] == nil {
		s.groups[id] = newEntry(id, s.scheduler)
	}
	return s.groups[id]
}

// evict drops unused groups until they have at most maxIdleTasks tasks in all. The groups read longest ago go first.
func (s *Store) evict() {
	var idle []*entry
	idleTasks := 0
	for _, e := range s.groups {
		if e.users == 0 {
			idle = append(idle, e)
			idleTasks += e.size()
		}
	}
	if idleTasks <= s.maxIdleTasks {
		return
	}
	s.summarize()
	slices.SortFunc(idle, func(a, b *entry) int { return a.state.ReadAt.Compare(b.state.ReadAt) })
	for _, e := range idle {
		if idleTasks > s.maxIdleTasks {
			idleTasks -= e.size()
			delete(s.groups, e.state.ID)
		}
	}
}

func (s *Store) changed() {
	s.changes.Add(1)
	s.notify()
}

// update calls change with the store locked, and then calls notify if the change was visible.
func (s *Store) update(change func() (visible bool)) (visible bool) {
	s.mu.Lock()
	visible = change()
	s.mu.Unlock()
	if visible {
		s.changed()
	}
	return visible
}

// edit is update for a change to one entry, which it then invalidates.
func (s *Store) edit(e *entry, change func() (visible bool)) {
	s.update(func() bool {
		visible := change()
		s.invalidate(e, visible)
		return visible
	})
}

// invalidate marks what was derived from an entry as out of date, after the entry has changed.
func (s *Store) invalidate(e *entry, visible bool) {
	e.group, e.view = nil, nil
	s.summaryOutdated[e.state.ID] = true
	if visible {
		e.visibleChanges++
		e.snapshotOutdated, e.replacedAreMarked = true, false
	}
}

// Group returns what this session has read of a group, without reading anything.
func (s *Store) Group(id model.GroupID) *Group {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.group(id)
}

// Tasks returns the tasks of all the groups that are in memory.
func (s *Store) Tasks() (tasks []*model.Task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id := range s.groups {
		tasks = append(tasks, s.group(id).Tasks...)
	}
	return tasks
}

func (s *Store) group(id model.GroupID) *Group {
	e := s.groups[id]
	if e == nil {
		return &Group{ID: id}
	}
	if e.group == nil {
		e.markReplaced()
		e.group = e.read.shareWith(e.state)
	}
	return e.group
}

// View is Group for a list that someone is looking at. It may have rows from a snapshot that an earlier session saved. Group never has
// those, so that no plan, command or watch relies on their old statuses.
func (s *Store) View(id model.GroupID) *Group {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.groups[id]
	if e == nil || e.shown == nil {
		return s.group(id)
	}
	if e.view == nil {
		e.view = e.shown.shareWith(e.state)
		e.view.StoredAt = e.storedAt
	}
	return e.view
}

func (s *Store) addHint(id model.GroupID, hint model.Origin) {
	if hint == s.hints[id] {
		return
	}
	s.hints[id] = hint
	if e := s.groups[id]; e != nil {
		e.setOrigins(len(e.read.tasks), hint)
		s.invalidate(e, false)
	}
	if summary, ok := s.summaries[id]; ok && summary.Origin != summary.Origin.Or(hint) {
		summary.Origin = summary.Origin.Or(hint)
		s.putSummary(summary)
	}
}

// Add takes in tasks that were read outside a listing. It ignores rows from a snapshot.
func (s *Store) Add(tasks ...*model.Task) {
	now := s.queue.Now()
	read := lists.Without(tasks, func(task *model.Task) bool { return task.Stored })
	for id, tasks := range lists.GroupBy(read, func(task *model.Task) model.GroupID { return task.GroupID }) {
		e, release := s.use(id)
		s.edit(e, func() bool {
			if e.state.ReadAt.IsZero() {
				e.state.ReadAt = now
			}
			return e.add(tasks, s.hints[id])
		})
		release()
	}
}

// Apply updates the statuses of tasks that this session has read. It ignores a status that is no later than the task's present one.
func (s *Store) Apply(statuses ...model.Status) {
	s.update(func() (anyVisible bool) {
		for i := range statuses {
			if e := s.groups[statuses[i].GroupID]; e != nil {
				visible := e.apply(&statuses[i])
				s.invalidate(e, visible)
				if visible {
					e.quietListings = 0
					anyVisible = true
				}
			}
		}
		return anyVisible
	})
}
