package feed

import (
	"context"
	"maps"

	"taskdeck/model"
	"taskdeck/model/internal/discovery"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
)

// Finder turns references and project names into groups.
type Finder struct {
	store     *Store
	directory Directory
	discovery *discovery.Finder
}

// FinderOptions are what a Finder works with.
type FinderOptions struct {
	Store     *Store
	Directory Directory
	RootURL   model.RootURL
	// Settings may be slow the first time, so the Finder calls it only when it needs a setting.
	Settings func() model.Settings
	// Me returns the user's email addresses. If it is nil, those in the settings are used.
	Me func() model.Person
}

// NewFinder makes a Finder that puts what it finds in the store.
func NewFinder(o FinderOptions) *Finder {
	finder := &discovery.Finder{
		Store: discoveryStore{o.Store}, Queue: o.Store.queue, Directory: discoveryDirectory{o.Directory}, Details: detailsOf(o.Directory, o.Store.queue),
		RootURL: o.RootURL, Settings: o.Settings, Me: o.Me,
	}
	if o.Me == nil {
		finder.Me = func() model.Person { return o.Settings().Me }
	}
	if bookmarks, ok := o.Store.catalogue.(discovery.BookmarkStore); ok {
		finder.KeepBookmarksIn(bookmarks)
	}
	return &Finder{o.Store, o.Directory, finder}
}

// discoveryStore is a Store with the further methods that only package discovery may call.
type discoveryStore struct{ *Store }

func (s discoveryStore) Hint(id model.GroupID, hint model.Origin) (visible bool) {
	return s.update(func() bool {
		before := s.summaries[id].Origin
		s.addHint(id, hint.Or(s.hints[id]))
		return s.summaries[id].Origin != before
	})
}

func (s discoveryStore) AddSummary(summary model.Summary) {
	s.update(func() bool {
		s.summarize()
		_, known := s.summaries[summary.ID]
		if !known {
			s.putSummary(summary)
		}
		return !known
	})
}

func (s discoveryStore) SetSubjects(subjects map[string]string) {
	s.update(func() bool {
		maps.Copy(s.subjects, subjects)
		return len(subjects) > 0
	})
}

func (s discoveryStore) ReadWhole(ctx context.Context, id model.GroupID) error {
	_, err := s.List(ctx, id, ListOptions{MaxAge: pace.Fast})
	return err
}

func (s discoveryStore) ReadPart(ctx context.Context, id model.GroupID, quick bool, further func() bool) (tasks int, err error) {
	err = s.Refresh(ctx, id, ListOptions{Quick: quick, Further: further})
	return len(s.Group(id).Tasks), err
}

// PullRequests loads the found groups into the store, along with the other groups of the same pull requests, and returns all the ids.
// The store needs all of a pull request's groups to tell which ones a later push has replaced.
func (f *Finder) PullRequests(ctx context.Context, found []Found) (ids []model.GroupID, err error) {
	var pulls []model.Ref
	for _, one := range found {
		if one.Ref.Kind != model.RefPullRequest {
			if _, err := f.store.List(ctx, one.GroupID(), ListOptions{MaxAge: relistEvery}); err != nil {
				return nil, err
			}
			if one.Ref, err = f.pullRequestOf(ctx, one.GroupID()); err != nil {
				return nil, err
			}
			ids = append(ids, one.GroupID())
		}
		if one.Ref.PullRequest > 0 && one.Ref.Repository.Name != "" {
			pulls = append(pulls, one.Ref)
		}
	}
	for _, pull := range lists.Distinct(pulls) {
		builds, err := f.Builds(ctx, pull)
		if err != nil && !model.IsFault(err, model.NotFound) {
			return nil, err
		}
		ids = append(ids, lists.Map(builds, func(build model.Build) model.GroupID { return build.Group })...)
	}
	ids = lists.Distinct(ids)
	return ids, fan.Each(ctx, groupReaders, ids, func(ctx context.Context, id model.GroupID) error {
		if _, err := f.store.List(ctx, id, ListOptions{MaxAge: relistEvery}); !model.IsFault(err, model.NotFound) {
			return err
		}
		return nil
	})
}

// pullRequestOf returns the pull request of a group in the store, with number 0 if there is none. The tasks may not name the pull request,
// but the GitHub service's builds of the commit may. Builds puts what it learns in the group's summary.
func (f *Finder) pullRequestOf(ctx context.Context, id model.GroupID) (model.Ref, error) {
	summary, _ := f.store.Summary(id)
	repository, onGitHub := summary.Origin.GitHub()
	if onGitHub && summary.Origin.PullRequest == 0 && summary.Origin.Revision != "" {
		_, err := f.Builds(ctx, model.Ref{Kind: model.RefCommit, Repository: repository, Revision: summary.Origin.Revision})
		if err != nil && !model.IsFault(err, model.NotFound) {
			return model.Ref{}, err
		}
		summary, _ = f.store.Summary(id)
	}
	return model.Ref{Kind: model.RefPullRequest, Repository: repository, PullRequest: summary.Origin.PullRequest}, nil
}

// BaseOf returns up to count earlier pushes to compare a group with, newest first. They go back from the revision that the group's change
// builds on, along the branch where the change lands. To begin at another group's push, give start. An error may come with some pushes.
func (f *Finder) BaseOf(ctx context.Context, group, start model.GroupID, count int) ([]model.Push, error) {
	return f.discovery.BaseOf(ctx, group, start, count)
}
