package discovery

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// pushesAfterLatest is how many push numbers above the index's "latest" are tried. "latest" is the decision task that ended last, which
// need not be that of the newest push.
const pushesAfterLatest = 20

// addPushes adds each tree's recent pushes. latest has the latest decision task of each tree that has one.
func addPushes(ctx context.Context, s *sourceSearch, trees []string, latest []candidate) {
	// The latest pushes are added at once, unless only the user's own are wanted. addNewestAndOwn, below, picks those out.
	if !s.Mine || !s.canTellOwners(ctx) {
		s.addNewest(latest, len(latest))
	}
	for _, tree := range trees {
		number := 0
		if i := slices.IndexFunc(latest, func(c candidate) bool { return c.indexPath == tree+latestPath }); i >= 0 && s.spendLookup() {
			number = s.pushNumberOf(ctx, latest[i])
		}
		if number > 0 {
			addNumberedPushes(ctx, s, tree, number)
		} else {
			addPushesByDate(ctx, s, tree)
		}
	}
	s.addNewestAndOwn(ctx, latest, len(latest))
}

// addNumberedPushes counts down from the latest push of a Mercurial tree. Unlike the index by date, this finds a push
// as soon as its decision task has completed.
func addNumberedPushes(ctx context.Context, s *sourceSearch, tree string, latest int) {
	s.pushesAreNumbered.Store(true)
	newest, oldest := latest, latest-recentPushes*s.limitFactor+1
	if s.Queue.LearnBatches(ctx) {
		newest += pushesAfterLatest
	}
	addAt := func(paths []string, limit int) {
		if s.addNewestAndOwn(ctx, decisionTasksAt(ctx, s, paths), limit) > 0 {
			s.markPartial(olderPushes)
		}
	}
	recentPaths := pushPaths(tree, newest, oldest)
	lookups := []func(){func() { addAt(recentPaths, len(recentPaths)) }}
	if s.canTellOwners(ctx) {
		olderPaths := pushPaths(tree, oldest-1, latest-pushesSearchedForOwner*s.limitFactor+1)
		// With a limit of 0, only the user's own pushes are added.
		lookups = append(lookups, func() { addAt(olderPaths, 0) })
		if s.Mine {
			// A search for only the user's pushes covers the older range too, so that range is not reported as unread.
			oldest -= len(olderPaths)
		}
	}
	s.keepFirstError(fan.All(ctx, lookups...))
	if oldest > 1 {
		s.markPartial(fmt.Sprintf("there are pushes before the last %d", latest-oldest+1))
	}
	s.addRemark("a push is in the index only once its decision task has completed")
}

// pushNumberOf returns the number of a decision task's push, or 0 if its tree does not number pushes, or the task cannot be read.
func (s *sourceSearch) pushNumberOf(ctx context.Context, decision candidate) int {
	if tasks := s.readDefinitions(ctx, []model.TaskID{decision.group.AsTask()}); len(tasks) > 0 {
		return tasks[0].Own.PushNumber
	}
	return 0
}

// pushPaths lists the index paths of a tree's decision tasks, from one push number down to another.
func pushPaths(tree string, newest, oldest int) (paths []string) {
	for number := newest; number >= max(1, oldest); number-- {
		paths = append(paths, fmt.Sprintf("%s.pushlog-id.%d.decision", tree, number))
	}
	return paths
}

// addDecisions adds the groups of the decision tasks at those paths, in their order, and returns the paths that exist.
func addDecisions(ctx context.Context, s *sourceSearch, paths []string) (existing []string) {
	for _, c := range decisionTasksAt(ctx, s, paths) {
		s.addGroup(c.group, c.hint)
		existing = append(existing, c.indexPath)
	}
	return existing
}

