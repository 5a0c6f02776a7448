package discovery

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// search is what the sources of one search share.
type search struct {
	*Finder
	Query
	// Directory shadows the Finder's Directory, so that a search's requests to it are checked against the held scopes.
	Directory *checkedDirectory
	// limitFactor multiplies the budgets and the limits, as the query's depth asks.
	limitFactor int
	terms       searchTerms
	// owner is usually the user, and may be empty. The search looks further back for the owner's groups. With Mine, it wants no others.
	owner    model.Person
	onReport func(Source)

	// taskgraphEnded closes when the taskgraph source has reported. earlySourcesEnded closes when all but GitHub and the catalogue have.
	taskgraphEnded, earlySourcesEnded chan struct{}
	// pushesAreNumbered is true once a Mercurial repository has been found. The index has every push of such a repository, by its number.
	pushesAreNumbered atomic.Bool

	beingReadMu sync.Mutex
	// beingRead has the groups that some source is reading or has read, each with a channel that closes when the group has been read.
	beingRead map[model.GroupID]chan struct{}
}

// newSearch prepares a search. The caller must then call the directory's readScopes, or else close its scopesRead.
func (f *Finder) newSearch(q Query) *search {
	return &search{
		Finder: f, Query: q, limitFactor: Scale(q.Depth), terms: termsFor(q.Projects, f.Settings()), owner: f.Me(),
		Directory:      &checkedDirectory{Directory: f.Directory, scopesRead: make(chan struct{})},
		taskgraphEnded: make(chan struct{}), earlySourcesEnded: make(chan struct{}), beingRead: map[model.GroupID]chan struct{}{},
	}
}

// Search asks all sources at once, and calls report as each ends. It fails only on a panic, if ctx ends, or if a group in q.Given cannot be read.
func (f *Finder) Search(ctx context.Context, q Query, report func(Source)) error {
	recallErr := f.Store.Recall()
	defer f.bookmarks.save()
	shared := f.newSearch(q)
	shared.Directory.skipCheckUntilRead = !f.hasSearched.Swap(true)
	shared.onReport = func(source Source) {
		f.readSubjects(ctx)
		report(source)
	}
	givenRead := make(chan struct{})
	for _, id := range q.Given {
		shared.beingRead[id] = givenRead
	}
	var givenErr, earlyErr error
	askEarlySources := func() {
		defer close(shared.earlySourcesEnded)
		earlyErr = fan.All(ctx,
			func() {
				defer close(givenRead)
				givenErr = shared.readGiven(ctx)
			},
			func() {
				defer close(shared.taskgraphEnded)
				shared.ask(ctx, Taskgraph, searchDecisionTasks)
			},
			func() { shared.ask(ctx, Index, searchIndex) },
			func() { shared.ask(ctx, Hooks, searchHooks) },
			func() { shared.askPools(ctx) })
	}
	err := fan.All(ctx,
		askEarlySources,
		func() {
			shared.ask(ctx, Catalogue, func(ctx context.Context, s *sourceSearch) { addKnownGroups(ctx, s, recallErr) })
		},
		func() { shared.ask(ctx, GitHub, searchBuilds) },
		func() { shared.Directory.readScopes(ctx, f.Details) },
		func() { f.readSubjects(ctx) },
		func() { f.Queue.LearnBatches(ctx) })
	return cmp.Or(err, earlyErr, givenErr)
}

// waitForEarlySources waits, for a limited time, until all sources but GitHub and the catalogue have ended. Those two use what the others found.
func (shared *search) waitForEarlySources(ctx context.Context) {
	select {
	case <-shared.earlySourcesEnded:
	case <-time.After(sourceTimeout * time.Duration(shared.limitFactor)):
	case <-ctx.Done():
	}
}

func (shared *search) readGiven(ctx context.Context) error {
	if len(shared.Given) == 0 {
		return nil
	}
	s := &sourceSearch{search: shared, name: Given, groups: shared.Given}
	s.keepFirstError(fan.Each(ctx, GroupReaders, s.Given, func(ctx context.Context, id model.GroupID) error {
		s.keepFirstError(s.Store.ReadWhole(ctx, id))
		return nil
	}))
	s.report(ctx)
	return s.err
}

