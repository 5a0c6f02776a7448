package feed_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
)

const me = "me@example.com"

func onCommunity(t *testing.T, test func(*testing.T, *simtest.World)) {
	t.Helper()
	simulate(t, func(t *testing.T, w *simtest.World) {
		bulk.AddCommunity(w.Deployment, time.Now())
		addLatency(w, noneSlow)
		test(t, w)
	})
}

func onFirefoxCI(t *testing.T, test func(*testing.T, *simtest.World)) {
	t.Helper()
	simulate(t, func(t *testing.T, w *simtest.World) {
		bulk.AddFirefoxCI(w.Deployment, time.Now())
		addLatency(w, noneSlow)
		test(t, w)
	})
}

// measuredSearch is one search by a new session, and what it cost.
type measuredSearch struct {
	*feed.Search
	calls []sim.Call
	// firstRows counts the round trips until the first group was listed.
	firstRows int
}

func measure(t *testing.T, w *simtest.World, q feed.Query) measuredSearch {
	t.Helper()
	s := w.Open()
	s.Finder.UseSettings(model.Settings{Me: []string{me}})
	m, began, before := measuredSearch{Search: s.Finder.Search(q)}, time.Now(), len(w.Calls())
	ended := make(chan error, 1)
	go func() { ended <- m.Run(t.Context()) }()
	for synctest.Wait(); len(m.Groups()) == 0 && len(ended) == 0; synctest.Wait() {
		time.Sleep(roundTrip)
	}
	m.firstRows = int(time.Since(began) / roundTrip)
	must(t, <-ended)
	m.calls = w.Calls()[before:]
	t.Logf("%v: first rows after %d round trips; %d groups after %d, in %d requests", q, m.firstRows, len(m.Groups()), time.Since(began)/roundTrip, len(m.calls))
	return m
}

func (m measuredSearch) expectWithin(t *testing.T, requests int) {
	t.Helper()
	if len(m.calls) > requests || m.firstRows > 5 {
		t.Errorf("%d requests, with the first rows after %d round trips; want at most %d and 5", len(m.calls), m.firstRows, requests)
	}
}

func (m measuredSearch) count(method string) int {
	return len(slices.DeleteFunc(slices.Clone(m.calls), func(call sim.Call) bool { return call.Method != method }))
}

func (m measuredSearch) where(wanted func(model.Summary) bool) []model.Summary {
	return slices.DeleteFunc(m.Groups(), func(g model.Summary) bool { return !wanted(g) })
}

func pushNumbers(groups []model.Summary) (numbers []int) {
	for _, group := range groups {
		numbers = append(numbers, group.Origin.PushNumber)
	}
	return numbers
}

func revisionOf(push string) string { return fmt.Sprintf("%.20x", sha256.Sum256([]byte(push))) }

func TestEveryLiveGroupOfAProjectWithManyPools(t *testing.T) {
	onCommunity(t, func(t *testing.T, w *simtest.World) {
		for range 2 {
			found := measure(t, w, queryFor("prober"))
			found.expectWithin(t, 500)
			if live := found.where(func(g model.Summary) bool { return g.Live() && g.Complete }); len(live) != 128 {
				t.Errorf("%d live groups were read whole, from %+v", len(live), found.Sources())
			}
			time.Sleep(time.Minute)
		}
	})
}

func TestPendingTasksAloneShowEveryGroupOfManyPools(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		for i := range 146 {
			inPool(w, fmt.Sprint(i), "none", fmt.Sprint("proj-app/pool", i), sim.Pending)
		}
		addLatency(w, noneSlow)
		found := measure(t, w, queryFor("app"))
		found.expectWithin(t, 500)
		if len(found.Groups()) != 146 {
			t.Errorf("%d groups, from %+v", len(found.Groups()), found.Sources())
		}
	})
}

