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

const (
	// ancestorsInIndex is how many commits of the checkout are looked up in the index, at most.
	ancestorsInIndex = 300
	// ancestorsInBuilds is the same for the GitHub service, where each commit costs a request.
	ancestorsInBuilds = 60
	// buildReaders is how many of those requests are made side by side.
	buildReaders = 6
	// maxTryAncestors is how many of the author's earlier pushes on the tree "try" are skipped to reach the base.
	maxTryAncestors = 5
)

// landingTreeSuffixes end the names of the trees that a push on the tree "try" may be based on. The likeliest comes first.
var landingTreeSuffixes = []string{"-central", "-beta", "-release", "autoland"}

// baseFinder walks back from one push to those of its base.
type baseFinder struct {
	*sourceRun
	// trees are the paths in the index below which the repository's pushes are, such as gecko.v2.autoland.
	trees []string
}

// BaseOf returns up to count pushes of a group's base, newest first. If startGroup is given, they are that group's push and those before it.
// It uses nothing from the catalogue, so the answer is the same whatever has been read before. An error may come with some pushes.
func (f *Finder) BaseOf(ctx context.Context, group, startGroup model.GroupID, count int) (pushes []model.Push, err error) {
	b := &baseFinder{sourceRun: f.newLookup()}
	b.addToBudget(budget{lookups: 4 * count})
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
		return nil, model.Faultf(model.NotFound, "its group does not say what its base is")
	}
	return nil, model.Faultf(model.NotFound, "no group was found for its base, %.12s", from.Origin.BaseRevision)
}

// pushOf describes a group by its decision task or, if it has none, by its other tasks.
func (b *baseFinder) pushOf(ctx context.Context, id model.GroupID) model.Push {
	_, err := b.groupExists(ctx, id)
	b.keepFirstError(err)
	summary, _ := b.Store.Summary(id)
	push := b.describe(ctx, []candidate{{group: id}})[0]
	push.Origin = push.Origin.Or(summary.Origin)
	if names := push.Origin.Names; names[model.SignalTrust] != "" && names[model.SignalRoute] != "" && push.Origin.PullRequest == 0 {
		push.Namespace = treePath(names[model.SignalTrust], names[model.SignalRoute]) + ".revision." + push.Origin.Revision
	}
	return push
}

// describe reads the candidates' decision tasks.
func (b *baseFinder) describe(ctx context.Context, candidates []candidate) []model.Push {
	b.readDefinitions(ctx, firstTasksOf(candidates))
	return lists.Map(candidates, func(c candidate) model.Push {
		push := model.Push{Group: c.group, Origin: c.hint}
		if decision := b.cachedDefinition(c.group.AsTask()); decision != nil {
			push.Origin = decision.Own.Or(c.hint)
		}
		if c.indexPath != "" {
			push.Namespace = treeOfHint(c) + ".revision." + push.Origin.Revision
		}
		return push
	})
}

func treeOfHint(c candidate) string {
	return treePath(c.hint.Names[model.SignalTrust], c.hint.Names[model.SignalRoute])
}

func (b *baseFinder) pushesBefore(ctx context.Context, from model.Origin, count int) (pushes []model.Push) {
	if from.PushNumber > 0 {
		return b.numberedPushesBefore(ctx, from, count)
	}
	repository, onGitHub := from.GitHub()
	if !onGitHub {
		return nil
	}
	b.findTrees(ctx, from)
	last := from
	for len(pushes) < count && last.BaseRevision != "" {
		push, found := b.pushAt(ctx, repository, last.BaseRevision, cmp.Or(last.BaseBranch, last.Branch))
		if !found || slices.ContainsFunc(pushes, func(later model.Push) bool { return later.Group == push.Group }) {
			break
		}
		pushes = append(pushes, push)
		last = push.Origin
	}
	if len(pushes) < count && b.err == nil {
		pushes = append(pushes, b.pushesInCheckout(ctx, repository, last, count-len(pushes))...)
	}
	return pushes
}

// findTrees looks for the trees of the index that have one of the project's names.
func (b *baseFinder) findTrees(ctx context.Context, from model.Origin) {
	names := lists.Without(lists.Distinct([]string{from.Names[model.SignalRoute], from.Names[model.SignalTag], from.Names[model.SignalRepository]}),
		func(name string) bool { return name == "" || strings.Contains(name, ".") })
	likely := slices.Concat([]string{from.Names[model.SignalTrust], from.Names[model.SignalScheduler]}, names)
	trusts, _ := b.trustDomains(ctx, lists.Without(likely, func(name string) bool { return name == "" }))
	if !b.Queue.LearnBatches(ctx) {
		trusts = lists.First(trusts, maxLookupsWithoutBatches)
	}
	possible := lists.FlatMap(names, func(name string) []string { return treesNamed(trusts, name) })
	b.trees = treesOf(decisionTasksAt(ctx, b.sourceRun, withSuffix(possible, latestPath)))
	if trust := from.Names[model.SignalTrust]; len(b.trees) == 0 && trust != "" && len(names) > 0 {
		b.trees = []string{treePath(trust, names[0])}
	}
}