// addKnownGroups adds the projects' groups from the catalogue, so that any that may have changed are read again. A group that was only
// partly read is added too, since its unread tasks may be in the projects. recallErr is the failure to load the catalogue, if any.
func addKnownGroups(ctx context.Context, s *sourceSearch, recallErr error) {
	s.keepFirstError(recallErr)
	var changing []model.Summary
	for _, group := range s.Store.Summaries() {
		_, matches := group.Within(s.Projects)
		switch {
		case matches && group.Settled():
			s.addGroup(group.ID, model.Origin{})
		case matches || !group.Complete:
			changing = append(changing, group)
		}
	}
	addAll := func(groups []model.Summary) {
		for _, group := range groups {
			s.addGroup(group.ID, model.Origin{})
		}
	}
	if pages := budgets[Catalogue].pages * s.limitFactor; len(changing) > pages {
		// Half of the budget goes to the newest groups. The rest waits, so as to go to groups that the other sources do not read.
		addAll(changing[:pages/2])
		s.waitForEarlySources(ctx)
		slices.SortStableFunc(changing, func(a, b model.Summary) int { return a.ReadAt.Compare(b.ReadAt) })
		lists.MoveToFront(changing, model.Summary.Live)
	}
	addAll(changing)
}

// searchTerms are the names that the projects' groups may be found under, by Taskcluster's conventions and by the settings.
type searchTerms struct {
	// names has the first segment of each project pattern (a in a/b/c). It also has the second, since the pattern may be ORG/REPO.
	names []string
	// prefixes come from first segments that end in a star, and are stored without it: app for app*.
	prefixes []string
	// repositories are the checkout's git remotes, if the search names no project. guesses are made from the projects' names, and may not exist.
	repositories, guesses []model.Repository
	// configured has the pools, hooks and namespaces that the settings give for the wanted projects, by project name.
	configured map[string]model.ProjectSources
}

var plainName = regexp.MustCompile(`^[a-zA-Z0-9_][a-zA-Z0-9_.-]*$`)

func termsFor(projects model.ProjectFilter, settings model.Settings) (t searchTerms) {
	t.configured = map[string]model.ProjectSources{}
	for _, name := range slices.Sorted(maps.Keys(settings.Projects)) {
		isBelow := func(p model.ProjectPattern) bool { return strings.HasPrefix(string(p), name+"/") }
		isSelected := len(projects) > 0 && projects.Selects(model.NoProject, new(model.Named(model.SignalSettings, name)))
		if isSelected || slices.ContainsFunc(projects, isBelow) {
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
	repositoryNames := lists.Map(t.guesses, func(repository model.Repository) string { return repository.Name })
	organizations := slices.Concat(settings.Organizations, lists.Map(settings.Remotes, func(repository model.Repository) string { return repository.Organization }))
	if len(projects) == 0 {
		t.repositories = settings.Remotes
	}
	for _, name := range t.names {
		for _, organization := range append(slices.Clone(organizations), name) {
			t.guesses = append(t.guesses, model.Repository{Organization: organization, Name: name})
		}
	}
	t.names = append(t.names, repositoryNames...)
	t.names, t.guesses = lists.Distinct(t.names), lists.Distinct(t.guesses)
	return t
}

// withoutDots leaves out the names that cannot be one level of an index path.
func withoutDots(names []string) []string {
	return lists.Without(names, func(name string) bool { return strings.Contains(name, ".") })
}

// hasNames reports whether the search is for projects whose names give places to look.
func (t searchTerms) hasNames() bool { return len(t.names)+len(t.prefixes)+len(t.configured) > 0 }

// matches reports whether a name from the deployment, such as that of a namespace or a pool, is one of names or starts with one of prefixes.
func (t searchTerms) matches(name string) bool {
	return slices.Contains(t.names, name) || slices.ContainsFunc(t.prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// fromSettings lists the pools, hooks or namespaces that the settings give for the projects. kind picks which of these.
func (t searchTerms) fromSettings(kind func(model.ProjectSources) []string) (places []place) {
	for _, project := range slices.Sorted(maps.Keys(t.configured)) {
		for _, name := range kind(t.configured[project]) {
			places = append(places, place{name: name, hint: model.Named(model.SignalSettings, project)})
		}
	}
	return places
}
