package feed

import (
	"context"
	"math"
	"slices"
	"strings"

	"taskdeck/model"
)

const (
	hookGroupPrefix = "project-"
	firesPerHook    = 5
)

// hookFires takes the last fires of the hooks in project-<name>.
func (h *hunt) hookFires(ctx context.Context) {
	places := h.aim.fromSettings(func(s model.ProjectSources) []string { return s.Hooks })
	names := h.aim.names
	if len(h.aim.prefixes) > 0 && h.afford(1, 0) == 1 {
		groups, err := h.directory.HookGroups(ctx)
		h.fail(err)
		for _, group := range groups {
			if name, ok := strings.CutPrefix(group, hookGroupPrefix); ok && h.aim.fits(name) {
				names = append(slices.Clone(names), name)
			}
		}
	}
	for _, name := range distinct(slices.Clone(names)) {
		if !strings.Contains(name, ".") {
			places = append(places, place{name: hookGroupPrefix + name})
		}
	}
	if !h.aim.named() {
		h.idle = "it needs a project's name"
	}
	h.firesOf(ctx, places)
}

// firesOf takes hook groups, and single hooks as GROUP/HOOK.
func (h *hunt) firesOf(ctx context.Context, places []place) {
	var hooks []place
	for _, p := range places {
		if name, ok := strings.CutPrefix(strings.Split(p.name, "/")[0], hookGroupPrefix); ok {
			p.hint = p.hint.Or(model.Named(model.SignalHook, name))
		}
		if strings.Contains(p.name, "/") {
			hooks = append(hooks, p)
		} else if h.afford(1, 2) == 1 {
			ids, err := h.directory.Hooks(ctx, p.name)
			h.fail(err)
			for _, id := range ids {
				hooks = append(hooks, place{name: p.name + "/" + id, hint: p.hint})
			}
		}
	}
	// An action's hook adds to a group that something else began.
	slices.SortStableFunc(hooks, func(a, b place) int {
		return preferring(!strings.Contains(a.name, "/in-tree-"), !strings.Contains(b.name, "/in-tree-"))
	})
	h.eachPlace(ctx, hooks, func(hook string) ([]model.TaskID, bool, error) {
		group, id, _ := strings.Cut(hook, "/")
		ids, more, err := h.directory.Fires(ctx, group, id)
		limit := firesPerHook * h.scale()
		return ids[:min(len(ids), limit)], more || len(ids) > limit, err
	})
}

// eachPlace asks as many places for tasks as the budget allows, and offers those tasks' groups.
func (h *hunt) eachPlace(ctx context.Context, places []place, tasksAt func(name string) (ids []model.TaskID, more bool, err error)) {
	var requests []func()
	places = h.affordPlaces(places, min(h.statusReserve(), 4))
	found := make([][]model.TaskID, len(places))
	for i, p := range places {
		requests = append(requests, func() {
			ids, more, err := tasksAt(p.name)
			if h.fail(err); more && !p.unlikely {
				h.cutShort(overBudget)
			}
			found[i] = ids
		})
	}
	h.fail(sideBySide(ctx, requests...))
	at := map[model.TaskID]place{}
	var likely, unlikely [][]model.TaskID
	for i, p := range slices.Backward(places) {
		for _, id := range found[i] {
			at[id] = p
		}
	}
	for i, p := range places {
		if p.unlikely {
			unlikely = append(unlikely, found[i])
		} else {
			likely = append(likely, found[i])
		}
	}
	ids, extra := inTurn(likely), inTurn(unlikely)
	if len(extra) > 0 && !h.store.queue.LearnBatches(ctx) {
		// Leaving out the tasks of unlikely places does not make the answer partial.
		extra = extra[:min(len(extra), max(0, h.lookupsLeft()-len(ids)))]
	}
	var mine, others []lead
	for _, status := range h.statuses(ctx, append(ids, extra...)) {
		l := lead{status.GroupID, at[status.ID].hint, status.Deadline}
		if at[status.ID].unlikely && !h.Projects.Selects(status.ProjectID, nil) {
			others = append(others, l)
		} else {
			mine = append(mine, l)
		}
	}
	h.offerNewest(mine, math.MaxInt)
	h.offerNewest(others, speculativeGroups*h.scale())
}
