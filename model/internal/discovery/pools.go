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

// askPools takes the pending and claimed lists or, where they give nothing, what the workers took last.
func (s *search) askPools(ctx context.Context) {
	listing, cancel := context.WithTimeout(ctx, sourceTime)
	pools, listErr := s.listPools(listing)
	cancel()
	if errors.Is(listErr, context.DeadlineExceeded) {
		listErr = model.Faultf(model.Unavailable, "%s did not list its pools in time", s.RootURL.Host())
	}
	var answered atomic.Bool
	askActive := func(name SourceName, state model.State) {
		run := s.ask(ctx, name, func(ctx context.Context, r *sourceRun) {
			addActiveGroups(ctx, r, pools, state)
			if len(r.groups) == 0 {
				r.fail(listErr)
			}
		})
		if _, matching := run.countGroups(); matching > 0 {
			answered.Store(true)
		}
	}
	err := fan.All(ctx, func() { askActive(Pending, model.Pending) }, func() { askActive(Claimed, model.Running) })
	s.ask(ctx, Workers, func(ctx context.Context, r *sourceRun) {
		r.fail(err)
		if err == nil && answered.Load() {
			r.skipReason = "the pending and claimed lists answered"
			return
		}
		addWorkersGroups(ctx, r, pools)
		if len(pools) == 0 {
			r.fail(listErr)
		}
	})
}

// listPools puts first those that the settings or the conventions give the projects,
// then those of their known groups. Any other may hold a task with the projectId.
func (s *search) listPools(ctx context.Context) (pools []place, err error) {
	t := s.terms
	var queued, managed []string
	var managedErr error
	failed := fan.All(ctx,
		func() { queued, _, err = s.Directory.Pools(ctx) },
		func() { managed, _, managedErr = s.Directory.ManagedPools(ctx) })
	if managedErr == nil && len(managed) > 0 {
		err = nil
	}
	all := lists.Distinct(append(queued, managed...))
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
		// The queue lists a pool only once a worker has asked it for work.
		if len(name) < 30 && !strings.Contains(name, ".") {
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
	return pools, cmp.Or(failed, err)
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
	r.fail(fan.Each(ctx, poolReaders, r.spendOnPlaces(pools, 0), func(ctx context.Context, pool place) error {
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
		matching = append(matching, r.addNewest(own, 1)...)
		// A refusal is for one pool; anything else would be the same for the rest.
		if model.IsFault(err, model.MissingScopes) {
			r.fail(err)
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
