package discovery

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// A group's base is the branch that its change started from. For a push, that is the earlier pushes to the same branch.

const (
	// ancestorsInIndex is the most commits of the checkout that are looked up in the index.
	ancestorsInIndex = 300
	// ancestorsInBuilds is the most commits that are looked up in the GitHub service, where each costs a request.
	ancestorsInBuilds = 60
	buildsReadAtOnce  = 6
	// A push on the tree "try" may be based on another push there. maxTryAncestors is how many such pushes are skipped to reach the base.
	maxTryAncestors = 5
)

// landingTreeSuffixes identify the trees that a "try" push may be based on, such as mozilla-central. The likeliest comes first.
var landingTreeSuffixes = []string{"-central", "-beta", "-release", "autoland"}

type baseFinder struct {
	*sourceSearch
	// trees are the trees of the index that have the repository's pushes.
	trees []string
}

// BaseOf returns up to count pushes of a group's base, newest first. If startGroup is given, the base is taken to begin at startGroup's push.
// The answer does not depend on which groups were read before. BaseOf may return both pushes and an error.
func (f *Finder) BaseOf(ctx context.Context, group, startGroup model.GroupID, count int) (pushes []model.Push, err error) {
	b := &baseFinder{sourceSearch: f.searchForReference()}
	const lookupsPerPush = 4
	b.addToBudget(budget{lookups: lookupsPerPush * count})
	from := b.pushOf(ctx, cmp.Or(startGroup, group))
	if startGroup != "" {
		pushes = append(pushes, from)
	}
	if len(pushes) < count {
		pushes = append(pushes, b.pushesBefore(ctx, from.Origin, count-len(pushes))...)
	}
	// The error does not matter if the deployment only lacks the index or the GitHub service, or if enough pushes were found.
	if model.IsFault(b.err, model.Unsupported) || len(pushes) == count {
		b.err = nil
	}
	switch {
	case len(pushes) > 0 || b.err != nil:
		return pushes, b.err
	case from.Origin.BaseRevision == "":
		return nil, model.Faultf(model.NotFound, "its group does not name the commit that it builds on")
	}
	return nil, model.Faultf(model.NotFound, "no group was found for its base, %.12s", from.Origin.BaseRevision)
}

// pushOf returns a group as a push. Its origin comes from its decision task, and the group's summary fills any gaps.
func (b *baseFinder) pushOf(ctx context.Context, id model.GroupID) model.Push {
	_, err := b.groupExists(ctx, id) // called only to get the group's summary into the store
	b.keepFirstError(err)
	summary, _ := b.Store.Summary(id)
	push := b.readPushes(ctx, []candidate{{group: id}})[0]
	push.Origin = push.Origin.Or(summary.Origin)
	if names := push.Origin.Names; names[model.SignalTrust] != "" && names[model.SignalRoute] != "" && push.Origin.PullRequest == 0 {
		push.Namespace = treeOf(push.Origin) + ".revision." + push.Origin.Revision
	}
	return push
}

// readPushes reads the candidates' decision tasks, and returns a push for each candidate.
func (b *baseFinder) readPushes(ctx context.Context, candidates []candidate) []model.Push {
	b.readDefinitions(ctx, decisionIDsOf(candidates))
	return lists.Map(candidates, func(c candidate) model.Push {
		push := model.Push{Group: c.group, Origin: c.hint}
		if decision := b.cachedDefinition(c.group.AsTask()); decision != nil {
			push.Origin = decision.Own.Or(c.hint)
		}
		if c.indexPath != "" {
			push.Namespace = treeOf(c.hint) + ".revision." + push.Origin.Revision
		}
		return push
	})
}

