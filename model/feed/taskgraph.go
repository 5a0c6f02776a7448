package feed

import (
	"context"
	"maps"
	"slices"
	"strings"

	"taskdeck/model"
)

const (
	decisionPath = ".taskgraph.decision"
	// recentPushes is how many of a tree's pushes one search takes.
	recentPushes = 14
	// Without batches each trust domain costs a request, so only the likeliest are tried.
	singleProbes = 10
)

// trustDomains lists the first parts of taskgraph's index paths, the likeliest first.
func (f *Finder) trustDomains(ctx context.Context, likely []string) ([]string, error) {
	for _, group := range f.store.Summaries() {
		if trust := group.Origin.Names[model.SignalTrust]; trust != "" {
			likely = append(likely, trust)
		}
	}
	roots, _, err := f.directory.Namespaces(ctx, "")
	if err != nil {
		return distinct(append(likely, "gecko")), err
	}
	roots = slices.DeleteFunc(roots, func(root string) bool { return root == "project" || root == "github" || root == "garbage" })
	likely = append(likely, "gecko", "mobile", "comm")
	slices.SortStableFunc(roots, func(a, b string) int { return preferring(slices.Contains(likely, a), slices.Contains(likely, b)) })
	return roots, nil
}

// decisionTasks finds <trust>.v2.<name>: its latest decision task, and then its pushes from the newest back.
func (h *hunt) decisionTasks(ctx context.Context) {
	names := slices.DeleteFunc(slices.Concat(h.aim.names, slices.Sorted(maps.Keys(h.aim.own))), func(name string) bool {
		return strings.ContainsAny(name, "./")
	})
	if names = distinct(names); len(names) == 0 {
		h.idle = "it needs a project's name"
		return
	}
	likely := slices.Clone(names)
	for _, p := range h.aim.fromSettings(func(s model.ProjectSources) []string { return s.TrustDomains }) {
		likely = append(likely, p.name)
	}
	h.afford(1, 0)
	trusts, listErr := h.trustDomains(ctx, likely)
	var paths []string
	for _, trust := range trusts {
		for _, name := range names {
			paths = append(paths, trust+".v2."+name+".latest"+decisionPath)
		}
	}
	if !h.store.queue.LearnBatches(ctx) {
		paths = paths[:min(len(paths), singleProbes*h.scale())]
	}
	var trees []string
	for _, path := range h.offerDecisions(ctx, paths) {
		trees = append(trees, strings.TrimSuffix(path, ".latest"+decisionPath))
	}
	if len(trees) == 0 {
		h.fail(listErr)
		trees = h.treesWithoutLatest(ctx, trusts, names)
	}
	for _, tree := range trees {
		h.pushes(ctx, tree)
	}
}

// offerDecisions offers the groups of the decision tasks at those paths, in
// their order, and returns the paths that exist. Such a task's id is its group's.
func (h *hunt) offerDecisions(ctx context.Context, paths []string) (existing []string) {
	paths = paths[:h.affordBatch(ctx, len(paths))]
	found, err := h.directory.FindAllIndexed(ctx, paths)
	h.fail(err)
	for _, path := range paths {
		if id, ok := found[path]; ok {
			h.offer(model.IndexOrigin(path), id.AsGroup())
			existing = append(existing, path)
		}
	}
	return existing
}

// treesWithoutLatest asks the likeliest trust domains which trees they have. A
// trust domain that has the project's name stands for all its trees.
func (h *hunt) treesWithoutLatest(ctx context.Context, trusts, names []string) (trees []string) {
	const asked = 6
	lists := make([]*namespace, h.afford(min(len(trusts), asked*h.scale()), 0))
	var requests []func()
	for i := range lists {
		lists[i] = &namespace{path: trusts[i] + ".v2"}
		requests = append(requests, func() { h.listChildren(ctx, lists[i]); h.listRest(ctx, lists[i], 0) })
	}
	h.fail(sideBySide(ctx, requests...))
	var latest []string
	for i, list := range lists {
		for _, tree := range list.children {
			if slices.Contains(names, tree) || slices.Contains(names, trusts[i]) {
				trees, latest = append(trees, list.path+"."+tree), append(latest, list.path+"."+tree+".latest"+decisionPath)
			}
		}
	}
	h.offerDecisions(ctx, latest)
	return trees
}

