package feed_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
)

const (
	roundTrip = 100 * time.Millisecond
	pushes    = 3000
)

// addLatency delays each request by a round trip, or by an hour if slow matches it.
func addLatency(w *simtest.World, slow func(simtest.Request) bool) {
	w.Intercept(func(r simtest.Request) simtest.Reply {
		wait := roundTrip
		if slow(r) {
			wait = time.Hour
		}
		select {
		case <-time.After(wait):
			return r.Deliver()
		case <-r.Context().Done():
			return simtest.Lost
		}
	})
}

func noneSlow(simtest.Request) bool { return false }

// plantLarge adds five projects with 3,000 pushes each, every project findable in a different
// way. It then adds filler, up to that many index entries and 50,000 builds.
func plantLarge(w *simtest.World, entries int) {
	start := time.Now()
	for i := 1; i <= pushes; i++ {
		age := time.Duration(pushes-i) * time.Hour
		at, push := start.Add(-age), func(project string) string { return addUnlistedGroup(w, fmt.Sprint(project, " ", i), "none", age) }
		dated, gecko := push("dated"), push("gecko")
		w.Index("trust.v2.dated"+pushdate(at)+".taskgraph.decision", dated)
		w.Index("trust.v2.dated.revision."+sha(dated)+".taskgraph.decision", dated)
		w.Index("gecko.v2.central"+pushdate(at)+".firefox.linux", gecko)
		w.Index("gecko.v2.central"+pushdate(at)+".firefox.mac", gecko)
		hashed := push("hashed")
		w.Index("trust.v2.hashed.revision."+sha(hashed)+".taskgraph.decision", hashed)
		w.Index("trust.v2.hashed.latest.taskgraph.decision", hashed)
		w.Index(fmt.Sprint("project.numbered.pr.", i, ".decision"), push("numbered"))
		built := push("built")
		w.AddBuild(sim.Build{Organization: "acme", Repository: "built", GroupID: built, Created: at})
		if i <= pushes-100 {
			w.Index("acme.v2.built"+pushdate(at)+".taskgraph.decision", built)
		}
	}
	w.Index("gecko.v2.central.latest.taskgraph.decision", sim.ID(fmt.Sprint("gecko ", pushes-5)))
	w.Index("trust.v2.dated.latest.taskgraph.decision", sim.ID(fmt.Sprint("dated ", pushes-5)))
	filler := addUnlistedGroup(w, "filler", "other", time.Hour)
	for i := range entries - 7*pushes {
		w.Index(fmt.Sprintf("project.other%d.push.%d.job%d", i/100%40, i/4000, i%100), filler)
	}
	for i := range 50_000 - pushes {
		w.AddBuild(sim.Build{Organization: "acme", Repository: fmt.Sprint("other", i%40), Created: start.Add(-time.Duration(i) * time.Minute)})
	}
	for i := range 200 {
		inPool(w, fmt.Sprint("busy ", i), "other", fmt.Sprintf("proj-other%d/ci", i%100), []sim.State{sim.Pending, sim.Running}[i/100])
	}
}

func TestALargeDeployment(t *testing.T) {
	entries := 1_000_000
	if testing.Short() || raceDetector {
		entries = 50_000
	}
	onEachVersion(t, func(t *testing.T, w *simtest.World, version sim.Version) {
		plantLarge(w, entries)
		addLatency(w, noneSlow)
		for project, newest := range map[model.ProjectPattern]string{
			"dated": "dated", "central": "gecko", "hashed": "hashed", "numbered": "numbered", "built": "built", "acme/built": "built", "": "",
		} {
			w.StateDir = t.TempDir()
			s, query := w.Open(), feed.Query{}
			s.Finder.UseSettings(model.Settings{Organizations: []string{"acme"}})
			if project != "" {
				query = queryFor(project)
			}
			found, began, before := s.Finder.Search(query), time.Now(), len(w.Calls())
			ended := make(chan error, 1)
			go func() { ended <- found.Run(t.Context()) }()
			for synctest.Wait(); len(found.Groups()) == 0 && len(ended) == 0; synctest.Wait() {
				time.Sleep(roundTrip)
			}
			first := time.Since(began) / roundTrip
			must(t, <-ended)
			got, requests := names(found), len(w.Calls())-before
			t.Logf("%q: first rows after %d round trips; %d groups after %d, in %d requests", project, first, len(got), time.Since(began)/roundTrip, requests)
			if first > 5 || requests > 300 || len(got) < 2 || project != "" && got[0] != fmt.Sprint(newest, " ", pushes) {
				t.Errorf("%q: got %q from %+v", project, got, found.Sources())
			}
			if version == sim.Current && project == "hashed" && got[1] != fmt.Sprint("hashed ", pushes-1) {
				t.Errorf("revisions are not the newest: %q", got)
			}
			if !slices.ContainsFunc(found.Sources(), func(s feed.Source) bool { return s.More }) {
				t.Errorf("%q: no source says that there is more: %+v", project, found.Sources())
			}
		}
	})
}

