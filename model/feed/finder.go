package feed

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

// Directory is where groups can be found. Each list is one bounded request,
// and more says that it left entries out.
type Directory interface {
	FindIndexed(ctx context.Context, path string) (model.TaskID, error)
	Namespaces(ctx context.Context, namespace string) (names []string, more bool, err error)
	IndexedTasks(ctx context.Context, namespace string) (ids []model.TaskID, more bool, err error)
	Pools(ctx context.Context) (pools []string, more bool, err error)
	// ActiveTasks lists a pool's pending or running tasks. They come without runs.
	ActiveTasks(ctx context.Context, pool string, state model.State) (tasks []*model.Task, more bool, err error)
}

// The budget of one source in one search.
const (
	groupsPerSource = 40
	pagesPerGroup   = 10
	groupReaders    = 4
	sourceTime      = time.Minute

	searchEvery = 2 * time.Minute
	// Between searches, the newest liveGroups unresolved groups are refreshed every liveEvery.
	liveGroups = 12
	liveEvery  = 10 * time.Second
)

// Finder turns references and project names into groups.
type Finder struct {
	store     *Store
	directory Directory
	root      model.RootURL
}

// FinderOptions are what a Finder works with.
type FinderOptions struct {
	Store     *Store
	Directory Directory
	RootURL   model.RootURL
}

// NewFinder makes a Finder that puts what it finds in the store.
func NewFinder(o FinderOptions) *Finder {
	return &Finder{store: o.Store, directory: o.Directory, root: o.RootURL}
}

// Search looks for the groups of some projects. The queue cannot list groups,
// so the result is never known to be all of them.
type Search struct {
	*Finder
	projects model.ProjectFilter
	given    []model.GroupID
	paused   atomic.Bool

	mu      sync.Mutex
	sources []Source
	// taken has the groups that some source is reading, each with a channel that closes when it is done.
	taken map[model.GroupID]chan struct{}
}

// Search prepares a search. The given groups are read whole, whatever their size.
func (f *Finder) Search(projects model.ProjectFilter, given []model.GroupID) *Search {
	s := &Search{Finder: f, projects: projects, given: given}
	if len(given) > 0 {
		s.sources = append(s.sources, Source{Name: SourceGiven, Status: Searching})
	}
	for _, name := range []SourceName{SourceCatalogue, SourceIndex, SourcePending, SourceClaimed} {
		s.sources = append(s.sources, Source{Name: name, Status: Searching})
	}
	return s
}

// Groups returns the known groups that match the projects, newest first.
func (s *Search) Groups() []model.Summary {
	return slices.DeleteFunc(s.store.Summaries(), func(g model.Summary) bool {
		_, ok := g.Within(s.projects)
		return !ok
	})
}

// leads are the groups that one source points to, the most promising first.
type leads struct {
	groups []model.GroupID
	// cut says what the source left out, if anything.
	cut string
	err error
}

// Run asks every source once, side by side. It fails if a given group, or the
// whole deployment, could not be read; another source's failure only shows in Sources.
func (s *Search) Run(ctx context.Context) error {
	givenRead := make(chan struct{})
	s.mu.Lock()
	s.taken = map[model.GroupID]chan struct{}{}
	for _, id := range s.given {
		s.taken[id] = givenRead
	}
	s.mu.Unlock()
	recallErr := s.store.Recall()
	var givenErr error
	var pools poolList
	poolsListed := make(chan struct{})
	jobs := []func(){
		func() { defer close(givenRead); givenErr = s.readGiven(ctx) },
		func() { defer close(poolsListed); pools = s.pools(ctx) },
		func() {
			s.ask(ctx, SourceCatalogue, func(context.Context) leads { return s.catalogueLeads(recallErr) })
		},
		func() { s.ask(ctx, SourceIndex, s.indexLeads) },
	}
	for name, state := range map[SourceName]model.State{SourcePending: model.Pending, SourceClaimed: model.Running} {
		jobs = append(jobs, func() {
			<-poolsListed
			s.ask(ctx, name, func(ctx context.Context) leads { return s.activeLeads(ctx, pools, state) })
		})
	}
	err := fan.Each(ctx, len(jobs), jobs, func(_ context.Context, job func()) error { job(); return nil })
	// A failure is reported by the last Save, when the session closes.
	_ = s.store.Save()
	return cmp.Or(err, givenErr, s.outage())
}

