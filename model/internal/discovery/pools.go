package discovery

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

const (
	poolsReadAtOnce = 6
	// A source raises its budget to ask up to maxProjectPools pools of the named projects. A deeper search multiplies this limit.
	maxProjectPools = 160
)

// askPools finds groups through the pools' claimed and pending tasks. If no group matches, it tries each worker's latest task. Each of the
// three is a source with its own budget of requests and its own report.
func (shared *search) askPools(ctx context.Context) {
	listCtx, cancel := context.WithTimeout(ctx, sourceTimeout)
	pools, cutShort, listErr := shared.listPools(listCtx)
	cancel()
	if errors.Is(listErr, context.DeadlineExceeded) {
		listErr = model.Faultf(model.Unavailable, "%s did not list its pools in time", shared.RootURL.Host())
	}
	// askWithPools runs one source, and adds any trouble with listing the pools to the source's report.
	askWithPools := func(name SourceName, work func(context.Context, *sourceSearch)) (matchingGroups int64) {
		_, count := shared.ask(ctx, name, func(ctx context.Context, s *sourceSearch) {
			work(ctx, s)
			if len(s.groups) == 0 && s.skipReason == "" {
				s.keepFirstError(listErr)
			}
			if cutShort {
				s.markPartial("not every pool could be listed")
			}
		}).countGroups()
		return int64(count)
	}
	var matching atomic.Int64
	var runningPools []string
	claimedAsked := make(chan struct{})
	askClaimed := func(ctx context.Context, s *sourceSearch) {
		defer close(claimedAsked)
		s.raiseBudgetFor(pools)
		chosen, unasked := s.choosePlaces(pools, 0)
		s.reportUnasked(unasked, "pool")
		runningPools = addActiveGroups(ctx, s, chosen, model.Running)
	}
	askPending := func(ctx context.Context, s *sourceSearch) {
		chosen, unasked := s.choosePlaces(pools, 0)
		addActiveGroups(ctx, s, chosen, model.Pending)
		// A pool's pending tasks mostly belong to the groups that run there. So beyond the usual budget,
		// only pools where nothing runs are asked.
		if countLikely(unasked) > 0 {
			<-claimedAsked
			idle := lists.Without(unasked, func(pool place) bool { return pool.unlikely || slices.Contains(runningPools, pool.name) })
			s.raiseBudgetFor(idle)
			chosen, _ = s.choosePlaces(idle, 0)
			addActiveGroups(ctx, s, chosen, model.Pending)
			unasked = lists.Without(unasked, func(pool place) bool { return slices.Contains(chosen, pool) })
		}
		s.reportUnasked(unasked, "pool")
	}
	askWorkers := func(ctx context.Context, s *sourceSearch) {
		switch {
		case matching.Load() > 0:
			s.skipReason = "the pending and claimed lists answered"
		case shared.Mine && shared.pushesAreNumbered.Load():
			s.skipReason = "the index lists the pushes"
		default:
			addGroupsOfWorkers(ctx, s, pools)
		}
	}
	var activeLists sync.WaitGroup
	activeLists.Go(func() { matching.Add(askWithPools(Claimed, askClaimed)) })
	activeLists.Go(func() { matching.Add(askWithPools(Pending, askPending)) })
	defer activeLists.Wait()
	// An old queue without batch routes likely lacks the lists of pending and claimed tasks too. If no project is named, the workers are
	// then almost the only source, so they are asked without waiting for those lists.
	if shared.terms.hasNames() || shared.Queue.LearnBatches(ctx) {
		activeLists.Wait()
	}
	if shared.Mine {
		<-shared.taskgraphEnded // that source sets pushesAreNumbered
	}
	askWithPools(Workers, askWorkers)
}

// raiseBudgetFor raises the budget so that each likely pool can be asked, up to maxProjectPools. It does nothing if no project is named.
func (s *sourceSearch) raiseBudgetFor(pools []place) {
	if s.terms.hasNames() {
		s.addToBudget(budget{lookups: max(0, min(countLikely(pools), maxProjectPools*s.limitFactor)-s.lookupsLeft())})
	}
}

// listPools returns every pool, since any may run a project's task. cutShort is true if a list had further pages.
func (shared *search) listPools(ctx context.Context) (pools []place, cutShort bool, err error) {
	var knownToQueue, managed []string
	var moreInQueue, moreManaged bool
	var managedErr error
	var workers map[string]int
	fanErr := fan.All(ctx,
		func() { knownToQueue, moreInQueue, err = shared.Directory.Pools(ctx) },
		func() { managed, moreManaged, managedErr = shared.Directory.ManagedPools(ctx) },
		func() {
			// The counts only serve to ask pools without workers last, so an error is ignored.
			if shared.Directory.require(listManagedPools) == nil {
				workers, _ = shared.Details.WorkerCounts(ctx)
			}
		})
	if managedErr == nil && len(managed) > 0 {
		err = nil // the worker manager's list can stand in for the queue's
	}
	pools = shared.markLikelyPools(lists.Distinct(append(knownToQueue, managed...)))
	for i, pool := range pools {
		pools[i].quiet = workers != nil && workers[pool.name] == 0
	}
	return pools, moreInQueue || moreManaged, cmp.Or(fanErr, err)
}

