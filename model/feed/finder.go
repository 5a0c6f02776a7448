package feed

import (
	"context"

	"taskdeck/model"
)

// Directory is where groups can be found. Each method is one request, unless it
// says otherwise, and more says that the reply left entries out.
type Directory interface {
	FindIndexed(ctx context.Context, path string) (model.TaskID, error)
	// FindAllIndexed takes a request for each path where the deployment has no batches.
	FindAllIndexed(ctx context.Context, paths []string) (map[string]model.TaskID, error)
	Namespaces(ctx context.Context, namespace string) (names []string, more bool, err error)
	NamespacePage(ctx context.Context, namespace, token string) (names []string, next string, err error)
	IndexedTasks(ctx context.Context, namespace string) (entries []Indexed, more bool, err error)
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
	// Builds reads one page, oldest first.
	Builds(ctx context.Context, query BuildQuery, token string) (builds []model.Build, next string, err error)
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

// Finder turns references and project names into groups.
type Finder struct {
	store     *Store
	directory Directory
	root      model.RootURL
	settings  func() model.Settings
}

// FinderOptions are what a Finder works with.
type FinderOptions struct {
	Store     *Store
	Directory Directory
	RootURL   model.RootURL
	// Settings may be slow the first time, so it is called only when they are needed.
	Settings func() model.Settings
}

// NewFinder makes a Finder that puts what it finds in the store.
func NewFinder(o FinderOptions) *Finder {
	return &Finder{store: o.Store, directory: o.Directory, root: o.RootURL, settings: o.Settings}
}
