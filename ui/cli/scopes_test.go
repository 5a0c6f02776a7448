package cli_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

const rerunInTest = "queue:rerun-task-in-project:app/test"

// newTeamShell makes a shell whose client gets rerunInTest through a chain of two roles. There are enough roles to need several pages.
func newTeamShell(t *testing.T) *shell {
	s := newShell(t)
	s.SetRole("reruns:*", "queue:rerun-task-in-project:<..>")
	s.SetRole("team", "assume:reruns:app/test")
	s.SetRole("operators", "queue:*")
	s.SetRole("unrelated", "secrets:get:x")
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"assume:team"}})
	return s
}

func (s *shell) rolesFile(content string) string {
	name := filepath.Join(s.t.TempDir(), "roles.json")
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		s.t.Fatal(err)
	}
	return name
}

func TestScopesExpand(t *testing.T) {
	s := newTeamShell(t)
	s.run(0, "scopes", "expand", "assume:team", "--json").hasJSON(`{"scopes": ["assume:reruns:app/test", "assume:team", "` + rerunInTest + `"]}`)
	s.run(2, "scopes", "expand", "a\x1b").complains("not a scope")
	delete(s.env, "TASKCLUSTER_ROOT_URL")
	const roles = `[{"roleId": "a:*", "scopes": ["b:<..>"]}]`
	for _, content := range []string{roles, `{"roles": ` + roles + `}`, "\ufeff" + roles + "\r\n", "\xff\xfe" + strings.Join(strings.Split(roles, ""), "\x00") + "\x00"} {
		equal(t, s.run(0, "scopes", "expand", "--roles", s.rolesFile(content), "assume:a:1").stdout, "assume:a:1\nb:1\n")
	}
	for content, complaint := range map[string]string{
		`[{"roleId": "a", "scopes": ["assume:a"]}]`: "cycle: a → a", `[{"roleId": "a"}]`: "not a usable list", `{}`: "not a usable list", `[`: "not a usable list",
	} {
		s.run(2, "scopes", "expand", "--roles", s.rolesFile(content), "x").complains(complaint)
	}
}

func TestChainsOfRolesAreShown(t *testing.T) {
	s := newTeamShell(t)
	s.run(0, "scopes", "explain", rerunInTest).prints("tester holds assume:team", "role reruns:* gives "+rerunInTest)
	s.run(0, "scopes", "explain", rerunInTest, "--json").hasJSON(`{"access": "allowed", "paths": [{"roles": ["team", "reruns:*"]}]}`)
	s.run(4, "scopes", "explain", rerunInTest+"s", "--json").hasJSON(`{"access": "denied", "paths": [], "nearest": "` + rerunInTest + `"}`)
	s.run(0, "rerun", s.add("unit", "app/test", sim.Failed), "--dry-run").prints("from role team → reruns:*")
}

func TestWithoutRolesOnlyTheChainIsMissing(t *testing.T) {
	s := newTeamShell(t)
	s.SetRole("anonymous", "auth:current-scopes", "queue:get-task:*", "queue:status:*", "queue:list-*")
	s.run(0, "rerun", s.add("unit", "app/test", sim.Failed), "--dry-run").prints("Allowed", rerunInTest)
	s.run(0, "scopes", "explain", rerunInTest, "--json").hasJSON(`{"access": "allowed", "paths": []}`)
	denied := s.add("deploy", "app/deploy", sim.Failed)
	s.run(0, "scopes", "request", "rerun", denied, "--json").hasJSON(`{"roles": [{"add": ["queue:rerun-task-in-project:app/deploy"]}]}`)
	s.run(4, "scopes", "who", "rerun", denied).complains("auth:list-roles")
}

func TestAPreviewDoesNotWaitForRolesThatNeverArrive(t *testing.T) {
	s := newTeamShell(t)
	s.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/roles") {
			<-r.Context().Done()
			return
		}
		s.ServeHTTP(w, r)
	}))
	s.run(0, "rerun", s.add("unit", "app/test", sim.Failed), "--dry-run").prints("Allowed", "Dry run")
}

