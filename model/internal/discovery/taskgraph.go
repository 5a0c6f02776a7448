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
	decisionPath = ".taskgraph.decision"
	// recentPushes is how many of a tree's pushes one search takes.
	recentPushes = 20
	// Without batches each trust domain or index path costs a request, so only the likeliest are tried.
	maxLookupsWithoutBatches = 10
	// listedTrustDomains is how many trust domains are asked which trees they have.
	listedTrustDomains = 6
	latestPath         = ".latest" + decisionPath
)

// treePath is the index namespace of a tree, which is taskgraph's name for a repository's project, such as autoland.
func treePath(trust, tree string) string { return trust + ".v2." + tree }

// trustDomains lists the trust domains, which are the first parts of taskgraph's index paths. The likeliest come first.
func (s *search) trustDomains(ctx context.Context, likely []string) ([]string, error) {
	likely = slices.Clone(likely)
	for _, group := range s.Store.Summaries() {
		if trust := group.Origin.Names[model.SignalTrust]; trust != "" {
			likely = append(likely, trust)
		}
	}
	roots, _, err := s.Directory.Namespaces(ctx, "")
	if err != nil {
		return lists.Distinct(append(likely, "gecko")), err
	}
	roots = slices.DeleteFunc(roots, func(root string) bool { return root == "project" || root == "github" || root == "garbage" })
	likely = append(likely, "gecko", "mobile", "comm")
	lists.MoveToFront(roots, func(root string) bool { return slices.Contains(likely, root) })
	return roots, nil
}

// searchDecisionTasks looks in <trust>.v2.<name> for the latest decision task, and then for earlier pushes, newest first.
func searchDecisionTasks(ctx context.Context, r *sourceRun) {
	names := slices.DeleteFunc(slices.Concat(r.terms.names, slices.Sorted(maps.Keys(r.terms.configured))), func(name string) bool {
		return strings.ContainsAny(name, "./")
	})
	names = lists.Distinct(names)
	if len(names) == 0 {
		r.skipReason = "it needs a project's name"
		return
	}
	configured := r.terms.fromSettings(func(s model.ProjectSources) []string { return s.TrustDomains })
	likely := slices.Concat(names, lists.Map(configured, func(p place) string { return p.name }))
	r.spendLookups(1, 0)
	trusts, listErr := r.trustDomains(ctx, likely)
	var paths []string
	for _, trust := range trusts {
		for _, name := range names {
			paths = append(paths, treePath(trust, name)+latestPath)
		}
	}
	if limit := maxLookupsWithoutBatches * r.scale; len(paths) > limit && !r.Queue.LearnBatches(ctx) {
		paths = paths[:limit]
		r.markPartial("only the likeliest trust domains were asked")
	}
	latest := decisionTasksAt(ctx, r, paths)
	trees := treesOf(latest)
	if len(trees) == 0 {
		r.keepFirstError(listErr)
		trees = listTrees(ctx, r, trusts, listedTrustDomains*r.scale, func(trust, tree string) bool {
			// A trust domain that has the project's name stands for all its trees.
			return slices.Contains(names, tree) || slices.Contains(names, trust)
		})
		latest = decisionTasksAt(ctx, r, withSuffix(trees, latestPath))
	}
	addPushes(ctx, r, trees, latest)
	r.waitForGroups(ctx)
	addActionGroupsOfPushes(ctx, r)
}

// treesOf returns the tree of each latest decision task.
func treesOf(latest []candidate) []string {
	return lists.Map(latest, func(c candidate) string { return strings.TrimSuffix(c.indexPath, latestPath) })
}

func withSuffix(paths []string, suffix string) []string {
	return lists.Map(paths, func(path string) string { return path + suffix })
}

// addPushes adds each tree's recent pushes. latest has the latest decision task of each tree that has one.
func addPushes(ctx context.Context, r *sourceRun, trees []string, latest []candidate) {
	if !r.Mine || !r.canTellOwners(ctx) {
		r.addNewest(latest, len(latest))
	}
	for _, tree := range trees {
		number := 0
		if i := slices.IndexFunc(latest, func(c candidate) bool { return c.indexPath == tree+latestPath }); i >= 0 && r.spendLookups(1, 0) == 1 {
			number = r.pushNumberOf(ctx, latest[i])
		}
		if number > 0 {
			addNumberedPushes(ctx, r, tree, number)
		} else {
			addPushesByDate(ctx, r, tree)
		}
	}
	r.addNewestAndOwn(ctx, latest, len(latest))
}

// addDecisions adds the groups of the decision tasks at those paths, in their order, and returns the paths that exist.
func addDecisions(ctx context.Context, r *sourceRun, paths []string) (existing []string) {
	for _, c := range decisionTasksAt(ctx, r, paths) {
		r.addGroup(c.group, c.hint)
		existing = append(existing, c.indexPath)
	}
	return existing
}