// ask reads the groups that one source points to, within its time.
func (s *Search) ask(ctx context.Context, name SourceName, source func(context.Context) leads) {
	bounded, cancel := context.WithTimeout(ctx, sourceTime)
	defer cancel()
	found := s.read(bounded, source(bounded))
	if bounded.Err() != nil {
		found.cut, found.err = "ran out of time", nil
	}
	if ctx.Err() == nil {
		s.report(name, found)
	}
}

func (s *Search) readGiven(ctx context.Context) error {
	if len(s.given) == 0 {
		return nil
	}
	var failure firstError
	failure.note(fan.Each(ctx, groupReaders, s.given, func(ctx context.Context, id model.GroupID) error {
		_, err := s.store.List(ctx, id, ListOptions{MaxAge: fastPoll})
		failure.note(err)
		return nil
	}))
	if ctx.Err() == nil {
		s.report(SourceGiven, leads{groups: s.given, err: failure.get()})
	}
	return failure.get()
}

func (s *Search) catalogueLeads(err error) leads {
	found := leads{err: err}
	for _, group := range s.store.Summaries() {
		if _, ok := group.Within(s.projects); ok || !group.Complete {
			found.groups = append(found.groups, group.ID)
		}
	}
	return found
}

// read loads the groups that are unknown or may have changed, within the budget.
func (s *Search) read(ctx context.Context, found leads) leads {
	var unknown, known []model.GroupID
	for _, id := range found.groups {
		if summary, ok := s.store.Summary(id); !ok {
			unknown = append(unknown, id)
		} else if !summary.Settled() {
			known = append(known, id)
		}
	}
	var due []model.GroupID
	var others []chan struct{}
	left, done := 0, make(chan struct{})
	s.mu.Lock()
	for _, id := range append(unknown, known...) {
		switch {
		case s.taken[id] != nil:
			others = append(others, s.taken[id])
		case len(due) == groupsPerSource:
			left++
		default:
			s.taken[id], due = done, append(due, id)
		}
	}
	s.mu.Unlock()
	if left > 0 {
		found.cut = fmt.Sprintf("%d not read this time", left)
	}
	var failure firstError
	err := fan.Each(ctx, groupReaders, due, func(ctx context.Context, id model.GroupID) error {
		if err := s.store.Refresh(ctx, id, ListOptions{Pages: pagesPerGroup}); !model.IsFault(err, model.NotFound) {
			failure.note(err)
		}
		return nil
	})
	failure.note(err)
	close(done)
	// A group counts for every source that points to it, whichever of them reads it.
	for _, other := range others {
		select {
		case <-other:
		case <-ctx.Done():
		}
	}
	if found.err == nil {
		found.err = failure.get()
	}
	return found
}

// Pause stops Follow from starting more work, for as long as nobody is looking.
func (s *Search) Pause(paused bool) { s.paused.Store(paused) }

// Follow searches, and keeps the result fresh until ctx ends. Failures show in Sources.
func (s *Search) Follow(ctx context.Context) {
	var searched time.Time
	for ; ctx.Err() == nil; sleep(ctx, liveEvery) {
		switch {
		case s.paused.Load() && !searched.IsZero():
		case s.store.queue.Now().Sub(searched) >= searchEvery || s.outage() != nil:
			_ = s.Run(ctx)
			searched = s.store.queue.Now()
		default:
			live := slices.DeleteFunc(s.Groups(), func(g model.Summary) bool { return !g.Complete || g.Counts().Unresolved() == 0 })
			_ = fan.Each(ctx, groupReaders, live[:min(len(live), liveGroups)], func(ctx context.Context, g model.Summary) error {
				// The failure shows in that group's Err, and must not end the others' turn.
				_ = s.store.Refresh(ctx, g.ID, ListOptions{})
				return nil
			})
		}
	}
}

// firstError keeps the first failure among workers that all carry on.
type firstError struct{ err atomic.Pointer[error] }

func (f *firstError) note(err error) {
	if err != nil {
		f.err.CompareAndSwap(nil, &err)
	}
}

func (f *firstError) get() error {
	if err := f.err.Load(); err != nil {
		return *err
	}
	return nil
}

// distinct drops repeats and keeps the order.
func distinct[T comparable](items []T) []T {
	seen := make(map[T]bool, len(items))
	return slices.DeleteFunc(items, func(item T) bool {
		repeat := seen[item]
		seen[item] = true
		return repeat
	})
}
