package discovery

import (
	"context"
	"maps"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

const (
	// decisionPath and latestPath end the index paths of a push's decision task, and of a tree's latest decision task.
	decisionPath = ".taskgraph.decision"
	latestPath   = ".latest" + decisionPath
	// recentPushes is how many of a tree's pushes one search takes. A deeper search takes limitFactor times as many.
	recentPushes = 20
	// If the deployment cannot look up many index paths in one request, only this many trust domains or paths are tried, the likeliest first.
	// A deeper search tries limitFactor times as many paths.
	maxLookupsWithoutBatches = 10
	// listedTrustDomains is how many trust domains have their trees listed. A deeper search lists limitFactor times as many.
	listedTrustDomains = 6
)

func treePath(domain, name string) string { return domain + ".v2." + name }

func treeOf(origin model.Origin) string {
	return treePath(origin.Names[model.SignalTrust], origin.Names[model.SignalRoute])
}

// possibleTrees returns the tree that each project name would have in each trust domain that is worth trying, likely domains first.
func possibleTrees(ctx context.Context, s *sourceSearch, names, likely []string) []string {
	domains, _ := s.trustDomains(ctx, likely)
	if !s.Queue.LearnBatches(ctx) {
		domains = lists.First(domains, maxLookupsWithoutBatches)
	}
	return lists.FlatMap(names, func(name string) []string { return treesNamed(domains, name) })
}

// latestDecisions returns the group of the latest decision task of each tree that has one.
func latestDecisions(ctx context.Context, s *sourceSearch, trees []string) []candidate {
	return decisionTasksAt(ctx, s, withSuffix(trees, latestPath))
}

// trustDomains lists the index's top-level namespaces that may be trust domains. Those in likely, those of known groups and Mozilla's
// main domains come first, in the index's order. If the index cannot be listed, it returns its own guesses and those in likely, with the error.
func (shared *search) trustDomains(ctx context.Context, likely []string) ([]string, error) {
	likely = slices.Clone(likely)
	for _, group := range shared.Store.Summaries() {
		if domain := group.Origin.Names[model.SignalTrust]; domain != "" {
			likely = append(likely, domain)
		}
	}
	roots, _, err := shared.Directory.Namespaces(ctx, "")
	if err != nil {
		return lists.Distinct(append(likely, "gecko")), err
	}
	roots = slices.DeleteFunc(roots, func(root string) bool { return root == "project" || root == "github" || root == "garbage" })
	likely = append(likely, "gecko", "mobile", "comm")
	lists.MoveToFront(roots, func(root string) bool { return slices.Contains(likely, root) })
	return roots, nil
}

// searchDecisionTasks looks in each project's tree for the latest decision task, and then for earlier pushes, newest first.
func searchDecisionTasks(ctx context.Context, s *sourceSearch) {
	names := slices.DeleteFunc(slices.Concat(s.terms.names, slices.Sorted(maps.Keys(s.terms.configured))), func(name string) bool {
		return strings.ContainsAny(name, "./")
	})
	names = lists.Distinct(names)
	if len(names) == 0 {
		s.skipReason = "it needs a project's name"
		return
	}
	configured := s.terms.fromSettings(func(project model.ProjectSources) []string { return project.TrustDomains })
	likely := slices.Concat(names, lists.Map(configured, func(p place) string { return p.name }))
	s.spendLookup()
	domains, listErr := s.trustDomains(ctx, likely)
	var paths []string
	for _, domain := range domains {
		for _, name := range names {
			paths = append(paths, treePath(domain, name)+latestPath)
		}
	}
	if limit := maxLookupsWithoutBatches * s.limitFactor; len(paths) > limit && !s.Queue.LearnBatches(ctx) {
		paths = paths[:limit]
		s.markPartial("only the likeliest trust domains were asked")
	}
	latest := decisionTasksAt(ctx, s, paths)
	trees := treesOf(latest)
	if len(trees) == 0 {
		s.keepFirstError(listErr)
		trees = listTrees(ctx, s, domains, listedTrustDomains*s.limitFactor, func(domain, name string) bool {
			// If a trust domain is named like the project, all its trees are wanted.
			return slices.Contains(names, name) || slices.Contains(names, domain)
		})
		latest = latestDecisions(ctx, s, trees)
	}
	addPushes(ctx, s, trees, latest)
	s.waitForGroups(ctx)
	addActionGroupsOfPushes(ctx, s)
}

// treesOf returns the tree of each latest decision task.
func treesOf(latest []candidate) []string {
	return lists.Map(latest, func(c candidate) string { return strings.TrimSuffix(c.indexPath, latestPath) })
}

func withSuffix(paths []string, suffix string) []string {
	return lists.Map(paths, func(path string) string { return path + suffix })
}

// listTrees returns the wanted trees of the first few trust domains. It lists at most limit domains.
func listTrees(ctx context.Context, s *sourceSearch, domains []string, limit int, wanted func(domain, name string) bool) []string {
	asked := domains[:s.spendLookups(min(len(domains), limit), 0)]
	treesIn, err := fan.Map(ctx, len(asked), asked, func(ctx context.Context, domain string) ([]string, error) {
		names := lists.Matching(allChildren(ctx, s, domain+".v2", 0), func(name string) bool { return wanted(domain, name) })
		return lists.Map(names, func(name string) string { return treePath(domain, name) }), nil
	})
	s.keepFirstError(err)
	trees := lists.FlatMap(asked, func(domain string) []string { return treesIn[domain] })
	if len(trees) == 0 && len(asked) < len(domains) {
		s.addRemark(model.Count(len(domains)-len(asked), "trust domain") + " not listed")
	}
	return trees
}

// decisionTasksAt looks up decision tasks by their index paths, and returns their groups in the same order.
func decisionTasksAt(ctx context.Context, s *sourceSearch, paths []string) (candidates []candidate) {
	paths = paths[:s.spendOnBatches(ctx, len(paths))]
	found, err := s.Directory.FindAllIndexed(ctx, paths)
	s.keepFirstError(err)
	for _, path := range paths {
		if id := found[path]; id != "" {
			candidates = append(candidates, candidate{group: id.AsGroup(), hint: model.IndexOrigin(path), indexPath: path})
		}
	}
	return candidates
}
