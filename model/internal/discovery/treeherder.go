package discovery

import (
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const (
	fullHashLength = 40
	// trustDomainsForLink is how many trust domains are asked for their trees, to resolve one link.
	trustDomainsForLink = 40
	selectJobAdvice     = "Select a job in Treeherder and copy that link, which names its task."
)

// groupsOfPush finds the decision task of a revision in one of Treeherder's repos. The link names no trust domain, so all are tried.
func groupsOfPush(ctx context.Context, r *sourceRun, ref model.Ref) (ids []model.GroupID, err error) {
	// If the index's root cannot be listed, only the likely trust domains are tried.
	trusts, _ := r.trustDomains(ctx, []string{ref.Name, firstWord(ref.Name)})
	var found []candidate
	if len(ref.Revision) == fullHashLength {
		found = decisionTasksAt(ctx, r, revisionPaths(treesNamed(trusts, ref.Name), ref.Revision))
	}
	if len(found) == 0 && r.err == nil {
		trees := treesOfRepo(ctx, r, trusts, ref.Name)
		revisions := fullRevisions(ctx, r, trees, ref.Revision)
		if len(revisions) > 1 {
			return nil, fitsSeveralCommits(ref)
		}
		for _, revision := range revisions {
			found = onlyOfRepo(ctx, r, ref.Name, decisionTasksAt(ctx, r, revisionPaths(trees, revision)))
		}
	}
	for _, c := range found {
		r.Store.Hint(c.group, c.hint)
		ids = append(ids, c.group)
	}
	switch {
	case len(ids) > 0:
		return lists.Distinct(ids), nil
	case r.err != nil:
		return nil, r.err
	case len(ref.Revision) < fullHashLength:
		return nil, model.Faultf(model.NotFound, "none of the recent pushes on %s is %s", r.RootURL.Host(), ref).
			Advise("An older push needs its whole hash of 40 digits. %s", selectJobAdvice)
	}
	return nil, model.Faultf(model.NotFound, "%s has no completed decision task for %s", r.RootURL.Host(), ref).
		Advise("It may still be running, or have failed. %s", selectJobAdvice)
}

func firstWord(name string) string {
	word, _, _ := strings.Cut(name, "-")
	return word
}

// treesNamed gives the path that a tree of this name would have in each trust domain.
func treesNamed(trusts []string, name string) []string {
	return lists.Map(trusts, func(trust string) string { return treePath(trust, name) })
}

func revisionPaths(trees []string, revision string) []string {
	return withSuffix(trees, ".revision."+revision+decisionPath)
}

// treesOfRepo returns the trees of the index that have the name of a Treeherder repo. If there are none, it returns the trees whose names
// begin with the same word, since Treeherder has a repo for each branch of some projects, such as enterprise-main for enterprise-firefox.
func treesOfRepo(ctx context.Context, r *sourceRun, trusts []string, repo string) []string {
	if r.Queue.LearnBatches(ctx) {
		if latest := decisionTasksAt(ctx, r, withSuffix(treesNamed(trusts, repo), latestPath)); len(latest) > 0 {
			return treesOf(latest)
		}
	}
	similar := listTrees(ctx, r, trusts, trustDomainsForLink, func(_, tree string) bool { return firstWord(tree) == firstWord(repo) })
	if exact := lists.Matching(similar, func(tree string) bool { return strings.HasSuffix(tree, "."+repo) }); len(exact) > 0 {
		return exact
	}
	return similar
}

// onlyOfRepo leaves out the decision tasks whose route to Treeherder names another repo.
func onlyOfRepo(ctx context.Context, r *sourceRun, repo string, decisions []candidate) []candidate {
	r.readDefinitions(ctx, decisionIDsOf(decisions))
	return lists.Without(decisions, func(c candidate) bool {
		task := r.cachedDefinition(c.group.AsTask())
		// A task with no Treeherder route is taken to belong to the repo of its tree.
		return task == nil || !slices.Contains([]string{"", repo, c.hint.Names[model.SignalRoute]}, task.Own.Names[model.SignalRoute])
	})
}

// fullRevisions returns the full hashes that begin with start. The index cannot be searched by prefix, so it looks among the known groups,
// and then among a tree's recent pushes or the first pages of its revisions.
func fullRevisions(ctx context.Context, r *sourceRun, trees []string, start string) []string {
	if len(start) == fullHashLength {
		return []string{start}
	}
	var seen []string
	matches := func() []string {
		return lists.Matching(lists.Distinct(seen), func(revision string) bool {
			return len(revision) >= fullHashLength && strings.HasPrefix(revision, start)
		})
	}
	// A catalogue that cannot be read only makes the search longer.
	_ = r.Store.Recall()
	for _, group := range r.Store.Summaries() {
		seen = append(seen, group.Origin.Revision)
	}
	for _, tree := range trees {
		if len(matches()) == 0 {
			seen = append(seen, recentRevisions(ctx, r, tree)...)
		}
	}
	return matches()
}

func recentRevisions(ctx context.Context, r *sourceRun, tree string) []string {
	latest := 0
	for _, c := range decisionTasksAt(ctx, r, []string{tree + latestPath}) {
		latest = r.pushNumberOf(ctx, c)
	}
	if latest == 0 || !r.Queue.LearnBatches(ctx) {
		list := &namespace{path: tree + ".revision"}
		listChildren(ctx, r, list)
		listRemainingChildren(ctx, r, list, 0)
		return list.children
	}
	pushes := decisionTasksAt(ctx, r, pushPaths(tree, latest+pushesAfterLatest, latest-pushesSearchedForOwner+1))
	tasks := r.readDefinitions(ctx, decisionIDsOf(pushes))
	return lists.Map(tasks, func(task *model.Task) string { return task.Own.Revision })
}

// addPushesOfAuthor adds one person's recent pushes to one of Treeherder's repos.
func addPushesOfAuthor(ctx context.Context, r *sourceRun, ref model.Ref) {
	r.owner = model.Person{ref.Author}
	r.Mine = true
	trusts, listErr := r.trustDomains(ctx, []string{ref.Name, firstWord(ref.Name)})
	trees := treesOfRepo(ctx, r, trusts, ref.Name)
	if len(trees) == 0 {
		r.keepFirstError(listErr)
	}
	addPushes(ctx, r, trees, decisionTasksAt(ctx, r, withSuffix(trees, latestPath)))
	// In some trees the pushes were added without checking their owners, so they are filtered here.
	r.readDefinitions(ctx, lists.Map(r.groups, model.GroupID.AsTask))
	r.groups = slices.DeleteFunc(r.groups, func(id model.GroupID) bool {
		task := r.cachedDefinition(id.AsTask())
		return task == nil || !r.owner.Is(task.Author())
	})
}
