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
	// maxProjectPools is the most pools of a named project that a search asks, even beyond its usual budget.
	maxProjectPools = 160
)

// askPools finds groups through the pools' claimed and pending tasks. If none matches, it tries each worker's latest task.
func (s *search) askPools(ctx context.Context) {
	listing, cancel := context.WithTimeout(ctx, sourceTimeout)
	pools, cutShort, listErr := s.listPools(listing)
	cancel()
	if errors.Is(listErr, context.DeadlineExceeded) {
		listErr = model.Faultf(model.Unavailable, "%s did not list its pools in time", s.RootURL.Host())
	}
	askWithPools := func(name SourceName, source func(context.Context, *sourceRun)) (matchingGroups int64) {
		_, count := s.ask(ctx, name, func(ctx context.Context, r *sourceRun) {
			source(ctx, r)
			if len(r.groups) == 0 && r.skipReason == "" {
				r.keepFirstError(listErr)
			}
			if cutShort {
				r.markPartial("not every pool could be listed")
			}
		}).countGroups()
		return int64(count)
	}
	var matching atomic.Int64
	var runningPools []string
	claimedAsked := make(chan struct{})
	askClaimed := func(ctx context.Context, r *sourceRun) {
		defer close(claimedAsked)
		r.raiseBudgetFor(pools)
		chosen, unasked := r.choosePlaces(pools, 0)
		r.reportUnasked(unasked, "pool")
		runningPools = addActiveGroups(ctx, r, chosen, model.Running)
	}
	askPending := func(ctx context.Context, r *sourceRun) {
		chosen, unasked := r.choosePlaces(pools, 0)
		addActiveGroups(ctx, r, chosen, model.Pending)
		// A pool's pending tasks mostly belong to the groups that run there. So beyond the usual budget,
		// only pools where nothing runs are asked.
		if countLikely(unasked) > 0 {
			<-claimedAsked
			idle := lists.Without(unasked, func(pool place) bool { return pool.unlikely || slices.Contains(runningPools, pool.name) })
			r.raiseBudgetFor(idle)
			chosen, _ = r.choosePlaces(idle, 0)
			addActiveGroups(ctx, r, chosen, model.Pending)
			unasked = lists.Without(unasked, func(pool place) bool { return slices.Contains(chosen, pool) })
		}
		r.reportUnasked(unasked, "pool")
	}
	askWorkers := func(ctx context.Context, r *sourceRun) {
		switch {
		case matching.Load() > 0:
			r.skipReason = "the pending and claimed lists answered"
		case s.Mine && s.pushesAreNumbered.Load():
			r.skipReason = "the index lists the pushes"
		default:
			addGroupsOfWorkers(ctx, r, pools)
		}
	}
	var activeLists sync.WaitGroup
	activeLists.Go(func() { matching.Add(askWithPools(Claimed, askClaimed)) })
	activeLists.Go(func() { matching.Add(askWithPools(Pending, askPending)) })
	defer activeLists.Wait()
	// A queue without batch routes is unlikely to have the lists of pending and claimed tasks either. If no project is named, the workers
	// are then almost the only source, so they are asked without waiting for those lists.
	if s.terms.hasNames() || s.Queue.LearnBatches(ctx) {
		activeLists.Wait()
	}
	if s.Mine {
		<-s.taskgraphEnded
	}
	askWithPools(Workers, askWorkers)
}

// raiseBudgetFor raises the budget so that each of a named project's own pools can be asked.
func (r *sourceRun) raiseBudgetFor(pools []place) {
	if r.terms.hasNames() {
		r.addToBudget(budget{lookups: max(0, min(countLikely(pools), maxProjectPools*r.scale)-r.lookupsLeft())})
	}
}

