package feed

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

// budget is the requests that one source may make in one search: lookups to
// find groups, and pages to read them.
type budget struct{ lookups, pages int }

// The budgets add up to under 300, with the few requests that list pools and try batches.
var budgets = map[SourceName]budget{
	SourceCatalogue: {0, 24}, SourceIndex: {62, 26}, SourceTaskgraph: {22, 18}, SourceHooks: {11, 14},
	SourceGitHub: {15, 20}, SourcePending: {18, 12}, SourceClaimed: {18, 12}, SourceWorkers: {12, 10},
}

// With no name to go by, these have the budgets of the sources that need one.
var unnamedBudgets = map[SourceName]budget{SourceIndex: {78, 40}, SourcePending: {34, 13}, SourceClaimed: {34, 13}}

const (
	sourceTime = 30 * time.Second
	// A full page of real tasks is 5.6 MB. After tasksPerSource, a source only glimpses further groups.
	tasksPerSource = 10_000
	pagesPerGroup  = 5
	// batchSize is how many ids or paths one request takes.
	batchSize = 1000
	// A group whose tasks so far are in another project may still hold a matching one, so a few are read.
	speculativeGroups = 4
)

// hunt is one source's part in one search. Groups are read while it looks for more.
type hunt struct {
	*Search
	name SourceName
	aim  aim
	// startReader is nil in a hunt that finds groups without reading them.
	startReader func()

	lock  sync.Mutex
	left  budget
	tasks int
	// early is how many more groups may be read before it is known which are the newest.
	early int
	// seeking is true while the source may still offer groups.
	seeking bool
	// leads are all the groups that the source points to, and due those that it has yet to read.
	leads, due []model.GroupID
	offered    map[model.GroupID]bool
	readers    int
	reading    sync.WaitGroup
	// others close when other sources have read this one's leads.
	others []chan struct{}
	// unread counts the leads that the budget left out, and cut says what else it did.
	unread int
	cut    string
	// unasked counts the places left out that nothing links to the projects.
	unasked int
	// idle says why the source was not asked, if it was not.
	idle string
	err  error
}

// ask runs one source within its budget and time, and reports on it.
func (s *Search) ask(ctx context.Context, name SourceName, a aim, source func(*hunt, context.Context)) *hunt {
	allowed, scale := budgets[name], s.scale()
	if larger, ok := unnamedBudgets[name]; ok && !a.named() {
		allowed = larger
	}
	h := &hunt{
		Search: s, name: name, aim: a, offered: map[model.GroupID]bool{},
		left: budget{allowed.lookups * scale, allowed.pages * scale}, tasks: tasksPerSource * scale,
		early: allowed.pages * scale / 3, seeking: true,
	}
	limit := sourceTime * time.Duration(scale)
	if name == SourceGitHub {
		// It has a second turn after the others.
		limit *= 2
	}
	bounded, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	h.startReader = func() { h.reading.Go(func() { h.fail(fan.Safely(func() error { h.readDue(bounded); return nil })) }) }
	h.fail(fan.Safely(func() error { source(h, bounded); return nil }))
	h.lock.Lock()
	h.seeking = false
	h.lock.Unlock()
	h.reading.Wait()
	// A group counts for every source that points to it, whichever of them reads it.
	for _, other := range h.others {
		select {
		case <-other:
		case <-bounded.Done():
		}
	}
	if bounded.Err() != nil {
		h.cut, h.err = "it ran out of time", nil
	}
	if ctx.Err() == nil {
		h.report()
	}
	return h
}

func (h *hunt) fail(err error) {
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.err == nil {
		h.err = err
	}
}

// cutShort keeps the first reason that is more telling than overBudget.
func (h *hunt) cutShort(why string) {
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.cut == "" || h.cut == overBudget {
		h.cut = why
	}
}

const (
	overBudget  = "its budget ran out"
	olderPushes = "there are older pushes"
)

// afford takes up to n lookups from the budget, keeping some back, and returns how many it got.
func (h *hunt) afford(n, keep int) int {
	h.lock.Lock()
	defer h.lock.Unlock()
	got := max(0, min(n, h.left.lookups-keep))
	if h.left.lookups -= got; got < n {
		h.cut = cmp.Or(h.cut, overBudget)
	}
	return got
}

func (h *hunt) lookupsLeft() int {
	h.lock.Lock()
	defer h.lock.Unlock()
	return h.left.lookups
}

// affordPlaces returns the places that there are lookups for. The unlikely ones
// come last, and leaving those out does not make the answer partial.
func (h *hunt) affordPlaces(places []place, keep int) []place {
	likely := slices.IndexFunc(places, func(p place) bool { return p.unlikely })
	if likely < 0 {
		likely = len(places)
	}
	n := h.afford(likely, keep)
	h.lock.Lock()
	defer h.lock.Unlock()
	more := max(0, min(len(places)-likely, h.left.lookups-keep))
	h.left.lookups, h.unasked = h.left.lookups-more, len(places)-likely-more
	return places[:n+more]
}

