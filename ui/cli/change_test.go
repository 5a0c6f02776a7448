package cli_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

func TestEachVerbReportsItsTask(t *testing.T) {
	for verb, states := range map[string][]sim.State{"rerun": {sim.Failed}, "cancel": {sim.Running}, "schedule": nil} {
		t.Run(verb, func(t *testing.T) {
			s := newShell(t)
			id := s.add("target", "app/test", states...)
			want := func(dryRun bool, outcome string) string {
				return fmt.Sprintf(`{"action": %[1]q, "dryRun": %[2]t, "counts": {%[3]q: 1}, "tasks": [{
					"taskId": %[4]q, "name": "target", "projectId": "app/test", "access": "allowed", "route": "queue",
					"satisfiedBy": ["queue:%[1]s-task-in-project:app/test"], "outcome": %[3]q, "reason": ""}]}`, verb, dryRun, outcome, id)
			}
			s.run(0, verb, id, "--json", "--dry-run", "--yes").hasJSON(want(true, "planned"))
			s.run(0, verb, id, "--dry-run", "--read-only").prints("nothing was sent")
			s.run(2, verb, id, "--yes", "--read-only").complains("--read-only", "--dry-run")
			s.run(2, verb, id).complains("--yes")
			s.checkSent()

			report := s.run(0, verb, id, "--json", "--yes").hasJSON(want(false, "done")).object()
			s.checkSent(verb + "Task target")
			if decode[string](t, report["operationId"]) == "" {
				t.Error("no operationId")
			}
			required := decode[object](t, decode[[]object](t, report["tasks"])[0]["required"])
			equal(t, len(decode[[]json.RawMessage](t, required["AnyOf"])), 3)
			contains(t, string(required["AnyOf"]), `"AllOf"`, `"queue:`+verb+`-task-in-project:app/test"`, "/"+group+"/"+id)

			s.run(0, verb, id, "--json", "--yes").hasJSON(`{"counts": {"skipped": 1}}`)
			s.checkSent(verb + "Task target")
		})
	}
}

func TestExitCodesOfARerun(t *testing.T) {
	failed := runs(sim.Failed)
	var (
		allowed = sim.Task{Name: "allowed", ProjectID: "app/test", Runs: failed}
		denied  = sim.Task{Name: "denied", ProjectID: "app/deploy", Runs: failed}
		green   = sim.Task{Name: "green", ProjectID: "app/deploy", Runs: runs(sim.Completed)}
		late    = sim.Task{Name: "late", ProjectID: "app/test", Runs: failed, Deadline: time.Now().Add(-time.Hour)}
	)
	for name, c := range map[string]struct {
		tasks []sim.Task
		code  int
		want  string
		sent  []string
	}{
		"all done":          {[]sim.Task{allowed, green}, 0, `{"outcome": "done"}, {"outcome": "skipped"}`, []string{"rerunTask allowed"}},
		"nothing needed":    {[]sim.Task{green}, 0, `{"outcome": "skipped", "reason": "succeeded", "access": "denied"}`, nil},
		"past the deadline": {[]sim.Task{late}, 1, `{"outcome": "skipped", "reason": "past-deadline"}`, nil},
		"some denied":       {[]sim.Task{allowed, denied}, 3, `{"outcome": "done"}, {"outcome": "denied"}`, []string{"rerunTask allowed"}},
		"some too late":     {[]sim.Task{allowed, late}, 3, `{"outcome": "done"}, {"reason": "past-deadline"}`, []string{"rerunTask allowed"}},
		"all denied":        {[]sim.Task{denied}, 4, `{"outcome": "denied", "access": "denied", "satisfiedBy": []}`, nil},
	} {
		t.Run(name, func(t *testing.T) {
			s := newShell(t)
			for _, task := range c.tasks {
				task.GroupID = group
				s.AddTask(task)
			}
			s.run(c.code, "rerun", group, "--dry-run")
			s.checkSent()
			s.run(c.code, "rerun", group, "--yes", "--json").hasJSON(`{"tasks": [` + c.want + `]}`)
			s.checkSent(c.sent...)
		})
	}
}

