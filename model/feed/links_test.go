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

const repositoryLink = "https://github.com/acme/app"

var revisionsWithOnePrefix = [2]string{"abcdef0" + sha("one")[7:], "abcdef0" + sha("two")[7:]}

func plantLinked(w *simtest.World) {
	for i, b := range []struct {
		name, revision string
		pull           int
	}{
		{"first", sha("first"), 7}, {"second", sha("second"), 7}, {"second again", sha("second"), 7}, {"first again", sha("first"), 7},
		{"other pull", sha("other"), 70}, {"twin", revisionsWithOnePrefix[0], 0}, {"other twin", revisionsWithOnePrefix[1], 0},
	} {
		age := time.Duration(10-i) * time.Minute
		w.AddBuild(sim.Build{Organization: "acme", Repository: "app", SHA: b.revision, PullRequest: b.pull, GroupID: addUnlistedGroup(w, b.name, "none", age), Created: time.Now().Add(-age)})
	}
	w.AddBuild(sim.Build{Organization: "acme", Repository: "app2", SHA: sha("second"), PullRequest: 7})
	w.Index("trust.v2.try.revision."+sha("push")+".taskgraph.decision", addUnlistedGroup(w, "push", "none", 0))
	firedBy("project-app")(w, "fired", "none")
	inPool(w, "pending", "none", "proj-app/busy", sim.Pending)
	inPool(w, "running", "none", "proj-app/busy", sim.Running)
	inPool(w, "ended", "none", "proj-app/idle", sim.Failed)
}

func resolveLink(t *testing.T, f *feed.Finder, link string) ([]feed.Found, error) {
	t.Helper()
	ref, err := model.ParseRef(link)
	must(t, err)
	return f.Resolve(t.Context(), []model.Ref{ref})
}

func namesOf(w *simtest.World, ids []model.GroupID) string {
	var all []string
	for _, id := range ids {
		task, _ := w.Task(string(id))
		all = append(all, task.Name)
	}
	return strings.Join(slices.Sorted(slices.Values(all)), ", ")
}

func TestResolveLinks(t *testing.T) {
	const treeherder = "https://treeherder.mozilla.org/jobs?repo=try&revision="
	type result struct {
		groups string
		kind   model.FaultKind
		says   string
	}
	noPulls := result{kind: model.Unsupported, says: "does not know pull requests"}
	onEachVersion(t, func(t *testing.T, w *simtest.World, version sim.Version) {
		plantLinked(w)
		finder := w.Open().Finder
		for link, results := range map[string][]result{
			repositoryLink + "/pull/7":                                   {{groups: "second, second again"}, noPulls},
			repositoryLink + "/pull/8":                                   {{kind: model.NotFound, says: "no build of acme/app#8"}, noPulls},
			repositoryLink + "/commit/" + sha("first"):                   {{groups: "first, first again"}},
			repositoryLink + "/commit/" + sha("second")[:7]:              {{groups: "second, second again"}},
			repositoryLink + "/commit/" + revisionsWithOnePrefix[0][:12]: {{groups: "twin"}},
			repositoryLink + "/commit/" + revisionsWithOnePrefix[0][:7]:  {{kind: model.BadUsage, says: "more than one commit"}},
			repositoryLink + "/commit/" + sha("none"):                    {{kind: model.NotFound, says: "no build of acme/app@"}},
			repositoryLink + ".js/commit/" + sha("first"):                {{kind: model.Unsupported, says: "its name has a dot"}},
			treeherder + sha("push"):                                     {{groups: "push"}},
			treeherder + sha("none"):                                     {{kind: model.NotFound, says: "no completed decision task for try"}},
			"/provisioners/proj-app/worker-types/busy":                   {{groups: "pending, running"}, {groups: "running"}},
			"/worker-manager/proj-app%2Fidle":                            {{groups: "ended"}},
			"/provisioners/proj-app/worker-types/nothing":                {{kind: model.NotFound, says: "no recent task of proj-app/nothing"}},
			"/hooks/project-app/cron%2Fnightly":                          {{groups: "fired"}},
			"/hooks/project-app":                                         {{groups: "fired"}},
			"/hooks/project-app/nothing":                                 {{kind: model.NotFound, says: "no recent task of project-app/nothing"}},
			"/provisioners/proj-app/worker-types/idle/workers/x":         {{groups: "ended"}},
		} {
			want := results[0]
			if version == sim.V44 {
				want = results[len(results)-1]
			}
			found, err := resolveLink(t, finder, link)
			if got := namesOf(w, feed.GroupIDs(found)); got != want.groups || want.says != "" && (!model.IsFault(err, want.kind) || !strings.Contains(err.Error(), want.says)) {
				t.Errorf("%s: got %q, %v; want %+v", link, got, err, want)
			}
		}
		denyAnonymous(w, "github", "index", "hooks", "queue", "worker-manager")
		for _, link := range []string{repositoryLink + "/commit/" + sha("first"), treeherder + sha("push"), "/hooks/project-app", "/worker-manager/proj-app%2Fidle"} {
			if _, err := resolveLink(t, finder, link); !model.IsFault(err, model.MissingScopes) || !strings.Contains(err.Error(), "it needs ") {
				t.Errorf("%s, refused: got %v", link, err)
			}
		}
	})
}

func TestALinkIsNotResolvedFromSomeOfItsBuilds(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 1}, func(t *testing.T, w *simtest.World) {
		for range 31 {
			w.AddBuild(sim.Build{Organization: "acme", Repository: "app", PullRequest: 7})
		}
		if _, err := resolveLink(t, w.Open().Finder, "acme/app#7"); !strings.Contains(fmt.Sprint(err), "too many builds") {
			t.Errorf("got %v", err)
		}
	})
}

func TestPullRequests(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		plantLinked(w)
		const all = "first, first again, second, second again"
		for link, want := range map[string]string{"acme/app#7": all, repositoryLink + "/commit/" + sha("first"): all, repositoryLink + "/commit/" + revisionsWithOnePrefix[0]: "twin"} {
			s := w.Open()
			found, err := resolveLink(t, s.Finder, link)
			must(t, err)
			ids, err := s.Finder.PullRequests(t.Context(), found)
			must(t, err)
			if got := namesOf(w, ids); got != want || len(s.Store.Summaries()) != len(ids) {
				t.Errorf("%s: got %q, of which %d were read", link, got, len(s.Store.Summaries()))
			}
			var superseded []model.GroupID
			for _, group := range s.Store.Summaries() {
				if group.Superseded {
					superseded = append(superseded, group.ID)
				}
			}
			if got := namesOf(w, superseded); want == all && got != "first" || want != all && got != "" {
				t.Errorf("%s: superseded are %q", link, got)
			}
		}
	})
}
