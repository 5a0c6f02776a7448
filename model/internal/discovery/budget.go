package discovery

import (
	"cmp"
	"context"
	"time"
)

// budget is the requests that one source may make in one search: lookups to
// find groups, and pages to read them.
type budget struct{ lookups, pages int }

// The budgets add up to under 300, with the few requests that list pools and try batches.
var budgets = map[SourceName]budget{
	Catalogue: {0, 24}, Index: {62, 26}, Taskgraph: {22, 18}, Hooks: {11, 14},
	GitHub: {15, 20}, Pending: {18, 12}, Claimed: {18, 12}, Workers: {12, 10},
}

// A search without a project's name skips some sources, and gives their budgets to these.
var unnamedBudgets = map[SourceName]budget{Index: {78, 40}, Pending: {34, 13}, Claimed: {34, 13}}

const (
	sourceTime = 30 * time.Second
	// A full page of real tasks is 5.6 MB. After tasksPerSource, a source reads only the first few tasks of a group.
	tasksPerSource = 10_000
	pagesPerGroup  = 5
	// batchSize is how many ids or paths one request takes.
	batchSize = 1000
)

// spend takes up to n lookups from the budget, leaving a reserve, and returns how many it got.
func (r *sourceRun) spend(n, reserve int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	got := max(0, min(n, r.left.lookups-reserve))
	r.left.lookups -= got
	if got < n {
		r.partialReason = cmp.Or(r.partialReason, overBudget)
	}
	return got
}

func (r *sourceRun) lookupsLeft() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.left.lookups
}

// takePlacesWithinBudget returns the places that there are lookups for.
// Leaving out the unlikely ones does not make the answer partial.
func (r *sourceRun) takePlacesWithinBudget(places []place, reserve int) []place {
	likely := countLikely(places)
	n := r.spend(likely, reserve)
	r.mu.Lock()
	defer r.mu.Unlock()
	more := max(0, min(len(places)-likely, r.left.lookups-reserve))
	r.left.lookups -= more
	r.unaskedPools = len(places) - likely - more
	return places[:n+more]
}

// spendOnBatches returns how many of n ids or paths may be read. A lookup pays for a batch or, without batches, for one.
func (r *sourceRun) spendOnBatches(ctx context.Context, n int) int {
	if n > 1 && !r.Queue.LearnBatches(ctx) {
		return r.spend(n, 0)
	}
	return min(n, r.spend((n+batchSize-1)/batchSize, 0)*batchSize)
}

// statusReserve is the lookups to keep for finding the groups of the tasks that other lookups return.
func (r *sourceRun) statusReserve() int {
	if r.Queue.Batches() {
		return 1
	}
	return indexWalkers
}

// spendPage reports whether a group's listing may go on after so many pages, and if so pays for the next.
func (r *sourceRun) spendPage(pagesRead, pageLimit int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	// The groups that wait to be read keep a page each, so that one big group does not hide them.
	reserve := min(len(r.toRead), GroupReaders)
	if r.searching {
		reserve = GroupReaders
	}
	if pagesRead >= pageLimit || r.left.pages <= reserve {
		r.partialReason = cmp.Or(r.partialReason, "a large group was read in part")
		return false
	}
	r.left.pages--
	return true
}
