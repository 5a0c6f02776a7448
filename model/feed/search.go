package feed

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/poll"
)

const (
	groupReaders = 4

	searchEvery = 2 * time.Minute
	// Between searches, the newest liveGroups unresolved groups are refreshed every liveEvery.
	liveGroups = 12
	liveEvery  = 10 * time.Second
	// While nothing changes, both paces slow down, to quietFactor times as long.
	quietFactor = 3

	// MaxDepth is the most that a search's budget can be raised to.
	MaxDepth = 4
)

// Query says what to search for.
type Query struct {
	Projects model.ProjectFilter
	// Given groups are read whole, whatever their size.
	Given []model.GroupID
	// Depth triples every budget that many times.
	Depth int
}

// Search looks for the groups of some projects. The queue cannot list groups,
// so the result is never known to be all of them.
type Search struct {
	*Finder
	Query
	paused atomic.Bool

	mu      sync.Mutex
	sources []Source
	// taken has the groups that some source is reading, each with a channel that closes when it is done.
	taken map[model.GroupID]chan struct{}
}

// Search prepares a search.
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

// Groups returns the known groups that match the projects, pinned ones first and
// then the newest. Forgotten ones are left out.
func (s *Search) Groups() []model.Summary {
	groups := slices.DeleteFunc(s.store.Summaries(), func(g model.Summary) bool {
		_, ok := g.Within(s.Projects)
		return !ok || g.Mark == model.Forgotten
	})
	slices.SortStableFunc(groups, func(a, b model.Summary) int { return preferring(a.Mark == model.Pinned, b.Mark == model.Pinned) })
	return groups
}

// Run asks every source once, side by side. It fails if a given group, or the
// whole deployment, could not be read; another source's failure only shows in Sources.
func (s *Search) Run(ctx context.Context) error {
	givenRead := make(chan struct{})
	s.mu.Lock()
	s.taken = map[model.GroupID]chan struct{}{}
	for _, id := range s.Given {
		s.taken[id] = givenRead
	}
	s.mu.Unlock()
	recallErr, aim := s.store.Recall(), s.aim()
	var givenErr error
	// Groups that the other sources find can tell GitHub's source where to look.
	var others sync.WaitGroup
	other := func(job func()) func() {
		others.Add(1)
		return func() { defer others.Done(); job() }
	}
	ask := func(name SourceName, source func(*hunt, context.Context)) func() {
		return other(func() { s.ask(ctx, name, aim, source) })
	}
	othersEnded := make(chan struct{})
	jobs := []func(){
		func() { others.Wait(); close(othersEnded) },
		func() { s.store.queue.LearnBatches(ctx) },
		other(func() { defer close(givenRead); givenErr = s.readGiven(ctx) }),
		ask(SourceCatalogue, func(h *hunt, _ context.Context) { h.recalled(recallErr) }),
		ask(SourceIndex, (*hunt).walkIndex),
		ask(SourceTaskgraph, (*hunt).decisionTasks),
		ask(SourceHooks, (*hunt).hookFires),
		other(func() { s.askPools(ctx, aim) }),
		func() {
			s.ask(ctx, SourceGitHub, aim, func(h *hunt, ctx context.Context) { h.builds(ctx, othersEnded) })
		},
	}
	err := sideBySide(ctx, jobs...)
	// A failure is reported by the last Save, when the session closes.
	_ = s.store.Save()
	return cmp.Or(err, givenErr, s.Outage())
}

func sideBySide(ctx context.Context, jobs ...func()) error {
	// Every job must run, since others wait for it; each ends soon enough once ctx has.
	return cmp.Or(fan.Each(context.WithoutCancel(ctx), len(jobs), jobs, func(_ context.Context, job func()) error { job(); return nil }), ctx.Err())
}

func (s *Search) readGiven(ctx context.Context) error {
	if len(s.Given) == 0 {
		return nil
	}
	h := &hunt{Search: s, name: SourceGiven, leads: s.Given}
	h.fail(fan.Each(ctx, groupReaders, s.Given, func(ctx context.Context, id model.GroupID) error {
		_, err := s.store.List(ctx, id, ListOptions{MaxAge: pace.Fast})
		h.fail(err)
		return nil
	}))
	if ctx.Err() == nil {
		h.report()
	}
	return h.err
}

// recalled takes the catalogue's groups as leads, so that those that may have changed are read again.
func (h *hunt) recalled(err error) {
	h.fail(err)
	for _, group := range h.store.Summaries() {
		if _, ok := group.Within(h.Projects); ok || !group.Complete {
			h.offer(model.Origin{}, group.ID)
		}
	}
}

// Pause stops Follow from starting more work, for as long as nobody is looking.
func (s *Search) Pause(paused bool) { s.paused.Store(paused) }

// Follow searches, and keeps the result fresh until ctx ends. Failures show in Sources.
func (s *Search) Follow(ctx context.Context) {
	var searched, refreshed time.Time
	changedAt, changes := time.Now(), s.store.changes.Load()
	s.store.scheduler.Subscribe(poll.Pace{Shortest: liveEvery, Longest: liveEvery}).Run(ctx, func() (done bool) {
		now := time.Now()
		if latest := s.store.changes.Load(); latest != changes {
			changedAt, changes = now, latest
		}
		slowdown := min(quietFactor, 1+now.Sub(changedAt)/searchEvery)
		switch {
		case s.paused.Load() && !searched.IsZero():
			changedAt = now
		case pace.Age(searched) >= slowdown*searchEvery*time.Duration(s.scale()) || s.Outage() != nil:
			_ = s.Run(ctx)
			searched = time.Now()
		case slowdown == 1 || now.Sub(refreshed) >= slowdown*liveEvery:
			refreshed = now
			s.refreshLiveGroups(ctx)
		}
		return false
	})
}

func (s *Search) refreshLiveGroups(ctx context.Context) {
	live := slices.DeleteFunc(s.Groups(), func(g model.Summary) bool { return !g.Complete || !g.Live() })
	_ = fan.Each(ctx, groupReaders, live[:min(len(live), liveGroups)], func(ctx context.Context, g model.Summary) error {
		// The failure shows in that group's Err, and must not stop the others.
		_ = s.store.Refresh(ctx, g.ID, ListOptions{})
		return nil
	})
}

func (s *Search) scale() int {
	scale := 1
	for range s.Depth {
		scale *= 3
	}
	return scale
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

// preferring orders the one that has a quality before the one that lacks it.
func preferring(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	default:
		return 1
	}
}
