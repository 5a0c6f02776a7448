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

func TestPinnedAndForgottenGroupsLastAcrossSessions(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		for i, name := range []string{"new", "middle", "old"} {
			w.Index("project.app."+name, addUnlistedGroup(w, name, "app", time.Duration(i)*time.Hour))
		}
		group := func(name string) []model.GroupID { return []model.GroupID{simtest.ID(name).AsGroup()} }
		expectNext := func(want ...string) {
			t.Helper()
			if got := names(run(t, w.Open().Finder, queryFor("app"))); !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		}
		stale := w.Open()
		run(t, stale.Finder, queryFor("app"))
		must(t, w.Open().Store.Mark(group("old"), model.Pinned))
		must(t, w.Open().Store.Mark(group("middle"), model.Forgotten))
		expectNext("old", "new")

		// A session that began before the marks were made does not undo them.
		time.Sleep(time.Minute)
		run(t, stale.Finder, queryFor("app"))
		expectNext("old", "new")

		w.Open().Store.Remember(slices.Concat(group("middle"), group("old")))
		expectNext("old", "new", "middle")
		must(t, w.Open().Store.Mark(group("old"), model.Unmarked))
		expectNext("new", "middle", "old")
	})
}

func TestWhereAGroupWasFoundIsRemembered(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		id := addUnlistedGroup(w, "Decision Task", "none", 0)
		w.AddBuild(sim.Build{Organization: "app", Repository: "app", SHA: sha("a"), PullRequest: 7, GroupID: id})
		run(t, w.Open().Finder, queryFor("app"))
		denyAnonymous(w, "github")
		want := []string{"app PR #7 " + sha("a")[:7]}

		// This session reads the group by its id, without a search.
		time.Sleep(48 * time.Hour)
		direct := w.Open()
		_, err := direct.Store.List(t.Context(), model.GroupID(id), feed.ListOptions{})
		must(t, err)
		must(t, direct.Store.Save())

		if got := names(run(t, w.Open().Finder, queryFor("app"))); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestABuildFoundLaterNamesAGroupThatHasAlreadyEnded(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		id := addUnlistedGroup(w, "Decision Task", "none", 0)
		time.Sleep(48 * time.Hour)
		run(t, w.Open().Finder, feed.Query{Given: []model.GroupID{model.GroupID(id)}})
		w.AddBuild(sim.Build{Organization: "app", Repository: "app", SHA: sha("a"), GroupID: id})
		run(t, w.Open().Finder, queryFor("app"))
		denyAnonymous(w, "github")
		if got := names(run(t, w.Open().Finder, queryFor("app"))); !slices.Equal(got, []string{"app " + sha("a")[:7]}) {
			t.Errorf("got %q", got)
		}
	})
}

func TestSuggest(t *testing.T) {
	onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
		indexedAt("project.NAME.build")(w, "indexed", "none")
		indexedAt("project.NAME.build")(w, "mine", "none")
		firedBy("project-NAME")(w, "hooked", "none")
		firedBy("garbage")(w, "garbage", "none")
		runIn("proj-NAME/ci", sim.Running)(w, "pooled", "none")
		finder := w.Open().Finder
		finder.UseSettings(model.Settings{Projects: appSettings(model.ProjectSources{}).Projects, Remotes: []model.Repository{{Organization: "acme", Name: "tools"}}})
		check := func(want string) {
			t.Helper()
			var got []string
			for _, s := range finder.Suggest(t.Context(), []string{
				"queue:rerun-task-in-project:mine/test/*", "queue:cancel-task-in-project:team-*", "assume:project-admin:mine", "project:releng:signing",
				"queue:create-task:project:none", "queue:schedule-task-in-project:*", "secrets:get:project/secret", "assume:subproject:no",
			}) {
				got = append(got, fmt.Sprint(s.Name, s.Seen))
			}
			if strings.Join(got, " ") != want {
				t.Errorf("got  %s\nwant %s", strings.Join(got, " "), want)
			}
		}
		check("acme/tools[git remote] app[settings] mine[scopes index] mine/test[scopes] releng[scopes] team-*[scopes] hooked[hooks] indexed[index] pooled[pools]")
		denyAnonymous(w, "index", "hooks", "worker-manager")
		check("acme/tools[git remote] app[settings] mine[scopes] mine/test[scopes] releng[scopes] team-*[scopes] pooled[pools]")
	})
}
