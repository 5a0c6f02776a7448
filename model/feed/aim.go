package feed

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"taskdeck/model"
)

// aim is where Taskcluster's naming conventions and the settings say that the
// projects' groups may be.
type aim struct {
	// names are the first levels of the projects, and the repositories of ORG/REPO.
	names []string
	// prefixes are first levels that end in a star.
	prefixes []string
	// repositories are known to be the projects'; guesses may not exist.
	repositories, guesses []model.Repository
	// own has the settings of the projects that have some.
	own map[string]model.ProjectSources
}

var plainName = regexp.MustCompile(`^[a-zA-Z0-9_][a-zA-Z0-9_.-]*$`)

func (s *Search) aim() (a aim) {
	settings := s.settings()
	a.own = map[string]model.ProjectSources{}
	for _, name := range slices.Sorted(maps.Keys(settings.Projects)) {
		below := func(p model.ProjectPattern) bool { return strings.HasPrefix(string(p), name+"/") }
		if len(s.Projects) > 0 && s.Projects.Selects(model.NoProject, new(model.Named(model.SignalSettings, name))) || slices.ContainsFunc(s.Projects, below) {
			a.own[name] = settings.Projects[name]
		}
	}
	for _, pattern := range s.Projects {
		levels := strings.Split(strings.Trim(string(pattern), "~/"), "/")
		if prefix, star := strings.CutSuffix(levels[0], "*"); star {
			a.prefixes = append(a.prefixes, prefix)
		} else if plainName.MatchString(levels[0]) && levels[0] != string(model.NoProject) {
			a.names = append(a.names, levels[0])
			if len(levels) > 1 && plainName.MatchString(levels[1]) {
				a.guesses = append(a.guesses, model.Repository{Organization: levels[0], Name: levels[1]})
			}
		}
	}
	typed, organizations := slices.Clone(a.guesses), slices.Clone(settings.Organizations)
	for _, remote := range settings.Remotes {
		if organizations = append(organizations, remote.Organization); len(s.Projects) == 0 {
			a.repositories = append(a.repositories, remote)
		}
	}
	for _, name := range a.names {
		for _, organization := range append(slices.Clone(organizations), name) {
			a.guesses = append(a.guesses, model.Repository{Organization: organization, Name: name})
		}
	}
	for _, repository := range typed {
		a.names = append(a.names, repository.Name)
	}
	a.names, a.guesses = distinct(a.names), distinct(a.guesses)
	return a
}

// named reports whether the search is for projects whose names give places to look.
func (a aim) named() bool { return len(a.names)+len(a.prefixes)+len(a.own) > 0 }

// fits reports whether a name that the deployment shows is one of the projects'.
func (a aim) fits(name string) bool {
	return slices.Contains(a.names, name) || slices.ContainsFunc(a.prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// place is somewhere to look, with what finding a group there says of it.
type place struct {
	name string
	hint model.Origin
	// unlikely is a place that nothing links to the projects.
	unlikely bool
}

// fromSettings lists the places of one kind that the settings give for the projects.
func (a aim) fromSettings(kind func(model.ProjectSources) []string) (places []place) {
	for _, project := range slices.Sorted(maps.Keys(a.own)) {
		for _, name := range kind(a.own[project]) {
			places = append(places, place{name: name, hint: model.Named(model.SignalSettings, project)})
		}
	}
	return places
}
