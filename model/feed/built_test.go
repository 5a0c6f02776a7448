package feed_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
)

// envOf makes a payload from NAME=VALUE pairs.
func envOf(pairs ...string) json.RawMessage {
	var members []string
	for _, pair := range pairs {
		name, value, _ := strings.Cut(pair, "=")
		members = append(members, fmt.Sprintf("%q:%q", name, value))
	}
	return json.RawMessage(`{"env":{` + strings.Join(members, ",") + `}}`)
}

func TestWhatEachKindOfProjectBuilt(t *testing.T) {
	const app, fork, hg = "https://github.com/acme/app", "https://github.com/someone/app", "https://hg.example.org/attempt"
	head, base := sha("head"), sha("base")
	source := func(repository string) string { return repository + "/raw/" + head + "/.taskcluster.yml" }
	event := func(event string) json.RawMessage {
		return json.RawMessage(fmt.Sprintf(`{"github_event":%q}`, `{"repository":{"html_url":"`+app+`"},`+event+`}`))
	}
	built := func(branch string, pull int, baseRevision, baseBranch string) model.Origin {
		return model.Origin{Repository: "github.com/acme/app", Revision: head, Branch: branch, PullRequest: pull, BaseRevision: baseRevision, BaseBranch: baseBranch}
	}
	for kind, c := range map[string]struct {
		first sim.Task
		want  model.Origin
	}{
		"Mercurial": {sim.Task{
			Source: hg + "/raw-file/" + head + "/.taskcluster.yml", Tags: map[string]string{"project": "attempt"}, Routes: []string{"index.lizard.v2.attempt.pushlog-id.77.decision"},
			Payload: envOf("L_HEAD_REPOSITORY="+hg, "L_HEAD_REV="+head, "L_HEAD_REF="+head, "L_BASE_REV="+base, "L_BASE_REPOSITORY=https://hg.example.org/unified"),
		}, model.Origin{Repository: "hg.example.org/attempt", Revision: head, Branch: "attempt", BaseRevision: base, PushNumber: 77}},
		"a pull request with no base branch": {sim.Task{Source: source(fork), Payload: envOf(
			"L_HEAD_REPOSITORY="+fork, "L_BASE_REPOSITORY="+app, "L_HEAD_REV="+head, "L_HEAD_REF=refs/heads/fix", "L_BASE_REV="+base, "L_PULL_REQUEST_NUMBER=7",
		)}, built("fix", 7, base, "")},
		"taskgraph's push": {sim.Task{Source: source(app), Payload: envOf(
			"A_HEAD_REPOSITORY="+app, "A_HEAD_REV="+head, "A_HEAD_REF=refs/heads/main", "A_BASE_REV="+base, "A_BASE_REF=refs/heads/main",
		)}, built("main", 0, base, "")},
		"a new branch": {sim.Task{Source: source(app), Payload: envOf("A_HEAD_REV="+head, "A_HEAD_REF=refs/heads/new", "A_BASE_REV="+strings.Repeat("0", 40))}, built("new", 0, "", "")},
		"a cron task":  {sim.Task{Source: source(app), Payload: envOf("A_HEAD_REV="+head, "A_HEAD_REF=main", "A_BASE_REV="+head)}, built("main", 0, "", "")},
		"two repositories": {sim.Task{Source: source(app), Payload: envOf(
			"A_HEAD_REPOSITORY=https://github.com/acme/tools", "A_HEAD_REF=stable", "A_HEAD_REV="+sha("tools"), "B_HEAD_REPOSITORY="+app, "B_HEAD_REF=main", "B_BASE_REV="+base,
		)}, built("main", 0, base, "")},
		"a pull request by its address": {sim.Task{Source: source(fork), Payload: envOf(
			"T_HEAD_REPOSITORY="+fork, "T_BASE_REPOSITORY="+app, "T_HEAD_REV="+head, "T_HEAD_REF=fix", "T_BASE_REV="+base, "T_BASE_REF=main",
			"T_PULL_REQUEST_URL=https://api.github.com/repos/acme/app/pulls/7",
		)}, built("fix", 7, base, "main")},
		"GitHub's event for a push": {sim.Task{Extra: event(`"ref":"refs/heads/main","before":"` + base + `","after":"` + head + `"`)}, built("main", 0, base, "")},
		"GitHub's event for a pull request": {sim.Task{
			Extra: event(`"pull_request":{"number":7,"head":{"ref":"fix","sha":"` + head + `"},"base":{"ref":"main","sha":"` + base + `"}}`),
		}, built("fix", 7, base, "main")},
		"only a source":        {sim.Task{GroupID: sim.ID("no such task"), Source: source(app)}, built("", 0, "", "")},
		"an event that is bad": {sim.Task{Source: source(app), Extra: json.RawMessage(`{"github_event":{"ref":7}}`)}, built("", 0, "", "")},
		"version 0": {sim.Task{Payload: envOf(
			"GITHUB_HEAD_REPO_URL="+fork+".git", "GITHUB_BASE_REPO_URL="+app+".git", "GITHUB_HEAD_SHA="+head, "GITHUB_HEAD_BRANCH=fix", "GITHUB_BRANCH=main",
			"GITHUB_PULL_REQUEST=7", "GITHUB_BASE_SHA="+base, "GITHUB_BASE_BRANCH=main",
		)}, built("fix", 7, base, "main")},
	} {
		t.Run(kind, func(t *testing.T) {
			simulate(t, func(t *testing.T, w *simtest.World) {
				first, _ := w.Task(w.AddTask(c.first))
				earlier := w.Open().Store
				_, err := earlier.List(t.Context(), model.GroupID(first.GroupID), feed.ListOptions{})
				must(t, err)
				must(t, earlier.Save())
				// Another run of the program has it from the catalogue.
				store := w.Open().Store
				must(t, store.Recall())
				got := store.Summaries()[0].Origin
				got.Names = c.want.Names
				if diff := cmp.Diff(c.want, got); diff != "" {
					t.Errorf("(-want +got):\n%s", diff)
				}
			})
		})
	}
}

