package sim_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tchooks"

	"taskdeck/client/sim"
)

func TestAHookExistsOnceItHasAFire(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.expect(f.send(nil, "GET hooks/v1/hooks", ""), http.StatusOK, `"groups":[]`)
	for _, name := range [][2]string{{"project-b", "x"}, {"project-a", "weekly"}, {"project-a", "cron/nightly"}} {
		f.AddFire(sim.Fire{HookGroup: name[0], Hook: name[1]})
	}
	f.expect(f.send(nil, "GET hooks/v1/hooks", ""), http.StatusOK, `["project-a","project-b"]`)
	hooks := (*tchooks.Hooks)(f.client("hooks", nil))
	listed, err := hooks.ListHooks("project-a")
	f.check(err)
	if len(listed.Hooks) != 2 || listed.Hooks[0].HookID != "cron/nightly" {
		t.Errorf("%+v", listed.Hooks)
	}
	f.expect(answerOf(hooks.ListLastFires("project-a", "cron/nightly")), http.StatusOK)
	f.expect(answerOf(hooks.ListLastFires("project-a", "x")), http.StatusNotFound, "ResourceNotFound")
	f.expect(answerOf(hooks.ListHooks("project-c")), http.StatusNotFound, "ResourceNotFound")
	f.expect(answerOf(hooks.ListHooks("project-a.js")), http.StatusBadRequest, "hookGroupId")
	f.expect(f.send(nil, "GET hooks/v1/hooks/project-a?limit=1", ""), http.StatusBadRequest, "limit")
}

func TestLastFires(t *testing.T) {
	for version, c := range map[sim.Version]struct {
		pages           [][]string
		limit, longName int
	}{
		sim.Current: {[][]string{{"b success running", "c error unknown"}, {"a success unknown"}}, http.StatusOK, http.StatusNotFound},
		sim.V44:     {[][]string{{"a success ", "b success ", "c error "}}, http.StatusBadRequest, http.StatusBadRequest},
	} {
		f := newFixture(t, sim.Options{Version: version, PageSize: 2})
		f.AddTask(sim.Task{ID: "a"})
		f.AddTask(sim.Task{ID: "b", Runs: runs(sim.Running)})
		for id, age := range map[string]time.Duration{"a": 3 * time.Hour, "b": time.Hour, "c": 2 * time.Hour} {
			f.AddFire(sim.Fire{HookGroup: "g", Hook: "h", TaskID: id, Time: time.Now().Add(-age), Failed: id == "c"})
		}
		const path = "hooks/v1/hooks/g/h/last-fires?"
		got := f.pages(path, func(p page) (fires []string) {
			for _, fire := range p.LastFires {
				fires = append(fires, fire.TaskID+" "+fire.Result+" "+fire.TaskState)
			}
			return fires
		})
		if diff := cmp.Diff(c.pages, got); diff != "" {
			t.Error(diff)
		}
		f.expect(f.send(nil, "GET "+path+"limit=1", ""), c.limit)
		f.expect(f.send(nil, "GET hooks/v1/hooks/"+strings.Repeat("g", 65), ""), c.longName)
	}
}
