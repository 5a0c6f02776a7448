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
	// maxPagesForLink bounds the builds that are looked through for one pull request or commit.
	maxPagesForLink = 30
	// groupsOfPlace is the most groups that are found for a link to a pool, a hook, a repository or a tree.
	groupsOfPlace = 12

	// taskLinkAdvice is the advice where a GitHub link cannot be looked up. The quoted words are those of the GitHub service.
	taskLinkAdvice = `On GitHub, open one of its checks, and use the link "View task in Taskcluster" or "View task group in Taskcluster".`
)

// newLookup returns a sourceRun for resolving one reference. Its requests are not checked against the held scopes, since the user asked for
// exactly this reference.
func (f *Finder) newLookup() *sourceRun {
	s := f.newSearch(Query{})
	close(s.Directory.scopesRead)
	return &sourceRun{search: s, added: map[model.GroupID]model.Origin{}, budgetLeft: budgets[Index], earlyGroupsLeft: math.MaxInt}
}

// GroupsOf returns the groups that a reference stands for, if it names neither one task nor one group.
func (f *Finder) GroupsOf(ctx context.Context, ref model.Ref) ([]model.GroupID, error) {
	switch {
	case ref.Kind == model.RefPush:
		return groupsOfPush(ctx, f.newLookup(), ref)
	case ref.Kind == model.RefGit:
		return groupsOfGitName(ctx, f.newLookup(), ref.Name)
	case ref.IsPlace():
		return groupsAtPlace(ctx, f.newLookup(), ref)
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
	list, err := f.newLookup().readBuilds(ctx, BuildQuery{ref.Repository, ref.Revision, ref.PullRequest}, "", maxPagesForLink)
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

// groupsAtPlace finds some recent groups of a pool, a hook, a repository or a tree.
func groupsAtPlace(ctx context.Context, r *sourceRun, ref model.Ref) ([]model.GroupID, error) {
	defer r.bookmarks.save()
	at := []place{{name: ref.Name}}
	switch {
	case ref.Kind == model.RefHook:
		addGroupsOfHooks(ctx, r, at)
	case ref.Kind == model.RefPool:
		addActiveGroups(ctx, r, at, model.Running)
		addActiveGroups(ctx, r, at, model.Pending)
		if len(r.groups) == 0 {
			if model.IsFault(r.err, model.Unsupported) {
				// An older queue has no lists of pending and claimed tasks, so that error is dropped and the workers are asked.
				r.err = nil
			}
			addGroupsOfWorkers(ctx, r, at)
		}
	case ref.Author != "":
		addPushesOfAuthor(ctx, r, ref)
	case ref.PullRequest > 0:
		list, err := r.readBuilds(ctx, BuildQuery{Repository: ref.Repository, PullRequest: ref.PullRequest}, "", maxPagesForLink)
		r.keepFirstError(err)
		r.addNewest(r.withoutMissingGroups(ctx, lists.First(list.candidates(model.Origin{}), groupsOfPlace)), groupsOfPlace)
	default:
		builds := lists.First(buildsOf(ctx, r, ref.Repository, model.Origin{}), groupsOfPlace)
		r.addNewest(r.withoutMissingGroups(ctx, builds), groupsOfPlace)
	}
	switch {
	case len(r.groups) > 0:
		return lists.First(r.groups, groupsOfPlace), nil
	case r.err != nil:
		return nil, r.err
	case ref.Author != "":
		return nil, model.Faultf(model.NotFound, "%s shows no recent push to %s by %s", r.RootURL.Host(), ref, model.Abridge(ref.Author)).
			Advise("A push is in the index only once its decision task has completed. %s", selectJobAdvice)
	case ref.Kind == model.RefProject:
		return nil, model.Faultf(model.NotFound, "%s shows no recent build of %s", r.RootURL.Host(), ref).Advise(taskLinkAdvice)
	}
	return nil, model.Faultf(model.NotFound, "%s shows no recent task of %s", r.RootURL.Host(), ref).
		Advise("That link names no task itself; use one with /tasks/ID or /tasks/groups/ID.")
}

// withoutMissingGroups leaves out the builds whose group has expired, or has yet to be made.
func (r *sourceRun) withoutMissingGroups(ctx context.Context, builds []candidate) []candidate {
	exists, err := fan.Map(ctx, GroupReaders, builds, func(ctx context.Context, build candidate) (bool, error) {
		r.Store.Hint(build.group, build.hint)
		return r.groupExists(ctx, build.group)
	})
	r.keepFirstError(err)
	return lists.Matching(builds, func(build candidate) bool { return exists[build] })
}
