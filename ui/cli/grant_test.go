package cli_test

import (
	"os"
	"path/filepath"
	"testing"

	"taskdeck/client/sim"
)

const teamGrant = "roles:\n- roleId: team a/b\n  add: ['queue:rerun-task-in-project:app/*']\n"

func grantingShell(t *testing.T) *shell {
	s := newShell(t)
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"auth:*", "queue:*", "assume:team*"}})
	s.SetRole("team a/b", "other")
	s.stdin = teamGrant
	return s
}

func (s *shell) countChangingCalls() (n int) {
	for _, call := range s.Calls() {
		if call.Changing {
			n++
		}
	}
	return n
}

func TestGrantIsJournalledAndReverted(t *testing.T) {
	s := grantingShell(t)
	s.run(0, "grant", "-", "--dry-run").prints("Update role team a/b", "auth:update-role:team a/b", "role team a/b gains rerun on project app/*")
	done := s.run(0, "grant", "-", "--yes", "--json", "--note", "bug 7").hasJSON(`{"roles": [{"roleId": "team a/b", "outcome": "done", "access": "allowed"}]}`)
	id := decode[string](t, done.object()["operationId"])
	s.run(0, "grant", "-", "--yes").prints("nothing to change")
	s.run(0, "journal", "--json").hasJSON(`{"operations": [{"action": "grant", "finished": true, "note": "bug 7", "counts": {"done": 1}}]}`)
	s.run(0, "journal", "show", id).prints("+ queue:rerun-task-in-project:app/*", "bug 7")
	s.run(2, "journal", "resume", id).complains("is a grant")
	s.run(2, "grant", "--revert", id, "--yes", "--root-url", closedPort(t))
	s.run(0, "grant", "--revert", id, "--yes").prints("- queue:rerun-task-in-project:app/*", "1 done")
	s.run(0, "journal", "--limit", "1", "--json").hasJSON(`{"operations": [{"subject": "revert of ` + id + `"}]}`)
	equal(t, s.countChangingCalls(), 2)
}

func TestGrantSendsNothing(t *testing.T) {
	s := grantingShell(t)
	s.run(2, "grant").complains("either a FILE")
	s.run(2, "grant", "-").complains("--yes")
	s.run(2, "grant", filepath.Join(t.TempDir(), "absent"), "--yes").complains("cannot open")
	s.run(2, "grant", "-", "--yes", "--read-only").complains("forbid")
	s.run(2, "grant", "-", "--yes", "--as", "team a/b").complains("only previews")
	s.run(2, "grant", "-", "--yes", "--rules", "rfc99").complains("what-if")
	s.run(0, "grant", "-", "--rules", "rfc99").prints("auth:manage-scope:queue:rerun", "what-if")
	s.run(1, "grant", "--revert", "absent", "--yes").complains("no grant")
	s.stdin = teamGrant + "- roleId: team2\n  add: ['assume:team3']\n- roleId: team3\n  add: ['assume:team2']\n"
	s.run(2, "grant", "-", "--yes").complains("line 6", "cycle")
	s.stdin = teamGrant + "clients:\n- {clientId: nobody, add: [x]}\n"
	s.run(2, "grant", "-", "--yes").complains("line 5", "no client nobody")
	s.stdin = "roles: [{roleId: team, add: ['secrets:get:x']}]"
	s.run(4, "grant", "-", "--yes", "--json").hasJSON(`{"roles": [{"write": "create", "outcome": "denied", "missing": ["secrets:get:x"]}]}`)

	s.stdin, s.env["XDG_STATE_HOME"] = teamGrant, filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(s.env["XDG_STATE_HOME"], nil, 0o600); err != nil {
		t.Fatal(err)
	}
	s.run(1, "grant", "-", "--yes").prints("the journal cannot be written")
	equal(t, s.countChangingCalls(), 0)
}

func TestARevertLeavesALaterGrantAlone(t *testing.T) {
	s := grantingShell(t)
	first := decode[string](t, s.run(0, "grant", "-", "--yes", "--json").object()["operationId"])
	s.run(0, "grant", "--revert", first, "--yes")
	s.run(0, "grant", "-", "--yes")
	s.run(1, "grant", "--revert", first, "--yes").complains("changed again")
	equal(t, s.countChangingCalls(), 3)
}

func TestAnEmptyFlagIsRefusedAndNotIgnored(t *testing.T) {
	s := grantingShell(t)
	for _, flag := range []string{"--as", "--demo", "--profile", "--root-url"} {
		s.run(2, "grant", "-", "--yes", flag+"=").complains(flag + " is empty")
	}
	equal(t, s.countChangingCalls(), 0)
}

func TestGrantPreviewsWhatIsEasilyMissed(t *testing.T) {
	s := grantingShell(t)
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"auth:*", "queue:*", "assume:team a/b"}})
	s.SetRole("team a*", "other")
	s.SetRole("team a/b", "other", "mine")
	s.stdin = `roles: [{roleId: team a/b, remove: [other, mine]},
  {roleId: crew, add: [mine, "queue:cancel-task-group:*", "queue:create-task:project:none"]}]`
	s.run(3, "grant", "-", "--dry-run").prints("other stays held", "an earlier entry takes mine", "1 denied", "gains cancel on groups *", "names no project")
}

func TestAGrantPointsOutLikelyTypos(t *testing.T) {
	s := grantingShell(t)
	s.SetRole("developers", "queue:rerun-task:a", "queue:cancel-task:a", "odd,")
	s.SetClient(sim.Client{ID: "project/app/bot", AccessToken: token, Scopes: []string{"queue:rerun-task:a"}})
	const removing = "roles:\n- roleId: developers\n  remove:\n"
	for file, says := range map[string][]string{
		"roles: [{roleId: develpers, remove: ['queue:rerun-task:a']}]":            {"line 1", "no role develpers", "nearest is developers."},
		"roles: [{roleId: Developers, add: [x], remove: ['queue:rerun-task:a']}]": {"no role Developers", "nearest is developers."},
		"clients: [{clientId: project/ap/bot, remove: ['queue:rerun-task:a']}]":   {"no client project/ap/bot", "nearest is project/app/bot."},
		"roles:\n- roleId: developers,\n  add: [x]":                               {"ends in a comma", "nearest is developers."},
		removing + "  - queue:rerun-task:a,\n  - queue:cancel-task:a":             {"ends in a comma", "nearest is queue:rerun-task:a."},
		removing + "  - queue:rerun-task:a, queue:cancel-task:a":                  {"several scopes in one"},
	} {
		s.stdin = file
		s.run(2, "grant", "-", "--yes").complains(says...)
	}
	s.stdin = removing + "  - queue:rerun-tsak:a"
	s.run(0, "grant", "-", "--yes").prints("no scope queue:rerun-tsak:a", "nearest that it has is queue:rerun-task:a")
	s.stdin = "roles: [{roleId: develpers, add: ['queue:x']}]"
	s.run(0, "grant", "-", "--dry-run").prints("did you mean developers?")
	equal(t, s.countChangingCalls(), 0)
	s.stdin = removing + "  - odd,"
	s.run(0, "grant", "-", "--yes").prints("- odd,", "1 done")
}