// plantEverywhere adds one group of the project "app" for each source of a search, named after the only source that can find it.
func plantEverywhere(w *simtest.World) {
	indexedAt("project.app.build")(w, "index", "app")
	indexedAt("trust.v2.app.latest.taskgraph.decision")(w, "taskgraph", "app")
	firedBy("project-app")(w, "hooks", "app")
	builtIn("app/app")(w, "github", "app")
	runIn("proj-app/ci", sim.Pending)(w, "pending", "app")
	runIn("proj-app/ci", sim.Running)(w, "claimed", "app")
}

func TestARefusedMissingOrSlowSourceHidesNoOther(t *testing.T) {
	for name, c := range map[feed.SourceName]struct{ path, scope string }{
		feed.SourceIndex:     {"/index/v1/tasks/project.", "index:list-tasks:"},
		feed.SourceTaskgraph: {"/index/v1/task/trust.", "index:find-task:"},
		feed.SourceHooks:     {"/hooks/v1/", "hooks:list-last-fires:"},
		feed.SourceGitHub:    {"/github/v1/", "github:list-builds"},
		feed.SourcePending:   {"/pending", "queue:pending-list:"},
		feed.SourceClaimed:   {"/claimed", "queue:claimed-list:"},
	} {
		hit := func(r simtest.Request) bool { return r.Has(c.path) }
		answer := func(reply simtest.Reply) func(*simtest.World) {
			return func(w *simtest.World) {
				w.Intercept(func(r simtest.Request) simtest.Reply {
					if hit(r) {
						return reply
					}
					return r.Deliver()
				})
			}
		}
		// The queue is always deployed, so a gateway's 404 for it is an outage.
		absent, absentDetail := feed.Unsupported, "has no route"
		if name == "pending" || name == "claimed" {
			absent, absentDetail = feed.Failed, "something in front of"
		}
		for trouble, d := range map[string]struct {
			cause  func(*simtest.World)
			status feed.SourceStatus
			detail string
		}{
			"refused": {func(w *simtest.World) { denyAnonymous(w, c.scope) }, feed.Denied, "it needs " + c.scope},
			"missing": {answer(simtest.Reply{Status: http.StatusNotFound, Body: `{"error":"Not found"}`}), feed.Unsupported, "has no route"},
			"absent":  {answer(simtest.Reply{Status: http.StatusNotFound, Body: "404 page not found"}), absent, absentDetail},
			"failing": {answer(simtest.Reply{Status: http.StatusBadGateway}), feed.Failed, "HTTP 502"},
			"slow":    {func(w *simtest.World) { addLatency(w, hit) }, feed.Partial, "ran out of time"},
		} {
			t.Run(string(name)+" "+trouble, func(t *testing.T) {
				simulate(t, func(t *testing.T, w *simtest.World) {
					plantEverywhere(w)
					d.cause(w)
					s, began := w.Open(), time.Now()
					_, err := s.ReadHoldings(t.Context())
					must(t, err)
					found := run(t, s.Finder, queryFor("app"))
					if len(names(found)) != 5 || slices.Contains(names(found), string(name)) || time.Since(began) > 61*time.Second {
						t.Errorf("got %q after %v", names(found), time.Since(began))
					}
					for _, source := range found.Sources() {
						if source.Name == name && (source.Status != d.status || !strings.Contains(source.Detail, d.detail)) ||
							source.Name != name && source.Status != feed.Answered && source.Status != feed.Skipped {
							t.Errorf("%+v", source)
						}
					}
				})
			})
		}
	}
}

