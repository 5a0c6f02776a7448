package feed

import (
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

// SourceName names a place where groups are found.
type SourceName string

// The sources.
const (
	SourceGiven     SourceName = "given"
	SourceCatalogue SourceName = "catalogue"
	SourceIndex     SourceName = "index"
	SourcePending   SourceName = "pending"
	SourceClaimed   SourceName = "claimed"
)

// SourceStatus says how a source answered.
type SourceStatus string

// The statuses.
const (
	Searching   SourceStatus = "searching"
	Answered    SourceStatus = "ok"
	Partial     SourceStatus = "partial"
	Denied      SourceStatus = "denied"
	Unsupported SourceStatus = "unsupported"
	Failed      SourceStatus = "failed"
)

// Source is the state of one source in a search.
type Source struct {
	Name   SourceName
	Status SourceStatus
	Detail string
	// Err is the first failure, if any.
	Err error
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
	taken   map[model.GroupID]bool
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

// Sources returns each source's state so far.
func (s *Search) Sources() []Source {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.sources)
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

// Run asks every source once, side by side. It fails only if the deployment
// could not be read at all; one source's failure shows in Sources.
func (s *Search) Run(ctx context.Context) error {
	s.mu.Lock()
	s.taken = map[model.GroupID]bool{}
	for _, id := range s.given {
		s.taken[id] = true
	}
	s.mu.Unlock()
	recallErr := s.store.Recall()
	pools := sync.OnceValue(func() poolList { return s.pools(ctx) })
	sources := s.Sources()
	err := fan.Each(ctx, len(sources), sources, func(ctx context.Context, source Source) error {
		if source.Name == SourceGiven {
			return s.readGiven(ctx)
		}
		bounded, cancel := context.WithTimeout(ctx, sourceTime)
		defer cancel()
		var found leads
		switch source.Name {
		case SourceIndex:
			found = s.indexLeads(bounded)
		case SourcePending:
			found = s.activeLeads(bounded, pools(), model.Pending)
		case SourceClaimed:
			found = s.activeLeads(bounded, pools(), model.Running)
		default:
			found = s.catalogueLeads(recallErr)
		}
		found = s.read(bounded, found)
		if bounded.Err() != nil {
			found.cut, found.err = "ran out of time", nil
		}
		if ctx.Err() == nil {
			s.report(source.Name, found)
		}
		return nil
	})
	// A failure is reported by the last Save, when the session closes.
	_ = s.store.Save()
	if err != nil {
		return err
	}
	return s.outage()
}

// outage is the index's failure, if no source on the deployment got an answer.
func (s *Search) outage() (err error) {
	for _, source := range s.Sources() {
		switch {
		case source.Name == SourceCatalogue:
		case source.Status != Failed:
			return nil
		case err == nil:
			err = source.Err
		}
	}
	return err
}

func (s *Search) readGiven(ctx context.Context) error {
	err := fan.Each(ctx, groupReaders, s.given, func(ctx context.Context, id model.GroupID) error {
		_, err := s.store.List(ctx, id, ListOptions{MaxAge: fastPoll})
		return err
	})
	s.report(SourceGiven, leads{groups: s.given, err: err})
	return err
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
	left := 0
	s.mu.Lock()
	for _, id := range append(unknown, known...) {
		switch {
		case s.taken[id]:
		case len(due) == groupsPerSource:
			left++
		default:
			s.taken[id], due = true, append(due, id)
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
	if found.err == nil {
		found.err = failure.get()
	}
	return found
}

func (s *Search) report(name SourceName, found leads) {
	matching := 0
	for _, id := range found.groups {
		if summary, ok := s.store.Summary(id); ok {
			if _, ok := summary.Within(s.projects); ok {
				matching++
			}
		}
	}
	source := Source{Name: name, Status: Answered, Detail: model.Count(matching, "group"), Err: found.err}
	switch {
	case found.err != nil && len(found.groups) > 0:
		source.Status, source.Detail = Partial, source.Detail+"; "+found.err.Error()
	case model.IsFault(found.err, model.MissingScopes):
		source.Status, source.Detail = Denied, found.err.Error()
	case model.IsFault(found.err, model.Unsupported):
		source.Status, source.Detail = Unsupported, found.err.Error()
	case found.err != nil:
		source.Status, source.Detail = Failed, found.err.Error()
	case found.cut != "":
		source.Status, source.Detail = Partial, source.Detail+"; "+found.cut
	}
	s.mu.Lock()
	s.sources[slices.IndexFunc(s.sources, func(known Source) bool { return known.Name == name })] = source
	s.mu.Unlock()
	s.store.changed()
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
				return s.store.Refresh(ctx, g.ID, ListOptions{})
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
