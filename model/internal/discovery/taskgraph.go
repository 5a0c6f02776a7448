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
	recentPushes = 14
	// Without batches each trust domain costs a request, so only the likeliest are tried.
	singleLookups = 10
)

// trustDomains lists the first parts of taskgraph's index paths, the likeliest first.
func (f *Finder) trustDomains(ctx context.Context, likely []string) ([]string, error) {
	for _, group := range f.Store.Summaries() {
		if trust := group.Origin.Names[model.SignalTrust]; trust != "" {
			likely = append(likely, trust)
		}
	}
	roots, _, err := f.Directory.Namespaces(ctx, "")
	if err != nil {
		return lists.Distinct(append(likely, "gecko")), err
	}
	roots = slices.DeleteFunc(roots, func(root string) bool { return root == "project" || root == "github" || root == "garbage" })
	likely = append(likely, "gecko", "mobile", "comm")
	lists.MoveToFront(roots, func(root string) bool { return slices.Contains(likely, root) })
	return roots, nil
}

// searchDecisionTasks finds <trust>.v2.<name>: its latest decision task, and then its pushes from the newest back.
func searchDecisionTasks(ctx context.Context, r *sourceRun) {
	names := slices.DeleteFunc(slices.Concat(r.terms.names, slices.Sorted(maps.Keys(r.terms.configured))), func(name string) bool {
		return strings.ContainsAny(name, "./")
	})
	names = lists.Distinct(names)
	if len(names) == 0 {
		r.skipReason = "it needs a project's name"
		return
	}
	likely := slices.Clone(names)
	for _, p := range r.terms.fromSettings(func(s model.ProjectSources) []string { return s.TrustDomains }) {
		likely = append(likely, p.name)
	}
	r.spend(1, 0)
	trusts, listErr := r.trustDomains(ctx, likely)
	var paths []string
	for _, trust := range trusts {
		for _, name := range names {
			paths = append(paths, trust+".v2."+name+".latest"+decisionPath)
		}
	}
	if !r.Queue.LearnBatches(ctx) {
		paths = lists.First(paths, singleLookups*r.scale)
	}
	var trees []string
	for _, path := range addDecisions(ctx, r, paths) {
		trees = append(trees, strings.TrimSuffix(path, ".latest"+decisionPath))
	}
	if len(trees) == 0 {
		r.keepFirstError(listErr)
		trees = treesWithoutLatest(ctx, r, trusts, names)
	}
	for _, tree := range trees {
		addPushes(ctx, r, tree)
	}
}

// addDecisions adds the groups of the decision tasks at those paths, in
// their order, and returns the paths that exist. Such a task's id is its group's.
func addDecisions(ctx context.Context, r *sourceRun, paths []string) (existing []string) {
	paths = paths[:r.spendOnBatches(ctx, len(paths))]
	found, err := r.Directory.FindAllIndexed(ctx, paths)
	r.keepFirstError(err)
	for _, path := range paths {
		if id, ok := found[path]; ok {
			r.add(id.AsGroup(), model.IndexOrigin(path))
			existing = append(existing, path)
		}
	}
	return existing
}

// treesWithoutLatest asks the likeliest trust domains which trees they have. A
// trust domain that has the project's name stands for all its trees.
func treesWithoutLatest(ctx context.Context, r *sourceRun, trusts, names []string) (trees []string) {
	const asked = 6
	roots := make([]*namespace, r.spend(min(len(trusts), asked*r.scale), 0))
	var requests []func()
	for i := range roots {
		roots[i] = &namespace{path: trusts[i] + ".v2"}
		requests = append(requests, func() {
			listChildren(ctx, r, roots[i])
			listRest(ctx, r, roots[i], 0)
		})
	}
	r.keepFirstError(fan.All(ctx, requests...))
	var latest []string
	for i, list := range roots {
		for _, tree := range list.children {
			if slices.Contains(names, tree) || slices.Contains(names, trusts[i]) {
				trees = append(trees, list.path+"."+tree)
				latest = append(latest, list.path+"."+tree+".latest"+decisionPath)
			}
		}
	}
	addDecisions(ctx, r, latest)
	return trees
}

// addPushes goes down pushdate.YYYY.MM.DD.STAMP from the newest day backwards.
func addPushes(ctx context.Context, r *sourceRun, tree string) {
	const stampDepth, reserve = 4, 6
	var stamps, paths []string
	var descend func(path string, depth int)
	descend = func(path string, depth int) {
		switch {
		case len(stamps) >= recentPushes*r.scale:
			r.markPartial(olderPushes)
		case depth == stampDepth:
			stamps = append(stamps, path)
			paths = append(paths, path+decisionPath)
		case ctx.Err() == nil && r.spend(1, reserve) == 1:
			n := &namespace{path: path}
			listChildren(ctx, r, n)
			listRest(ctx, r, n, reserve)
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
	first := len(paths)
	if !r.Queue.LearnBatches(ctx) {
		// Where each path costs a request, the newest two show whether the rest are worth asking for.
		first = min(first, 2)
	}
	decided := addDecisions(ctx, r, paths[:first])
	if len(decided) > 0 {
		decided = append(decided, addDecisions(ctx, r, paths[first:])...)
	}
	// Gecko indexes a push's builds by date, and not its decision task.
	addPushesByJobs(ctx, r, slices.DeleteFunc(stamps, func(stamp string) bool { return slices.Contains(decided, stamp+decisionPath) }))
}

// addPushesByJobs finds each push's group by any one job of it. The newest push
// shows which jobs there are, and the others are then asked for those by name.
func addPushesByJobs(ctx context.Context, r *sourceRun, stamps []string) {
	const jobsTried = 8
	var jobs []string
	for _, stamp := range stamps {
		if len(jobs) > 0 || r.spend(2, 2) < 2 {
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
	var paths []string
	for _, job := range jobs {
		for _, stamp := range stamps {
			paths = append(paths, stamp+job)
		}
	}
	addIndexed(ctx, r, paths)
}

// addRevisions is for a tree that is not indexed by date, as taskgraph's own are not.
// Revisions have no order in time, so they are all looked up and then sorted.
func addRevisions(ctx context.Context, r *sourceRun, tree string) {
	list := &namespace{path: tree + ".revision"}
	if r.spend(1, 0) == 1 {
		listChildren(ctx, r, list)
	}
	if list.next != "" && r.Queue.LearnBatches(ctx) {
		// Each page then takes two batches: one for its tasks, and one for their statuses.
		listRest(ctx, r, list, (2*r.lookupsLeft()+4)/3)
	}
	for i, revision := range list.children {
		list.children[i] = list.path + "." + revision + decisionPath
	}
	addIndexed(ctx, r, list.children)
}

// addIndexed adds the newest groups of the tasks at some paths.
func addIndexed(ctx context.Context, r *sourceRun, paths []string) {
	// Without batches each path costs a request, and each that is found another.
	limit := min(singleLookups*r.scale, r.lookupsLeft()) / 2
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
	older := r.addNewest(r.candidatesOf(ctx, hints, slices.Sorted(maps.Keys(hints))), recentPushes*r.scale)
	if len(older) > 0 {
		r.markPartial(olderPushes)
	}
}