func TestRunningOutOfTimeHidesNoEarlierFailure(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		inPool(w, "refused", "none", "proj-app/refused", sim.Pending)
		inPool(w, "slow", "none", "proj-app/slow", sim.Pending)
		w.Intercept(func(r simtest.Request) simtest.Reply {
			switch {
			case r.Has("refused/pending"):
				return simtest.Reply{Status: http.StatusBadGateway}
			case r.Has("/task-group/"):
				<-r.Context().Done()
				return simtest.Lost
			}
			return r.Deliver()
		})
		source := sourceOf(run(t, w.Open().Finder, queryFor("app")), feed.SourcePending)
		if source.Err == nil || !strings.Contains(source.Detail, "HTTP 502") {
			t.Errorf("got %+v", source)
		}
	})
}

func TestAnAbsentServiceIsNotAWrongRootURL(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		for absent, want := range map[string]model.FaultKind{"/hooks/": model.Unsupported, "/api/": model.Unreachable} {
			w.Intercept(func(r simtest.Request) simtest.Reply {
				if r.Has(absent) {
					return simtest.Reply{Status: http.StatusNotFound, Body: "404 page not found"}
				}
				return r.Deliver()
			})
			if _, err := resolveLink(t, w.Open().Finder, "/hooks/project-app"); !model.IsFault(err, want) {
				t.Errorf("without %s: got %v", absent, err)
			}
		}
	})
}

func TestSlowPoolsDoNotUseUpTheTimeOfBuilds(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		plantEverywhere(w)
		addLatency(w, func(r simtest.Request) bool { return r.Has("/task-queues") || r.Has("/worker") })
		if found := run(t, w.Open().Finder, queryFor("app")); len(names(found)) != 4 || sourceOf(found, feed.SourceGitHub).Status != feed.Answered {
			t.Errorf("got %q from %+v", names(found), found.Sources())
		}
	})
}

func TestADeeperSearchFindsMore(t *testing.T) {
	for by, plant := range map[feed.SourceName]func(w *simtest.World, id string, i int, at time.Time){
		feed.SourceIndex: func(w *simtest.World, id string, i int, _ time.Time) {
			w.Index(fmt.Sprint("project.app.pr.", i, ".decision"), id)
		},
		feed.SourceTaskgraph: func(w *simtest.World, id string, _ int, at time.Time) {
			w.Index("app.v2.app"+pushdate(at)+".taskgraph.decision", id)
		},
		feed.SourceHooks: func(w *simtest.World, id string, _ int, at time.Time) {
			w.AddFire(sim.Fire{HookGroup: "project-app", Hook: "hourly", TaskID: id, Time: at})
		},
		feed.SourceGitHub: func(w *simtest.World, id string, _ int, at time.Time) {
			w.AddBuild(sim.Build{Organization: "app", Repository: "app", GroupID: id, Created: at})
		},
	} {
		t.Run(string(by), func(t *testing.T) {
			onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
				const groups = 60
				for i := range groups {
					age := time.Duration(groups-i) * time.Hour
					plant(w, addUnlistedGroup(w, fmt.Sprint(i), "none", age), i, time.Now().Add(-age))
				}
				finder, before := w.Open().Finder, 0
				for depth := 0; before < groups; depth++ {
					found := run(t, finder, feed.Query{Projects: model.ProjectFilter{"app"}, Depth: depth})
					got, source := names(found), sourceOf(found, by)
					if len(got) <= before || got[0] != "59" || len(got) < groups && (!source.More || source.Status != feed.Partial) {
						t.Fatalf("depth %d: got %q after %d, from %+v", depth, got, before, source)
					}
					before = len(got)
				}
				if source := sourceOf(run(t, finder, feed.Query{Projects: model.ProjectFilter{"app"}, Depth: feed.MaxDepth}), by); source.More {
					t.Errorf("with all found: %+v", source)
				}
			})
		})
	}
}

