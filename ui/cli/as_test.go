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
	same(t, strings.Contains(who.stdout, "app/test"), false)
	s.run(0, "--as", "deployers", "rerun", theirs, "--dry-run").prints("as role deployers (preview)")
	s.run(4, "--as", "deployers", "rerun", mine, "--dry-run")
	s.run(2, "--as", "deployers", "rerun", theirs, "--yes").complains("nothing was sent")
	s.sent()
}

func TestAsNeverFallsBackToTheClient(t *testing.T) {
	s := newShell(t)
	id := s.add("mine", "app/test", sim.Failed)
	s.run(2, "--as", "nobody", "rerun", id, "--dry-run").complains(`no role "nobody"`)
	s.SetRole("anonymous", "auth:current-scopes", "queue:get-task:*", "queue:status:*", "queue:list-task-group:*")
	s.run(4, "--as", "anonymous", "whoami").complains("roles cannot be read")
	s.run(4, "--as", "anonymous", "rerun", id, "--dry-run").complains("roles cannot be read")
}