// listPools returns every pool, since any may run a project's task. The likely ones are
// the pools in the settings, the pools named after a project, and the pools of its known groups.
func (s *search) listPools(ctx context.Context) (pools []place, cutShort bool, err error) {
	t := s.terms
	var knownToQueue, managed []string
	var moreInQueue, moreManaged bool
	var managedErr error
	var workers map[string]int
	fanErr := fan.All(ctx,
		func() { knownToQueue, moreInQueue, err = s.Directory.Pools(ctx) },
		func() { managed, moreManaged, managedErr = s.Directory.ManagedPools(ctx) },
		func() {
			// Without the counts no pool is marked as quiet, so a failure only changes the order.
			if s.Directory.require(listManagedPools) == nil {
				workers, _ = s.Details.WorkerCounts(ctx)
			}
		})
	if managedErr == nil && len(managed) > 0 {
		err = nil
	}
	all := lists.Distinct(append(knownToQueue, managed...))
	for _, p := range t.fromSettings(func(s model.ProjectSources) []string { return s.Pools }) {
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
	names := lists.Matching(all, t.ownsPool)
	for _, name := range t.names {
		// The usual pool is guessed too, as the queue lists a pool only once a worker has asked it for work.
		if fitsProvisionerID := len(name) < 30 && !strings.Contains(name, "."); fitsProvisionerID {
			names = append(names, "proj-"+name+"/ci")
		}
	}
	for _, group := range s.KnownGroups(s.Projects) {
		names = append(names, group.Pools...)
	}
	likely := len(lists.Distinct(names))
	for i, name := range lists.Distinct(append(names, all...)) {
		if !slices.ContainsFunc(pools, func(p place) bool { return p.name == name && p.hint != model.Origin{} }) {
			pools = append(pools, place{name: name, unlikely: i >= likely && t.hasNames()})
		}
	}
	for i, pool := range pools {
		pools[i].quiet = workers != nil && workers[pool.name] == 0
	}
	return pools, moreInQueue || moreManaged, cmp.Or(fanErr, err)
}

// ownsPool reports whether a pool is proj-<name>/… or <name>-…/….
func (t searchTerms) ownsPool(pool string) bool {
	provisioner, _, _ := strings.Cut(pool, "/")
	if name, ok := strings.CutPrefix(provisioner, "proj-"); ok {
		return t.matches(name)
	}
	return t.matches(provisioner) || slices.ContainsFunc(t.names, func(name string) bool { return strings.HasPrefix(provisioner, name+"-") })
}

// poolHint returns a pool's hint. For a pool called <name>-…, the hint makes the groups that are found there match that project's name.
func (t searchTerms) poolHint(p place) model.Origin {
	for _, name := range t.names {
		if strings.HasPrefix(p.name, name+"-") {
			return p.hint.Or(model.Named(model.SignalPool, name))
		}
	}
	return p.hint
}

// addActiveGroups adds the groups of the pools' pending or running tasks, and returns the pools that have such tasks.
func addActiveGroups(ctx context.Context, r *sourceRun, pools []place, state model.State) (busyPools []string) {
	var mu sync.Mutex
	var matching, others []candidate
	r.keepFirstError(fan.Each(ctx, poolsReadAtOnce, pools, func(ctx context.Context, pool place) error {
		tasks, more, err := r.Directory.ActiveTasks(ctx, pool.name, state)
		if more {
			r.markPartial("a pool has more tasks than its first page")
		}
		mu.Lock()
		defer mu.Unlock()
		if len(tasks) > 0 {
			busyPools = append(busyPools, pool.name)
		}
		hint := r.terms.poolHint(pool)
		var own []candidate
		ownTasks := map[model.GroupID][]*model.Task{}
		for _, task := range tasks {
			c := candidate{group: task.GroupID, hint: hint, date: task.Created}
			if r.Projects.Selects(task.ProjectID, new(task.Own.Or(hint))) {
				task.Runs = []model.Run{{State: state}}
				ownTasks[c.group] = append(ownTasks[c.group], task)
				own = append(own, c)
			} else {
				others = append(others, c)
			}
		}
		for id, tasks := range ownTasks {
			r.addProvisionalSummary(id, hint, tasks...)
		}
		if len(own) > 0 && !pool.unlikely && r.terms.hasNames() {
			r.addToBudget(budget{pages: 1})
		}
		// Each pool gives one group first, so that a busy pool cannot crowd out the rest.
		matching = append(matching, r.addNewest(own, 1)...)
		// Missing scopes concern only this pool. Any other error would repeat for the rest, so it stops them.
		if model.IsFault(err, model.MissingScopes) {
			r.keepFirstError(err)
			return nil
		}
		return err
	}))
	r.addNewest(matching, len(matching))
	r.addNewest(others, maxUnlikelyGroups*r.scale)
	return busyPools
}

func addGroupsOfWorkers(ctx context.Context, r *sourceRun, pools []place) {
	pools = slices.Clone(pools)
	for i, pool := range pools {
		pools[i].hint = r.terms.poolHint(pool)
	}
	r.addGroupsAt(ctx, pools, "pool", func(pool string) ([]model.TaskID, bool, error) { return r.Directory.LatestTasks(ctx, pool) })
}
