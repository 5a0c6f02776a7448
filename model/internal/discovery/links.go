package discovery

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// maxBuildPages bounds the search for one pull request or commit.
const maxBuildPages = 30

// GroupsOf returns the groups that a pull request, commit, push, pool or hook stands for.
func (f *Finder) GroupsOf(ctx context.Context, ref model.Ref) ([]model.GroupID, error) {
	if ref.Kind == model.RefPush {
		return f.pushGroups(ctx, ref)
	}
	if ref.Kind == model.RefPool || ref.Kind == model.RefHook {
		return f.placeGroups(ctx, ref)
	}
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
	return lists.Distinct(ids), err
}

// newestRevision is the one whose first build came last. Builds are newest first.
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
	pages := 0
	builds, whole, err := f.readBuilds(ctx, BuildQuery{ref.Repository, ref.Revision, ref.PullRequest}, func() bool {
		pages++
		return pages <= maxBuildPages
	})
	const instead = "Use the link of one of its checks, which names a task."
	switch {
	case model.IsFault(err, model.Unsupported):
		return nil, model.Faultf(model.Unsupported, "cannot look up %s: %v", ref, err).Advise(instead)
	case err != nil:
		return nil, err
	case !whole:
		return nil, model.Faultf(model.OtherFault, "%s has too many builds to look through for %s", f.RootURL.Host(), ref).Advise(instead)
	case len(builds) == 0:
		return nil, model.Faultf(model.NotFound, "%s has no build of %s", f.RootURL.Host(), ref).
			Advise("A GitHub link names no deployment, so check --root-url. Or use the link of one of its checks.")
	}
	for _, build := range builds {
		f.Store.Hint(build.Group, build.Origin)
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
	found, err := f.Directory.FindAllIndexed(ctx, paths)
	for _, path := range paths {
		if id, ok := found[path]; ok {
			f.Store.Hint(id.AsGroup(), model.IndexOrigin(path))
			ids = append(ids, id.AsGroup())
		}
	}
	if err == nil && len(ids) == 0 {
		err = model.Faultf(model.NotFound, "%s has no completed decision task for %s", f.RootURL.Host(), ref).
			Advise("If it is still running or has failed, select a job in Treeherder and copy that link.")
	}
	return ids, err
}

// placeGroups finds the groups that are active in a pool, or that a hook has started.
func (f *Finder) placeGroups(ctx context.Context, ref model.Ref) ([]model.GroupID, error) {
	at := []place{{name: ref.Name}}
	r := &sourceRun{search: &search{Finder: f, scale: 1}, added: map[model.GroupID]bool{}, left: budgets[Index]}
	if ref.Kind == model.RefHook {
		addFiredGroups(ctx, r, at)
	} else {
		addActiveGroups(ctx, r, at, model.Running)
		addActiveGroups(ctx, r, at, model.Pending)
		if len(r.groups) == 0 {
			if model.IsFault(r.err, model.Unsupported) {
				// On a queue without those lists, only the workers' answer counts.
				r.err = nil
			}
			addWorkersGroups(ctx, r, at)
		}
	}
	if len(r.groups) > 0 {
		return lists.First(r.groups, budgets[Pending].pages), nil
	}
	if r.err != nil {
		return nil, r.err
	}
	return nil, model.Faultf(model.NotFound, "%s shows no recent task of %s", f.RootURL.Host(), ref).
		Advise("That link names no task itself; use one with /tasks/ID or /tasks/groups/ID.")
}