// pushesBefore returns up to count earlier pushes, newest first. On GitHub, it follows each push's base revision to the push before it. If
// that chain ends too soon, the user's git checkout gives the rest.
func (b *baseFinder) pushesBefore(ctx context.Context, from model.Origin, count int) (pushes []model.Push) {
	if from.PushNumber > 0 {
		return b.numberedPushesBefore(ctx, from, count)
	}
	repository, onGitHub := from.GitHub()
	if !onGitHub {
		return nil
	}
	b.findTrees(ctx, from)
	oldest := from
	for len(pushes) < count && oldest.BaseRevision != "" {
		push, found := b.pushAt(ctx, repository, oldest.BaseRevision, cmp.Or(oldest.BaseBranch, oldest.Branch))
		if !found || slices.ContainsFunc(pushes, func(later model.Push) bool { return later.Group == push.Group }) {
			break
		}
		pushes = append(pushes, push)
		oldest = push.Origin
	}
	if len(pushes) < count && b.err == nil {
		pushes = append(pushes, b.pushesInCheckout(ctx, repository, oldest, count-len(pushes))...)
	}
	return pushes
}

// findTrees sets b.trees to the trees of the index that have one of the project's names. If it finds none, it guesses one from the trust domain.
func (b *baseFinder) findTrees(ctx context.Context, from model.Origin) {
	isEmpty := func(name string) bool { return name == "" }
	names := []string{from.Names[model.SignalRoute], from.Names[model.SignalTag], from.Names[model.SignalRepository]}
	names = withoutDots(lists.Without(lists.Distinct(names), isEmpty))
	likely := slices.Concat([]string{from.Names[model.SignalTrust], from.Names[model.SignalScheduler]}, names)
	possible := possibleTrees(ctx, b.sourceSearch, names, lists.Without(likely, isEmpty))
	b.trees = treesOf(latestDecisions(ctx, b.sourceSearch, possible))
	if domain := from.Names[model.SignalTrust]; len(b.trees) == 0 && domain != "" && len(names) > 0 {
		b.trees = []string{treePath(domain, names[0])}
	}
}

// pushAt returns the push that built a revision, and prefers a push on the given branch. It asks the GitHub service only if the index has
// no push of the revision on that branch, as when the decision task failed.
func (b *baseFinder) pushAt(ctx context.Context, repository model.Repository, revision, branch string) (push model.Push, found bool) {
	pushes := b.readPushes(ctx, decisionTasksAt(ctx, b.sourceSearch, revisionPaths(b.trees, revision)))
	onBranch := func(push model.Push) bool { return push.Origin.Branch == branch }
	if !slices.ContainsFunc(pushes, onBranch) {
		pushes = append(pushes, b.readPushes(ctx, b.buildsAt(ctx, repository, revision))...)
	}
	lists.MoveToFront(pushes, onBranch)
	return lists.Find(pushes, func(push model.Push) bool { return push.Origin.PullRequest <= 0 })
}

// buildsAt returns the builds of a revision, oldest first, since callers want the original push, and not a later rerun, tag or release.
func (b *baseFinder) buildsAt(ctx context.Context, repository model.Repository, revision string) []candidate {
	list, err := b.readBuilds(ctx, BuildQuery{Repository: repository, Revision: revision}, "", 1)
	b.keepFirstError(err)
	slices.Reverse(list.builds)
	return list.candidates(model.Origin{})
}

// pushesInCheckout finds earlier pushes from the commits in the user's checkout, for when the groups do not say what came before them. The
// earlier commits of a pull request are left out, even if they were also built as pushes to its branch.
func (b *baseFinder) pushesInCheckout(ctx context.Context, repository model.Repository, from model.Origin, count int) []model.Push {
	checkout := b.Settings().Checkout
	if checkout == nil {
		return nil
	}
	// Outside a checkout of this repository there are no ancestors.
	ancestors, _ := checkout.Ancestors(ctx, cmp.Or(from.BaseRevision, from.Revision), ancestorsInIndex)
	var candidates []candidate
	if len(b.trees) > 0 {
		paths := lists.FlatMap(ancestors, func(revision string) []string { return revisionPaths(b.trees, revision) })
		candidates = decisionTasksAt(ctx, b.sourceSearch, paths)
	} else if len(ancestors) > 0 {
		candidates = b.pushBuildsOf(ctx, repository, from, lists.First(ancestors, ancestorsInBuilds))
	}
	inPullRequest := from.PullRequest > 0 && from.BaseRevision == ""
	return lists.First(lists.Without(b.readPushes(ctx, lists.First(candidates, 2*count)), func(push model.Push) bool {
		return inPullRequest && push.Origin.Branch != "" && push.Origin.Branch == from.Branch
	}), count)
}

