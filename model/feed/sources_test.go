package feed_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
)

var versions = map[string]sim.Version{"v106": sim.Current, "v44": sim.V44}

func onEachVersion(t *testing.T, test func(*testing.T, *simtest.World, sim.Version)) {
	t.Helper()
	for name, version := range versions {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, sim.Options{Version: version}, func(t *testing.T, w *simtest.World) { test(t, w, version) })
		})
	}
}

// addUnlistedGroup adds a group of one unscheduled task, which no search finds until a
// test indexes it or adds a build or a fire. It returns the group's id.
func addUnlistedGroup(w *simtest.World, name, project string, age time.Duration) string {
	return w.AddTask(sim.Task{ID: sim.ID(name), Name: name, ProjectID: project, Pool: "shared/any", Created: time.Now().Add(-age)})
}

// inPool plants a group of one task in a pool.
func inPool(w *simtest.World, name, project, pool string, state sim.State) {
	w.AddTask(sim.Task{ID: sim.ID(name), Name: name, ProjectID: project, Pool: pool, Runs: []sim.Run{{State: state}}})
}

func run(t *testing.T, f *feed.Finder, q feed.Query) *feed.Search {
	t.Helper()
	found := f.Search(q)
	must(t, found.Run(t.Context()))
	return found
}

func queryFor(patterns ...model.ProjectPattern) feed.Query { return feed.Query{Projects: patterns} }

func names(s *feed.Search) (all []string) {
	for _, group := range s.Groups() {
		all = append(all, group.Name)
	}
	return all
}

func sha(seed string) string { return fmt.Sprintf("%x", sim.ID(seed))[:40] }

func pushdate(at time.Time) string {
	return ".pushdate." + at.UTC().Format("2006.01.02.20060102150405")
}

// planting adds a group with that name and projectId, and makes it findable by one source. NAME in the source's path stands for the name.
type planting func(w *simtest.World, name, project string)

func indexedAt(path string) planting {
	return func(w *simtest.World, name, project string) {
		w.Index(strings.ReplaceAll(path, "NAME", name), addUnlistedGroup(w, name, project, 0))
	}
}

func firedBy(group string) planting {
	return func(w *simtest.World, name, project string) {
		w.AddFire(sim.Fire{HookGroup: strings.ReplaceAll(group, "NAME", name), Hook: "cron/nightly", TaskID: addUnlistedGroup(w, name, project, 0)})
	}
}

func builtIn(repository string) planting {
	return func(w *simtest.World, name, project string) {
		org, repo, _ := strings.Cut(strings.ReplaceAll(repository, "NAME", name), "/")
		w.AddBuild(sim.Build{Organization: org, Repository: repo, GroupID: addUnlistedGroup(w, name, project, 0)})
	}
}

func runIn(pool string, state sim.State) planting {
	return func(w *simtest.World, name, project string) {
		inPool(w, name, project, strings.ReplaceAll(pool, "NAME", name), state)
	}
}

// denyAnonymous takes the scopes with those prefixes from the anonymous role.
func denyAnonymous(w *simtest.World, prefixes ...string) {
	w.SetRole("anonymous", slices.DeleteFunc([]string{
		"github:list-builds", "hooks:list-hooks:*", "hooks:list-last-fires:*", "index:find-task:*", "index:list-namespaces:*",
		"index:list-tasks:*", "queue:claimed-list:*", "queue:pending-list:*", "queue:get-task:*", "queue:list-task-group:*",
		"queue:list-task-queues", "queue:status:*", "queue:list-workers:*", "worker-manager:list-worker-pools", "worker-manager:list-workers:*",
	}, func(scope string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(scope, prefix) })
	})...)
}

func appSettings(s model.ProjectSources) model.Settings {
	return model.Settings{Projects: map[string]model.ProjectSources{"app": s}}
}

