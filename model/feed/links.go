package feed

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

// maxBuildPages bounds the search for one pull request or commit.
const maxBuildPages = 30

// groupsOf returns the groups that a pull request, commit, push, pool or hook stands for.
func (f *Finder) groupsOf(ctx context.Context, ref model.Ref) ([]model.GroupID, error) {
	switch ref.Kind {
	case model.RefPush:
		return f.pushGroups(ctx, ref)
	case model.RefPool, model.RefHook:
		return f.placeGroups(ctx, ref)
	default:
		builds, err := f.Builds(ctx, ref)
		var ids []model.GroupID
		newest := newestRevision(builds)
		for _, build := range builds {
			if build.Origin.Revision == newest {
				ids = append(ids, build.Group)
			} else if ref.Kind == model.RefCommit {
				return nil, model.Faultf(model.BadUsage, "%s fits more than one commit", ref).Advise("Give more of the hash.")
			}
		}
		return distinct(ids), err
	}
}

// newestRevision is the one whose first build came last. Builds are newest first.
func newestRevision(builds []model.Build) (newest string) {
	seen := map[string]bool{}
	for _, build := range slices.Backward(builds) {
		if revision := build.Origin.Revision; !seen[revision] {
			seen[revision], newest = true, revision
		}
	}
	return newest
}

// Builds returns every build of a pull request or a commit, newest first.
func (f *Finder) Builds(ctx context.Context, ref model.Ref) ([]model.Build, error) {
	pages := 0
	builds, whole, err := f.readBuilds(ctx, BuildQuery{ref.Repository, ref.Revision, ref.PullRequest}, func() bool { pages++; return pages <= maxBuildPages })
	const instead = "Use the link of one of its checks, which names a task."
	switch {
	case model.IsFault(err, model.Unsupported):
		return nil, model.Faultf(model.Unsupported, "cannot look up %s: %v", ref, err).Advise(instead)
	case err != nil:
		return nil, err
	case !whole:
		return nil, model.Faultf(model.OtherFault, "%s has too many builds to look through for %s", f.root.Host(), ref).Advise(instead)
	case len(builds) == 0:
		return nil, model.Faultf(model.NotFound, "%s has no build of %s", f.root.Host(), ref).
			Advise("A GitHub link names no deployment, so check --root-url. Or use the link of one of its checks.")
	}
	for _, build := range builds {
		f.store.hint(build.Group, build.Origin)
	}
	return builds, nil
}

// pushGroups looks for a revision's decision task under every trust domain, which a Treeherder link does not name.
func (f *Finder) pushGroups(ctx context.Context, ref model.Ref) (ids []model.GroupID, err error) {
	// Where the index's root cannot be listed, the likely trust domains have to do.
	trusts, _ := f.trustDomains(ctx, []string{ref.Name})
	paths := make([]string, len(trusts))
	for i, trust := range trusts {
		paths[i] = trust + ".v2." + ref.Name + ".revision." + ref.Revision + decisionPath
	}
	found, err := f.directory.FindAllIndexed(ctx, paths)
	for _, path := range paths {
		if id, ok := found[path]; ok {
			f.store.hint(id.AsGroup(), model.IndexOrigin(path))
			ids = append(ids, id.AsGroup())
		}
	}
	if err == nil && len(ids) == 0 {
		err = model.Faultf(model.NotFound, "%s has no completed decision task for %s", f.root.Host(), ref).
			Advise("If it is still running or has failed, select a job in Treeherder and copy that link.")
	}
	return ids, err
}

// placeGroups finds the groups that are active in a pool, or that a hook has started.
func (f *Finder) placeGroups(ctx context.Context, ref model.Ref) ([]model.GroupID, error) {
	at := []place{{name: ref.Name}}
	h := &hunt{Search: f.Search(Query{}), offered: map[model.GroupID]bool{}, left: budgets[SourceIndex]}
	if ref.Kind == model.RefHook {
		h.firesOf(ctx, at)
	} else {
		h.activeTasks(ctx, at, model.Running)
		if h.activeTasks(ctx, at, model.Pending); len(h.leads) == 0 {
			if model.IsFault(h.err, model.Unsupported) {
				// On a queue without those lists, the workers have the last word.
				h.err = nil
			}
			h.latestTasks(ctx, at)
		}
	}
	if len(h.leads) > 0 {
		return h.leads[:min(len(h.leads), budgets[SourcePending].pages)], nil
	}
	if h.err != nil {
		return nil, h.err
	}
	return nil, model.Faultf(model.NotFound, "%s shows no recent task of %s", f.root.Host(), ref).
		Advise("That link names no task itself; use one with /tasks/ID or /tasks/groups/ID.")
}

// PullRequests reads every group of the pull requests that some groups belong
// to, so that it is known which are superseded.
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
	for _, pull := range distinct(pulls) {
		builds, err := f.Builds(ctx, pull)
		if err != nil && !model.IsFault(err, model.NotFound) {
			return nil, err
		}
		for _, build := range builds {
			ids = append(ids, build.Group)
		}
	}
	ids = distinct(ids)
	return ids, fan.Each(ctx, groupReaders, ids, func(ctx context.Context, id model.GroupID) error {
		if _, err := f.store.List(ctx, id, ListOptions{MaxAge: relistEvery}); !model.IsFault(err, model.NotFound) {
			return err
		}
		return nil
	})
}

// pullRequestOf asks the builds of a listed group's commit where its tasks name no pull request.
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