// listTrees asks the first trust domains, up to a limit, which trees they have, and returns the wanted ones as <trust>.v2.<tree>.
func listTrees(ctx context.Context, r *sourceRun, trusts []string, limit int, wanted func(trust, tree string) bool) (trees []string) {
	roots := make([]*namespace, r.spendLookups(min(len(trusts), limit), 0))
	var requests []func()
	for i := range roots {
		roots[i] = &namespace{path: trusts[i] + ".v2"}
		requests = append(requests, func() {
			listChildren(ctx, r, roots[i])
			listRemainingChildren(ctx, r, roots[i], 0)
		})
	}
	r.keepFirstError(fan.All(ctx, requests...))
	for i, root := range roots {
		for _, tree := range root.children {
			if wanted(trusts[i], tree) {
				trees = append(trees, root.path+"."+tree)
			}
		}
	}
	if len(trees) == 0 && len(roots) < len(trusts) {
		r.addRemark(model.Count(len(trusts)-len(roots), "trust domain") + " not listed")
	}
	return trees
}

// addPushesByDate adds a tree's newest pushes, from the namespaces pushdate.YYYY.MM.DD.STAMP.
func addPushesByDate(ctx context.Context, r *sourceRun, tree string) {
	const stampDepth, reserve = 4, 6
	var stamps []string
	var descend func(path string, depth int)
	descend = func(path string, depth int) {
		switch {
		case len(stamps) >= recentPushes*r.scale:
			r.markPartial(olderPushes)
		case depth == stampDepth:
			stamps = append(stamps, path)
		case ctx.Err() == nil && r.spendLookups(1, reserve) == 1:
			n := &namespace{path: path}
			listChildren(ctx, r, n)
			listRemainingChildren(ctx, r, n, reserve)
			for _, name := range n.children {
				if name != "latest" {
					descend(path+"."+name, depth+1)
				}
			}
		}
	}
	descend(tree+".pushdate", 0)
	if len(stamps) == 0 {
		addRevisions(ctx, r, tree)
		return
	}
	paths := withSuffix(stamps, decisionPath)
	first := len(paths)
	if !r.Queue.LearnBatches(ctx) {
		// If each path costs a request, the newest two are tried first, to see whether the rest are worth asking for.
		first = min(first, 2)
	}
	withDecision := addDecisions(ctx, r, paths[:first])
	if len(withDecision) > 0 {
		withDecision = append(withDecision, addDecisions(ctx, r, paths[first:])...)
	}
	// Gecko indexes a push's builds by date, and not its decision task.
	addPushesByJobs(ctx, r, slices.DeleteFunc(stamps, func(stamp string) bool { return slices.Contains(withDecision, stamp+decisionPath) }))
}

// addPushesByJobs finds each push's group through any one of its indexed jobs. It lists the jobs of the newest push, and then looks up the
// same names in the other pushes.
func addPushesByJobs(ctx context.Context, r *sourceRun, stamps []string) {
	const jobsTried = 8
	var jobs []string
	for _, stamp := range stamps {
		if len(jobs) > 0 || r.spendLookups(2, 2) < 2 {
			break
		}
		products := &namespace{path: stamp}
		listChildren(ctx, r, products)
		if len(products.children) == 0 {
			continue
		}
		product := &namespace{path: stamp + "." + products.children[len(products.children)-1]}
		listTasks(ctx, r, product)
		for _, entry := range lists.First(product.tasks, jobsTried) {
			jobs = append(jobs, strings.TrimPrefix(product.path, stamp)+"."+entry.Name)
		}
	}
	addIndexed(ctx, r, lists.FlatMap(jobs, func(job string) []string { return withSuffix(stamps, job) }))
}

// addRevisions adds the pushes of a tree that is not indexed by date, such as taskgraph's own. Revisions do not sort by time, so they are
// all looked up, and their groups are then sorted.
func addRevisions(ctx context.Context, r *sourceRun, tree string) {
	list := &namespace{path: tree + ".revision"}
	if r.spendLookups(1, 0) == 1 {
		listChildren(ctx, r, list)
	}
	if list.next != "" && r.Queue.LearnBatches(ctx) {
		// Each page then takes two batches: one for its tasks, and one for their statuses.
		listRemainingChildren(ctx, r, list, (2*r.lookupsLeft()+4)/3)
	}
	addIndexed(ctx, r, lists.Map(list.children, func(revision string) string { return list.path + "." + revision + decisionPath }))
}

// addIndexed adds the newest groups of the tasks at some paths.
func addIndexed(ctx context.Context, r *sourceRun, paths []string) {
	// Without batch routes each path costs a request, and each task that is found costs another.
	limit := min(maxLookupsWithoutBatches*r.scale, r.lookupsLeft()) / 2
	if len(paths) > limit && !r.Queue.LearnBatches(ctx) {
		paths = paths[:limit]
		r.markPartial(overBudget)
	}
	found, err := r.Directory.FindAllIndexed(ctx, paths[:r.spendOnBatches(ctx, len(paths))])
	r.keepFirstError(err)
	hints := map[model.TaskID]model.Origin{}
	for path, id := range found {
		hints[id] = model.IndexOrigin(path)
	}
	if r.addNewestAndOwn(ctx, r.candidatesOf(ctx, hints, slices.Sorted(maps.Keys(hints))), recentPushes*r.scale) > 0 {
		r.markPartial(olderPushes)
	}
}