func TestANameFindsAGroupInEachSourceAlone(t *testing.T) {
	const day = ".pushdate.2000.01.01.20000101000000"
	lists := []string{"queue:pending-list", "queue:claimed-list", "queue:list-task-queues"}
	for name, c := range map[string]struct {
		by       feed.SourceName
		plant    planting
		settings model.Settings
		refused  []string
	}{
		"project index":        {by: feed.SourceIndex, plant: indexedAt("project.NAME.pr.7.decision")},
		"github index":         {by: feed.SourceIndex, plant: indexedAt("github.acme.NAME.main.build")},
		"latest":               {by: feed.SourceTaskgraph, plant: indexedAt("trust.v2.NAME.latest.taskgraph.decision")},
		"pushdate":             {by: feed.SourceTaskgraph, plant: indexedAt("trust.v2.NAME" + day + ".taskgraph.decision")},
		"pushdate of builds":   {by: feed.SourceTaskgraph, plant: indexedAt("trust.v2.NAME" + day + ".firefox.linux64-opt")},
		"revision":             {by: feed.SourceTaskgraph, plant: indexedAt("trust.v2.NAME.revision." + sha("a") + ".taskgraph.decision")},
		"hook":                 {by: feed.SourceHooks, plant: firedBy("project-NAME")},
		"pending in proj":      {by: feed.SourcePending, plant: runIn("proj-NAME/linux", sim.Pending)},
		"pending in level":     {by: feed.SourcePending, plant: runIn("NAME-1/linux", sim.Pending)},
		"claimed in proj":      {by: feed.SourceClaimed, plant: runIn("proj-NAME/linux", sim.Running)},
		"claimed in any":       {by: feed.SourceClaimed, plant: runIn("NAME-builders/linux", sim.Running)},
		"worker, idle":         {by: feed.SourceWorkers, plant: runIn("NAME-t/linux", sim.Failed)},
		"worker, refused":      {by: feed.SourceWorkers, plant: runIn("proj-NAME/linux", sim.Running), refused: lists},
		"worker, by manager":   {by: feed.SourceWorkers, plant: runIn("proj-NAME/linux", sim.Running), refused: append(lists, "queue:list-workers")},
		"build, own org":       {by: feed.SourceGitHub, plant: builtIn("NAME/NAME")},
		"build, set org":       {by: feed.SourceGitHub, plant: builtIn("acme/NAME"), settings: model.Settings{Organizations: []string{"other", "acme"}}},
		"build, remote's org":  {by: feed.SourceGitHub, plant: builtIn("acme/NAME"), settings: model.Settings{Remotes: []model.Repository{{Organization: "acme", Name: "tools"}}}},
		"settings' repository": {by: feed.SourceGitHub, plant: builtIn("acme/x-NAME"), settings: appSettings(model.ProjectSources{Repositories: []model.Repository{{Organization: "acme", Name: "x-app"}}})},
		"settings' index":      {by: feed.SourceIndex, plant: indexedAt("odd.x-NAME.7.build"), settings: appSettings(model.ProjectSources{Index: []string{"odd.x-app"}})},
		"settings' trust": {by: feed.SourceTaskgraph, plant: indexedAt("trust.v2.NAME.latest.taskgraph.decision"),
			settings: appSettings(model.ProjectSources{TrustDomains: []string{"trust"}}), refused: []string{"index:list"}},
		"settings' hook group": {by: feed.SourceHooks, plant: firedBy("x-NAME"), settings: appSettings(model.ProjectSources{Hooks: []string{"x-app"}})},
		"settings' hook":       {by: feed.SourceHooks, plant: firedBy("x-NAME"), settings: appSettings(model.ProjectSources{Hooks: []string{"x-app/cron/nightly"}})},
		"settings' pool":       {by: feed.SourceClaimed, plant: runIn("x/NAME", sim.Running), settings: appSettings(model.ProjectSources{Pools: []string{"x/app"}})},
		"settings' pools":      {by: feed.SourceClaimed, plant: runIn("x-NAME/linux", sim.Running), settings: appSettings(model.ProjectSources{Pools: []string{"x-app/*"}})},
	} {
		for project, lookalike := range map[string]string{"app": "app2", "none": "none"} {
			t.Run(name+"/"+project, func(t *testing.T) {
				onEachVersion(t, func(t *testing.T, w *simtest.World, version sim.Version) {
					c.plant(w, "app", project)
					c.plant(w, "app2", lookalike)
					denyAnonymous(w, c.refused...)
					finder := w.Open().Finder
					finder.UseSettings(c.settings)
					found, by, want := run(t, finder, queryFor("app")), c.by, []string{"app"}
					switch {
					case version == sim.V44 && by == feed.SourcePending:
						// Nothing in v44 shows a task before a worker has taken it.
						want = nil
					case version == sim.V44 && by == feed.SourceClaimed:
						by = feed.SourceWorkers
					}
					if !slices.Equal(names(found), want) || want != nil && !strings.HasPrefix(sourceOf(found, by).Detail, "1 group") {
						t.Errorf("got %q from %+v", names(found), found.Sources())
					}
				})
			})
		}
	}
}

