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
	// Directory shadows the Finder's Directory, so that every request of a search is checked against the held scopes.
	Directory *checkedDirectory
	scale     int
	terms     searchTerms
	// owner is the person whose groups are looked for further back than other groups. It may be empty.
	owner    model.Person
	onReport func(Source)

	// taskgraphEnded closes when the taskgraph source has reported. earlySourcesEnded closes when all sources but GitHub and the catalogue
	// have reported.
	taskgraphEnded, earlySourcesEnded chan struct{}
	// pushesAreNumbered is true once a tree has been found whose index lists every push.
	pushesAreNumbered atomic.Bool

	beingReadMu sync.Mutex
	// beingRead has the groups that some source is reading, each with a channel that closes when the group has been read.
	beingRead map[model.GroupID]chan struct{}
}

// newSearch prepares a search. The caller must then call the directory's readScopes, or else close its scopesRead.
func (f *Finder) newSearch(q Query) *search {
	return &search{
		Finder: f, Query: q, scale: Scale(q.Depth), terms: termsFor(q.Projects, f.Settings()), owner: f.Me(),
		Directory:      &checkedDirectory{Directory: f.Directory, scopesRead: make(chan struct{})},
		taskgraphEnded: make(chan struct{}), earlySourcesEnded: make(chan struct{}), beingRead: map[model.GroupID]chan struct{}{},
	}
}

// Search asks all sources at once, and calls report as each ends. It fails only if a group in q.Given cannot be read.
func (f *Finder) Search(ctx context.Context, q Query, report func(Source)) error {
	recallErr := f.Store.Recall()
	defer f.bookmarks.save()
	s := f.newSearch(q)
	s.Directory.skipCheckUntilRead = !f.hasSearched.Swap(true)
	s.onReport = func(source Source) {
		f.ReadSubjects(ctx)
		report(source)
	}
	givenRead := make(chan struct{})
	for _, id := range q.Given {
		s.beingRead[id] = givenRead
	}
	var givenErr, earlyErr error
	askEarlySources := func() {
		defer close(s.earlySourcesEnded)
		earlyErr = fan.All(ctx,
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
		askEarlySources,
		func() {
			s.ask(ctx, Catalogue, func(ctx context.Context, r *sourceRun) { addKnownGroups(ctx, r, recallErr) })
		},
		func() { s.ask(ctx, GitHub, searchBuilds) },
		func() { s.Directory.readScopes(ctx, f.Details) },
		func() { f.ReadSubjects(ctx) },
		func() { f.Queue.LearnBatches(ctx) })
	return cmp.Or(err, earlyErr, givenErr)
}

// waitForEarlySources is for GitHub and the catalogue, which use what the other sources have found.
func (s *search) waitForEarlySources(ctx context.Context) {
	select {
	case <-s.earlySourcesEnded:
	case <-time.After(sourceTimeout * time.Duration(s.scale)):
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

// addKnownGroups adds the catalogue's groups, so that they are read again if they may have changed. If there are more than the budget
// allows, half of the budget goes to the newest groups. The rest goes to groups that no other source has read: live groups first, and then
// those that were read longest ago.
func addKnownGroups(ctx context.Context, r *sourceRun, recallErr error) {
	r.keepFirstError(recallErr)
	var changing []model.Summary
	for _, group := range r.Store.Summaries() {
		_, matches := group.Within(r.Projects)
		switch {
		case matches && group.Settled():
			r.addGroup(group.ID, model.Origin{})
		case matches || !group.Complete:
			changing = append(changing, group)
		}
	}
	addAll := func(groups []model.Summary) {
		for _, group := range groups {
			r.addGroup(group.ID, model.Origin{})
		}
	}
	if pages := budgets[Catalogue].pages * r.scale; len(changing) > pages {
		addAll(changing[:pages/2])
		r.waitForEarlySources(ctx)
		slices.SortStableFunc(changing, func(a, b model.Summary) int { return a.ReadAt.Compare(b.ReadAt) })
		lists.MoveToFront(changing, model.Summary.Live)
	}
	addAll(changing)
}
