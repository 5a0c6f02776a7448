//go:build unix

package e2e

import (
	"encoding/json"
	"testing"

	"taskdeck/client/sim/demo"
)

func TestTheJournalShowsAGrantAndHowToRevertIt(t *testing.T) {
	u, _ := onDemo(t, "admin")
	var made struct{ OperationID string }
	r := u.run("roles: [{roleId: crew, add: ['queue:rerun-task-in-project:app']}]", "grant", "-", "--yes", "--json", "--note", "bug 7")
	if err := json.Unmarshal([]byte(r.stdout), &made); err != nil {
		t.Fatalf("%v in %+v", err, r)
	}
	revert := "taskdeck grant --revert " + made.OperationID
	s := u.sized(80, 24).start(demo.TriageGroup).see("21 tasks").press("J").see("bug 7", revert)
	s.seeLine(cursor, "grant", "finished", "1 done")
	s.press("r").see("cannot be resumed")
	s.press(enter).see("Create role crew", "+ queue:rerun-task-in-project:app", revert).quit()
}
