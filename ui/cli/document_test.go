package cli_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"taskdeck/client/sim"
)

// offerForms adds a decision task whose in-tree actions take input, and a failed test, whose id it returns.
func (s *shell) offerForms() string {
	hook := sim.ActionHook{Group: "project-app", ID: "in-tree-action-3-generic/abc", Forms: true}
	s.AddActionHook(hook)
	published := []sim.Artifact{hook.Actions(), sim.FullGraph(map[string]sim.GraphNode{"unit": {Retrigger: true}, "extra": {}})}
	s.AddTask(sim.Task{ID: group, Name: "decision", Scopes: []string{"in-tree:*"}, Runs: []sim.Run{{State: sim.Completed, Artifacts: published}}})
	s.SetRole("hook-id:project-app/*", "queue:*")
	s.setScopes("hooks:trigger-hook:project-app/*")
	return s.AddTask(sim.Task{Name: "unit", GroupID: group, Tags: map[string]string{"kind": "test", "retrigger": "true"}, Runs: runs(sim.Failed)})
}

func TestActionsListsTheApplicableActionsAndTheirAccess(t *testing.T) {
	s := newShell(t)
	unit := s.offerForms()
	s.setScopes("hooks:trigger-hook:project-app/in-tree-action-3-generic/*")
	ofGroup := []string{"cancel-all", "add-new-jobs", "retrigger-multiple", "release-promotion"}
	equal(t, s.run(0, "actions", group, "--json").column("actions", "name"), ofGroup)
	listed := s.run(0, "actions", unit, "--json")
	equal(t, listed.column("actions", "name"), append([]string{"retrigger", "rerun", "cancel", "retrigger-custom"}, ofGroup...))
	equal(t, listed.column("actions", "context")[3:5], []string{"task", "group"})
	equal(t, listed.column("actions", "access")[6:], []string{"allowed", "denied"})
}

func TestABadRequestForAnActionSendsNothing(t *testing.T) {
	s := newShell(t)
	unit := s.offerForms()
	for cause, args := range map[string][]string{
		"cancel-all, retrigger-custom": {"add-new-job", group},
		"acts on a whole group":        {"cancel-all", unit},
		"acts on tasks":                {"retrigger-custom", group},
		"tasks is empty":               {"add-new-jobs", group},
		`no task "extr"`:               {"add-new-jobs", group, "--set", "tasks=unit,extr"},
		"repeat must be at most 50":    {"retrigger-custom", unit, "--set", "repeat=51"},
		"nothing at repeats to set":    {"retrigger-custom", unit, "--set", "repeats=5"},
		"not of the form PATH=VALUE":   {"retrigger-custom", unit, "--set", "repeat"},
		"no such file":                 {"retrigger-custom", unit, "--input", filepath.Join(t.TempDir(), "none")},
		"--yes alone does not confirm": {"release-promotion", group, "--set", "version=2.10"},
		"is not an ordinary action":    {"release-promotion", group, "--set", "version=2.10", "--force=already-requested"},
		"needs a value for version":    {"release-promotion", group, "--force"},
		"their tags do not fit":        {"retrigger-custom", group, "--task"},
	} {
		s.run(2, append([]string{"action", "--yes"}, args...)...).complains(cause)
	}
	s.setScopes()
	s.run(4, "action", "retrigger-custom", unit, "--yes").prints("hooks:trigger-hook:project-app/in-tree-action-3-generic/abc (missing)")
	s.checkSent()
}

func TestAnActionSendsThePreviewedInputAndReportsWhatItMade(t *testing.T) {
	onFakeClock(t, func(s *shell) {
		unit := s.offerForms()
		s.SetWorkers(nil)
		s.stdin = "path: 1.10\nenvironment: {DEBUG: 1}"
		const input = `{"environment": {"DEBUG": "1", "A.B": "2"}, "logLevel": "info", "path": "1.10", "repeat": 10, "runUntilFail": true}`
		custom := []string{"action", "retrigger-custom", unit, "--input", "-", "--set", "environment.A.B=2"}
		s.runInMemory(0, append(custom, "--dry-run")...).prints("project's own code", `DEBUG: "1"`, "hooks:trigger-hook:project-app/in-tree-action-3-generic/abc (held)")
		s.runInMemory(0, append(custom, "--dry-run", "--json")...).hasJSON(`{"tasks": [{"hook": {"payload": {"user": {"taskId": "` + unit + `", "input": ` + input + `}}}}]}`)
		s.runInMemory(3, append(custom, "--yes", "--json")...).hasJSON(`{"tasks": [{"outcome": "requested", "newTaskIds": []}]}`)
		s.runInMemory(1, append(custom, "--dry-run", "--json", "--force")...).hasJSON(`{"tasks": [{"reason": "already-requested"}]}`)
		s.stdin = "environment: {A.B: 2, DEBUG: 1}\npath: 1.10"
		s.runInMemory(1, append(custom, "--dry-run", "--json")...).hasJSON(`{"tasks": [{"reason": "already-requested"}]}`)
		s.runInMemory(0, append(custom, "--dry-run", "--json", "--set", "repeat=2")...).hasJSON(`{"tasks": [{"outcome": "planned"}]}`)

		s.SetWorkers(&sim.Workers{})
		s.runInMemory(0, "action", "add-new-jobs", group, "--set", "tasks=extra", "--set", "times=2", "--yes", "--wait").prints("made 2 tasks")
		s.runInMemory(0, "action", "release-promotion", group, "--set", "version=2.10", "--yes", "--force", "--wait").prints("made 2 tasks in group")
		s.SetRole("hook-id:project-app/*", "queue:scheduler-id:*", "queue:create-task:project:*", "queue:create-task:lowest:proj-sim/decision")
		s.runInMemory(1, "action", "retrigger-custom", unit, "--yes", "--wait").prints("hook-scopes")
	})
}

