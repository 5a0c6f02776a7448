// Package discovery finds task groups. The queue cannot list them, so it asks the
// index, the hooks, GitHub's service and the pools, each within a budget of requests.
package discovery

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// GroupReaders is how many groups are read side by side.
const GroupReaders = 4

// Directory is where groups can be found.
type Directory interface {
	Listings
	IndexedTasks(ctx context.Context, namespace string) (entries []Indexed, more bool, err error)
	// Builds reads one page, oldest first.
	Builds(ctx context.Context, query BuildQuery, token string) (builds []model.Build, next string, err error)
}

// Listings are the part of a Directory that feed's has too. Each method is one
// request, unless it says otherwise, and more says that the reply left entries out.
type Listings interface {
	FindIndexed(ctx context.Context, path string) (model.TaskID, error)
	// FindAllIndexed takes a request for each path where the deployment has no batches.
	FindAllIndexed(ctx context.Context, paths []string) (map[string]model.TaskID, error)
	Namespaces(ctx context.Context, namespace string) (names []string, more bool, err error)
	NamespacePage(ctx context.Context, namespace, token string) (names []string, next string, err error)
	// Pools are those that the queue knows, and ManagedPools those of the worker manager.
	Pools(ctx context.Context) (pools []string, more bool, err error)
	ManagedPools(ctx context.Context) (pools []string, more bool, err error)
	// ActiveTasks lists a pool's pending or running tasks. They come without runs.
	ActiveTasks(ctx context.Context, pool string, state model.State) (tasks []*model.Task, more bool, err error)
	// LatestTasks has the task that each of a pool's workers took last.
	LatestTasks(ctx context.Context, pool string) (ids []model.TaskID, more bool, err error)
	HookGroups(ctx context.Context) ([]string, error)
	Hooks(ctx context.Context, group string) ([]string, error)
	// Fires are the tasks that a hook has made, newest first.
	Fires(ctx context.Context, group, hook string) (ids []model.TaskID, more bool, err error)
}

// Indexed is a task in a namespace of the index.
type Indexed struct {
	Name string
	Task model.TaskID
}

// BuildQuery narrows the GitHub service's builds. A reply may hold others too.
type BuildQuery struct {
	Repository  model.Repository
	Revision    string
	PullRequest int
}

// Queue finds the groups of tasks. Its methods are those of feed.Queue.
type Queue interface {
	Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error)
	Batches() bool
	LearnBatches(ctx context.Context) bool
}

// Store reads and keeps the groups that are found.
type Store interface {
	Recall() error
	Summary(id model.GroupID) (model.Summary, bool)
	Summaries() []model.Summary
	// Hint takes what a source says of where a group comes from, and reports whether that adds to its summary.
	Hint(id model.GroupID, hint model.Origin) (news bool)
	ReadWhole(ctx context.Context, id model.GroupID) error
	// ReadPart refreshes a group, with the options of a feed.ListOptions, and counts its known tasks.
	ReadPart(ctx context.Context, id model.GroupID, quick bool, further func() bool) (tasks int, err error)
}

// Finder finds the groups of one deployment.
type Finder struct {
	Store     Store
	Queue     Queue
	Directory Directory
	RootURL   model.RootURL
	Settings  func() model.Settings
}

// Query says what to search for.
type Query struct {
	Projects model.ProjectFilter
	// Given groups are read whole, whatever their size.
	Given []model.GroupID
	// Depth triples every budget that many times.
	Depth int
}

// Scale is what a Query's depth multiplies the budgets by.
func Scale(depth int) int { return int(math.Pow(3, float64(depth))) }

// KnownGroups returns those that match the projects and are not forgotten, pinned ones first and then the newest.
func (f *Finder) KnownGroups(projects model.ProjectFilter) []model.Summary {
	groups := slices.DeleteFunc(f.Store.Summaries(), func(g model.Summary) bool {
		_, ok := g.Within(projects)
		return !ok || g.Mark == model.Forgotten
	})
	lists.MoveToFront(groups, func(g model.Summary) bool { return g.Mark == model.Pinned })
	return groups
}

// search is what the sources of one search share.
type search struct {
	*Finder
	Query
	scale    int
	terms    searchTerms
	onReport func(Source)

	claimsMu sync.Mutex
	// claims has the groups that some source is reading, each with a channel that closes when it is done.
	claims map[model.GroupID]chan struct{}
}

// Search asks every source once, side by side, and reports on each as it ends. It fails only if a given group cannot be read.
func (f *Finder) Search(ctx context.Context, q Query, report func(Source)) error {
	recallErr := f.Store.Recall()
	s := &search{
		Finder: f, Query: q, scale: Scale(q.Depth), terms: termsFor(q.Projects, f.Settings()), onReport: report,
		claims: map[model.GroupID]chan struct{}{},
	}
	givenRead := make(chan struct{})
	for _, id := range q.Given {
		s.claims[id] = givenRead
	}
	// Groups that the other sources find can tell GitHub's source where to look.
	othersEnded := make(chan struct{})
	var givenErr, othersErr error
	askOthers := func() {
		defer close(othersEnded)
		othersErr = fan.All(ctx,
			func() {
				defer close(givenRead)
				givenErr = s.readGiven(ctx)
			},
			func() { s.ask(ctx, Catalogue, func(_ context.Context, r *sourceRun) { addKnownGroups(r, recallErr) }) },
			func() { s.ask(ctx, Index, searchIndex) },
			func() { s.ask(ctx, Taskgraph, searchDecisionTasks) },
			func() { s.ask(ctx, Hooks, searchHooks) },
			func() { s.askPools(ctx) })
	}
	askGitHub := func() {
		s.ask(ctx, GitHub, func(ctx context.Context, r *sourceRun) { searchBuilds(ctx, r, othersEnded) })
	}
	err := fan.All(ctx, askOthers, askGitHub, func() { f.Queue.LearnBatches(ctx) })
	return cmp.Or(err, othersErr, givenErr)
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

// addKnownGroups has the catalogue's groups read again, if they may have changed.
func addKnownGroups(r *sourceRun, recallErr error) {
	r.keepFirstError(recallErr)
	for _, group := range r.Store.Summaries() {
		if _, ok := group.Within(r.Projects); ok || !group.Complete {
			r.add(group.ID, model.Origin{})
		}
	}
}
