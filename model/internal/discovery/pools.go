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

const poolReaders = 6

// askPools finds groups through the pools' pending and claimed tasks. If none matches, it tries each worker's latest tasks.
func (s *search) askPools(ctx context.Context) {
	listing, cancel := context.WithTimeout(ctx, sourceTime)
	pools, listErr := s.listPools(listing)
	cancel()
	if errors.Is(listErr, context.DeadlineExceeded) {
		listErr = model.Faultf(model.Unavailable, "%s did not list its pools in time", s.RootURL.Host())
	}
	var foundMatch atomic.Bool
	askActive := func(name SourceName, state model.State) {
		run := s.ask(ctx, name, func(ctx context.Context, r *sourceRun) {
			addActiveGroups(ctx, r, pools, state)
			if len(r.groups) == 0 {
				r.keepFirstError(listErr)
			}
		})
		if _, matching := run.countGroups(); matching > 0 {
			foundMatch.Store(true)
		}
	}
	err := fan.All(ctx, func() { askActive(Pending, model.Pending) }, func() { askActive(Claimed, model.Running) })
	s.ask(ctx, Workers, func(ctx context.Context, r *sourceRun) {
		r.keepFirstError(err)
		if err == nil && foundMatch.Load() {
			r.skipReason = "the pending and claimed lists answered"
			return
		}
		addWorkersGroups(ctx, r, pools)
		if len(pools) == 0 {
			r.keepFirstError(listErr)
		}
	})
}

// listPools returns every pool, since any may run a project's task. The likeliest come first:
// the pools in the settings, then the pools named after a project, then the pools of its known groups.
func (s *search) listPools(ctx context.Context) (pools []place, err error) {
	t := s.terms
	var knownToQueue, managed []string
	var managedErr error
	interrupted := fan.All(ctx,
		func() { knownToQueue, _, err = s.Directory.Pools(ctx) },
		func() { managed, _, managedErr = s.Directory.ManagedPools(ctx) })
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
	names := lists.Without(all, func(pool string) bool { return !t.ownsPool(pool) })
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
	return pools, cmp.Or(interrupted, err)
}

// ownsPool reports whether a pool is proj-<name>/… or <name>-…/….
func (t searchTerms) ownsPool(pool string) bool {
	provisioner, _, _ := strings.Cut(pool, "/")
	if name, ok := strings.CutPrefix(provisioner, "proj-"); ok {
		return t.matches(name)
	}
	return t.matches(provisioner) || slices.ContainsFunc(t.names, func(name string) bool { return strings.HasPrefix(provisioner, name+"-") })
}

// poolHint makes a group that is found in a <name>-… pool match that name.
func (t searchTerms) poolHint(p place) model.Origin {
	for _, name := range t.names {
		if strings.HasPrefix(p.name, name+"-") {
			return p.hint.Or(model.Named(model.SignalPool, name))
		}
	}
	return p.hint
}

func addActiveGroups(ctx context.Context, r *sourceRun, pools []place, state model.State) {
	var mu sync.Mutex
	var matching, others []candidate
	r.keepFirstError(fan.Each(ctx, poolReaders, r.takePlacesWithinBudget(pools, 0), func(ctx context.Context, pool place) error {
		tasks, more, err := r.Directory.ActiveTasks(ctx, pool.name, state)
		if more {
			r.markPartial("a pool has more tasks than its first page")
		}
		var own []candidate
		mu.Lock()
		defer mu.Unlock()
		for _, task := range tasks {
			c := candidate{task.GroupID, r.terms.poolHint(pool), task.Created}
			if r.Projects.Selects(task.ProjectID, new(task.Own.Or(c.hint))) {
				own = append(own, c)
			} else {
				others = append(others, c)
			}
		}
		// Each pool gives one group first, so that a busy pool cannot crowd out the rest.
		leftOver := r.addNewest(own, 1)
		matching = append(matching, leftOver...)
		// A refusal is for one pool; anything else would be the same for the rest.
		if model.IsFault(err, model.MissingScopes) {
			r.keepFirstError(err)
			return nil
		}
		return err
	}))
	r.addNewest(matching, len(matching))
	r.addNewest(others, speculativeGroups*r.scale)
}

func addWorkersGroups(ctx context.Context, r *sourceRun, pools []place) {
	pools = slices.Clone(pools)
	for i, pool := range pools {
		pools[i].hint = r.terms.poolHint(pool)
	}
	r.addGroupsAt(ctx, pools, func(pool string) ([]model.TaskID, bool, error) { return r.Directory.LatestTasks(ctx, pool) })
}
