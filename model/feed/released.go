package feed

import (
	"context"

	"taskdeck/model"
	"taskdeck/model/internal/discovery"
)

// Released names whose definitions, and documentation, are in package discovery.
type (
	BuildQuery   = discovery.BuildQuery
	Directory    = discovery.Directory
	Evidence     = discovery.Evidence
	Indexed      = discovery.Indexed
	Query        = discovery.Query
	Source       = discovery.Source
	SourceName   = discovery.SourceName
	SourceStatus = discovery.SourceStatus
	Suggestion   = discovery.Suggestion
)

// The sources, their statuses, and the places that show a project's name.
const (
	SourceGiven     = discovery.Given
	SourceCatalogue = discovery.Catalogue
	SourceIndex     = discovery.Index
	SourceTaskgraph = discovery.Taskgraph
	SourceHooks     = discovery.Hooks
	SourceGitHub    = discovery.GitHub
	SourcePending   = discovery.Pending
	SourceClaimed   = discovery.Claimed
	SourceWorkers   = discovery.Workers

	Searching   = discovery.Searching
	Answered    = discovery.Answered
	Partial     = discovery.Partial
	Denied      = discovery.Denied
	Unsupported = discovery.Unsupported
	Failed      = discovery.Failed
	Skipped     = discovery.Skipped

	InScopes   = discovery.InScopes
	InSettings = discovery.InSettings
	InCheckout = discovery.InCheckout
	InIndex    = discovery.InIndex
	InHooks    = discovery.InHooks
	InPools    = discovery.InPools
)

// Builds returns every build of a pull request or a commit, newest first.
func (f *Finder) Builds(ctx context.Context, ref model.Ref) ([]model.Build, error) {
	return f.discovery.Builds(ctx, ref)
}

// Suggest lists the projects that the held scopes, the settings and the deployment mention, the user's own first.
func (f *Finder) Suggest(ctx context.Context, held []string) []Suggestion {
	return f.discovery.Suggest(ctx, held)
}
