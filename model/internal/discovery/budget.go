package discovery

import (
	"cmp"
	"context"
	"time"
)

// budget is how many requests one source may make in one search. Lookups are requests that find groups, and pages are requests that read
// their tasks.
type budget struct{ lookups, pages int }

// budgets has each source's usual budget. A source raises its budget for groups and pools that it knows to be the project's or the user's.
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

// budgetsWithoutProject are for a search that names no project. Such a search skips some sources, and so can spend more on the others.
var budgetsWithoutProject = map[SourceName]budget{
	Index:   {lookups: 78, pages: 40},
	Pending: {lookups: 34, pages: 13},
	Claimed: {lookups: 34, pages: 13},
}

const (
	sourceTimeout = 30 * time.Second
	// A full page of real tasks is 5.6 MB. Once a source has read tasksPerSource tasks, it reads only the first few tasks of each further
	// group.
	tasksPerSource = 10_000
	pagesPerGroup  = 5
	// batchSize is how many ids or paths one request takes.
	batchSize = 1000
)

// spendLookups takes up to n lookups from the budget, leaving a reserve, and returns how many it got.
func (r *sourceRun) spendLookups(n, reserve int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	got := max(0, min(n, r.budgetLeft.lookups-reserve))
	r.budgetLeft.lookups -= got
	if got < n {
		r.partialReason = cmp.Or(r.partialReason, overBudget)
	}
	return got
}

func (r *sourceRun) lookupsLeft() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.budgetLeft.lookups
}

func (r *sourceRun) addToBudget(more budget) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.budgetLeft.lookups += more.lookups
	r.budgetLeft.pages += more.pages
}

// spendOnBatches pays for reading n ids or paths, and returns how many of them the budget allows. One lookup pays for a whole batch, or for
// a single id or path if the deployment has no batch routes.
func (r *sourceRun) spendOnBatches(ctx context.Context, n int) int {
	if n > 1 && !r.Queue.LearnBatches(ctx) {
		return r.spendLookups(n, 0)
	}
	return min(n, r.spendLookups((n+batchSize-1)/batchSize, 0)*batchSize)
}

// statusReserve is the lookups to keep for finding the groups of the tasks that other lookups return.
func (r *sourceRun) statusReserve() int {
	if r.Queue.Batches() {
		return 1
	}
	return namespacesReadAtOnce
}

// spendPage reports whether another page of a group may be read after pagesRead pages. If so, it takes that page from the budget.
func (r *sourceRun) spendPage(pagesRead, pageLimit int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	// One page is reserved for each group that waits to be read, so that one big group does not use up the budget.
	reserve := len(r.toRead)
	if r.searching {
		reserve += GroupReaders
	}
	if pagesRead >= pageLimit || r.budgetLeft.pages <= reserve {
		r.partialReason = cmp.Or(r.partialReason, "a large group was read in part")
		return false
	}
	r.budgetLeft.pages--
	return true
}