func TestAGroupIsListedAgainAsItsDecisionTaskEnds(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("decision", sim.Running))
		store := w.Open().Store
		must(t, store.Refresh(t.Context(), simtest.Group, feed.ListOptions{}))
		w.Add(simtest.Task("build", sim.Pending))
		must(t, w.Finish(sim.ID("decision"), sim.Completed))
		time.Sleep(2 * time.Second)
		must(t, store.Refresh(t.Context(), simtest.Group, feed.ListOptions{}))
		if group, _ := store.Summary(simtest.Group); !group.Live() {
			t.Errorf("the group seems to have ended: %+v", group)
		}
	})
}

func TestANamespaceIsReadToItsLastPage(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 2}, func(t *testing.T, w *simtest.World) {
		id := addUnlistedGroup(w, "indexed", "none", 0)
		for _, name := range []string{"a", "b", "c", "d", "e", "9.x", "10.x", "latest.x"} {
			w.Index("project.app."+name, id)
		}
		finder := w.Open().Finder
		nextPage := finder.ReadNamespace("project.app")
		var names []string
		for more := true; more; {
			entries, again, err := nextPage(t.Context())
			must(t, err)
			more, names = again, nil
			for _, entry := range entries {
				names = append(names, entry.Name)
			}
		}
		if want := []string{"e", "d", "c", "b", "a", "latest", "10", "9"}; !slices.Equal(names, want) {
			t.Errorf("got %q", names)
		}
		if _, err := resolveLink(t, finder, "project.app"); !strings.Contains(fmt.Sprint(err), "is a namespace") || !model.IsFault(err, model.NotFound) {
			t.Errorf("got %v", err)
		}
	})
}
