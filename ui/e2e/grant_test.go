//go:build unix

package e2e

import (
	"strings"
	"testing"

	"taskdeck/client/sim/demo"
)

func TestTheJournalShowsAGrant(t *testing.T) {
	u, _ := onDemo(t, "admin")
	r := u.run("roles: [{roleId: crew, add: ['queue:rerun-task-in-project:app']}]", "grant", "-", "--yes", "--note", "bug 7")
	if !strings.Contains(r.stdout+r.stderr, "taskdeck grant --revert ") {
		t.Fatalf("it does not say how to undo the grant: %+v", r)
	}
	s := u.sized(80, 24).start(demo.TriageGroup).see("21 tasks").press("J").see("bug 7")
	s.seeLine(cursor, "grant", "finished", "1 done")
	s.press("r").see("cannot be resumed")
	s.press(enter).see("Create role crew", "+ queue:rerun-task-in-project:app").quit()
}
