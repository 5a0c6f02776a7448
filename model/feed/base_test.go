package feed_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/simtest"
)

// addDecision adds the decision task of the push with that name. The push's revision is sha(name).
func addDecision(w *simtest.World, name string, state sim.State, env map[string]string, routes ...string) model.GroupID {
	env["APP_HEAD_REV"] = sha(name)
	payload, _ := json.Marshal(map[string]map[string]string{"env": env})
	w.AddTask(sim.Task{
		ID: sim.ID(name), Name: name, Source: env["APP_HEAD_REPOSITORY"] + "/raw/" + sha(name) + "/.taskcluster.yml",
		Payload: payload, Routes: routes, Runs: []sim.Run{{State: state}},
	})
	return model.GroupID(sim.ID(name))
}

func addMercurialPush(w *simtest.World, tree string, number int, base string) model.GroupID {
	name, index := fmt.Sprint(tree, " ", number), "index.lizard.v2."+tree
	env := map[string]string{"APP_HEAD_REPOSITORY": "https://hg.example.org/" + tree, "APP_BASE_REV": sha(base)}
	return addDecision(w, name, sim.Completed, env, fmt.Sprintf("tc-treeherder.v2.%s.%s.%d", tree, sha(name), number),
		index+".latest.taskgraph.decision", index+".revision."+sha(name)+".taskgraph.decision", fmt.Sprintf("%s.pushlog-id.%d.decision", index, number))
}

// addGitPush plants a push that the GitHub service built. With no base, its group does not say what came before.
func addGitPush(w *simtest.World, name, base string, state sim.State, pull int) model.GroupID {
	env := map[string]string{"APP_HEAD_REPOSITORY": "https://github.com/acme/app"}
	var routes []string
	if base != "" {
		env["APP_BASE_REV"] = sha(base)
		routes = []string{"index.acme.v2.app.latest.taskgraph.decision", "index.acme.v2.app.revision." + sha(name) + ".taskgraph.decision"}
	}
	id := addDecision(w, name, state, env, routes...)
	w.AddBuild(sim.Build{Organization: "acme", Repository: "app", SHA: sha(name), GroupID: string(id), PullRequest: pull})
	return id
}

// checkoutWithAncestors has one line of commits, newest first.
type checkoutWithAncestors struct {
	pushedCheckout
	names []string
}

func (c checkoutWithAncestors) Ancestors(_ context.Context, revision string, _ int) ([]string, error) {
	revisions := lists.Map(c.names, sha)
	return revisions[slices.Index(revisions, revision)+1:], nil
}

func TestThePushesOfABase(t *testing.T) {
	for name, c := range map[string]struct {
		plant    func(*simtest.World) model.GroupID
		checkout []string
		want     string
	}{
		"a Mercurial tree": {plant: func(w *simtest.World) model.GroupID {
			addMercurialPush(w, "autoland", 1, "nothing")
			addMercurialPush(w, "autoland", 2, "autoland 1")
			addMercurialPush(w, "autoland", 4, "autoland 3")
			return addMercurialPush(w, "autoland", 3, "autoland 2")
		}, want: "autoland 2, autoland 1"},
		"try, on top of the author's earlier push to it": {plant: func(w *simtest.World) model.GroupID {
			for number := 1; number <= 3; number++ {
				addMercurialPush(w, "lizard-central", number, fmt.Sprint("lizard-central ", number-1))
			}
			addMercurialPush(w, "try", 1, "lizard-central 2")
			addMercurialPush(w, "try", 2, "lizard-central 3")
			return addMercurialPush(w, "try", 3, "try 1")
		}, want: "lizard-central 2, lizard-central 1"},
		"past a decision task that failed, and so is not in the index": {plant: func(w *simtest.World) model.GroupID {
			addGitPush(w, "first", "nothing", sim.Completed, 0)
			addGitPush(w, "broken", "first", sim.Failed, 0)
			return addGitPush(w, "own", "broken", sim.Completed, 0)
		}, want: "broken, first"},
		"by the checkout, without the pull request's earlier commits": {plant: func(w *simtest.World) model.GroupID {
			addGitPush(w, "first", "", sim.Completed, 0)
			addGitPush(w, "second", "", sim.Completed, 0)
			addGitPush(w, "draft", "", sim.Completed, 7)
			return addGitPush(w, "own", "", sim.Completed, 7)
		}, checkout: []string{"own", "draft", "second", "never built", "first"}, want: "second, first"},
		"neither the group nor a checkout says": {plant: func(w *simtest.World) model.GroupID {
			addGitPush(w, "first", "", sim.Completed, 0)
			return addGitPush(w, "own", "", sim.Completed, 0)
		}, want: "its group does not name the commit that it builds on"},
	} {
		simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
			group, finder := c.plant(w), w.Open().Finder
			if c.checkout != nil {
				finder.UseSettings(model.Settings{Checkout: checkoutWithAncestors{names: c.checkout}})
			}
			pushes, err := finder.BaseOf(t.Context(), group, "", 20)
			got := strings.Join(lists.Map(pushes, func(push model.Push) string {
				task, _ := w.Task(string(push.Group))
				return task.Name
			}), ", ")
			if err != nil {
				got += err.Error()
			}
			if got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		})
	}
}
