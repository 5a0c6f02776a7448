package discovery

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const (
	// HookGroupPrefix begins the name of a project's hook group.
	HookGroupPrefix = "project-"
	firesPerHook    = 5
)

// genericActionHook matches the hooks for actions that need no special permission, such as rerun and retrigger.
var genericActionHook = regexp.MustCompile(`^in-tree-(pr-)?action-\d-generic/`)

// searchHooks adds the groups that the hooks in project-<name> started most recently.
func searchHooks(ctx context.Context, r *sourceRun) {
	places := r.terms.fromSettings(func(s model.ProjectSources) []string { return s.Hooks })
	names := r.terms.names
	if len(r.terms.prefixes) > 0 && r.spendLookups(1, 0) == 1 {
		groups, err := r.Directory.HookGroups(ctx)
		r.keepFirstError(err)
		for _, group := range groups {
			if name, ok := strings.CutPrefix(group, HookGroupPrefix); ok && r.terms.matches(name) {
				names = append(slices.Clone(names), name)
			}
		}
	}
	for _, name := range lists.Distinct(names) {
		if !strings.Contains(name, ".") {
			places = append(places, place{name: HookGroupPrefix + name})
		}
	}
	if !r.terms.hasNames() {
		r.skipReason = "it needs a project's name"
	}
	addGroupsOfHooks(ctx, r, places)
}

// addGroupsOfHooks adds the groups that hooks have started. A place is a hook group, or one hook as GROUP/HOOK.
func addGroupsOfHooks(ctx context.Context, r *sourceRun, places []place) {
	var hooks []place
	for _, p := range places {
		if name, ok := strings.CutPrefix(strings.Split(p.name, "/")[0], HookGroupPrefix); ok {
			p.hint = p.hint.Or(model.Named(model.SignalHook, name))
		}
		const lookupsForFires = 2
		if strings.Contains(p.name, "/") {
			hooks = append(hooks, p)
		} else if r.spendLookups(1, lookupsForFires) == 1 {
			ids, err := r.Directory.Hooks(ctx, p.name)
			r.keepFirstError(err)
			for _, id := range ids {
				// A generic action only adds tasks to a group that something else started.
				hooks = append(hooks, place{name: p.name + "/" + id, hint: p.hint, quiet: genericActionHook.MatchString(id)})
			}
		}
	}
	var mu sync.Mutex
	var actionTasks [][]model.TaskID
	r.addGroupsAt(ctx, hooks, "hook", func(hook string) ([]model.TaskID, bool, error) {
		group, id, _ := strings.Cut(hook, "/")
		all, more, err := r.Directory.Fires(ctx, group, id)
		ids := lists.First(all, firesPerHook*r.scale)
		if strings.HasPrefix(id, "in-tree-") && !genericActionHook.MatchString(id) {
			mu.Lock()
			defer mu.Unlock()
			actionTasks = append(actionTasks, ids)
		}
		return ids, more || len(all) > len(ids), err
	})
	addGroupsMadeBy(ctx, r, interleave(actionTasks))
}
