package discovery

import (
	"context"
	"fmt"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

// The index's "latest" is the decision task that ended last, which need not be the newest push. So pushesAfterLatest higher push numbers
// are tried too.
const pushesAfterLatest = 20

// pushNumberOf returns the number of a decision task's push, or 0 if its tree does not number them.
func (r *sourceRun) pushNumberOf(ctx context.Context, decision candidate) int {
	tasks := r.readDefinitions(ctx, []model.TaskID{decision.group.AsTask()})
	if len(tasks) == 0 {
		return 0
	}
	return tasks[0].Own.PushNumber
}

// pushPaths lists the index paths of a tree's decision tasks, from one push number down to another.
func pushPaths(tree string, newest, oldest int) (paths []string) {
	for number := newest; number >= max(1, oldest); number-- {
		paths = append(paths, fmt.Sprintf("%s.pushlog-id.%d.decision", tree, number))
	}
	return paths
}

// addNumberedPushes counts down from the latest push of a Mercurial tree. Unlike the index by date, this finds a push
// as soon as its decision task has completed.
func addNumberedPushes(ctx context.Context, r *sourceRun, tree string, latest int) {
	r.pushesAreNumbered.Store(true)
	newest, oldest := latest, latest-recentPushes*r.scale+1
	if r.Queue.LearnBatches(ctx) {
		newest += pushesAfterLatest
	}
	addAt := func(paths []string, limit int) {
		if r.addNewestAndOwn(ctx, decisionTasksAt(ctx, r, paths), limit) > 0 {
			r.markPartial(olderPushes)
		}
	}
	recentPaths := pushPaths(tree, newest, oldest)
	lookups := []func(){func() { addAt(recentPaths, len(recentPaths)) }}
	if r.canTellOwners(ctx) {
		olderPaths := pushPaths(tree, oldest-1, latest-pushesSearchedForOwner*r.scale+1)
		lookups = append(lookups, func() { addAt(olderPaths, 0) })
		if r.Mine {
			oldest -= len(olderPaths)
		}
	}
	r.keepFirstError(fan.All(ctx, lookups...))
	if oldest > 1 {
		r.markPartial(fmt.Sprintf("there are pushes before the last %d", latest-oldest+1))
	}
	r.addRemark("a push is in the index only once its decision task has completed")
}

// decisionTasksAt looks up decision tasks by their index paths, and returns their groups in the same order. A decision task's id is also
// its group's id.
func decisionTasksAt(ctx context.Context, r *sourceRun, paths []string) (candidates []candidate) {
	paths = paths[:r.spendOnBatches(ctx, len(paths))]
	found, err := r.Directory.FindAllIndexed(ctx, paths)
	r.keepFirstError(err)
	for _, path := range paths {
		if id := found[path]; id != "" {
			candidates = append(candidates, candidate{group: id.AsGroup(), hint: model.IndexOrigin(path), indexPath: path})
		}
	}
	return candidates
}