func TestBuildsOfANamedRepository(t *testing.T) {
	onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
		builtIn("acme/NAME")(w, "app", "none")
		builtIn("acme/NAME")(w, "app2", "none")
		builtIn("other/app")(w, "fork", "none")
		if got := names(run(t, w.Open().Finder, queryFor("acme/app"))); !slices.Equal(got, []string{"app"}) {
			t.Errorf("got %q", got)
		}
	})
}

func TestAFoundGroupGivesTheOrganisation(t *testing.T) {
	for name, guessed := range map[string]string{"no guess": "", "a guess in the wrong case": "ACME", "a guess with many builds": "busy"} {
		t.Run(name, func(t *testing.T) {
			onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
				w.Index("project.app.a", w.AddTask(sim.Task{Name: "indexed", Source: "https://github.com/acme/app", Created: time.Now().Add(-time.Hour)}))
				builtIn("acme/NAME")(w, "app", "none")
				builtIn("acme/NAME")(w, "app2", "none")
				for i := range 50 {
					w.AddBuild(sim.Build{Organization: "busy", Repository: "app", GroupID: addUnlistedGroup(w, fmt.Sprint("old", i), "none", 2*time.Hour), Created: time.Now().Add(-2 * time.Hour)})
				}
				finder := w.Open().Finder
				finder.UseSettings(model.Settings{Organizations: strings.Fields(guessed)})
				got := names(run(t, finder, queryFor("app")))
				if len(got) < 2 || got[0] != "app" || got[1] != "indexed" || slices.Contains(got, "app2") {
					t.Errorf("got %q", got)
				}
			})
		})
	}
}

func TestAProjectsSettingsServeThoseBelowIt(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Index("odd.a", addUnlistedGroup(w, "test", "app/test", 0))
		w.Index("odd.b", addUnlistedGroup(w, "deploy", "app/deploy", 0))
		finder := w.Open().Finder
		finder.UseSettings(appSettings(model.ProjectSources{Index: []string{"odd"}}))
		if got := names(run(t, finder, queryFor("app/test"))); !slices.Equal(got, []string{"test"}) {
			t.Errorf("got %q", got)
		}
	})
}

func TestAStarFindsEveryNameThatBeginsSo(t *testing.T) {
	onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
		indexedAt("project.NAME.build")(w, "app1", "none")
		firedBy("project-NAME")(w, "app2", "none")
		runIn("proj-NAME/linux", sim.Running)(w, "app3", "none")
		indexedAt("project.NAME.build")(w, "other", "none")
		if got := slices.Sorted(slices.Values(names(run(t, w.Open().Finder, queryFor("app*"))))); !slices.Equal(got, []string{"app1", "app2", "app3"}) {
			t.Errorf("got %q", got)
		}
	})
}

func TestBusyNeighboursCrowdNothingOut(t *testing.T) {
	t.Run("workers of other pools", func(t *testing.T) {
		onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
			inPool(w, "ours", "none", "proj-app/linux", sim.Failed)
			time.Sleep(time.Hour)
			for i := range 40 {
				w.AddTask(sim.Task{Name: fmt.Sprint(i), Pool: "proj-other/ci", Runs: []sim.Run{{State: sim.Failed, WorkerID: fmt.Sprint("w", i)}}})
			}
			if found := run(t, w.Open().Finder, queryFor("app")); !slices.Equal(names(found), []string{"ours"}) || sourceOf(found, feed.SourceWorkers).Status != feed.Answered {
				t.Errorf("got %q from %+v", names(found), sourceOf(found, feed.SourceWorkers))
			}
		})
	})
	t.Run("a hook that fires often", func(t *testing.T) {
		onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
			for i := range 20 {
				w.AddFire(sim.Fire{HookGroup: "project-app", Hook: fmt.Sprint("hourly", i%2), TaskID: addUnlistedGroup(w, fmt.Sprint(i), "none", time.Hour)})
			}
			w.AddFire(sim.Fire{HookGroup: "project-app", Hook: "weekly", TaskID: addUnlistedGroup(w, "weekly", "none", 0)})
			if got := names(run(t, w.Open().Finder, queryFor("app"))); !slices.Contains(got, "weekly") {
				t.Errorf("got %q", got)
			}
		})
	})
	t.Run("a wide namespace", func(t *testing.T) {
		onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
			for i := range 1000 {
				w.Index(fmt.Sprint("project.app.build.", i+1), addUnlistedGroup(w, fmt.Sprint(i+1), "none", time.Duration(1000-i)*time.Minute))
			}
			if got := names(run(t, w.Open().Finder, queryFor("app"))); len(got) == 0 || got[0] != "1000" {
				t.Errorf("got %q", got)
			}
		})
	})
}
