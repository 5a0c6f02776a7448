package feed

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

const poolReaders = 6

// askPools takes the pending and claimed lists or, where they give nothing, what the workers took last.
func (s *Search) askPools(ctx context.Context, a aim) {
	listing, cancel := context.WithTimeout(ctx, sourceTime)
	pools, listErr := s.pools(listing, a)
	if cancel(); errors.Is(listErr, context.DeadlineExceeded) {
		listErr = model.Faultf(model.Unavailable, "%s did not list its pools in time", s.root.Host())
	}
	var lists [2]*hunt
	active := func(i int, name SourceName, state model.State) func() {
		return func() {
			lists[i] = s.ask(ctx, name, a, func(h *hunt, ctx context.Context) {
				if h.activeTasks(ctx, pools, state); len(h.leads) == 0 {
					h.fail(listErr)
				}
			})
		}
	}
	err := sideBySide(ctx, active(0, SourcePending, model.Pending), active(1, SourceClaimed, model.Running))
	s.ask(ctx, SourceWorkers, a, func(h *hunt, ctx context.Context) {
		if h.fail(err); err == nil && slices.ContainsFunc(lists[:], func(list *hunt) bool { _, matching := list.found(); return matching > 0 }) {
			h.idle = "the pending and claimed lists answered"
			return
		}
		if h.latestTasks(ctx, pools); len(pools) == 0 {
			h.fail(listErr)
		}
	})
}

// pools puts first those that the settings or the conventions give the projects,
// then those of their known groups. Any other may hold a task with the projectId.
func (s *Search) pools(ctx context.Context, a aim) (pools []place, err error) {
	var queued, managed []string
	var managedErr error
	failed := sideBySide(ctx,
		func() { queued, _, err = s.directory.Pools(ctx) },
		func() { managed, _, managedErr = s.directory.ManagedPools(ctx) })
	if managedErr == nil && len(managed) > 0 {
		err = nil
	}
	all := distinct(append(queued, managed...))
	for _, p := range a.fromSettings(func(s model.ProjectSources) []string { return s.Pools }) {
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
	names := slices.DeleteFunc(slices.Clone(all), func(pool string) bool { return !a.ownsPool(pool) })
	for _, name := range a.names {
		// The queue lists a pool only once a worker has asked it for work.
		if guess := "proj-" + name + "/ci"; len(name) < 30 && !strings.Contains(name, ".") {
			names = append(names, guess)
		}
	}
	for _, group := range s.Groups() {
		names = append(names, group.Pools...)
	}
	likely := len(distinct(slices.Clone(names)))
	for i, name := range distinct(append(names, all...)) {
		if !slices.ContainsFunc(pools, func(p place) bool { return p.name == name && p.hint != model.Origin{} }) {
			pools = append(pools, place{name: name, unlikely: i >= likely && a.named()})
		}
	}
	return pools, cmp.Or(failed, err)
}

// ownsPool reports whether a pool is proj-<name>/… or <name>-…/….
func (a aim) ownsPool(pool string) bool {
	provisioner, _, _ := strings.Cut(pool, "/")
	if name, ok := strings.CutPrefix(provisioner, "proj-"); ok {
		return a.fits(name)
	}
	return a.fits(provisioner) || slices.ContainsFunc(a.names, func(name string) bool { return strings.HasPrefix(provisioner, name+"-") })
}

// poolHint lets a group in a <name>-… pool answer to that name.
func (a aim) poolHint(p place) model.Origin {
	for _, name := range a.names {
		if strings.HasPrefix(p.name, name+"-") {
			return p.hint.Or(model.Named(model.SignalPool, name))
		}
	}
	return p.hint
}

func (h *hunt) activeTasks(ctx context.Context, pools []place, state model.State) {
	var mu sync.Mutex
	var matching, others []lead
	h.fail(fan.Each(ctx, poolReaders, h.affordPlaces(pools, 0), func(ctx context.Context, pool place) error {
		tasks, more, err := h.directory.ActiveTasks(ctx, pool.name, state)
		if more {
			h.cutShort("a pool has more tasks than its first page")
		}
		var mine []lead
		mu.Lock()
		defer mu.Unlock()
		for _, task := range tasks {
			l := lead{task.GroupID, h.aim.poolHint(pool), task.Created}
			if h.Projects.Selects(task.ProjectID, new(task.Own.Or(l.hint))) {
				mine = append(mine, l)
			} else {
				others = append(others, l)
			}
		}
		matching = append(matching, h.offerNewest(mine, 1)...)
		// A refusal is for one pool; anything else would be the same for the rest.
		if model.IsFault(err, model.MissingScopes) {
			h.fail(err)
			return nil
		}
		return err
	}))
	h.offerNewest(matching, len(matching))
	h.offerNewest(others, speculativeGroups*h.scale())
}

func (h *hunt) latestTasks(ctx context.Context, pools []place) {
	pools = slices.Clone(pools)
	for i, pool := range pools {
		pools[i].hint = h.aim.poolHint(pool)
	}
	h.eachPlace(ctx, pools, func(pool string) ([]model.TaskID, bool, error) { return h.directory.LatestTasks(ctx, pool) })
}
