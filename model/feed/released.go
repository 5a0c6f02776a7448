package feed

import (
	"context"
	"errors"

	"taskdeck/model"
	"taskdeck/model/internal/discovery"
	"taskdeck/model/internal/lists"
)

// Earlier releases exported these types, so they stay defined here, and are converted to and from those of package discovery.

// Directory is where groups can be found.
type Directory interface {
	discovery.Listings
	IndexedTasks(ctx context.Context, namespace string) (entries []Indexed, more bool, err error)
	// Builds reads one page, oldest first.
	Builds(ctx context.Context, query BuildQuery, token string) (builds []model.Build, next string, err error)
}

type (
	// Indexed is a task in a namespace of the index.
	Indexed discovery.Indexed
	// BuildQuery narrows the GitHub service's builds. A reply may also hold builds that do not match.
	BuildQuery discovery.BuildQuery
	// Query says what to search for.
	Query discovery.Query
	// SourceName names a place where groups are found.
	SourceName string
	// SourceStatus says how a source answered.
	SourceStatus string
)

// The places in which a search looks for groups.
const (
	SourceGiven     = SourceName(discovery.Given)     // the groups in Query.Given
	SourceCatalogue = SourceName(discovery.Catalogue) // the groups that taskdeck has seen before
	SourceIndex     = SourceName(discovery.Index)     // the index, under project.NAME and github.ORG.REPO
	SourceTaskgraph = SourceName(discovery.Taskgraph) // taskgraph's decision tasks, in the index under TRUST-DOMAIN.v2.NAME
	SourceHooks     = SourceName(discovery.Hooks)     // the tasks that a project's hooks made last
	SourceGitHub    = SourceName(discovery.GitHub)    // the GitHub service's builds
	SourcePending   = SourceName(discovery.Pending)   // the pools' pending tasks
	SourceClaimed   = SourceName(discovery.Claimed)   // the pools' running tasks
	SourceWorkers   = SourceName(discovery.Workers)   // the task that each worker took last
)

// How the search of one source went.
const (
	Searching = SourceStatus(discovery.Searching)
	Answered  = SourceStatus(discovery.Answered)
	// Partial means that only some of the source was read, because a request failed or the search reached a limit.
	Partial     = SourceStatus(discovery.Partial)
	Denied      = SourceStatus(discovery.Denied)
	Unsupported = SourceStatus(discovery.Unsupported)
	Failed      = SourceStatus(discovery.Failed)
	// Skipped means that the source had nowhere to look, or was not needed.
	Skipped = SourceStatus(discovery.Skipped)
)

// Source is the state of one place in which a search looks for groups.
type Source struct {
	Name   SourceName
	Status SourceStatus
	Detail string
	// More is true if a search with a higher Query.Depth would read more.
	More bool
	// Err is the first failure, if any.
	Err error
}

// discoveryDirectory gives a Directory the types of package discovery.
type discoveryDirectory struct{ Directory }

func (d discoveryDirectory) IndexedTasks(ctx context.Context, namespace string) (entries []discovery.Indexed, more bool, err error) {
	released, more, err := d.Directory.IndexedTasks(ctx, namespace)
	return lists.Map(released, func(entry Indexed) discovery.Indexed { return discovery.Indexed(entry) }), more, err
}

func (d discoveryDirectory) Builds(ctx context.Context, query discovery.BuildQuery, token string) ([]model.Build, string, error) {
	return d.Directory.Builds(ctx, BuildQuery(query), token)
}

// detailsOf returns the methods that discovery needs beyond the released Directory interface. If the directory lacks them, TasksAsDefined
// reads from the queue, and CurrentScopes and WorkerCounts return errors.ErrUnsupported.
func detailsOf(directory Directory, queue Queue) discovery.Details {
	if details, ok := directory.(discovery.Details); ok {
		return details
	}
	return queueDetails{queue}
}

type queueDetails struct{ Queue }

func (queueDetails) CurrentScopes(context.Context) ([]string, error) {
	return nil, errors.ErrUnsupported
}

func (queueDetails) WorkerCounts(context.Context) (map[string]int, error) {
	return nil, errors.ErrUnsupported
}

func (q queueDetails) TasksAsDefined(ctx context.Context, ids []model.TaskID) ([]*model.Task, error) {
	return q.Tasks(ctx, ids)
}

// Builds returns every build of a pull request or a commit, newest first.
func (f *Finder) Builds(ctx context.Context, ref model.Ref) ([]model.Build, error) {
	return f.discovery.Builds(ctx, ref)
}