func TestHooksTakeTurnsFromOneRunToTheNext(t *testing.T) {
	onCommunity(t, func(t *testing.T, w *simtest.World) {
		var asked []string
		var mu sync.Mutex
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Has("/last-fires") {
				mu.Lock()
				defer mu.Unlock()
				asked = append(asked, r.URL.Path)
			}
			return r.Deliver()
		})
		for search := 1; search <= 7; search++ {
			found := run(t, w.Open().Finder, queryFor("prober"))
			if source := sourceOf(found, feed.SourceHooks); source.Status != feed.Partial || !strings.Contains(source.Detail, "hooks left for the next search") {
				t.Errorf("search %d: %+v", search, source)
			}
		}
		if distinct := len(slices.Compact(slices.Sorted(slices.Values(asked)))); distinct != 141 {
			t.Errorf("%d requests asked %d hooks", len(asked), distinct)
		}
	})
}

func TestBusyPoolsAreAskedBeforeIdleOnes(t *testing.T) {
	onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
		for i := range 200 {
			inPool(w, fmt.Sprint("old ", i), "none", fmt.Sprint("proj-a/pool", i), sim.Completed)
		}
		time.Sleep(48 * time.Hour)
		inPool(w, "busy", "none", "proj-z/ci", sim.Running)
		if got := names(run(t, w.Open().Finder, feed.Query{})); !slices.Equal(got, []string{"busy"}) {
			t.Errorf("got %q", got)
		}
	})
}

func TestTheNewestOfManyBuilds(t *testing.T) {
	onCommunity(t, func(t *testing.T, w *simtest.World) {
		// The first search must page to the end. Later ones begin near it, even in another run of the program.
		for _, pages := range []int{17, 2} {
			found := measure(t, w, queryFor("webtests/suite"))
			found.expectWithin(t, 150)
			newest := found.Groups()[0]
			if want := (model.GroupID(sim.ID("suite 16500"))); newest.ID != want || newest.Origin.Branch != "main" || newest.Origin.BaseRevision != revisionOf("suite 16499") {
				t.Errorf("the first group is %+v", newest)
			}
			// Two requests guess at other repositories.
			if got := found.count("builds"); got > pages+2 || !strings.Contains(sourceOf(found.Search, feed.SourceGitHub).Detail, "older builds") {
				t.Errorf("%d requests for builds, want about %d; %+v", got, pages, sourceOf(found.Search, feed.SourceGitHub))
			}
		}
	})
}

func TestMyBuildsAreChosenBeforeTheListIsCut(t *testing.T) {
	onCommunity(t, func(t *testing.T, w *simtest.World) {
		found := measure(t, w, feed.Query{Projects: model.ProjectFilter{"webtests/suite"}, Mine: true})
		if mine := found.where(func(g model.Summary) bool { return g.Owner == me && g.Complete }); len(mine) != 10 || len(found.calls) > 120 {
			t.Errorf("%d of my groups in %d requests", len(mine), len(found.calls))
		}
	})
}

func TestABookmarkPastTheEndOfTheBuildsIsDropped(t *testing.T) {
	stateDir := t.TempDir()
	for _, builds := range []int{3500, 60} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.StateDir = stateDir
			for i := range builds {
				w.AddBuild(sim.Build{Organization: "app", Repository: "app", Created: time.Now().Add(-time.Duration(builds-i) * time.Hour)})
			}
			w.AddBuild(sim.Build{Organization: "app", Repository: "app", GroupID: addUnlistedGroup(w, fmt.Sprint(builds), "none", 0)})
			if got := names(run(t, w.Open().Finder, queryFor("app"))); !slices.Equal(got, []string{fmt.Sprint(builds)}) {
				t.Errorf("with %d builds: got %q", builds, got)
			}
		})
	}
}