// pushes goes down pushdate.YYYY.MM.DD.STAMP from the newest day backwards.
func (h *hunt) pushes(ctx context.Context, tree string) {
	const stampDepth, reserve = 4, 6
	var stamps, paths []string
	var descend func(path string, depth int)
	descend = func(path string, depth int) {
		switch {
		case len(stamps) >= recentPushes*h.scale():
			h.cutShort(olderPushes)
		case depth == stampDepth:
			stamps, paths = append(stamps, path), append(paths, path+decisionPath)
		case ctx.Err() == nil && h.afford(1, reserve) == 1:
			n := &namespace{path: path}
			h.listChildren(ctx, n)
			h.listRest(ctx, n, reserve)
			for _, name := range n.children {
				if name != "latest" {
					descend(path+"."+name, depth+1)
				}
			}
		}
	}
	descend(tree+".pushdate", 0)
	if len(stamps) == 0 {
		h.revisions(ctx, tree)
		return
	}
	first := len(paths)
	if !h.store.queue.LearnBatches(ctx) {
		// Where each path costs a request, the newest two show whether the rest are worth asking for.
		first = min(first, 2)
	}
	decided := h.offerDecisions(ctx, paths[:first])
	if len(decided) > 0 {
		decided = append(decided, h.offerDecisions(ctx, paths[first:])...)
	}
	// Gecko indexes a push's builds by date, and not its decision task.
	h.throughJobs(ctx, slices.DeleteFunc(stamps, func(stamp string) bool { return slices.Contains(decided, stamp+decisionPath) }))
}

// throughJobs finds each push's group by any one job of it. The newest push
// shows which jobs there are, and the others are then asked for those by name.
func (h *hunt) throughJobs(ctx context.Context, stamps []string) {
	const jobsTried = 8
	var jobs []string
	for _, stamp := range stamps {
		if len(jobs) > 0 || h.afford(2, 2) < 2 {
			break
		}
		products := &namespace{path: stamp}
		if h.listChildren(ctx, products); len(products.children) == 0 {
			continue
		}
		product := &namespace{path: stamp + "." + products.children[len(products.children)-1]}
		h.listTasks(ctx, product)
		for _, entry := range product.tasks[:min(len(product.tasks), jobsTried)] {
			jobs = append(jobs, strings.TrimPrefix(product.path, stamp)+"."+entry.Name)
		}
	}
	var paths []string
	for _, job := range jobs {
		for _, stamp := range stamps {
			paths = append(paths, stamp+job)
		}
	}
	h.offerIndexed(ctx, paths)
}

// revisions is for a tree that is not indexed by date, as taskgraph's own are not.
// Revisions have no order in time, so they are all looked up and then sorted.
func (h *hunt) revisions(ctx context.Context, tree string) {
	list := &namespace{path: tree + ".revision"}
	if h.afford(1, 0) == 1 {
		h.listChildren(ctx, list)
	}
	if list.next != "" && h.store.queue.LearnBatches(ctx) {
		// Each page then takes two batches: one for its tasks, and one for their statuses.
		h.listRest(ctx, list, (2*h.lookupsLeft()+4)/3)
	}
	for i, revision := range list.children {
		list.children[i] = list.path + "." + revision + decisionPath
	}
	h.offerIndexed(ctx, list.children)
}

// offerIndexed offers the newest groups of the tasks at some paths.
func (h *hunt) offerIndexed(ctx context.Context, paths []string) {
	// Without batches each path costs a request, and each that is found another.
	if limit := min(singleProbes*h.scale(), h.lookupsLeft()) / 2; len(paths) > limit && !h.store.queue.LearnBatches(ctx) {
		paths = paths[:limit]
		h.cutShort(overBudget)
	}
	found, err := h.directory.FindAllIndexed(ctx, paths[:h.affordBatch(ctx, len(paths))])
	h.fail(err)
	hints := map[model.TaskID]model.Origin{}
	for path, id := range found {
		hints[id] = model.IndexOrigin(path)
	}
	if len(h.offerNewest(h.leadsOf(ctx, hints, slices.Sorted(maps.Keys(hints))), recentPushes*h.scale())) > 0 {
		h.cutShort(olderPushes)
	}
}
