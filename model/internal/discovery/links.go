package discovery

import (
	"context"
	"math"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

const (
	// maxPagesForLink is the most pages of builds that are looked through for one pull request or commit.
	maxPagesForLink = 30
	// maxGroupsForLink is the most groups that are returned for a link to a pool, a hook, a repository or one person's pushes.
	maxGroupsForLink = 12

	// taskLinkAdvice is shown when a GitHub link cannot be looked up. The quoted words are those of the GitHub service.
	taskLinkAdvice = `On GitHub, open one of its checks, and use the link "View task in Taskcluster" or "View task group in Taskcluster".`
)

// searchForReference prepares a search that resolves one reference. The user asked for that reference, so every request is tried
// without first checking the user's scopes.
func (f *Finder) searchForReference() *sourceSearch {
	shared := f.newSearch(Query{})
	close(shared.Directory.scopesRead)
	return &sourceSearch{search: shared, added: map[model.GroupID]model.Origin{}, budgetLeft: budgets[Index], earlyGroupsLeft: math.MaxInt}
}

// GroupsOf returns the groups that a reference stands for. It is not for a plain id or index path (Ref.Single).
func (f *Finder) GroupsOf(ctx context.Context, ref model.Ref) ([]model.GroupID, error) {
	switch {
	case ref.Kind == model.RefPush:
		return groupsOfPush(ctx, f.searchForReference(), ref)
	case ref.Kind == model.RefGit:
		return groupsOfGitName(ctx, f.searchForReference(), ref.Name)
	case ref.IsPlace():
		return groupsAtPlace(ctx, f.searchForReference(), ref)
	}
	builds, err := f.Builds(ctx, ref)
	var ids []model.GroupID
	newest := newestRevision(builds)
	for _, build := range builds {
		if build.Origin.Revision == newest {
			ids = append(ids, build.Group)
		} else if ref.Kind == model.RefCommit {
			return nil, fitsSeveralCommits(ref)
		}
	}
	return lists.Distinct(ids), err
}

func fitsSeveralCommits(ref model.Ref) error {
	return model.Faultf(model.BadUsage, "%s fits more than one commit", ref).Advise("Give more of the hash.")
}

// newestRevision returns the revision whose first build came last. The builds must be newest first.
func newestRevision(builds []model.Build) (newest string) {
	seen := map[string]bool{}
	for _, build := range slices.Backward(builds) {
		if revision := build.Origin.Revision; !seen[revision] {
			seen[revision] = true
			newest = revision
		}
	}
	return newest
}

// Builds returns every build of a pull request or a commit, newest first.
func (f *Finder) Builds(ctx context.Context, ref model.Ref) ([]model.Build, error) {
	list, err := f.searchForReference().readBuilds(ctx, BuildQuery{ref.Repository, ref.Revision, ref.PullRequest}, "", maxPagesForLink)
	switch {
	case model.IsFault(err, model.Unsupported):
		return nil, model.Faultf(model.Unsupported, "cannot look up %s: %v", ref, err).Advise(taskLinkAdvice)
	case err != nil:
		return nil, err
	case !list.ended:
		return nil, model.Faultf(model.OtherFault, "%s has too many builds to look through for %s", f.RootURL.Host(), ref).Advise(taskLinkAdvice)
	case len(list.builds) == 0:
		return nil, model.Faultf(model.NotFound, "%s has no build of %s", f.RootURL.Host(), ref).
			Advise("A GitHub link names no deployment, so check --root-url. " + taskLinkAdvice).
			AdviseOnScreen("A GitHub link names no deployment, so check that this is the right one. " + taskLinkAdvice)
	}
	for _, build := range list.builds {
		f.Store.Hint(build.Group, build.Origin)
	}
	return list.builds, nil
}

// groupsAtPlace finds some recent groups of a pool, a hook, a repository, or one person's pushes in Treeherder.
// A link to a GitHub check counts as a link to its repository, and may narrow that to one pull request.
func groupsAtPlace(ctx context.Context, s *sourceSearch, ref model.Ref) ([]model.GroupID, error) {
	defer s.bookmarks.save()
	places := []place{{name: ref.Name}}
	switch {
	case ref.Kind == model.RefHook:
		addGroupsOfHooks(ctx, s, places)
	case ref.Kind == model.RefPool:
		addActiveGroups(ctx, s, places, model.Running)
		addActiveGroups(ctx, s, places, model.Pending)
		if len(s.groups) == 0 {
			if model.IsFault(s.err, model.Unsupported) {
				// An older queue has no lists of pending and claimed tasks, so that error is dropped and the workers are asked.
				s.err = nil
			}
			addGroupsOfWorkers(ctx, s, places)
		}
	case ref.Author != "":
		addPushesOfAuthor(ctx, s, ref)
	case ref.PullRequest > 0:
		list, err := s.readBuilds(ctx, BuildQuery{Repository: ref.Repository, PullRequest: ref.PullRequest}, "", maxPagesForLink)
		s.keepFirstError(err)
		s.addExistingGroups(ctx, lists.First(list.candidates(model.Origin{}), maxGroupsForLink))
	default:
		s.addExistingGroups(ctx, lists.First(buildsOf(ctx, s, ref.Repository, model.Origin{}), maxGroupsForLink))
	}
	switch {
	case len(s.groups) > 0:
		return lists.First(s.groups, maxGroupsForLink), nil
	case s.err != nil:
		return nil, s.err
	case ref.Author != "":
		return nil, model.Faultf(model.NotFound, "%s shows no recent push to %s by %s", s.RootURL.Host(), ref, model.Abridge(ref.Author)).
			Advise("A push is in the index only once its decision task has completed. %s", selectJobAdvice)
	case ref.Kind == model.RefProject:
		return nil, model.Faultf(model.NotFound, "%s shows no recent build of %s", s.RootURL.Host(), ref).Advise(taskLinkAdvice)
	}
	return nil, model.Faultf(model.NotFound, "%s shows no recent task of %s", s.RootURL.Host(), ref).
		Advise("That link names no task itself; use one with /tasks/ID or /tasks/groups/ID.")
}

// addExistingGroups adds the groups of the builds, except those that have expired or have yet to be made.
func (s *sourceSearch) addExistingGroups(ctx context.Context, builds []candidate) {
	exists, err := fan.Map(ctx, GroupReaders, builds, func(ctx context.Context, build candidate) (bool, error) {
		s.Store.Hint(build.group, build.hint)
		return s.groupExists(ctx, build.group)
	})
	s.keepFirstError(err)
	s.addNewest(lists.Matching(builds, func(build candidate) bool { return exists[build] }), math.MaxInt)
}
