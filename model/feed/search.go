package feed

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/discovery"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/poll"
)

const (
	groupReaders = discovery.GroupReaders

	searchEvery = 2 * time.Minute
	// Between searches, the newest maxRefreshedGroups unresolved groups are refreshed every refreshGroupsEvery.
	maxRefreshedGroups = 12
	refreshGroupsEvery = 10 * time.Second
	// While nothing changes, the waits between searches and between refreshes grow to maxQuietSearchFactor times as long.
	maxQuietSearchFactor = 3

	// MaxDepth is the highest Query.Depth. Each level lets a search make more requests, and so find older groups.
	MaxDepth = 4
)

// Search looks for the groups of some projects in several sources, such as the index, the hooks and the GitHub service. The queue cannot
// list groups, so the result is never known to be complete.
type Search struct {
	*Finder
	Query
	paused atomic.Bool

	mu      sync.Mutex
	sources []Source
}

// Groups returns the known groups that match the projects, pinned ones first and then the newest. Forgotten ones are left out.
func (s *Search) Groups() []model.Summary {
	return s.discovery.KnownGroups(s.Projects)
}

// Run asks every source once, side by side. It fails if a group in Query.Given could not be read, or if every source that asked the
// deployment failed. Any other failure of a source only shows in Sources.
func (s *Search) Run(ctx context.Context) error {
	err := s.discovery.Search(ctx, discovery.Query(s.Query), s.setSource)
	// The session saves the store again when it closes, and reports a failure then.
	_ = s.store.Save()
	return cmp.Or(err, s.Outage())
}

// Sources returns each source's state so far.
func (s *Search) Sources() []Source {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.sources)
}

func (s *Search) setSource(found discovery.Source) {
	source := Source{SourceName(found.Name), SourceStatus(found.Status), found.Detail, found.More, found.Err}
	s.mu.Lock()
	old := &s.sources[slices.IndexFunc(s.sources, func(old Source) bool { return old.Name == source.Name })]
	visible := old.Status != source.Status || old.Detail != source.Detail || old.More != source.More
	*old = source
	s.mu.Unlock()
	if visible {
		s.store.changed()
	}
}

// Outage returns the first source's error if every source that asked the deployment has failed. Otherwise it returns nil.
func (s *Search) Outage() (err error) {
	for _, source := range s.Sources() {
		switch {
		case source.Name == SourceCatalogue || source.Status == Skipped:
		case source.Status != Failed:
			return nil
		case err == nil:
			err = source.Err
		}
	}
	return err
}

// Pause stops Follow from searching again and from refreshing groups, or lets it go on. The first search is made even when paused.
func (s *Search) Pause(paused bool) { s.paused.Store(paused) }

// Follow searches, and keeps the result fresh until ctx ends. Failures show in Sources.
func (s *Search) Follow(ctx context.Context) {
	var searchedAt, refreshedAt time.Time
	changedAt, changes := time.Now(), s.store.changes.Load()
	s.store.scheduler.Subscribe(poll.Pace{Shortest: refreshGroupsEvery, Longest: refreshGroupsEvery}).Run(ctx, func() (done bool) {
		now := time.Now()
		if latest := s.store.changes.Load(); latest != changes {
			changedAt, changes = now, latest
		}
		slowdown := min(maxQuietSearchFactor, 1+now.Sub(changedAt)/searchEvery)
		switch {
		case s.paused.Load() && !searchedAt.IsZero():
			changedAt = now
		case pace.Age(searchedAt) >= slowdown*searchEvery*time.Duration(discovery.Scale(s.Depth)) || s.Outage() != nil:
			_ = s.Run(ctx)
			searchedAt = time.Now()
		case slowdown == 1 || now.Sub(refreshedAt) >= slowdown*refreshGroupsEvery:
			refreshedAt = now
			s.refreshUnresolvedGroups(ctx)
		}
		return false
	})
}

func (s *Search) refreshUnresolvedGroups(ctx context.Context) {
	unresolved := lists.Matching(s.Groups(), func(g model.Summary) bool { return g.Complete && g.Live() })
	_ = fan.Each(ctx, groupReaders, lists.First(unresolved, maxRefreshedGroups), func(ctx context.Context, g model.Summary) error {
		// A failure shows in that group's Err, and must not stop the others.
		_ = s.store.Refresh(ctx, g.ID, ListOptions{})
		return nil
	})
}

// Search prepares a search, which does nothing until Run or Follow is called.
func (f *Finder) Search(q Query) *Search {
	q.Depth = min(max(0, q.Depth), MaxDepth)
	s := &Search{Finder: f, Query: q}
	for _, name := range []SourceName{SourceGiven, SourceCatalogue, SourceIndex, SourceTaskgraph, SourceHooks, SourceGitHub, SourcePending, SourceClaimed, SourceWorkers} {
		if name != SourceGiven || len(q.Given) > 0 {
			s.sources = append(s.sources, Source{Name: name, Status: Searching})
		}
	}
	return s
}
