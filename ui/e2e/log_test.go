//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

const ctrlU = "\x15"

// openTaskWith adds a task with these runs, opens its screen, and also returns its id.
func openTaskWith(u *user, d *deployment, runs ...sim.Run) (*terminal, string) {
	id := d.AddTask(sim.Task{Name: "unit-tests", GroupID: group, Runs: runs})
	s := u.sized(80, 24).start(id)
	s.seeLine(cursor, "unit-tests")
	return s.press(enter).see("[Runs]"), id
}

func logOfTwoErrors() []byte {
	var log []byte
	for line := 1; line <= 3000; line++ {
		words := fmt.Sprintf("step %d done", line)
		if line == 1000 || line == 2000 {
			words = fmt.Sprintf("TEST-UNEXPECTED-FAIL | test_%d.js | broke", line)
		}
		log = fmt.Appendf(log, "[task 2026-01-05T10:00:27.101Z] %s\r\n", words)
	}
	return log
}

func TestALogOpensAtItsErrorAndIsSearched(t *testing.T) {
	u, d := onEmpty(t)
	lost := sim.Run{State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired, Log: []byte("lost\n")}
	s, _ := openTaskWith(u, d, lost, sim.Run{State: sim.Failed, Log: logOfTwoErrors()})
	s.press("l").see("error 1 of 2", "step 999 done").seeLine(cursor, "1000 TEST-UNEXPECTED-FAIL")
	s.press("e").see("error 2 of 2").seeLine(cursor, "test_2000.js")
	s.press("E").seeLine(cursor, "test_1000.js")
	s.press("/", "77 DONE", enter).see("No line has 77 DONE")
	s.press("/", "77 done", enter).seeLine(cursor, "step 1077 done")
	s.press("n").seeLine(cursor, "step 1177 done")
	s.press("N").seeLine(cursor, "step 1077 done")
	s.press("G").see("step 3000 done", "3000/3000")
	s.press("g", "T").see("27.101Z] step 1 done")
	s.press("[").see("Run 0", "is dead")
	s.press("]").see("error 1 of 2")
	s.press("r").see("Press y to rerun").press("y").until("a rerun", func() bool { return len(d.Tasks()[0].Runs) == 3 })
}

func TestALogKeepsColoursAndNoOtherEscape(t *testing.T) {
	u, d := onEmpty(t)
	log := "\x1b[32mgreen\x1b[0m\n\x1b]52;c;c3RvbGVu\a\x1b]0;retitled\aafter\n10%\r99%\nbad \xff\n" + strings.Repeat("wide ", 20) + "far\n"
	s, _ := openTaskWith(u, d, sim.Run{State: sim.Completed, Log: []byte(log)})
	s.press("l").see("2 after", "3 99%", "bad \ufffd", "far").wrote("\x1b[32mgreen")
	s.press("w").seeNo("far").press("l").see("far").seeNo("green")
	if output := s.quit().written(); strings.Contains(output, "c3RvbGVu") || strings.Contains(output, "retitled") {
		t.Errorf("an escape of the log reached the terminal: %q", output)
	}
}

func TestAHugeLineIsShownAndSearched(t *testing.T) {
	u, d := onEmpty(t)
	s, _ := openTaskWith(u, d, sim.Run{State: sim.Failed, Log: []byte("first " + strings.Repeat("x", 1<<20) + " needle " + strings.Repeat("y", 1<<20) + "\nlast")})
	s.press("l").see("2 last").press("g").see("1 first")
	s.press("/", "needle", enter).seeLine(cursor, "x needle y")
}

func TestALiveLogIsFollowedToItsError(t *testing.T) {
	u, d := onEmpty(t)
	s, id := openTaskWith(u, d, sim.Run{State: sim.Running, Log: []byte("starting\n")})
	s.press("l").see("live, following", "starting")
	s.check(d.AppendLog(id, logOfTwoErrors()))
	s.see("step 3000 done")
	s.check(d.Finish(id, sim.Failed))
	s.seeLine(cursor, "test_1000.js")
}

func TestTheLogScreenWaitsForALogAndShowsItsClosingLines(t *testing.T) {
	u, d := onEmpty(t)
	s, id := openTaskWith(u, d, sim.Run{State: sim.Running})
	s.press("l").see("the log is not there yet")
	s.check(d.AppendLog(id, []byte("starting\n")))
	s.see("live, following", "1 starting")
	s.check(d.StopLiveLog(id))
	s.check(d.AppendLog(id, []byte("[taskcluster:error] max run time exceeded\n")))
	s.check(d.Finish(id, sim.Failed))
	s.see("error 1 of 1", "2/2").seeNo("broke off").seeLine(cursor, "max run time exceeded")
}

func TestTheLogScreenShowsALinkedLogOrOneInPlaceOfTheMainLog(t *testing.T) {
	u, d := onEmpty(t)
	id := d.AddTask(sim.Task{Name: "signing", GroupID: group, Runs: []sim.Run{{State: sim.Failed, Artifacts: []sim.Artifact{
		{Name: "public/digest.log", Content: []byte("the digest\n")}, {Name: "public/logs/chain_of_trust.log", Content: []byte("the chain\n")},
	}}}})
	s := u.sized(80, 24).start("/tasks/" + id + "/runs/0/logs/public/digest.log")
	s.see("1 the digest", "public/digest.log").seeNo("no main log")
	s.press(esc).seeLine(cursor, "signing")
	s.press("l").see("1 the chain", "no main log: public/logs/chain_of")
}

func TestSavingAsksBeforeItOverwrites(t *testing.T) {
	u, d := onEmpty(t)
	file, paged := filepath.Join(t.TempDir(), "saved"), filepath.Join(t.TempDir(), "paged")
	u.setenv("PATH="+os.Getenv("PATH"), "PAGER=tee "+paged)
	const log = "\x1b[32mthe log\x1b[0m\n"
	s, _ := openTaskWith(u, d, sim.Run{State: sim.Failed, Log: []byte(log), Artifacts: []sim.Artifact{{Name: "public/app", Content: []byte("the app")}}})
	holds := func(path, want string) {
		t.Helper()
		s.until(fmt.Sprintf("%q in %s", want, path), func() bool { got, _ := os.ReadFile(path); return string(got) == want })
	}
	s.press(tab, tab, tab).see("public/app").press("d", ctrlU, file, enter).see("Saved public/app")
	holds(file, "the app")
	s.press("l").see("1 the log").press("d", ctrlU, file, enter).see("y overwrite")
	holds(file, "the app")
	s.press("y").see("Saved the log")
	holds(file, log)
	s.press("|")
	holds(paged, "the log\n")
}
