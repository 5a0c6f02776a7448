package cli_test

import (
	"strings"
	"testing"

	"taskdeck/client/sim"
)

func TestAsPreviewsWithARoleAndNeverActs(t *testing.T) {
	s := newShell(t)
	s.SetRole("deployers", "queue:rerun-task-in-project:app/deploy")
	mine, theirs := s.add("mine", "app/test", sim.Failed), s.add("theirs", "app/deploy", sim.Failed)
	who := s.run(0, "--as", "assume:deployers", "whoami").prints("role deployers (preview)", "queue:rerun-task-in-project:app/deploy", "assume:anonymous")
	equal(t, strings.Contains(who.stdout, "app/test"), false)
	s.run(0, "--as", "deployers", "rerun", theirs, "--dry-run").prints("as role deployers (preview)")
	s.run(4, "--as", "deployers", "rerun", mine, "--dry-run")
	s.run(2, "--as", "deployers", "rerun", theirs, "--yes").complains("nothing was sent")
	s.checkSent()
}

func TestAsNeverFallsBackToTheClient(t *testing.T) {
	s := newShell(t)
	id := s.add("mine", "app/test", sim.Failed)
	s.run(2, "--as", "nobody", "rerun", id, "--dry-run").complains(`no role "nobody"`)
	s.SetRole("anonymous", "auth:current-scopes", "queue:get-task:*", "queue:status:*", "queue:list-task-group:*")
	s.run(4, "--as", "anonymous", "whoami").complains("roles cannot be read")
	s.run(4, "--as", "anonymous", "rerun", id, "--dry-run").complains("roles cannot be read")
}

func TestAsTakesAClientsID(t *testing.T) {
	s := newShell(t)
	const teammate = "github/7|teammate"
	s.SetRole("deployers", "queue:rerun-task-in-project:app/deploy")
	s.SetClient(sim.Client{ID: teammate, AccessToken: "the-token-of-the-teammate", Scopes: []string{"assume:deployers"}})
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"queue:*", "auth:get-client:*"}})
	mine, theirs := s.add("mine", "app/test", sim.Failed), s.add("theirs", "app/deploy", sim.Failed)
	s.run(0, "--as", teammate, "rerun", theirs, "--dry-run").prints("as client " + teammate + " (preview)")
	s.run(4, "--as", teammate, "rerun", mine, "--dry-run").prints("queue:rerun-task-in-project:app/test")
	s.run(2, "--as", teammate, "rerun", theirs, "--yes").complains("nothing was sent")
	s.run(2, "--as", "github/8|stranger", "whoami").complains("no such client")
	s.checkSent()
}