// addPushesByDate adds a tree's newest pushes. Each has a namespace pushdate.YYYY.MM.DD.TIMESTAMP, four levels below pushdate.
func addPushesByDate(ctx context.Context, s *sourceSearch, tree string) {
	// The reserve of lookups is for finding the pushes' groups afterwards.
	const pushDepth, reserve = 4, 6
	var pushes []string
	var descend func(path string, depth int)
	descend = func(path string, depth int) {
		switch {
		case len(pushes) >= recentPushes*s.limitFactor:
			s.markPartial(olderPushes)
		case depth == pushDepth:
			pushes = append(pushes, path)
		case ctx.Err() == nil && s.spendLookups(1, reserve) == 1:
			for _, name := range allChildren(ctx, s, path, reserve) {
				if name != "latest" {
					descend(path+"."+name, depth+1)
				}
			}
		}
	}
	descend(tree+".pushdate", 0)
	if len(pushes) == 0 {
		addRevisions(ctx, s, tree)
		return
	}
	paths := withSuffix(pushes, decisionPath)
	triedFirst := len(paths)
	if !s.Queue.LearnBatches(ctx) {
		// If each path costs a request, the newest two are tried first, to see whether the rest are worth asking for.
		triedFirst = min(triedFirst, 2)
	}
	withDecision := addDecisions(ctx, s, paths[:triedFirst])
	if len(withDecision) > 0 {
		withDecision = append(withDecision, addDecisions(ctx, s, paths[triedFirst:])...)
	}
	// Gecko's index by date has a push's builds but no decision task, so such a push is found through its builds.
	addPushesByJobs(ctx, s, slices.DeleteFunc(pushes, func(push string) bool { return slices.Contains(withDecision, push+decisionPath) }))
}

// addPushesByJobs finds each push's group through any task that is indexed as PRODUCT.JOB below the push's namespace. It takes a few job
// names from the newest push that has jobs, and then looks up those names in every push.
func addPushesByJobs(ctx context.Context, s *sourceSearch, pushes []string) {
	const jobsTried, lookupsPerPush, reserve = 8, 2, 2
	var jobs []string
	for _, push := range pushes {
		if len(jobs) > 0 || s.spendLookups(lookupsPerPush, reserve) < lookupsPerPush {
			break
		}
		products := &namespace{path: push}
		listChildren(ctx, s, products)
		if len(products.children) == 0 {
			continue
		}
		product := &namespace{path: push + "." + products.children[len(products.children)-1]}
		listTasks(ctx, s, product)
		for _, entry := range lists.First(product.tasks, jobsTried) {
			jobs = append(jobs, strings.TrimPrefix(product.path, push)+"."+entry.Name)
		}
	}
	addIndexed(ctx, s, lists.FlatMap(jobs, func(job string) []string { return withSuffix(pushes, job) }))
}

// addRevisions adds the pushes of a tree that is not indexed by date, such as taskgraph's own. Revisions do not sort by time, so it looks
// up as many as the budget allows, and then sorts their groups.
func addRevisions(ctx context.Context, s *sourceSearch, tree string) {
	list := &namespace{path: tree + ".revision"}
	if s.spendLookup() {
		listChildren(ctx, s, list)
	}
	if list.next != "" && s.Queue.LearnBatches(ctx) {
		// Two thirds of the budget are kept back, since each page of revisions later costs one lookup for its tasks and one for their statuses.
		listRemainingChildren(ctx, s, list, (2*s.lookupsLeft()+4)/3)
	}
	addIndexed(ctx, s, lists.Map(list.children, func(revision string) string { return list.path + "." + revision + decisionPath }))
}

// addIndexed looks up the tasks at some index paths. Of their groups, it adds the newest and the user's own.
func addIndexed(ctx context.Context, s *sourceSearch, paths []string) {
	// Without batch routes each path costs a request, and each task that is found costs another.
	limit := min(maxLookupsWithoutBatches*s.limitFactor, s.lookupsLeft()) / 2
	if len(paths) > limit && !s.Queue.LearnBatches(ctx) {
		paths = paths[:limit]
		s.markPartial(overBudget)
	}
	found, err := s.Directory.FindAllIndexed(ctx, paths[:s.spendOnBatches(ctx, len(paths))])
	s.keepFirstError(err)
	hints := map[model.TaskID]model.Origin{}
	for path, id := range found {
		hints[id] = model.IndexOrigin(path)
	}
	if s.addNewestAndOwn(ctx, s.candidatesOf(ctx, hints, slices.Sorted(maps.Keys(hints))), recentPushes*s.limitFactor) > 0 {
		s.markPartial(olderPushes)
	}
}