func TestMyPushesAmongTheLastThousand(t *testing.T) {
	onFirefoxCI(t, func(t *testing.T, w *simtest.World) {
		found := measure(t, w, feed.Query{Projects: model.ProjectFilter{"attempt"}, Mine: true})
		found.expectWithin(t, 22)
		if got := pushNumbers(found.where(func(g model.Summary) bool { return g.Complete })); !slices.Equal(got, []int{900, 300}) {
			t.Errorf("got the pushes %v", got)
		}
		if source := sourceOf(found.Search, feed.SourceTaskgraph); source.Status != feed.Partial || !strings.Contains(source.Detail, "before the last 1000") {
			t.Errorf("%+v", source)
		}
	})
}

func TestTheLivePushesOfANumberedTree(t *testing.T) {
	for name, version := range versions {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, sim.Options{Version: version}, func(t *testing.T, w *simtest.World) {
				bulk.AddFirefoxCI(w.Deployment, time.Now())
				addLatency(w, noneSlow)
				s := w.Open()
				s.Finder.UseSettings(model.Settings{Me: []string{me}, Projects: map[string]model.ProjectSources{"attempt": {TrustDomains: []string{"lizard"}}}})
				found := measuredSearch{Search: run(t, s.Finder, queryFor("attempt"))}
				live, wantLive := pushNumbers(found.where(model.Summary.Live)), []int{1198, 1195, 1192, 1189, 1186, 1183}
				mine, wantMine := pushNumbers(found.where(func(g model.Summary) bool { return g.Owner == me })), []int{900, 300}
				if version == sim.V44 {
					// Each push costs a request there, so only the newest are found.
					live, wantLive, wantMine = live[:1], wantLive[:1], nil
				}
				if !slices.Equal(live, wantLive) || !slices.Equal(mine, wantMine) || sourceOf(found.Search, feed.SourceTaskgraph).Status != feed.Partial {
					t.Errorf("live are %v and mine %v, from %+v", live, mine, found.Sources())
				}
			})
		})
	}
}

func TestTheGroupOfAnActionThatHasEnded(t *testing.T) {
	onFirefoxCI(t, func(t *testing.T, w *simtest.World) {
		for project, want := range map[model.ProjectPattern]string{
			"lizard-beta": "lizard-beta " + revisionOf("lizard-beta 28")[:12] + ": release-promotion",
			"models":      "models main " + revisionOf("models 1")[:7] + ": train",
		} {
			w.StateDir = t.TempDir()
			found := measure(t, w, queryFor(project))
			found.expectWithin(t, 120)
			made := found.where(func(g model.Summary) bool { return g.Origin.Action != "" })
			if len(made) != 1 || made[0].Name != want || !made[0].Complete || made[0].Counts().Total() != 3 {
				t.Errorf("%s: got %+v, want %q", project, made, want)
			}
		}
	})
}

func TestNoRequestThatTheScopesRuleOut(t *testing.T) {
	onFirefoxCI(t, func(t *testing.T, w *simtest.World) {
		for _, query := range []feed.Query{{}, queryFor("attempt"), queryFor("lab/models"), queryFor("lizard")} {
			w.StateDir = t.TempDir()
			found := measure(t, w, query)
			for _, call := range found.calls {
				if call.Status == http.StatusForbidden {
					t.Errorf("%v: %s was refused", query.Projects, call.Method)
				}
			}
			if source := sourceOf(found.Search, feed.SourceClaimed); source.Status != feed.Denied || !strings.Contains(source.Detail, "queue:claimed-list:") || source.More {
				t.Errorf("%+v", source)
			}
			if len(found.Groups()) == 0 {
				t.Errorf("%v: no group from %+v", query.Projects, found.Sources())
			}
		}
	})
}

func TestALaterSearchAsksNoSourceThatIsRuledOut(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		plantEverywhere(w)
		w.SetRole("anonymous", "auth:current-scopes", "queue:status:*")
		finder := w.Open().Finder
		run(t, finder, queryFor("app"))
		before := len(w.Calls())
		run(t, finder, queryFor("app"))
		for _, call := range w.Calls()[before:] {
			if call.Status == http.StatusForbidden {
				t.Errorf("%s was refused", call.Method)
			}
		}
	})
}

