package discovery

import (
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// A repo is a repository as Treeherder names it. That name is usually the last part of a tree, such as autoland in gecko.v2.autoland.

const (
	fullHashLength = 40
	// trustDomainsForLink is how many trust domains are asked for their trees, to resolve one link.
	trustDomainsForLink = 40
	selectJobAdvice     = "Select a job in Treeherder and copy that link, which names its task."
)

// groupsOfPush finds the groups of a revision's decision tasks, for a link to a Treeherder repo. The link names no trust domain, so all are tried.
func groupsOfPush(ctx context.Context, s *sourceSearch, ref model.Ref) (ids []model.GroupID, err error) {
	// If the index's root cannot be listed, only the likely trust domains are tried.
	domains, _ := s.trustDomains(ctx, []string{ref.Name, firstWord(ref.Name)})
	var found []candidate
	if len(ref.Revision) == fullHashLength {
		found = decisionTasksAt(ctx, s, revisionPaths(treesNamed(domains, ref.Name), ref.Revision))
	}
	if len(found) == 0 && s.err == nil {
		trees := treesOfRepo(ctx, s, domains, ref.Name)
		revisions := fullRevisions(ctx, s, trees, ref.Revision)
		if len(revisions) > 1 {
			return nil, fitsSeveralCommits(ref)
		}
		for _, revision := range revisions {
			found = onlyOfRepo(ctx, s, ref.Name, decisionTasksAt(ctx, s, revisionPaths(trees, revision)))
		}
	}
	for _, c := range found {
		s.Store.Hint(c.group, c.hint)
		ids = append(ids, c.group)
	}
	switch {
	case len(ids) > 0:
		return lists.Distinct(ids), nil
	case s.err != nil:
		return nil, s.err
	case len(ref.Revision) < fullHashLength:
		return nil, model.Faultf(model.NotFound, "none of the recent pushes on %s is %s", s.RootURL.Host(), ref).
			Advise("An older push needs its whole hash of 40 digits. %s", selectJobAdvice)
	}
	return nil, model.Faultf(model.NotFound, "%s has no completed decision task for %s", s.RootURL.Host(), ref).
		Advise("It may still be running, or have failed. %s", selectJobAdvice)
}

func firstWord(name string) string {
	word, _, _ := strings.Cut(name, "-")
	return word
}

// treesNamed gives the path that a tree of this name would have in each trust domain.
func treesNamed(domains []string, name string) []string {
	return lists.Map(domains, func(domain string) string { return treePath(domain, name) })
}

func revisionPaths(trees []string, revision string) []string {
	return withSuffix(trees, ".revision."+revision+decisionPath)
}

// treesOfRepo returns the trees of the index that have the name of a Treeherder repo. If there are none, it returns the trees whose names
// begin with the same word, since Treeherder has a repo for each branch of some projects, such as enterprise-main for enterprise-firefox.
func treesOfRepo(ctx context.Context, s *sourceSearch, domains []string, repo string) []string {
	if s.Queue.LearnBatches(ctx) {
		if latest := latestDecisions(ctx, s, treesNamed(domains, repo)); len(latest) > 0 {
			return treesOf(latest)
		}
	}
	similar := listTrees(ctx, s, domains, trustDomainsForLink, func(_, tree string) bool { return firstWord(tree) == firstWord(repo) })
	if exact := lists.Matching(similar, func(tree string) bool { return strings.HasSuffix(tree, "."+repo) }); len(exact) > 0 {
		return exact
	}
	return similar
}

// onlyOfRepo drops the decision tasks that report to another Treeherder repo, or cannot be read. A tree can hold pushes of several repos.
func onlyOfRepo(ctx context.Context, s *sourceSearch, repo string, decisions []candidate) []candidate {
	s.readDefinitions(ctx, decisionIDsOf(decisions))
	return lists.Without(decisions, func(c candidate) bool {
		task := s.cachedDefinition(c.group.AsTask())
		// Keep a task if its routes name no repo, this repo, or the tree in which it was found. c.hint has that tree's name.
		return task == nil || !slices.Contains([]string{"", repo, c.hint.Names[model.SignalRoute]}, task.Own.Names[model.SignalRoute])
	})
}

// fullRevisions returns the full hashes that begin with prefix. The index cannot be searched by prefix, so this looks among the known groups,
// and then among each tree's recentRevisions until there is a match.
func fullRevisions(ctx context.Context, s *sourceSearch, trees []string, prefix string) []string {
	if len(prefix) == fullHashLength {
		return []string{prefix}
	}
	var seen []string
	matches := func() []string {
		return lists.Matching(lists.Distinct(seen), func(revision string) bool {
			return len(revision) >= fullHashLength && strings.HasPrefix(revision, prefix)
		})
	}
	// If the groups that were found before cannot be loaded, the search only takes longer.
	_ = s.Store.Recall()
	for _, group := range s.Store.Summaries() {
		seen = append(seen, group.Origin.Revision)
	}
	for _, tree := range trees {
		if len(matches()) == 0 {
			seen = append(seen, recentRevisions(ctx, s, tree)...)
		}
	}
	return matches()
}

// recentRevisions returns the revisions of a tree's recent pushes, which it looks up by push number. If the tree does not number its pushes,
// or the deployment cannot read many tasks in one request, it returns the first revisions that the index lists, which may be old.
func recentRevisions(ctx context.Context, s *sourceSearch, tree string) []string {
	latest := 0
	for _, c := range latestDecisions(ctx, s, []string{tree}) {
		latest = s.pushNumberOf(ctx, c)
	}
	if latest == 0 || !s.Queue.LearnBatches(ctx) {
		if !s.spendLookup() {
			return nil
		}
		return allChildren(ctx, s, tree+".revision", 0)
	}
	pushes := decisionTasksAt(ctx, s, pushPaths(tree, latest+pushesAfterLatest, latest-pushesSearchedForOwner+1))
	tasks := s.readDefinitions(ctx, decisionIDsOf(pushes))
	return lists.Map(tasks, func(task *model.Task) string { return task.Own.Revision })
}

// addPushesOfAuthor adds one person's recent pushes to one of Treeherder's repos.
func addPushesOfAuthor(ctx context.Context, s *sourceSearch, ref model.Ref) {
	s.owner = model.Person{ref.Author}
	s.Mine = true
	domains, listErr := s.trustDomains(ctx, []string{ref.Name, firstWord(ref.Name)})
	trees := treesOfRepo(ctx, s, domains, ref.Name)
	if len(trees) == 0 {
		s.keepFirstError(listErr)
	}
	addPushes(ctx, s, trees, latestDecisions(ctx, s, trees))
	// In some trees the pushes were added without checking their owners, so they are filtered here.
	s.readDefinitions(ctx, lists.Map(s.groups, model.GroupID.AsTask))
	s.groups = slices.DeleteFunc(s.groups, func(id model.GroupID) bool {
		task := s.cachedDefinition(id.AsTask())
		return task == nil || !s.owner.Is(task.Author())
	})
}