func TestScopesWho(t *testing.T) {
	s := newTeamShell(t)
	unit := s.add("unit", "app/test", sim.Failed)
	s.add("deploy", "app/deploy", sim.Failed)
	equal(t, s.run(0, "scopes", "who", "rerun", unit, "--json").column("roles", "roleId"), []string{"team", "reruns:*", "operators"})
	s.run(0, "scopes", "who", "rerun", group).prints("2 of 2", "1 of 2")
	s.run(2, "scopes", "who", "explode", unit).complains("rerun, cancel")
	s.checkSent()
}

func TestRequestedScopesAllowTheSelection(t *testing.T) {
	s := newTeamShell(t)
	s.add("unit", "app/test", sim.Failed)
	s.add("deploy", "app/deploy", sim.Failed)
	s.add("legacy", "none", sim.Failed)
	s.add("passed", "app/docs", sim.Completed)
	s.run(0, "scopes", "request", "rerun", group).prints("# I am tester", `roleId: "team"`, "/"+group+`/*"`)
	s.run(0, "scopes", "request", "rerun", group, "--to", "operators").prints(`roleId: "operators"`, "also need to hold")
	s.run(2, "scopes", "request", "rerun", group, "--to", "anonymous").complains("too widely")
	out := s.run(0, "scopes", "request", "rerun", group, "--json").hasJSON(`{"roles": [{"roleId": "team", "remove": []}], "clients": []}`)
	add := decode[[]struct{ Add []string }](t, out.object()["roles"])[0].Add
	equal(t, len(add), 2)
	s.checkSent()
	s.SetRole("team", append(add, "assume:reruns:app/test")...)
	s.run(0, "scopes", "request", "rerun", group, "--json").hasJSON(`{"roles": [], "clients": []}`)
	s.run(0, "rerun", group, "--yes")
	s.checkSent("rerunTask unit", "rerunTask deploy", "rerunTask legacy")
}

func TestRequestWithoutARoleIsForTheClient(t *testing.T) {
	s := newShell(t)
	s.run(0, "scopes", "request", "cancel", s.add("deploy", "app/deploy", sim.Running), "--json").
		hasJSON(`{"roles": [], "clients": [{"clientId": "tester", "add": ["queue:cancel-task-in-project:app/deploy"]}]}`)
}

func TestScopesFollowTheFlagsOfTheAction(t *testing.T) {
	s := newTeamShell(t)
	s.SetRole("cancellers", "queue:cancel-task-in-project:app/*")
	unit := s.add("unit", "app/deploy", sim.Running)
	s.add("lint", "app/test", sim.Completed)
	task, _ := s.Task(unit)
	seal := []string{"queue:cancel-task-group:" + task.SchedulerID + "/" + group, "queue:seal-task-group:" + task.SchedulerID + "/" + group}
	requested := func(args ...string) (scopes []string) {
		out := s.run(0, append([]string{"scopes", "request", "--json"}, args...)...)
		for _, role := range decode[[]struct{ Add []string }](t, out.object()["roles"]) {
			scopes = append(scopes, role.Add...)
		}
		return scopes
	}
	equal(t, requested("cancel", group, "--seal"), seal)
	equal(t, requested("cancel", group, "--seal", "--filter", "unit"), []string{"queue:cancel-task-in-project:app/deploy"})
	equal(t, requested("rerun", group), nil)
	equal(t, requested("rerun", group, "--until-green"), []string{"queue:rerun-task-in-project:app/deploy"})
	equal(t, requested("priority", "highest", unit), []string{"queue:change-task-priority:" + unit})
	equal(t, s.run(0, "scopes", "who", "cancel", group, "--json").column("roles", "roleId"), []string{"cancellers", "operators"})
	equal(t, s.run(0, "scopes", "who", "cancel", group, "--seal", "--json").column("roles", "roleId"), []string{"operators"})
	s.run(2, "scopes", "request", "rerun", group, "--seal").complains("only with cancel")
	s.run(2, "scopes", "request", "cancel", "--superseded").complains("--project")

	if err := s.Finish(unit, sim.Completed); err != nil {
		t.Fatal(err)
	}
	equal(t, requested("cancel", group, "--seal"), seal)
	s.SetRole("team", seal...)
	equal(t, requested("cancel", group, "--seal"), nil)
	s.run(0, "cancel", group, "--seal", "--yes", "--json").hasJSON(`{"sealed": ["` + group + `"]}`)
}
