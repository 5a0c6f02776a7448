package discovery

import (
	"cmp"
	"context"
	"time"
)

// budget is how many requests one source of groups, such as the index, may make in one search. Lookups are requests that find groups, and
// pages are requests that read their tasks.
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

// budgetsWithoutProject apply when no project name says where to look. Such a search skips some sources, so the others can spend more.
var budgetsWithoutProject = map[SourceName]budget{
	Index:   {lookups: 78, pages: 40},
	Pending: {lookups: 34, pages: 13},
	Claimed: {lookups: 34, pages: 13},
}

const (
	sourceTimeout = 30 * time.Second
	// Once a source has read tasksPerSource tasks, it reads only the first few tasks of each further group, since a full page is 5.6 MB.
	tasksPerSource = 10_000
	// pagesPerGroup, times the search's limitFactor, is the most pages of one group's tasks that a source reads.
	pagesPerGroup = 5
	// batchSize is how many task ids or index paths a batch route, such as the queue's tasks/status, takes in one request.
	batchSize = 1000
)

// spendLookups takes up to n lookups from the budget, but leaves at least reserve in it. It returns how many it took.
func (s *sourceSearch) spendLookups(n, reserve int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	got := max(0, min(n, s.budgetLeft.lookups-reserve))
	s.budgetLeft.lookups -= got
	if got < n {
		s.partialReason = cmp.Or(s.partialReason, overBudget)
	}
	return got
}

// spendLookup takes one lookup from the budget, and reports whether there was one.
func (s *sourceSearch) spendLookup() bool { return s.spendLookups(1, 0) == 1 }

func (s *sourceSearch) lookupsLeft() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.budgetLeft.lookups
}

func (s *sourceSearch) addToBudget(more budget) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.budgetLeft.lookups += more.lookups
	s.budgetLeft.pages += more.pages
}

// spendOnBatches pays for reading n ids or paths, and returns how many of them the budget allows. One lookup pays for a whole batch, or for
// a single id or path if the deployment has no batch routes.
func (s *sourceSearch) spendOnBatches(ctx context.Context, n int) int {
	if n > 1 && !s.Queue.LearnBatches(ctx) {
		return s.spendLookups(n, 0)
	}
	return min(n, s.spendLookups((n+batchSize-1)/batchSize, 0)*batchSize)
}

// statusReserve returns how many lookups to keep for reading statuses, which give the groups of the tasks that were found.
// Without batch routes each status costs a lookup, so it keeps enough for one task from each index namespace that is read at once.
func (s *sourceSearch) statusReserve() int {
	if s.Queue.Batches() {
		return 1
	}
	return namespacesReadAtOnce
}

// spendPage reports whether another page of a group may be read after pagesRead pages. If so, it takes that page from the budget.
func (s *sourceSearch) spendPage(pagesRead, pageLimit int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	// So that one big group does not use up the budget, a page is reserved for each waiting group, and a few for groups not yet found.
	reserve := len(s.toRead)
	if s.searching {
		reserve += GroupReaders
	}
	if pagesRead >= pageLimit || s.budgetLeft.pages <= reserve {
		s.partialReason = cmp.Or(s.partialReason, "a large group was read in part")
		return false
	}
	s.budgetLeft.pages--
	return true
}