func TestARepositoryFindsItsGroupsWhateverTheirProjectID(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		earlier := w.Open()
		for i := range 8 {
			id := w.AddTask(sim.Task{Name: fmt.Sprint(i), ProjectID: "shop/test", Source: "https://github.com/acme/till"})
			_, err := earlier.Store.List(t.Context(), model.GroupID(id), feed.ListOptions{})
			must(t, err)
		}
		must(t, earlier.Store.Save())
		addLatency(w, noneSlow)
		found := measure(t, w, queryFor("acme/till"))
		found.expectWithin(t, 40)
		if len(found.Groups()) != 8 {
			t.Errorf("got %q", names(found.Search))
		}
	})
}

func TestTreeherderLinksOnARealShape(t *testing.T) {
	const jobs = "https://treeherder.mozilla.org/jobs?"
	onFirefoxCI(t, func(t *testing.T, w *simtest.World) {
		for query, want := range map[string][]string{
			"repo=attempt&revision=" + revisionOf("attempt 500")[:12]:           {"attempt 500"},
			"repo=models&revision=" + revisionOf("models 7")[:7]:                {"models 7"},
			"repo=company-main&revision=" + revisionOf("company-lizard 1"):      {"company-lizard 1"},
			"repo=company-main&revision=" + revisionOf("company-lizard 1")[:12]: {"company-lizard 1"},
			"repo=attempt&author=me%40example.com":                              {"attempt 300", "attempt 900"},
			"repo=models&author=ME@example.com":                                 {"models 10", "models 20", "models 30", "models 40", "models 50"},
			"repo=company-beta&revision=" + revisionOf("company-lizard 1"):      nil,
			"repo=lizard-beta&revision=" + revisionOf("attempt 500"):            nil,
			"repo=attempt&revision=" + revisionOf("attempt 100")[:12]:           nil,
			"repo=attempt&author=nobody@example.com":                            nil,
		} {
			found, err := resolveLink(t, w.Open().Finder, jobs+query)
			var wantIDs []model.GroupID
			for _, name := range want {
				wantIDs = append(wantIDs, model.GroupID(sim.ID(name)))
			}
			got := slices.Sorted(slices.Values(feed.GroupIDs(found)))
			if !slices.Equal(got, slices.Sorted(slices.Values(wantIDs))) || want == nil && !model.IsFault(err, model.NotFound) {
				t.Errorf("%s: got %v, %v; want %q", query, got, err, want)
			}
		}
	})
}

func TestAShortHashIsLookedForWithinTheBudget(t *testing.T) {
	const trees, indexBudget = 200, 62
	simulate(t, func(t *testing.T, w *simtest.World) {
		for i := range trees {
			indexedAt(fmt.Sprintf("trust.v2.app-%d.latest.taskgraph.decision", i))(w, fmt.Sprint(i), "app")
		}
		var listings atomic.Int64
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Has(".revision") {
				listings.Add(1)
			}
			return r.Deliver()
		})
		_, err := resolveLink(t, w.Open().Finder, "https://treeherder.mozilla.org/jobs?repo=app-main&revision=0123456789ab")
		if !model.IsFault(err, model.NotFound) || listings.Load() > indexBudget {
			t.Errorf("got %v after listing the revisions of %d trees", err, listings.Load())
		}
	})
}

func TestPoolsBeyondTheFirstPageAreAsked(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		for i := range 1200 {
			inPool(w, fmt.Sprint(i), "none", fmt.Sprint("proj-a/pool", i), sim.Completed)
		}
		inPool(w, "ours", "none", "proj-zed/linux", sim.Running)
		if got := names(run(t, w.Open().Finder, queryFor("zed"))); !slices.Equal(got, []string{"ours"}) {
			t.Errorf("got %q", got)
		}
	})
}
