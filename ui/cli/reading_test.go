package cli_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

func TestTasks(t *testing.T) {
	s := newShell(t)
	green, red := s.add("green", "", sim.Completed), s.add("red", "app/test", sim.Failed, sim.Failed)
	s.run(0, "tasks", group, "--json").hasJSON(fmt.Sprintf(`{"tasks": [
		{"taskId": %q, "taskGroupId": %q, "name": "red", "state": "failed", "projectId": "app/test", "project": "app/test", "runs": 2},
		{"taskId": %q, "name": "green", "state": "completed", "projectId": "none", "runs": 1}]}`, red, group, green))
	s.run(0, "tasks", group).prints(red, "failed", green, "completed")
	s.run(0, "tasks", group, "--json", "--filter", "!state:failed").listsTasks("green")
	s.run(0, "tasks", group, "--json", "--filter", "can:rerun").listsTasks("red")
	s.run(0, "tasks", group, "--json", "--filter", "absent").hasJSON(`{"tasks": []}`)
}

func TestProjectHidesOtherTasks(t *testing.T) {
	s := newShell(t)
	for _, project := range []string{"app", "app/deploy", "app/test", "app2"} {
		s.add("in-"+project, project, sim.Failed)
	}
	s.run(0, "tasks", group, "--json", "--project", "app").listsTasks("in-app", "in-app/deploy", "in-app/test").hasJSON(`{"hidden": 1}`)
	s.run(0, "tasks", group, "--json", "--project", "app*").hasJSON(`{"hidden": 0}`)
	s.run(0, "tasks", group, "--json", "--project", "App").hasJSON(`{"tasks": [], "hidden": 4}`)
	s.run(0, "tasks", group, "--json", "--project", "app/test", "--project", "app2").hasJSON(`{"hidden": 2}`)
	contains(t, s.run(0, "tasks", group, "--project", "app/test").stderr, "3 hidden")
	s.run(0, "groups", "--json", "--project", "app/test").hasJSON(`{"groups": [{"counts": {"failed": 1}, "hidden": 3}]}`)
	s.run(0, "rerun", group, "--json", "--yes", "--project", "app/test").listsTasks("in-app/test").hasJSON(`{"hidden": 3}`)
	s.checkSent("rerunTask in-app/test")
}

func TestGroups(t *testing.T) {
	s := newShell(t)
	s.AddTask(sim.Task{ID: group, Name: "decision", ProjectID: "app/test", Runs: runs(sim.Completed)})
	s.add("unit", "app/test", sim.Failed)
	s.add("deploy", "app/deploy")
	s.Index("project.app.latest", group)
	r := s.run(0, "groups", "--json", "--project", "app").hasJSON(fmt.Sprintf(`{"groups": [{
		"taskGroupId": %q, "name": "decision", "complete": true,
		"counts": {"completed": 1, "failed": 1, "unscheduled": 1, "running": 0}}]}`, group))
	projects := decode[[]object](t, decode[[]object](t, r.object()["groups"])[0]["projects"])
	var got []string
	for _, p := range projects {
		got = append(got, fmt.Sprintf("%s %s %s", p["name"], p["inferred"], p["tasks"]))
	}
	equal(t, slices.Sorted(slices.Values(got)), []string{`"app/deploy" false 1`, `"app/test" false 2`})
	names, statuses := r.column("sources", "name"), r.column("sources", "status")
	if i := slices.Index(names, "index"); i < 0 || statuses[i] != "ok" || len(r.column("sources", "detail")) != len(names) {
		t.Errorf("sources %q are %q", names, statuses)
	}
	s.run(0, "groups").prints(group, "decision")
	s.run(0, "groups", "--json", "--project", "other").hasJSON(`{"groups": []}`)
}

func TestTheCatalogueKeepsGroupsAcrossRuns(t *testing.T) {
	s := newShell(t)
	// No search can find a task that has never run, so only the catalogue can remember its group.
	s.add("unit", "app/test")
	contains(t, s.run(0, "groups").stderr, "No groups found", "taskdeck groups REF")
	s.run(0, "tasks", group)
	equal(t, s.run(0, "groups", "--json").column("groups", "taskGroupId"), []string{group})

	s.simulate(sim.Options{})
	s.add("on-another-deployment", "app/test")
	s.run(0, "groups", "--json").hasJSON(`{"groups": []}`)
}

func TestWhoami(t *testing.T) {
	const held = "queue:rerun-task-in-project:app/test"
	s := newShell(t)
	r := s.run(0, "whoami", "--json").hasJSON(fmt.Sprintf(`{"rootUrl": %q, "clientId": "tester"}`, s.url))
	if scopes := decode[[]string](t, r.object()["scopes"]); !slices.Contains(scopes, held) {
		t.Errorf("scopes are %q", scopes)
	}
	s.run(0, "whoami").prints(s.url, "tester", held)
	s.env["TASKCLUSTER_CLIENT_ID"], s.env["TASKCLUSTER_ACCESS_TOKEN"] = "", ""
	contains(t, s.run(0, "whoami").prints("anonymous").stderr, "no credentials")
}

func TestHostileNamesAreEscapedAndStayTrueInJSON(t *testing.T) {
	const name = "evil\x1b[2J\u009b\u202e\x7f\U000e0041\nend"
	s := newShell(t)
	s.add(name, "app/test", sim.Failed)
	s.add("other", "app/test", sim.Completed)
	for _, args := range [][]string{{"tasks", group}, {"rerun", group, "--dry-run"}} {
		for _, r := range []result{s.run(0, args...).prints(`evil\x1b[2J`), s.run(0, append(args, "--json")...).listsTasks(name, "other")} {
			if strings.ContainsAny(r.stdout+r.stderr, "\x1b\u009b\u202e\x7f\U000e0041") {
				t.Errorf("%s printed %q", args[0], r.stdout+r.stderr)
			}
		}
	}
}
