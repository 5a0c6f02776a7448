package discovery

import (
	"cmp"
	"context"
	"time"
)

// budget is the requests that one source may make in one search: lookups to
// find groups, and pages to read them.
type budget struct{ lookups, pages int }

// budgets has each source's usual budget. A source adds to it for work that it knows to be the project's or the user's.
var budgets = map[SourceName]budget{
	Catalogue: {pages: 24},
	Index:     {lookups: 62, pages: 26},
	Taskgraph: {lookups: 22, pages: 26},
	Hooks:     {lookups: 24, pages: 14},
	GitHub:    {lookups: 15, pages: 20},
	Pending:   {lookups: 18, pages: 12},
	Claimed:   {lookups: 18, pages: 12},
	Workers:   {lookups: 12, pages: 10},
}

// unnamedBudgets are for a search with no project's name, which skips some sources and can spend more on the others.
var unnamedBudgets = map[SourceName]budget{
	Index:   {lookups: 78, pages: 40},
	Pending: {lookups: 34, pages: 13},
	Claimed: {lookups: 34, pages: 13},
}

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

func (r *sourceRun) addToBudget(more budget) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.left.lookups += more.lookups
	r.left.pages += more.pages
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
	reserve := len(r.toRead)
	if r.searching {
		reserve += GroupReaders
	}
	if pagesRead >= pageLimit || r.left.pages <= reserve {
		r.partialReason = cmp.Or(r.partialReason, "a large group was read in part")
		return false
	}
	r.left.pages--
	return true
}
