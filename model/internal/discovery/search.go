package discovery

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// search is what the sources of one search share.
type search struct {
	*Finder
	Query
	// Directory hides the Finder's, so that every request of a search is checked.
	Directory *checkedDirectory
	scale     int
	terms     searchTerms
	// owner is whose groups are looked for further back than the rest. It may be empty.
	owner    model.Person
	onReport func(Source)

	// taskgraphEnded closes when that source has reported, and mostEnded when all but GitHub and the catalogue have.
	taskgraphEnded, mostEnded chan struct{}
	// pushesAreNumbered is true once a tree has been found whose index lists every push.
	pushesAreNumbered atomic.Bool

	claimsMu sync.Mutex
	// claims has the groups that some source is reading, each with a channel that closes when it is done.
	claims map[model.GroupID]chan struct{}
}

// newSearch prepares a search. Its caller must have the directory's scopes read, or else close scopesRead.
func (f *Finder) newSearch(q Query) *search {
	return &search{
		Finder: f, Query: q, scale: Scale(q.Depth), terms: termsFor(q.Projects, f.Settings()), owner: f.Me(),
		Directory:      &checkedDirectory{Directory: f.Directory, scopesRead: make(chan struct{})},
		taskgraphEnded: make(chan struct{}), mostEnded: make(chan struct{}), claims: map[model.GroupID]chan struct{}{},
	}
}

// Search asks every source once, side by side, and reports on each as it ends. It fails only if a given group cannot be read.
func (f *Finder) Search(ctx context.Context, q Query, report func(Source)) error {
	recallErr := f.Store.Recall()
	defer f.bookmarks.save()
	s := f.newSearch(q)
	s.Directory.inAHurry = !f.hasSearched.Swap(true)
	s.onReport = func(source Source) {
		f.ReadSubjects(ctx)
		report(source)
	}
	givenRead := make(chan struct{})
	for _, id := range q.Given {
		s.claims[id] = givenRead
	}
	var givenErr, mostErr error
	askMost := func() {
		defer close(s.mostEnded)
		mostErr = fan.All(ctx,
			func() {
				defer close(givenRead)
				givenErr = s.readGiven(ctx)
			},
			func() {
				defer close(s.taskgraphEnded)
				s.ask(ctx, Taskgraph, searchDecisionTasks)
			},
			func() { s.ask(ctx, Index, searchIndex) },
			func() { s.ask(ctx, Hooks, searchHooks) },
			func() { s.askPools(ctx) })
	}
	err := fan.All(ctx,
		askMost,
		func() {
			s.ask(ctx, Catalogue, func(ctx context.Context, r *sourceRun) { addKnownGroups(ctx, r, recallErr) })
		},
		func() { s.ask(ctx, GitHub, searchBuilds) },
		func() { s.Directory.readScopes(ctx, f.Details) },
		func() { f.ReadSubjects(ctx) },
		func() { f.Queue.LearnBatches(ctx) })
	return cmp.Or(err, mostErr, givenErr)
}

// waitForMostSources is for GitHub and the catalogue, which use what the other sources have found.
func (s *search) waitForMostSources(ctx context.Context) {
	select {
	case <-s.mostEnded:
	case <-time.After(sourceTime * time.Duration(s.scale)):
	case <-ctx.Done():
	}
}

func (s *search) readGiven(ctx context.Context) error {
	if len(s.Given) == 0 {
		return nil
	}
	r := &sourceRun{search: s, name: Given, groups: s.Given}
	r.keepFirstError(fan.Each(ctx, GroupReaders, s.Given, func(ctx context.Context, id model.GroupID) error {
		r.keepFirstError(s.Store.ReadWhole(ctx, id))
		return nil
	}))
	r.report(ctx)
	return r.err
}

// addKnownGroups has the catalogue's groups read again, if they may have changed. If they are more than the budget allows,
// half of it goes to the newest. The rest goes to groups that no other source has read: live ones first, then the longest unread.
func addKnownGroups(ctx context.Context, r *sourceRun, recallErr error) {
	r.keepFirstError(recallErr)
	var changing []model.Summary
	for _, group := range r.Store.Summaries() {
		_, matches := group.Within(r.Projects)
		switch {
		case matches && group.Settled():
			r.add(group.ID, model.Origin{})
		case matches || !group.Complete:
			changing = append(changing, group)
		}
	}
	addAll := func(groups []model.Summary) {
		for _, group := range groups {
			r.add(group.ID, model.Origin{})
		}
	}
	if pages := budgets[Catalogue].pages * r.scale; len(changing) > pages {
		addAll(changing[:pages/2])
		r.waitForMostSources(ctx)
		slices.SortStableFunc(changing, func(a, b model.Summary) int { return a.ReadAt.Compare(b.ReadAt) })
		lists.MoveToFront(changing, model.Summary.Live)
	}
	addAll(changing)
}
