package discovery

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// SourceName names a place where groups are found.
type SourceName string

// The sources.
const (
	Given     SourceName = "given"
	Catalogue SourceName = "catalogue"
	Index     SourceName = "index"
	Taskgraph SourceName = "taskgraph"
	Hooks     SourceName = "hooks"
	GitHub    SourceName = "github"
	Pending   SourceName = "pending"
	Claimed   SourceName = "claimed"
	Workers   SourceName = "workers"
)

// SourceStatus says how a source answered.
type SourceStatus string

// The statuses.
const (
	Searching   SourceStatus = "searching"
	Answered    SourceStatus = "ok"
	Partial     SourceStatus = "partial"
	Denied      SourceStatus = "denied"
	Unsupported SourceStatus = "unsupported"
	Failed      SourceStatus = "failed"
	Skipped     SourceStatus = "skipped"
)

// Source is how one source answered. feed.Source explains the fields.
type Source struct {
	Name   SourceName
	Status SourceStatus
	Detail string
	More   bool
	Err    error
}

// Reasons for a partial answer that several sources give.
const (
	overBudget   = "it has more than one search reads"
	olderPushes  = "there are older pushes"
	olderActions = "older actions may have made groups too"
)

// sourceRun is one source's part in one search. Groups are read while it looks for more.
type sourceRun struct {
	*search
	name SourceName
	// startReader starts a goroutine that reads the added groups. It is nil if groups are only found, and not read.
	startReader func()
	readersDone sync.WaitGroup
	tasksLeft   atomic.Int64

	mu         sync.Mutex
	budgetLeft budget
	// earlyGroupsLeft is how many more groups may be read before it is known which are the newest.
	earlyGroupsLeft int
	// searching is true while the source may still add groups.
	searching bool
	// groups are all that the source has added, in order. toRead are those that wait to be read.
	groups, toRead []model.GroupID
	// added has the hint that each of those groups came with.
	added   map[model.GroupID]model.Origin
	readers int
	// readByOthers has a channel for each added group that another source is reading. It closes when the group has been read.
	readByOthers []chan struct{}

	// The remaining fields go into the report.
	unreadGroups              int
	partialReason, skipReason string
	// remarks say what was left out on purpose, which does not make the answer partial.
	remarks []string
	err     error
}

// ask runs one source within its budget and time, and reports on it.
func (s *search) ask(ctx context.Context, name SourceName, source func(context.Context, *sourceRun)) *sourceRun {
	allowed := budgets[name]
	if larger, ok := budgetsWithoutProject[name]; ok && !s.terms.hasNames() {
		allowed = larger
	}
	r := &sourceRun{
		search: s, name: name, added: map[model.GroupID]model.Origin{}, searching: true,
		budgetLeft: budget{allowed.lookups * s.scale, allowed.pages * s.scale}, earlyGroupsLeft: allowed.pages * s.scale / 3,
	}
	r.tasksLeft.Store(int64(tasksPerSource * s.scale))
	limit := sourceTimeout * time.Duration(s.scale)
	if name == GitHub || name == Catalogue {
		// These two go on after the other sources have ended.
		limit *= 2
	}
	bounded, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	r.startReader = func() { r.readersDone.Go(func() { r.keepFirstError(fan.Catch(func() { r.readGroups(bounded) })) }) }
	r.keepFirstError(fan.Catch(func() { source(bounded, r) }))
	r.waitForGroups(bounded)
	if bounded.Err() != nil {
		r.partialReason = "it ran out of time"
		r.err = nil
	}
	r.report(ctx)
	return r
}

// waitForGroups returns once the groups that were added have been read, by this source or by another.
func (r *sourceRun) waitForGroups(ctx context.Context) {
	r.mu.Lock()
	r.searching = false
	r.mu.Unlock()
	r.readersDone.Wait()
	for _, read := range r.readByOthers {
		select {
		case <-read:
		case <-ctx.Done():
		}
	}
}

func (r *sourceRun) addRemark(remark string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.remarks = append(r.remarks, remark)
}

// keepFirstError keeps the first error that is not nil.
func (r *sourceRun) keepFirstError(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.err = cmp.Or(r.err, err)
}

// markPartial records why the answer is partial. It keeps the first reason, unless that is overBudget, which says the least.
func (r *sourceRun) markPartial(reason string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.partialReason == "" || r.partialReason == overBudget {
		r.partialReason = reason
	}
}

// countGroups counts the added groups that have a summary, and how many of them match the projects.
func (r *sourceRun) countGroups() (known, matching int) {
	for _, id := range r.groups {
		if summary, ok := r.Store.Summary(id); ok {
			known++
			if _, ok := summary.Within(r.Projects); ok {
				matching++
			}
		}
	}
	return known, matching
}

// report calls onReport with how the source answered, unless the search was cancelled.
func (r *sourceRun) report(ctx context.Context) {
	if ctx.Err() != nil {
		return
	}
	known, matching := r.countGroups()
	partial := r.partialReason
	if r.unreadGroups > 0 {
		partial = fmt.Sprintf("%d not read yet", r.unreadGroups)
		if r.partialReason != "" && r.partialReason != overBudget {
			partial += "; " + r.partialReason
		}
	}
	found := model.Count(matching, "group")
	if known > 0 && matching == 0 {
		found += fmt.Sprintf(" (%d in other projects)", known)
	}
	for _, remark := range lists.Distinct(r.remarks) {
		found += "; " + remark
	}
	answer := func(status SourceStatus, detail string) {
		r.onReport(Source{Name: r.name, Status: status, Detail: detail, More: status == Partial && partial != "", Err: r.err})
	}
	switch {
	case r.err != nil && known > 0:
		answer(Partial, found+"; "+r.err.Error())
	case model.IsFault(r.err, model.MissingScopes):
		answer(Denied, r.err.Error())
	case model.IsFault(r.err, model.Unsupported):
		answer(Unsupported, r.err.Error())
	case r.err != nil:
		answer(Failed, r.err.Error())
	case r.skipReason != "":
		answer(Skipped, r.skipReason)
	case partial != "":
		answer(Partial, found+"; "+partial)
	default:
		answer(Answered, found)
	}
}