// pushBuildsOf returns, for each revision, the build that a push started. It skips revisions in the same pull request as from.Revision.
func (b *baseFinder) pushBuildsOf(ctx context.Context, repository model.Repository, from model.Origin, revisions []string) (pushes []candidate) {
	builds, err := fan.Map(ctx, buildsReadAtOnce, append([]string{from.Revision}, revisions...), func(ctx context.Context, revision string) ([]candidate, error) {
		return b.buildsAt(ctx, repository, revision), nil
	})
	b.keepFirstError(err)
	inOwnPullRequest := func(build candidate) bool {
		number := build.hint.PullRequest
		return number > 0 && slices.ContainsFunc(builds[from.Revision], func(c candidate) bool { return c.hint.PullRequest == number })
	}
	for _, revision := range revisions {
		i := slices.IndexFunc(builds[revision], func(build candidate) bool { return build.hint.PullRequest == 0 })
		if i >= 0 && !slices.ContainsFunc(builds[revision], inOwnPullRequest) {
			pushes = append(pushes, builds[revision][i])
		}
	}
	return pushes
}

// numberedPushesBefore finds earlier pushes by counting down the push numbers of a Mercurial tree. On a tree like "try", one push is unrelated
// to the next, so the count starts at from.BaseRevision in another tree, such as mozilla-central.
func (b *baseFinder) numberedPushesBefore(ctx context.Context, from model.Origin, count int) []model.Push {
	countDown := func(tree string, newest int) []model.Push {
		return b.readPushes(ctx, decisionTasksAt(ctx, b.sourceSearch, pushPaths(tree, newest, newest-count+1)))
	}
	if firstWord(from.Names[model.SignalRoute]) != "try" {
		if pushes := countDown(treeOf(from), from.PushNumber-1); looksLinear(from, pushes) {
			return pushes
		}
	}
	trees := listTrees(ctx, b.sourceSearch, []string{from.Names[model.SignalTrust]}, 1, func(_, _ string) bool { return true })
	for _, ending := range slices.Backward(landingTreeSuffixes) {
		lists.MoveToFront(trees, func(tree string) bool { return strings.HasSuffix(tree, ending) })
	}
	revision := from.BaseRevision
	for skipped := 0; skipped <= maxTryAncestors && revision != ""; skipped++ {
		candidates := decisionTasksAt(ctx, b.sourceSearch, revisionPaths(trees, revision))
		revision = ""
		for i, push := range b.readPushes(ctx, candidates) {
			if tree := treeOf(candidates[i].hint); tree == treeOf(from) {
				revision = push.Origin.BaseRevision
			} else if push.Origin.PushNumber > 0 {
				return countDown(tree, push.Origin.PushNumber)
			}
		}
	}
	return nil
}

// looksLinear reports whether at least half of the pushes are based on the push before them, unlike on "try". Pushes that do not name their
// base revision are not counted.
func looksLinear(from model.Origin, before []model.Push) bool {
	balance, later := 0, from
	for _, push := range before {
		switch {
		case later.BaseRevision == "" || later.PushNumber != push.Origin.PushNumber+1: // these two cannot be compared
		case later.BaseRevision == push.Origin.Revision:
			balance++
		default:
			balance--
		}
		later = push.Origin
	}
	return balance >= 0
}