// markLikelyPools returns a place for each pool. In a search for named projects, a pool is likely only if it is in the settings, is named
// after one of the projects, or was used by a group of theirs that was found before.
func (shared *search) markLikelyPools(all []string) (pools []place) {
	for _, p := range shared.terms.fromSettings(func(project model.ProjectSources) []string { return project.Pools }) {
		prefix, star := strings.CutSuffix(p.name, "*")
		if !star {
			pools = append(pools, p)
		}
		for _, pool := range all {
			if star && strings.HasPrefix(pool, prefix) {
				pools = append(pools, place{name: pool, hint: p.hint})
			}
		}
	}
	names := lists.Matching(all, shared.terms.ownsPool)
	for _, name := range shared.terms.names {
		// The usual pool is guessed too, as the queue lists a pool only once a worker has asked it for work.
		if fitsProvisionerID := len(name) < 30 && !strings.Contains(name, "."); fitsProvisionerID {
			names = append(names, "proj-"+name+"/ci")
		}
	}
	for _, group := range shared.KnownGroups(shared.Projects) {
		names = append(names, group.Pools...)
	}
	likelyCount := len(lists.Distinct(names))
	for i, name := range lists.Distinct(append(names, all...)) {
		if !slices.ContainsFunc(pools, func(p place) bool { return p.name == name && p.hint != model.Origin{} }) {
			pools = append(pools, place{name: name, unlikely: i >= likelyCount && shared.terms.hasNames()})
		}
	}
	return pools
}

// ownsPool reports whether a pool's provisioner is proj-NAME, NAME or NAME-SUFFIX, where NAME is the name of one of the projects.
func (t searchTerms) ownsPool(pool string) bool {
	provisioner, _, _ := strings.Cut(pool, "/")
	if name, ok := strings.CutPrefix(provisioner, "proj-"); ok {
		return t.matches(name)
	}
	return t.matches(provisioner) || slices.ContainsFunc(t.names, func(name string) bool { return strings.HasPrefix(provisioner, name+"-") })
}

// poolHint returns the hint for a pool's groups. The groups of a pool called <name>-… are taken to belong to the project of that name.
func (t searchTerms) poolHint(p place) model.Origin {
	for _, name := range t.names {
		if strings.HasPrefix(p.name, name+"-") {
			return p.hint.Or(model.Named(model.SignalPool, name))
		}
	}
	return p.hint
}

// addActiveGroups adds the groups of the pools' pending or running tasks, and returns the pools that have such tasks.
func addActiveGroups(ctx context.Context, s *sourceSearch, pools []place, state model.State) (busyPools []string) {
	var mu sync.Mutex
	var deferred, others []candidate
	s.keepFirstError(fan.Each(ctx, poolsReadAtOnce, pools, func(ctx context.Context, pool place) error {
		tasks, more, err := s.Directory.ActiveTasks(ctx, pool.name, state)
		if more {
			s.markPartial("a pool has more tasks than its first page")
		}
		mu.Lock()
		defer mu.Unlock()
		if len(tasks) > 0 {
			busyPools = append(busyPools, pool.name)
		}
		hint := s.terms.poolHint(pool)
		var inProjects []candidate
		tasksByGroup := map[model.GroupID][]*model.Task{}
		for _, task := range tasks {
			c := candidate{group: task.GroupID, hint: hint, date: task.Created}
			if s.Projects.Selects(task.ProjectID, new(task.Own.Or(hint))) {
				task.Runs = []model.Run{{State: state}}
				tasksByGroup[c.group] = append(tasksByGroup[c.group], task)
				inProjects = append(inProjects, c)
			} else {
				others = append(others, c)
			}
		}
		for id, tasks := range tasksByGroup {
			s.addProvisionalSummary(id, hint, tasks...)
		}
		if len(inProjects) > 0 && !pool.unlikely && s.terms.hasNames() {
			s.addToBudget(budget{pages: 1}) // for the group that is added just below
		}
		// Only one group of each pool is added now, and the rest after all pools, so that a busy pool cannot crowd out the other pools.
		deferred = append(deferred, s.addNewest(inProjects, 1)...)
		// Missing scopes concern only this pool. Any other error would repeat for the remaining pools, so they are not asked.
		if model.IsFault(err, model.MissingScopes) {
			s.keepFirstError(err)
			return nil
		}
		return err
	}))
	s.addNewest(deferred, len(deferred))
	s.addNewest(others, maxUnlikelyGroups*s.limitFactor)
	return busyPools
}

func addGroupsOfWorkers(ctx context.Context, s *sourceSearch, pools []place) {
	pools = slices.Clone(pools)
	for i, pool := range pools {
		pools[i].hint = s.terms.poolHint(pool)
	}
	s.addGroupsAt(ctx, pools, "pool", func(pool string) ([]model.TaskID, bool, error) { return s.Directory.LatestTasks(ctx, pool) })
}
