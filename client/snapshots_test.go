package client

import (
	"context"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
)

// readAndSave follows a group until it is fully read, and then saves it as a session does on closing.
func readAndSave(t *testing.T, s *session.Session, id model.GroupID) {
	t.Helper()
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	go func() {
		for !s.Store.Group(id).Complete && ctx.Err() == nil {
			select {
			case <-s.Changes():
			case <-ctx.Done():
			}
		}
		stop()
	}()
	s.Store.Follow(ctx, id)
	equal(t, "whole", s.Store.Group(id).Complete, true)
	must(t, s.Store.Save())
}

func TestASnapshotIsShownOnlyToTheCredentialsThatSavedIt(t *testing.T) {
	tc, group := newSimulator(sim.Options{}), someTask.AsGroup()
	tc.SetClient(sim.Client{ID: "other", AccessToken: testToken})
	for i := range 60 {
		tc.AddTask(sim.Task{Name: strconv.Itoa(i), GroupID: string(group)})
	}
	proxy := map[string]string{"TASKCLUSTER_CLIENT_ID": "", "TASKCLUSTER_ACCESS_TOKEN": "", "TASKCLUSTER_PROXY_URL": testRoot + ":2"}
	for name, c := range map[string]struct {
		first, second map[string]string
		shown         bool
	}{
		"the same client":    {shown: true},
		"another client":     {second: map[string]string{"TASKCLUSTER_CLIENT_ID": "other"}},
		"another token":      {second: map[string]string{"TASKCLUSTER_ACCESS_TOKEN": "a-guess-at-the-token"}},
		"nobody":             {second: map[string]string{"TASKCLUSTER_CLIENT_ID": "", "TASKCLUSTER_ACCESS_TOKEN": ""}},
		"another deployment": {second: map[string]string{"TASKCLUSTER_ROOT_URL": testRoot + ":2"}},
		"the next task":      {first: proxy, second: proxy},
	} {
		t.Run(name, func(t *testing.T) {
			cache := t.TempDir()
			open := func(extra map[string]string) *session.Session {
				env := map[string]string{"XDG_CACHE_HOME": cache}
				maps.Copy(env, extra)
				return connect(t, inMemory(tc), session.Target{}, env)
			}
			readAndSave(t, open(c.first), group)
			second := open(c.second)
			// The error is ignored: even a session that the deployment refuses must not be shown the snapshot.
			_, _ = second.Finder.Open(t.Context(), []model.Ref{{ID: string(group)}})
			equal(t, "shown", !second.Store.View(group).StoredAt.IsZero(), c.shown)
		})
	}
}

func TestTheDemoKeepsNoSnapshot(t *testing.T) {
	home := t.TempDir()
	s := connect(t, nil, session.Target{Demo: "developer"}, map[string]string{"HOME": home, "XDG_CACHE_HOME": home})
	search := s.Finder.Search(feed.Query{})
	must(t, search.Run(t.Context()))
	groups := search.Groups()
	largest := slices.MaxFunc(groups, func(a, b model.Summary) int { return a.Counts().Total() - b.Counts().Total() })
	equal(t, "large enough to be stored", largest.Counts().Total() > 50, true)
	readAndSave(t, s, largest.ID)
	left, err := fs.Glob(os.DirFS(home), "*")
	must(t, err)
	equal(t, "files in the home", left, nil)
}
