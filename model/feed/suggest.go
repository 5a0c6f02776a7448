package feed

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/discovery"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// Evidence is where a project's name was seen.
type Evidence string

// The places that show names.
const (
	InScopes   Evidence = "scopes"
	InSettings Evidence = "settings"
	InCheckout Evidence = "git remote"
	InIndex    Evidence = "index"
	InHooks    Evidence = "hooks"
	InPools    Evidence = "pools"
)

// Suggestion is a project that is worth searching for.
type Suggestion struct {
	Name model.ProjectPattern
	Seen []Evidence
}

// scopeProject finds a project's name in a scope.
var scopeProject = regexp.MustCompile(`(?:-in-project:|(?:^|:)project-admin:|(?:^|:)project:)([A-Za-z0-9._/-]+\*?)`)

// Suggest lists the projects that the held scopes, the settings, the git remotes and the deployment mention. Those that only the deployment
// mentions come last. It ignores failed requests.
func (f *Finder) Suggest(ctx context.Context, scopes []string) []Suggestion {
	var indexed, hookGroups, pools []string
	_ = fan.All(ctx,
		func() { indexed, _, _ = f.discovery.Directory.Namespaces(ctx, "project") },
		func() { hookGroups, _ = f.discovery.Directory.HookGroups(ctx) },
		func() {
			pools, _, _ = f.discovery.Directory.ManagedPools(ctx)
			if len(pools) == 0 {
				pools, _, _ = f.discovery.Directory.Pools(ctx)
			}
		})
	seen := map[model.ProjectPattern][]Evidence{}
	add := func(where Evidence, prefix string, names ...string) {
		for _, name := range names {
			name, ok := strings.CutPrefix(name, prefix)
			pattern, err := model.ParseProjectPattern(strings.TrimRight(name, "/"))
			if ok && err == nil && name != string(model.NoProject) && !slices.Contains(seen[pattern], where) {
				seen[pattern] = append(seen[pattern], where)
			}
		}
	}
	for _, name := range scopes {
		if match := scopeProject.FindStringSubmatch(name); match != nil {
			add(InScopes, "", strings.TrimSuffix(match[1], "/*"))
		}
	}
	settings := f.discovery.Settings()
	add(InSettings, "", slices.Collect(maps.Keys(settings.Projects))...)
	add(InCheckout, "", lists.Map(settings.Remotes, model.Repository.String)...)
	add(InIndex, "", indexed...)
	add(InHooks, discovery.HookGroupPrefix, hookGroups...)
	for _, pool := range pools {
		add(InPools, "proj-", strings.Split(pool, "/")[0])
	}
	suggestions := lists.Map(slices.Sorted(maps.Keys(seen)), func(name model.ProjectPattern) Suggestion { return Suggestion{name, seen[name]} })
	lists.MoveToFront(suggestions, func(s Suggestion) bool {
		return slices.Contains([]Evidence{InScopes, InSettings, InCheckout}, s.Seen[0])
	})
	return suggestions
}
