package discovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// SourceName names a way of finding groups.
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

// Source is how one source answered. More is true if a larger budget may find more. Err is the first failure, not counting the time limit.
type Source struct {
	Name   SourceName
	Status SourceStatus
	Detail string
	More   bool
	Err    error
}

// Reasons for a partial answer that several sources give.
const (
	// overBudget says that the source has more to read than the limits of a single search allow.
	overBudget   = "it has more than one search reads"
	olderPushes  = "there are older pushes"
	olderActions = "older actions may have made groups too"
)

// sourceSearch is one source's part in one search. The groups that it adds are read in the background while it looks for more.
type sourceSearch struct {
	*search
	name SourceName
	// startReader starts a goroutine that reads the added groups. It is nil if groups are only found, and not read.
	startReader func()
	readersDone sync.WaitGroup
	// tasksLeft is how many more tasks the source may read before it reads only the first few of each group.
	tasksLeft atomic.Int64

	mu         sync.Mutex
	budgetLeft budget
	// earlyGroupsLeft is how many more groups addEarly may add, before it is known which candidates are the newest.
	earlyGroupsLeft int
	// searching is true while the source may still add groups.
	searching bool
	// groups are all that the source has added, in order. toRead are those that wait to be read.
	groups, toRead []model.GroupID
	// added has the hint with which each added group was found.
	added   map[model.GroupID]model.Origin
	readers int // how many goroutines are running readGroups
	// readByOthers has a channel for each added group that another source began to read first. The channel closes when that read ends.
	readByOthers []chan struct{}

	// The remaining fields go into the report. unreadGroups counts the added groups for which the budget had no page.
	unreadGroups              int
	partialReason, skipReason string
	// remarks say what was left out on purpose, which does not make the answer partial.
	remarks []string
	err     error
}

// ask runs one source within its budget and time, and reports on it.
func (shared *search) ask(ctx context.Context, name SourceName, work func(context.Context, *sourceSearch)) *sourceSearch {
	allowed := budgets[name]
	if larger, ok := budgetsWithoutProject[name]; ok && !shared.terms.hasNames() {
		allowed = larger
	}
	s := &sourceSearch{
		search: shared, name: name, added: map[model.GroupID]model.Origin{}, searching: true,
		budgetLeft: budget{allowed.lookups * shared.limitFactor, allowed.pages * shared.limitFactor}, earlyGroupsLeft: allowed.pages * shared.limitFactor / 3,
	}
	s.tasksLeft.Store(int64(tasksPerSource * shared.limitFactor))
	limit := sourceTimeout * time.Duration(shared.limitFactor)
	if name == GitHub || name == Catalogue {
		// These two wait for the other sources to end, and then use what those have found.
		limit *= 2
	}
	timed, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	s.startReader = func() { s.readersDone.Go(func() { s.keepFirstError(fan.Catch(func() { s.readGroups(timed) })) }) }
	s.keepFirstError(fan.Catch(func() { work(timed, s) }))
	s.waitForGroups(timed)
	if timed.Err() != nil {
		s.partialReason = "it ran out of time"
		// A request that the time limit cut short does not count as a failure.
		if errors.Is(s.err, timed.Err()) {
			s.err = nil
		}
	}
	s.report(ctx)
	return s
}

// waitForGroups returns once the groups that were added have been read, by this source or by another.
func (s *sourceSearch) waitForGroups(ctx context.Context) {
	s.mu.Lock()
	s.searching = false
	s.mu.Unlock()
	s.readersDone.Wait()
	for _, read := range s.readByOthers {
		select {
		case <-read:
		case <-ctx.Done():
		}
	}
}

func (s *sourceSearch) addRemark(remark string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remarks = append(s.remarks, remark)
}

// keepFirstError keeps the first error that is not nil.
func (s *sourceSearch) keepFirstError(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.err = cmp.Or(s.err, err)
}

// markPartial records why the answer is partial. The first reason wins, but any other replaces the vague overBudget.
func (s *sourceSearch) markPartial(reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.partialReason == "" || s.partialReason == overBudget {
		s.partialReason = reason
	}
}

// countGroups counts the added groups that the store has a summary of, and how many of those are in the projects searched for.
func (s *sourceSearch) countGroups() (known, matching int) {
	for _, id := range s.groups {
		if summary, ok := s.Store.Summary(id); ok {
			known++
			if _, ok := summary.Within(s.Projects); ok {
				matching++
			}
		}
	}
	return known, matching
}

