//go:build unix

package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"

	"taskdeck/client/sim"
)

func TestFirstRunOpensTheDemo(t *testing.T) {
	s := newUser(t).start().see("Which deployment?")
	s.seeLine(cursor, "The demo")
	s.press(enter).see("PR #482")
	s.quit()
}

func TestFirstRunTakesARootURL(t *testing.T) {
	u, d := onEmpty(t)
	d.Index("project.app.latest", d.add("build", sim.Completed))
	s := u.setenv("TASKCLUSTER_ROOT_URL=", "TASKCLUSTER_CLIENT_ID=", "TASKCLUSTER_ACCESS_TOKEN=").start().see("Which deployment?")
	// The rows above are real deployments, so make sure that the cursor is on this one before pressing enter.
	s.press("G").seeLine(cursor, "Another deployment")
	s.press(enter).see("Root URL")
	s.press(d.url, enter).see(strings.TrimPrefix(d.url, "http://"), "anonymous", "app/test")
}

func TestGoToTakesIDsAndLinks(t *testing.T) {
	u, d := onEmpty(t)
	// No search can find a task that has never run, so the list of groups starts empty.
	d.AddTask(sim.Task{Name: "in-first-group", GroupID: group})
	other := sim.ID("other")
	d.AddTask(sim.Task{Name: "in-second-group", GroupID: other})
	s := u.start().see("No groups found")
	s.press(":", group, enter).seeLine(cursor, "unscheduled", "in-first-group")
	s.press(":", d.url+"/tasks/groups/"+other, enter).seeLine(cursor, "unscheduled", "in-second-group")
	s.paste(d.url+"/tasks/groups/"+group).press(enter).seeLine(cursor, "unscheduled", "in-first-group")
	s.press(":", sim.ID("unknown"), enter).see("has no", "Check the id")
	s.press(esc).see("2 groups")
	s.press(":", "nonsense", enter).see("is not a task id")
}

func TestATaskLinkPutsTheCursorOnIt(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(60)
	id := d.add("sorts-last", sim.Completed)
	u.start(d.url+"/tasks/"+id).see("61 tasks").seeLine(cursor, "sorts-last")
}

func TestTaskPanes(t *testing.T) {
	u, d := onEmpty(t)
	id := d.AddTask(sim.Task{
		Name: "middle", GroupID: group, Dependencies: []string{d.add("upstream", sim.Completed)},
		Payload: json.RawMessage(`{"command":"make-check"}`),
		Runs: []sim.Run{{
			State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired, WorkerID: "worker-7",
			Artifacts: []sim.Artifact{{Name: "public/report.txt"}},
		}},
	})
	d.AddTask(sim.Task{Name: "downstream", GroupID: group, Dependencies: []string{id}})
	s := u.start(id)
	s.seeLine(cursor, "middle")
	s.press(enter).see("[Runs]", "claim-expired", "worker-7").seeNo("make-check")
	s.press(tab).see("[Dependencies]", "upstream")
	s.press(enter).see("[Runs]", "upstream", "completed")
	s.press(esc).see("[Dependencies]")
	s.press(tab).see("[Dependents]", "downstream")
	s.press(tab).see("[Artifacts]", "public/report.txt")
	s.press(tab).see("[Definition]").until("the payload", func() bool {
		return strings.Contains(s.press("j").screen(), "make-check")
	})
}

func TestAnEmptyListSaysWhatToTry(t *testing.T) {
	u, _ := onEmpty(t)
	s := u.start().see("No groups found", "type any name or ORG/REPO")
	s.press("nowhere", enter).see("No groups found in project nowhere", "case-sensitive", "paste a task or group id")
}

func TestRefusedCredentialsShowABannerAndReadingGoesOn(t *testing.T) {
	const token = "a-token-that-is-wrong"
	u, d := onEmpty(t)
	d.add("flaky", sim.Failed)
	s := u.setenv("TASKCLUSTER_ACCESS_TOKEN="+token).start(group).see("access token of tester is wrong", "Reading anonymously (L signs in). Sign in, and unset").seeNo("taskdeck login")
	s.seeLine(cursor, "flaky")
	s.press(enter).see("[Runs]", "Reading anonymously")
	if strings.Contains(s.quit().written(), token) {
		t.Error("the token was shown")
	}
}

func TestCopySetsTheClipboard(t *testing.T) {
	u, d := onEmpty(t)
	first, second := d.add("alpha", sim.Failed), d.add("beta", sim.Failed)
	s := u.start(group)
	s.seeLine(cursor, "alpha")
	s.press("Y").see("Copied", first).wrote(ansi.SetSystemClipboard(first))
	s.press(ctrlA, "Y").see("Copied 2").wrote(ansi.SetSystemClipboard(first + "\n" + second))
	if copied, err := os.ReadFile(filepath.Join(u.home, "clipboard")); string(copied) != first+"\n"+second {
		t.Errorf("the clipboard has %q, %v", copied, err)
	}
}

func TestOverSSHACopyIsReportedOnlyAsRequested(t *testing.T) {
	u, d := onEmpty(t)
	id := d.add("alpha", sim.Failed)
	s := u.setenv("SSH_TTY=/dev/elsewhere").start(group)
	s.seeLine(cursor, "alpha")
	s.press("Y").see("Asked the terminal to copy", id).seeNo("Copied").wrote(ansi.SetSystemClipboard(id))
}

func TestEachMarkedGroupIsWatched(t *testing.T) {
	u, d := onEmpty(t)
	var ids []string
	for _, name := range []string{"one", "two", "three", "four"} {
		ids = append(ids, d.AddTask(sim.Task{ID: sim.ID(name), GroupID: sim.ID(name), Name: "push-" + name, Created: anHourAgo, Runs: []sim.Run{{State: sim.Completed}}}))
		d.AddTask(sim.Task{ID: sim.ID("test-" + name), GroupID: sim.ID(name), Name: "test", Created: anHourAgo, Runs: []sim.Run{{State: sim.Running}}})
	}
	s := u.start(ids...).see("4 groups").press(ctrlA, "W").see("4 watched", "◎ push-one", "◎ push-two", "◎ push-three", "◎ push-four")
	s.press("q").see("Still watching 4 groups").press("n").seeNo("Still watching")
	s.check(d.Finish(sim.ID("test-one"), sim.Completed))
	s.see("3 watched", "push-one: ").seeNo("◎ push-one")
	s.press("q").see("Still watching 3 groups").press("y").exits(0)
}

func TestOpenUsesBROWSER(t *testing.T) {
	u, d := onEmpty(t)
	id := d.add("alpha", sim.Failed)
	// Run through its interpreter: executing a file just written can fail while other tests fork.
	script := filepath.Join(t.TempDir(), "browser")
	if err := os.WriteFile(script, []byte(`printf %s "$1" > "$0.link"`), 0o600); err != nil {
		t.Fatal(err)
	}
	s := u.setenv("BROWSER=/bin/sh " + script).start(group)
	s.seeLine(cursor, "alpha")
	s.press("o").see("Opened").until("the task's link in the browser", func() bool {
		link, _ := os.ReadFile(script + ".link")
		return string(link) == d.url+"/tasks/"+id
	})
}

func TestWithoutABrowserTheLinkIsShown(t *testing.T) {
	u, d := onEmpty(t)
	id := d.add("alpha", sim.Failed)
	s := u.setenv("BROWSER=" + filepath.Join(t.TempDir(), "missing")).start(group)
	s.seeLine(cursor, "alpha")
	s.press("o").see("BROWSER", d.url+"/tasks/"+id)
}
