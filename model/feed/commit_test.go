package feed_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
)

// pushedCheckout is a git checkout in which every name is a pushed commit, with that name as its subject.
type pushedCheckout struct{ pushedAt time.Time }

func (c pushedCheckout) PushedAt(context.Context, string) time.Time { return c.pushedAt }

func (pushedCheckout) Commit(_ context.Context, name string) (model.Commit, error) {
	return model.Commit{Revision: sha(name), Subject: name}, nil
}

func (pushedCheckout) LastPushed(_ context.Context, revision string) (model.Commit, error) {
	return model.Commit{Revision: revision}, nil
}

func (pushedCheckout) Ancestors(context.Context, string, int) ([]string, error) { return nil, nil }

func (pushedCheckout) Subjects(context.Context, []string) (map[string]string, error) { return nil, nil }

func inCheckoutOf(w *simtest.World, organization string) *feed.Finder {
	finder := w.Open().Finder
	finder.UseSettings(model.Settings{Checkout: pushedCheckout{time.Now()}, Remotes: []model.Repository{{Organization: organization, Name: "app"}}})
	return finder
}

var head = []model.Ref{{Kind: model.RefGit, Name: "HEAD"}}

func buildHead(w *simtest.World, name string) {
	w.AddBuild(sim.Build{Organization: "acme", Repository: "app", SHA: sha("HEAD"), GroupID: addUnlistedGroup(w, name, "none", 0)})
}

func TestTheGroupsOfACommit(t *testing.T) {
	indexHead := func(w *simtest.World) {
		w.Index("trust.v2.app.revision."+sha("HEAD")+".taskgraph.decision", addUnlistedGroup(w, "indexed", "none", 0))
	}
	failGitHub := func(w *simtest.World, reply simtest.Reply) {
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Has("/github/") {
				return reply
			}
			return r.Deliver()
		})
	}
	for name, c := range map[string]struct {
		remote string
		plant  func(*simtest.World)
		want   string
	}{
		"both services": {"acme", func(w *simtest.World) {
			buildHead(w, "built")
			indexHead(w)
		}, "built, indexed"},
		"a build that has expired": {"acme", func(w *simtest.World) {
			w.AddBuild(sim.Build{Organization: "acme", Repository: "app", SHA: sha("HEAD")})
		}, "was pushed, but"},
		"a fork's pull request, with no remote for the original": {"someone", func(w *simtest.World) {
			w.Index("trust.v2.app.latest.taskgraph.decision", w.AddTask(sim.Task{Source: "https://github.com/acme/app"}))
			buildHead(w, "built")
		}, "built"},
		"no GitHub service": {"acme", func(w *simtest.World) {
			indexHead(w)
			failGitHub(w, simtest.Reply{Status: http.StatusNotFound, Body: "404 page not found"})
		}, "indexed"},
		"a GitHub service that fails, and may have had another group": {"acme", func(w *simtest.World) {
			indexHead(w)
			failGitHub(w, simtest.Reply{Status: http.StatusBadGateway})
		}, "HTTP 502"},
	} {
		t.Run(name, func(t *testing.T) {
			onEachVersion(t, func(t *testing.T, w *simtest.World, _ sim.Version) {
				c.plant(w)
				found, err := inCheckoutOf(w, c.remote).Resolve(t.Context(), head)
				if got := namesOf(w, feed.GroupIDs(found)); got != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
					t.Errorf("got %q, %v", got, err)
				}
			})
		})
	}
}

func TestWaitingForAPushToBeBuilt(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		finder, began, notices := inCheckoutOf(w, "acme"), time.Now(), 0
		_, err := finder.ResolveWhenBuilt(t.Context(), head, func() { notices++ })
		if waited := time.Since(began); !model.IsFault(err, model.NotFound) || notices != 1 || waited < 10*time.Minute || waited > 11*time.Minute {
			t.Errorf("with no build: got %v after %v and %d notices", err, waited, notices)
		}
		began = time.Now()
		found, err := finder.ResolveWhenBuilt(t.Context(), head, func() { time.AfterFunc(20*time.Second, func() { buildHead(w, "late") }) })
		if got := namesOf(w, feed.GroupIDs(found)); got != "late" || time.Since(began) > 24*time.Second {
			t.Errorf("got %q, %v after %v", got, err, time.Since(began))
		}
	})
}

func TestAWaitForAPushLooksPastAnOlderGroupOfItsCommit(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		buildHead(w, "old")
		time.Sleep(time.Hour)
		began := time.Now()
		found, err := inCheckoutOf(w, "acme").ResolveWhenBuilt(t.Context(), head, func() {})
		if got, waited := namesOf(w, feed.GroupIDs(found)), time.Since(began); got != "old" || waited < time.Minute || waited > 70*time.Second {
			t.Errorf("a push that starts nothing: got %q, %v after %v", got, err, waited)
		}
		found, err = inCheckoutOf(w, "acme").ResolveWhenBuilt(t.Context(), head, func() { time.AfterFunc(8*time.Second, func() { buildHead(w, "new") }) })
		if got := namesOf(w, feed.GroupIDs(found)); got != "new, old" {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