// pushAt returns the push that built a revision, on the given branch if there are several. The GitHub
// service is asked only if the index lacks it, as it does after a decision task has failed.
func (b *baseFinder) pushAt(ctx context.Context, repository model.Repository, revision, branch string) (push model.Push, found bool) {
	pushes := b.describe(ctx, decisionTasksAt(ctx, b.sourceRun, revisionPaths(b.trees, revision)))
	onBranch := func(push model.Push) bool { return push.Origin.Branch == branch }
	if !slices.ContainsFunc(pushes, onBranch) {
		pushes = append(pushes, b.describe(ctx, b.buildsAt(ctx, repository, revision))...)
	}
	lists.MoveToFront(pushes, onBranch)
	return lists.Find(pushes, func(push model.Push) bool { return push.Origin.PullRequest <= 0 })
}

// buildsAt returns the builds of a revision, oldest first, since a later one is a rerun, a tag or a release.
func (b *baseFinder) buildsAt(ctx context.Context, repository model.Repository, revision string) []candidate {
	list, err := b.readBuilds(ctx, BuildQuery{Repository: repository, Revision: revision}, "", 1)
	b.keepFirstError(err)
	slices.Reverse(list.builds)
	return list.candidates(model.Origin{})
}

// pushesInCheckout goes on where the groups do not say what came before, by the commits of the user's checkout.
// The earlier commits of a pull request are left out, even if they were built as pushes to its branch too.
func (b *baseFinder) pushesInCheckout(ctx context.Context, repository model.Repository, last model.Origin, count int) []model.Push {
	checkout := b.Settings().Checkout
	if checkout == nil {
		return nil
	}
	// Outside a checkout of this repository there are no ancestors.
	ancestors, _ := checkout.Ancestors(ctx, cmp.Or(last.BaseRevision, last.Revision), ancestorsInIndex)
	var candidates []candidate
	if len(b.trees) > 0 {
		paths := lists.FlatMap(ancestors, func(revision string) []string { return revisionPaths(b.trees, revision) })
		candidates = decisionTasksAt(ctx, b.sourceRun, paths)
	} else if len(ancestors) > 0 {
		candidates = b.pushBuildsOf(ctx, repository, last, lists.First(ancestors, ancestorsInBuilds))
	}
	inPullRequest := last.PullRequest > 0 && last.BaseRevision == ""
	return lists.First(lists.Without(b.describe(ctx, lists.First(candidates, 2*count)), func(push model.Push) bool {
		return inPullRequest && push.Origin.Branch != "" && push.Origin.Branch == last.Branch
	}), count)
}

// pushBuildsOf returns one build of a push for each revision that has one, unless it was built for the same pull request as the push that we start from.
func (b *baseFinder) pushBuildsOf(ctx context.Context, repository model.Repository, from model.Origin, revisions []string) (pushes []candidate) {
	builds, err := fan.Map(ctx, buildReaders, append([]string{from.Revision}, revisions...), func(ctx context.Context, revision string) ([]candidate, error) {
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

// numberedPushesBefore counts down in a Mercurial tree. On try the push before is someone else's, so
// there it counts down in the tree that has the revision which the push started from.
func (b *baseFinder) numberedPushesBefore(ctx context.Context, from model.Origin, count int) []model.Push {
	trust, name := from.Names[model.SignalTrust], from.Names[model.SignalRoute]
	countDown := func(tree string, newest int) []model.Push {
		return b.describe(ctx, decisionTasksAt(ctx, b.sourceRun, pushPaths(tree, newest, newest-count+1)))
	}
	if firstWord(name) != "try" {
		if pushes := countDown(treePath(trust, name), from.PushNumber-1); looksLinear(from, pushes) {
			return pushes
		}
	}
	trees := listTrees(ctx, b.sourceRun, []string{trust}, 1, func(_, _ string) bool { return true })
	for _, ending := range slices.Backward(landingTreeSuffixes) {
		lists.MoveToFront(trees, func(tree string) bool { return strings.HasSuffix(tree, ending) })
	}
	revision := from.BaseRevision
	for skipped := 0; skipped <= maxTryAncestors && revision != ""; skipped++ {
		candidates := decisionTasksAt(ctx, b.sourceRun, revisionPaths(trees, revision))
		revision = ""
		for i, push := range b.describe(ctx, candidates) {
			if tree := treeOfHint(candidates[i]); tree == treePath(trust, name) {
				revision = push.Origin.BaseRevision
			} else if push.Origin.PushNumber > 0 {
				return countDown(tree, push.Origin.PushNumber)
			}
		}
	}
	return nil
}

// looksLinear is false if most pushes are not based on the revision of the push before, as on the tree "try". It is true if nothing is known.
func looksLinear(from model.Origin, before []model.Push) bool {
	linearLessOthers, later := 0, from
	for _, push := range before {
		switch {
		case later.BaseRevision == "" || later.PushNumber != push.Origin.PushNumber+1:
		case later.BaseRevision == push.Origin.Revision:
			linearLessOthers++
		default:
			linearLessOthers--
		}
		later = push.Origin
	}
	return linearLessOthers >= 0
}