func TestAnInterruptExitsWith130(t *testing.T) {
	s := newShell(t)
	first := s.add("first", "app/test", sim.Failed)
	s.add("second", "app/test", sim.Failed)
	ctx, interrupt := context.WithCancel(s.ctx)
	defer interrupt()
	s.ctx = ctx
	s.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/rerun") {
			interrupt()
		}
		s.ServeHTTP(w, r)
	}))
	// The call in flight is seen to its end and reported.
	s.run(130, "rerun", first, "--yes", "--json").hasJSON(`{"counts": {"done": 1}}`)
	s.run(130, "rerun", group, "--yes")
	s.checkSent("rerunTask first")
}

func TestAnonymousDenialSaysHowToSignIn(t *testing.T) {
	s := newShell(t)
	s.env["TASKCLUSTER_CLIENT_ID"], s.env["TASKCLUSTER_ACCESS_TOKEN"] = "", ""
	s.run(4, "rerun", s.add("unit", "app/test", sim.Failed), "--yes").prints("no credentials", "sign in")
	s.checkSent()
}

func TestAGroupCancelNamesItsSurvivors(t *testing.T) {
	s := newShell(t)
	s.add("unit", "app/test", sim.Running)
	s.add("lint", "app/test", sim.Pending)
	deploy := s.add("deploy", "app/deploy", sim.Running)
	s.run(3, "cancel", group, "--yes", "--json").hasJSON(fmt.Sprintf(`{"counts": {"done": 2, "denied": 1}, "survivors": [%q], "mayGrow": false}`, deploy))
	s.run(0, "cancel", group, "--yes", "--json", "--project", "app/test").hasJSON(`{"survivors": [], "mayGrow": false}`)
	s.checkSent("cancelTask unit", "cancelTask lint")
}

func TestForce(t *testing.T) {
	for name, c := range map[string]struct {
		args []string
		code int
		sent []string
	}{
		"a guard on a named task":     {[]string{"GREEN"}, 1, nil},
		"bare, on a named task":       {[]string{"GREEN", "--force"}, 0, []string{"rerunTask green"}},
		"bare, before the id":         {[]string{"--force", "GREEN"}, 0, []string{"rerunTask green"}},
		"one id twice is still named": {[]string{"GREEN", "GREEN", "--force"}, 0, []string{"rerunTask green"}},
		"bare, on two ids":            {[]string{"GREEN", "STOPPED", "--force"}, 2, nil},
		"one guard":                   {[]string{group, "--force=canceled"}, 0, []string{"rerunTask stopped"}},
		"one guard of two given ids":  {[]string{"GREEN", "STOPPED", "--force=canceled"}, 3, []string{"rerunTask stopped"}},
		"a list":                      {[]string{group, "--force=canceled,succeeded"}, 0, []string{"rerunTask green", "rerunTask stopped"}},
		"repeated":                    {[]string{group, "--force=canceled", "--force=succeeded"}, 0, []string{"rerunTask green", "rerunTask stopped"}},
		"a skip that is not a guard":  {[]string{group, "--force=past-deadline"}, 2, nil},
	} {
		t.Run(name, func(t *testing.T) {
			s := newShell(t)
			stopped := []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedCanceled}}
			ids := strings.NewReplacer(
				"GREEN", s.add("green", "app/test", sim.Completed),
				"STOPPED", s.AddTask(sim.Task{Name: "stopped", GroupID: group, ProjectID: "app/test", Runs: stopped}))
			s.run(c.code, strings.Fields(ids.Replace("rerun --yes "+strings.Join(c.args, " ")))...)
			s.checkSent(c.sent...)
		})
	}
}

func TestMisusedForceSaysWhatToWrite(t *testing.T) {
	s := newShell(t)
	s.add("green", "app/test", sim.Completed)
	s.run(2, "rerun", group, "--yes", "--force").complains("selection", "succeeded (1 task)")
	s.run(2, "rerun", group, "--yes", "--force", "succeeded").complains("--force=succeeded")
	s.run(2, "rerun", group, "--yes", "--force=sucseeded").complains("Did you mean succeeded?")
	s.checkSent()
}