func TestTheNextSearchGoesOnThroughTheBuilds(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 2}, func(t *testing.T, w *simtest.World) {
		for i := range 300 {
			age := time.Duration(300-i) * time.Minute
			w.AddBuild(sim.Build{Organization: "app", Repository: "app", GroupID: addUnlistedGroup(w, fmt.Sprint(i), "none", age), Created: time.Now().Add(-age)})
		}
		found := run(t, w.Open().Finder, queryFor("app"))
		if source := sourceOf(found, feed.SourceGitHub); len(names(found)) > 0 || !source.More || !strings.Contains(source.Detail, "the newest builds of app/app have not been reached") {
			t.Errorf("got %q from %+v", names(found), source)
		}
		if got := names(run(t, w.Open().Finder, queryFor("app"))); got[0] != "299" {
			t.Errorf("got %q", got)
		}
	})
}

func TestAGroupReadInPartSaysSo(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 10}, func(t *testing.T, w *simtest.World) {
		w.AddMany(120, sim.Unscheduled)
		w.Index("project.app.a", sim.ID("t0"))
		finder := w.Open().Finder
		found := run(t, finder, queryFor("app"))
		if group, source := found.Groups()[0], sourceOf(found, feed.SourceIndex); group.Complete || !source.More || !strings.Contains(source.Detail, "in part") {
			t.Errorf("%+v from %+v", group, source)
		}
		found = run(t, finder, feed.Query{Projects: model.ProjectFilter{"app"}, Depth: 1})
		if group := found.Groups()[0]; !group.Complete || group.Counts().Total() != 120 {
			t.Errorf("with more depth: %+v", group)
		}
	})
}

func TestLargeGroupsLeavePagesForLaterPushes(t *testing.T) {
	simtest.Run(t, sim.Options{PageSize: 10}, func(t *testing.T, w *simtest.World) {
		for i := range 4 {
			id := addUnlistedGroup(w, fmt.Sprint("large", i), "none", time.Hour)
			for j := range 60 {
				w.AddTask(sim.Task{Name: fmt.Sprint(j), GroupID: id, Created: time.Now().Add(-time.Hour)})
			}
			w.Index(fmt.Sprint("trust", i, ".v2.app.latest.taskgraph.decision"), id)
		}
		w.Index("trust3.v2.app"+pushdate(time.Now())+".taskgraph.decision", addUnlistedGroup(w, "newest", "none", 0))
		addLatency(w, noneSlow)
		if got := names(run(t, w.Open().Finder, queryFor("app"))); len(got) != 5 || got[0] != "newest" {
			t.Errorf("got %q", got)
		}
	})
}

func TestNothingOutlivesACancelledSearch(t *testing.T) {
	for trips := range 8 {
		onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
			plantEverywhere(w)
			addLatency(w, func(r simtest.Request) bool { return r.Has("/list") })
			after, began := time.Duration(trips)*roundTrip+roundTrip/2, time.Now()
			ctx, cancel := context.WithCancel(t.Context())
			time.AfterFunc(after, cancel)
			err := w.Open().Finder.Search(queryFor("app")).Run(ctx)
			if !errors.Is(err, context.Canceled) || time.Since(began) != after {
				t.Errorf("got %v after %v", err, time.Since(began))
			}
			// A goroutine that still waits when the test ends fails it.
			synctest.Wait()
		})
	}
}

func TestEverySourceOverflowsWithinItsBudget(t *testing.T) {
	onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
		for i := range 100 {
			n := fmt.Sprint(i)
			indexedAt("project.app.pr."+n+".build")(w, "index"+n, "app")
			indexedAt("app.v2.app"+pushdate(time.Now().AddDate(0, 0, -i))+".taskgraph.decision")(w, "push"+n, "app")
			w.AddFire(sim.Fire{HookGroup: "project-app", Hook: fmt.Sprint("h", i%20), TaskID: addUnlistedGroup(w, "fire"+n, "app", 0)})
			builtIn("app/app")(w, "build"+n, "app")
			runIn("proj-app/p"+n, sim.Pending)(w, "pending"+n, "app")
			runIn("proj-app/p"+n, sim.Running)(w, "running"+n, "app")
		}
		for i, query := range []feed.Query{queryFor("app"), queryFor("app"), {}} {
			time.Sleep(time.Hour)
			before := len(w.Calls())
			run(t, w.Open().Finder, query)
			requests := len(w.Calls()) - before
			t.Logf("search %d: %d requests", i, requests)
			// Each of the project's 100 pools adds a request for its list, and one for its group.
			if requests > 300+200*len(query.Projects) {
				t.Errorf("%d requests for %v", requests, query.Projects)
			}
		}
	})
}
