package discovery

import (
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const (
	// HookGroupPrefix begins the name of a project's hook group.
	HookGroupPrefix = "project-"
	firesPerHook    = 5
)

// searchHooks takes the last fires of the hooks in project-<name>.
func searchHooks(ctx context.Context, r *sourceRun) {
	places := r.terms.fromSettings(func(s model.ProjectSources) []string { return s.Hooks })
	names := r.terms.names
	if len(r.terms.prefixes) > 0 && r.spend(1, 0) == 1 {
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
	addFiredGroups(ctx, r, places)
}

// addFiredGroups adds the groups that hooks have started. A place is a hook group, or one hook as GROUP/HOOK.
func addFiredGroups(ctx context.Context, r *sourceRun, places []place) {
	var hooks []place
	for _, p := range places {
		if name, ok := strings.CutPrefix(strings.Split(p.name, "/")[0], HookGroupPrefix); ok {
			p.hint = p.hint.Or(model.Named(model.SignalHook, name))
		}
		if strings.Contains(p.name, "/") {
			hooks = append(hooks, p)
		} else if r.spend(1, 2) == 1 {
			ids, err := r.Directory.Hooks(ctx, p.name)
			r.keepFirstError(err)
			for _, id := range ids {
				hooks = append(hooks, place{name: p.name + "/" + id, hint: p.hint})
			}
		}
	}
	// An action's hook adds to a group that something else began.
	lists.MoveToFront(hooks, func(hook place) bool { return !strings.Contains(hook.name, "/in-tree-") })
	r.addGroupsAt(ctx, hooks, func(hook string) ([]model.TaskID, bool, error) {
		group, id, _ := strings.Cut(hook, "/")
		ids, more, err := r.Directory.Fires(ctx, group, id)
		limit := firesPerHook * r.scale
		return lists.First(ids, limit), more || len(ids) > limit, err
	})
}