func TestAnActionSuchAsRerunGetsTheChecksOfThatCommand(t *testing.T) {
	s := newShell(t)
	unit := s.offerForms()
	passed := s.add("passed", "none", sim.Completed)
	s.run(1, "action", "rerun", passed, "--yes", "--json").hasJSON(`{"action": "rerun", "tasks": [{"outcome": "skipped"}]}`)
	s.run(0, "action", "cancel-all", group, "--dry-run", "--json").hasJSON(`{"action": "cancel"}`)
	s.run(0, "action", "retrigger", unit, "--set", "times=3", "--dry-run", "--json").hasJSON(`{"action": "retrigger", "parameters": {"times": "3"}}`)
	s.checkSent()
}

// addEditable adds a failed task that is past its deadline, and gives the client the scopes to create copies of it.
func (s *shell) addEditable(name string) string {
	s.setScopes("queue:create-task:*", "queue:scheduler-id:*", "queue:route:*", "secrets:get:key")
	return s.AddTask(sim.Task{
		Name: name, GroupID: group, ProjectID: "app/test", SchedulerID: "app-level-3", Routes: []string{"index.app.latest"}, Deadline: time.Now().Add(-time.Hour),
		Scopes: []string{"secrets:get:key"}, Payload: json.RawMessage(`{"env": {"A": "1"}, "maxRunTime": 60, "cache": {"c": "/c"}}`), Runs: runs(sim.Failed),
	})
}

// createdTask returns the one task that a command made.
func (s *shell) createdTask(r result) sim.Task {
	s.t.Helper()
	made := decode[struct {
		Tasks []struct{ NewTaskIDs []string }
	}](s.t, []byte(r.stdout))
	task, _ := s.Task(made.Tasks[0].NewTaskIDs[0])
	return task
}

func TestAnEditedCopyGetsItsOwnGroupAndNoRoutes(t *testing.T) {
	s := newShell(t)
	edit := []string{"edit", s.addEditable("unit"), "--set", "payload.env.DEBUG=1", "--set", "payload.maxRunTime=90"}
	s.run(0, append(edit, "--dry-run")...).prints(`+ payload.env.DEBUG: "1"`, `- routes[]: "index.app.latest"`, "runs with 1 scope", "secrets:get:key (held)", "journal keeps it")
	s.run(2, append(edit, "--yes", "--set", "taskGroupId="+group)...).complains("group of its own")
	s.run(2, append(edit, "--yes", "--set", "payload.maxRunTim=1")...).complains("Did you mean payload.maxRunTime?")
	s.run(0, append(edit, "--dry-run", "--set", "deadline="+time.Now().Add(20*24*time.Hour).Format(time.RFC3339))...).prints("Its deadline is cut to")
	s.run(1, append(edit, "--yes", "--set", "taskQueueId=scriptworker/signing")...).prints("sensitive")
	s.run(4, append(edit, "--yes", "--set", "scopes=secrets:get:other")...).prints("secrets:get:other (missing)")
	s.checkSent()
	copied := s.createdTask(s.run(0, append(edit, "--yes", "--json")...))
	equal(t, []string{copied.GroupID, copied.SchedulerID, copied.ProjectID, string(copied.Payload)},
		[]string{copied.ID, "taskcluster-ui", "app/test", `{"env":{"A":"1","DEBUG":"1"},"maxRunTime":90}`})
	equal(t, len(copied.Routes), 0)
}

func TestEditingATaskThatShipsOrMakesTasksIsGuarded(t *testing.T) {
	s := newShell(t)
	for name, guarded := range map[string]bool{"signing-linux": true, "release-notify": true, "Action: Backfill": true, "test-design": false} {
		edit := []string{"edit", s.addEditable(name), "--set", "retries=0", "--dry-run", "--json"}
		if guarded {
			s.run(1, edit...).hasJSON(`{"tasks": [{"reason": "sensitive"}]}`)
			s.stdin = s.run(0, "definition", edit[1]).stdout
			s.run(1, "create", "-", "--yes").prints("sensitive")
			edit = append(edit, "--force")
		}
		s.run(0, edit...).hasJSON(`{"tasks": [{"outcome": "planned"}]}`)
	}
}

func TestADefinitionMakesTheRoundTrip(t *testing.T) {
	s := newShell(t)
	id := s.addEditable("unit")
	original, _ := s.Task(id)
	for _, format := range [][]string{nil, {"--json"}} {
		file := filepath.Join(t.TempDir(), "task")
		s.check(os.WriteFile(file, []byte(s.run(0, append([]string{"definition", id}, format...)...).stdout), 0o600))
		s.run(0, "create", file, "--dry-run").prints("index.app.latest", "joins group "+group, "caches that other tasks use: c")
		made := s.createdTask(s.run(0, "create", file, "--yes", "--json"))
		equal(t, []any{made.GroupID, made.Routes, made.Deadline.After(time.Now()), jsonIncludes(made.Payload, original.Payload)}, []any{group, original.Routes, true, true})
	}
	s.stdin = "taskQueueId: a/b\npayload: {\n"
	s.run(2, "create", "-", "--yes").complains("standard input, line 2")
	s.run(1, "definition", group).complains(group)
}

func TestTheHelpAndTheErrorOfSetNameOneForm(t *testing.T) {
	s := newShell(t)
	s.run(2, "action", "retrigger-custom", s.offerForms(), "--set", "repeat", "--yes").complains("PATH=VALUE")
	s.run(0, "action", "--help").prints("--set PATH=VALUE")
}