// report calls onReport with how the source answered, unless the search was cancelled.
func (s *sourceSearch) report(ctx context.Context) {
	if ctx.Err() != nil {
		return
	}
	known, matching := s.countGroups()
	partial := s.partialReason
	if s.unreadGroups > 0 {
		partial = fmt.Sprintf("%d not read yet", s.unreadGroups)
		if s.partialReason != "" && s.partialReason != overBudget {
			partial += "; " + s.partialReason
		}
	}
	found := model.Count(matching, "group")
	if known > 0 && matching == 0 {
		found += fmt.Sprintf(" (%d in other projects)", known)
	}
	for _, remark := range lists.Distinct(s.remarks) {
		found += "; " + remark
	}
	answer := func(status SourceStatus, detail string) {
		s.onReport(Source{Name: s.name, Status: status, Detail: detail, More: status == Partial && partial != "", Err: s.err})
	}
	switch {
	case s.err != nil && known > 0:
		answer(Partial, found+"; "+s.err.Error())
	case model.IsFault(s.err, model.MissingScopes):
		answer(Denied, s.err.Error())
	case model.IsFault(s.err, model.Unsupported):
		answer(Unsupported, s.err.Error())
	case s.err != nil:
		answer(Failed, s.err.Error())
	case s.skipReason != "":
		answer(Skipped, s.skipReason)
	case partial != "":
		answer(Partial, found+"; "+partial)
	default:
		answer(Answered, found)
	}
}

// addProvisionalSummary summarizes a group from a few of its tasks, so that the group can be shown before it is read. A summary that the store
// already has is kept. Unscheduled tasks are not counted, since a task whose status has not been read looks unscheduled too.
func (s *sourceSearch) addProvisionalSummary(id model.GroupID, hint model.Origin, tasks ...*model.Task) {
	// The tasks may disagree on the group's origin, so they vote. Summarize takes the origin from the first task.
	ballot := model.NewBallot(id)
	for _, task := range tasks {
		ballot.Add(task)
	}
	first := *tasks[0]
	first.Origin = new(ballot.Origin(hint))
	summary := model.Summarize(id, append([]*model.Task{&first}, tasks[1:]...), false, s.Queue.Now())
	for i := range summary.Projects {
		summary.Projects[i].Counts[model.Unscheduled] = 0
	}
	summary.Stalled = false
	s.Store.AddSummary(summary)
}

// addGroup adds a group, and queues it for reading if needed. It reports whether the group is new to this source.
func (s *sourceSearch) addGroup(id model.GroupID, hint model.Origin) bool {
	hintChangedOrigin := s.Store.Hint(id, hint)
	summary, known := s.Store.Summary(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, again := s.added[id]; again {
		return false
	}
	s.added[id] = hint
	s.groups = append(s.groups, id)
	// A group that can no longer change is read again only if the hint may give it a better title.
	isUpToDate := summary.Settled() && !hintChangedOrigin
	isUnwanted := summary.Mark == model.Forgotten || s.Mine && !s.owner.Is(summary.Owner)
	needNotBeRead := known && (isUpToDate || isUnwanted)
	if s.startReader == nil || needNotBeRead {
		return true
	}
	s.toRead = append(s.toRead, id)
	if s.readers < GroupReaders {
		s.readers++
		s.startReader()
	}
	return true
}

// readGroups reads the groups that have been added, until none is left.
func (s *sourceSearch) readGroups(ctx context.Context) {
	for id, done := s.claimNextGroup(); done != nil; id, done = s.claimNextGroup() {
		s.readGroup(ctx, id, done)
	}
}

func (s *sourceSearch) readGroup(ctx context.Context, id model.GroupID, done chan struct{}) {
	defer close(done)
	onlyFirstTasks := s.tasksLeft.Load() <= 0
	pagesRead := 0
	pageLimit := pagesPerGroup * s.limitFactor
	if onlyFirstTasks {
		pageLimit = 1
	}
	tasks, err := s.Store.ReadPart(ctx, id, onlyFirstTasks, func() (readNextPage bool) {
		pagesRead++
		return s.spendPage(pagesRead, pageLimit)
	})
	if !model.IsFault(err, model.NotFound) {
		s.keepFirstError(err)
	}
	s.tasksLeft.Add(-int64(tasks))
}

// claimNextGroup takes a waiting group that no other source has claimed, and pays for its first page. It also returns the channel to close once
// the group is read. If no group or no page is left, the channel is nil and the calling goroutine must end.
func (s *sourceSearch) claimNextGroup() (model.GroupID, chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.beingReadMu.Lock()
	defer s.beingReadMu.Unlock()
	for len(s.toRead) > 0 {
		id := s.toRead[0]
		s.toRead = s.toRead[1:]
		switch {
		case s.beingRead[id] != nil:
			s.readByOthers = append(s.readByOthers, s.beingRead[id])
		case s.budgetLeft.pages == 0:
			s.unreadGroups++
		default:
			s.beingRead[id] = make(chan struct{})
			s.budgetLeft.pages--
			return id, s.beingRead[id]
		}
	}
	s.readers--
	return "", nil
}
