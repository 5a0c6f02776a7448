// Package discovery finds task groups. The queue cannot list them, so a search asks several sources: the index, taskgraph's decision tasks,
// the hooks, the GitHub service, the pools, and the catalogue of groups that were found before. Each has a budget of requests. A source
// "adds" each group that it finds, which puts the group in the store and has its tasks read in the background.
//
// A place is a pool, a hook or an index namespace to look in. A candidate is a group that was found and not yet added. A hint is what is
// known of a group's origin before the group is read. A tree is taskgraph's name for one repository's part of the index, such as
// gecko.v2.autoland, and its first part is its trust domain.
package discovery

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// GroupReaders is how many groups are read at once.
const GroupReaders = 4

// Directory has the calls of a deployment that can lead to groups.
type Directory interface {
	Listings
	IndexedTasks(ctx context.Context, namespace string) (entries []Indexed, more bool, err error)
	// Builds reads one page, oldest first.
	Builds(ctx context.Context, query BuildQuery, token string) (builds []model.Build, next string, err error)
}

// Listings are the methods that this package's Directory shares with feed.Directory. Each makes one request, unless it says otherwise. A
// result named more is true if the reply left entries out.
type Listings interface {
	FindIndexed(ctx context.Context, path string) (model.TaskID, error)
	// FindAllIndexed takes a request for each path if the deployment has no batch routes.
	FindAllIndexed(ctx context.Context, paths []string) (map[string]model.TaskID, error)
	Namespaces(ctx context.Context, namespace string) (names []string, more bool, err error)
	NamespacePage(ctx context.Context, namespace, token string) (names []string, next string, err error)
	// Pools are those that the queue knows, and ManagedPools those of the worker manager. Each takes one request per 1,000 pools.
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

// Details are the other facts that a search reads from a deployment.
type Details interface {
	CurrentScopes(ctx context.Context) ([]string, error)
	// WorkerCounts has the number of running and requested workers in each pool of the worker manager.
	WorkerCounts(ctx context.Context) (map[string]int, error)
	// TasksAsDefined reads only definitions, so the tasks come without runs. It leaves out a task that does not exist.
	TasksAsDefined(ctx context.Context, ids []model.TaskID) ([]*model.Task, error)
}

// Indexed is a task in a namespace of the index.
type Indexed struct {
	Name string
	Task model.TaskID
}

// BuildQuery narrows the GitHub service's builds. A reply may also hold builds that do not match.
type BuildQuery struct {
	Repository  model.Repository
	Revision    string
	PullRequest int
}

// Queue reads the statuses of tasks, which say what group each task is in. LearnBatches finds out whether the deployment has batch routes, which read many tasks in one request.
// Batches gives the answer without a request, and is true while the answer is unknown.
type Queue interface {
	Statuses(ctx context.Context, ids []model.TaskID) ([]model.Status, error)
	Batches() bool
	LearnBatches(ctx context.Context) bool
	Now() time.Time
}

// Store reads and keeps the groups that are found.
type Store interface {
	// Recall loads the catalogue, which is the summaries that earlier runs of taskdeck have stored.
	Recall() error
	Summary(id model.GroupID) (model.Summary, bool)
	Summaries() []model.Summary
	// Hint records a hint, and reports whether the origin in the group's summary changed.
	Hint(id model.GroupID, hint model.Origin) (isNew bool)
	// AddSummary records a group that has not been read yet, so that Summaries includes it. It does nothing if the group has a summary already.
	AddSummary(summary model.Summary)
	// SetSubjects records the first lines of commit messages, by revision.
	SetSubjects(subjects map[string]string)
	ReadWhole(ctx context.Context, id model.GroupID) error
	// ReadPart reads some of a group, and returns how many of its tasks are known. If quick is true, the first page has only a few tasks.
	// It calls further before each later page, to ask whether to read that page.
	ReadPart(ctx context.Context, id model.GroupID, quick bool, further func() bool) (tasks int, err error)
}

// Finder finds the groups of one deployment.
type Finder struct {
	Store     Store
	Queue     Queue
	Directory Directory
	Details   Details
	RootURL   model.RootURL
	Settings  func() model.Settings
	// Me returns the user's email addresses.
	Me func() model.Person

	bookmarks bookmarks
	// hasSearched is true once a search has begun.
	hasSearched atomic.Bool
	// definitions has a *model.Task for each model.TaskID that readDefinitions has read.
	definitions sync.Map
	// askedRevisions keeps readSubjects from asking the checkout twice for a revision's commit message.
	askedRevisions sync.Map
}

// KeepBookmarksIn sets where to store bookmarks. A bookmark says how far a source has read a long list, so that a later run can resume there.
func (f *Finder) KeepBookmarksIn(store BookmarkStore) { f.bookmarks.store = store }

// Query says what to search for.
type Query struct {
	Projects model.ProjectFilter
	// Given groups are read whole, whatever their size.
	Given []model.GroupID
	// Depth makes the search go further: each step above 0 triples the budgets.
	Depth int
	// Mine is true if no request should be spent on a group that is known to be someone else's.
	Mine bool
}

// Scale is what a Query's depth multiplies the budgets by.
func Scale(depth int) int { return int(math.Pow(3, float64(depth))) }

// KnownGroups returns the groups that match the projects, except those that the user marked as forgotten. Pinned groups come first, then the newest.
func (f *Finder) KnownGroups(projects model.ProjectFilter) []model.Summary {
	groups := slices.DeleteFunc(f.Store.Summaries(), func(g model.Summary) bool {
		_, ok := g.Within(projects)
		return !ok || g.Mark == model.Forgotten
	})
	lists.MoveToFront(groups, func(g model.Summary) bool { return g.Mark == model.Pinned })
	return groups
}