// affordBatch is how many ids or paths may be read: a batch for each lookup, or else one.
func (h *hunt) affordBatch(ctx context.Context, n int) int {
	if n > 1 && !h.store.queue.LearnBatches(ctx) {
		return h.afford(n, 0)
	}
	return min(n, h.afford((n+batchSize-1)/batchSize, 0)*batchSize)
}

// statuses reads as many as the budget allows, from the first.
func (h *hunt) statuses(ctx context.Context, ids []model.TaskID) []model.Status {
	ids = distinct(ids)
	statuses, err := h.store.queue.Statuses(ctx, ids[:h.affordBatch(ctx, len(ids))])
	h.fail(err)
	return statuses
}

// leadsOf finds the groups of tasks.
func (h *hunt) leadsOf(ctx context.Context, hints map[model.TaskID]model.Origin, ids []model.TaskID) (leads []lead) {
	for _, status := range h.statuses(ctx, ids) {
		leads = append(leads, lead{status.GroupID, hints[status.ID], status.Deadline})
	}
	return leads
}

// inTurn takes one from each list, again and again, so that a long one does not use up a budget.
func inTurn[T any](lists [][]T) (all []T) {
	for i, before := 0, -1; len(all) > before; i++ {
		before = len(all)
		for _, list := range lists {
			if i < len(list) {
				all = append(all, list[i])
			}
		}
	}
	return all
}

// lead is a group with what is known of it before it is read.
type lead struct {
	group model.GroupID
	hint  model.Origin
	// date orders leads. A status has no creation time, so there it is the deadline.
	date time.Time
}

// offerEarly shows a few leads while the search goes on, and returns the rest.
// Most pages are kept, since newer groups may yet be found.
func (h *hunt) offerEarly(leads []lead, limit int) (held []lead) {
	before := len(h.leads)
	held = h.offerNewest(leads, min(limit, h.early))
	h.early -= len(h.leads) - before
	return held
}

// offerNewest offers at most limit groups that are new, and returns the leads that it held back.
func (h *hunt) offerNewest(leads []lead, limit int) (held []lead) {
	slices.SortStableFunc(leads, func(a, b lead) int { return b.date.Compare(a.date) })
	for i, l := range leads {
		if limit == 0 {
			return leads[i:]
		}
		if h.offer(l.hint, l.group) {
			limit--
		}
	}
	return nil
}

// offer takes a group to read in the background, and reports whether it is new to this source.
func (h *hunt) offer(hint model.Origin, id model.GroupID) bool {
	// A settled group is read again if the hint may give it a better title.
	news := h.store.hint(id, hint)
	summary, known := h.store.Summary(id)
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.offered[id] {
		return false
	}
	h.offered[id], h.leads = true, append(h.leads, id)
	if h.startReader == nil || known && (summary.Settled() && !news || summary.Mark == model.Forgotten) {
		return true
	}
	if h.due = append(h.due, id); h.readers < groupReaders {
		h.readers++
		h.startReader()
	}
	return true
}

func (h *hunt) readDue(ctx context.Context) {
	for {
		id, options, done := h.next()
		if done == nil {
			return
		}
		func() {
			defer close(done)
			if err := h.store.Refresh(ctx, id, options); !model.IsFault(err, model.NotFound) {
				h.fail(err)
			}
		}()
		h.lock.Lock()
		h.tasks -= len(h.store.Group(id).Tasks)
		h.lock.Unlock()
	}
}

// next claims a group that no other source is reading. With none left, the reader ends.
func (h *hunt) next() (id model.GroupID, options ListOptions, done chan struct{}) {
	h.lock.Lock()
	defer h.lock.Unlock()
	h.mu.Lock()
	defer h.mu.Unlock()
	for ; len(h.due) > 0; h.due = h.due[1:] {
		switch id = h.due[0]; {
		case h.taken[id] != nil:
			h.others = append(h.others, h.taken[id])
		case h.left.pages == 0:
			h.unread++
		default:
			done = make(chan struct{})
			h.taken[id], h.due = done, h.due[1:]
			h.left.pages--
			return id, ListOptions{Quick: h.tasks <= 0, Further: h.further(h.tasks > 0)}, done
		}
	}
	h.readers--
	return "", options, nil
}

// further lets one group's listing go on while the budget lasts.
func (h *hunt) further(allowed bool) func() bool {
	pages := 1
	return func() bool {
		h.lock.Lock()
		defer h.lock.Unlock()
		// The groups that wait their turn keep a page each, so that one big group does not hide them.
		kept := min(len(h.due), groupReaders)
		if h.seeking {
			kept = groupReaders
		}
		if !allowed || pages >= pagesPerGroup*h.scale() || h.left.pages <= kept {
			h.cut = cmp.Or(h.cut, "a large group was read in part")
			return false
		}
		pages, h.left.pages = pages+1, h.left.pages-1
		return true
	}
}
