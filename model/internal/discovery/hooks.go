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
	// lookupsForFires is how many of the budget's requests are reserved for reading hooks' fires. Listing the hooks may not spend them.
	lookupsForFires = 2
)

// genericActionHook matches the hooks for actions that need no special permission, such as rerun and retrigger.
var genericActionHook = regexp.MustCompile(`^in-tree-(pr-)?action-\d-generic/`)

// searchHooks adds the groups that the projects' hooks started most recently. It asks the hooks in the settings, and in the hook group project-<name>.
func searchHooks(ctx context.Context, s *sourceSearch) {
	places := s.terms.fromSettings(func(project model.ProjectSources) []string { return project.Hooks })
	names := s.terms.names
	if len(s.terms.prefixes) > 0 && s.spendLookup() {
		groups, err := s.Directory.HookGroups(ctx)
		s.keepFirstError(err)
		for _, group := range groups {
			if name, ok := strings.CutPrefix(group, HookGroupPrefix); ok && s.terms.matches(name) {
				names = append(slices.Clone(names), name)
			}
		}
	}
	for _, name := range withoutDots(lists.Distinct(names)) {
		places = append(places, place{name: HookGroupPrefix + name})
	}
	if !s.terms.hasNames() {
		s.skipReason = "it needs a project's name"
	}
	addGroupsOfHooks(ctx, s, places)
}

// addGroupsOfHooks adds the groups of the tasks that hooks have started. An action task may start a further group, which is added too.
// A place is a hook group, or one hook as GROUP/HOOK.
func addGroupsOfHooks(ctx context.Context, s *sourceSearch, places []place) {
	var hooks []place
	for _, p := range places {
		if name, ok := strings.CutPrefix(strings.Split(p.name, "/")[0], HookGroupPrefix); ok {
			p.hint = p.hint.Or(model.Named(model.SignalHook, name))
		}
		if strings.Contains(p.name, "/") {
			hooks = append(hooks, p)
		} else if s.spendLookups(1, lookupsForFires) == 1 {
			ids, err := s.Directory.Hooks(ctx, p.name)
			s.keepFirstError(err)
			for _, id := range ids {
				// The hook of a generic action is asked last, since it only adds tasks to a group that something else started.
				hooks = append(hooks, place{name: p.name + "/" + id, hint: p.hint, quiet: genericActionHook.MatchString(id)})
			}
		}
	}
	var mu sync.Mutex
	var actionTasks [][]model.TaskID
	s.addGroupsAt(ctx, hooks, "hook", func(hook string) ([]model.TaskID, bool, error) {
		group, id, _ := strings.Cut(hook, "/")
		all, more, err := s.Directory.Fires(ctx, group, id)
		ids := lists.First(all, firesPerHook*s.limitFactor)
		if strings.HasPrefix(id, "in-tree-") && !genericActionHook.MatchString(id) {
			mu.Lock()
			defer mu.Unlock()
			actionTasks = append(actionTasks, ids)
		}
		return ids, more || len(all) > len(ids), err
	})
	addGroupsMadeBy(ctx, s, interleave(actionTasks))
}
