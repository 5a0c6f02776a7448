package discovery

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// searchTerms are the names that the projects' groups may be found under, by
// Taskcluster's conventions and by the settings.
type searchTerms struct {
	// names has the first segment of each project pattern (a in a/b/c). It also has the second, since the pattern may be ORG/REPO.
	names []string
	// prefixes come from first segments that end in a star, and are stored without it: app for app*.
	prefixes []string
	// repositories are known to belong to the projects. guesses are repositories that may not exist.
	repositories, guesses []model.Repository
	// configured has the settings of the projects that have some.
	configured map[string]model.ProjectSources
}

var plainName = regexp.MustCompile(`^[a-zA-Z0-9_][a-zA-Z0-9_.-]*$`)

func termsFor(projects model.ProjectFilter, settings model.Settings) (t searchTerms) {
	t.configured = map[string]model.ProjectSources{}
	for _, name := range slices.Sorted(maps.Keys(settings.Projects)) {
		below := func(p model.ProjectPattern) bool { return strings.HasPrefix(string(p), name+"/") }
		if len(projects) > 0 && projects.Selects(model.NoProject, new(model.Named(model.SignalSettings, name))) || slices.ContainsFunc(projects, below) {
			t.configured[name] = settings.Projects[name]
		}
	}
	for _, pattern := range projects {
		levels := strings.Split(strings.Trim(string(pattern), "~/"), "/")
		if prefix, star := strings.CutSuffix(levels[0], "*"); star {
			t.prefixes = append(t.prefixes, prefix)
		} else if plainName.MatchString(levels[0]) && levels[0] != string(model.NoProject) {
			t.names = append(t.names, levels[0])
			if len(levels) > 1 && plainName.MatchString(levels[1]) {
				t.guesses = append(t.guesses, model.Repository{Organization: levels[0], Name: levels[1]})
			}
		}
	}
	typedRepositories := lists.Map(t.guesses, func(r model.Repository) string { return r.Name })
	organizations := slices.Concat(settings.Organizations, lists.Map(settings.Remotes, func(r model.Repository) string { return r.Organization }))
	if len(projects) == 0 {
		t.repositories = settings.Remotes
	}
	for _, name := range t.names {
		for _, organization := range append(slices.Clone(organizations), name) {
			t.guesses = append(t.guesses, model.Repository{Organization: organization, Name: name})
		}
	}
	t.names = append(t.names, typedRepositories...)
	t.names, t.guesses = lists.Distinct(t.names), lists.Distinct(t.guesses)
	return t
}

// hasNames reports whether the search is for projects whose names give places to look.
func (t searchTerms) hasNames() bool { return len(t.names)+len(t.prefixes)+len(t.configured) > 0 }

// matches reports whether a name from the deployment, such as that of a namespace or a pool, is the name of one of the projects.
func (t searchTerms) matches(name string) bool {
	return slices.Contains(t.names, name) || slices.ContainsFunc(t.prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// fromSettings lists the places of one kind that the settings give for the projects.
func (t searchTerms) fromSettings(kind func(model.ProjectSources) []string) (places []place) {
	for _, project := range slices.Sorted(maps.Keys(t.configured)) {
		for _, name := range kind(t.configured[project]) {
			places = append(places, place{name: name, hint: model.Named(model.SignalSettings, project)})
		}
	}
	return places
}
