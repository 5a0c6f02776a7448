//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

const ctrlE = "\x05"

// withEditor sets EDITOR to a script, which is given the file as $1.
func (u *user) withEditor(t *testing.T, script string) *user {
	path := filepath.Join(t.TempDir(), "editor")
	if err := os.WriteFile(path, []byte("#!/bin/sh\nPATH=/usr/bin:/bin\n"+script+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return u.setenv("EDITOR="+path, "TMPDIR="+t.TempDir())
}

func TestAJobIsPickedAndAddedOnTheDemo(t *testing.T) {
	u, d := onDemo(t, "developer")
	s := u.start(demo.MixedGroup, "--filter", "test-unit-2").see("1 of 23 tasks").press(".").see("retrigger-custom", "add-new-jobs")
	s.press("j", enter).see("tasks is empty").press(tab).see("Give it the name").press(enter).see("audit-licences")
	s.press("/", "perf", enter).see("2 of 21 tasks").press(ctrlA, enter).see("2 tasks: test-perf-login, test-perf-search")
	s.press("j", enter, ctrlU, "101", enter).see("times must be at most 100").press(ctrlU, "1", enter)
	s.press(tab).see("Trigger add-new-jobs", "- test-perf-search", "Allowed").press("y").see("1 requested")
	d.SetWorkers(&sim.Workers{})
	s.see("2 new tasks").press(enter).see("2 marked")
}

func TestAReleaseActionNeedsItsNameTyped(t *testing.T) {
	u, d := onDemo(t, "developer")
	s := u.start(demo.MixedGroup).see("test-unit-2").press(".").see("release-promotion").press("G", enter).see("required")
	s.press(enter, "2.10", enter, tab).see(`version: "2.10"`, "type its name").press("y", "yes", enter).see("not the action's name")
	d.checkSent()
	s.press(ctrlU, "release-promotion", enter).see("1 requested")
}

// addRunnable adds a generic-worker task with these features, and gives the user the scopes to copy it.
func (d *deployment) addRunnable(features string, run sim.Run) string {
	d.SetClient(sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: []string{"queue:*"}})
	payload := json.RawMessage(`{"command": [["make"]], "maxRunTime": 60, "env": {"A": "1"}, "features": {` + features + `}}`)
	return d.AddTask(sim.Task{Name: "unit", GroupID: group, Payload: payload, Runs: []sim.Run{run}})
}

// editorThatErrsOnce is a script that first changes a variable and adds an unknown
// field. Once the file reports that mistake, it removes only the field.
const editorThatErrsOnce = `if grep -q 'MISTAKE.*no field "oops"' "$1"; then grep -v '^oops' "$1" >"$1.new"; else sed 's/A: "1"/A: 2/' "$1" >"$1.new"; echo 'oops: 1' >>"$1.new"; fi; mv "$1.new" "$1"`

func TestAMistakeReopensTheEditorAndLosesNoTyping(t *testing.T) {
	u, d := onEmpty(t)
	id := d.addRunnable("", sim.Run{State: sim.Failed})
	s := u.withEditor(t, editorThatErrsOnce).start(group).see("unit").press(ctrlE).see(`+ payload.env.A: "2"`)
	s.press(esc).see("ctrl+e edit").press(esc).see("Discard them?").press("n", "q").see("Quit, and lose them?").press("n", tab).see("Press y").press("y").see("1 copied with edits")
	s.press(enter).see("taskcluster-ui").press("/", "maxrun", enter).seeLine("▸", "maxRunTime: 60")

	given := u.withEditor(t, `grep -q oops "$1" || { echo 'oops: 1' | cat - "$1" >"$1.new"; mv "$1.new" "$1"; }`).run("", "edit", id, "--yes")
	_, after, _ := strings.Cut(given.stderr, "kept in ")
	path, _, _ := strings.Cut(after, ";")
	if kept, err := os.ReadFile(path); given.code != 2 || !strings.Contains(string(kept), "oops: 1") {
		t.Errorf("exit %d, %v: %s", given.code, err, given.stderr)
	}
	if got := u.setenv("EDITOR=").run("", "edit", id, "--yes"); got.code != 2 || !strings.Contains(got.stderr, "no editor is set") {
		t.Errorf("exit %d: %s", got.code, got.stderr)
	}
	d.checkSent("createTask unit")
}

const shellSecret = "the-secret-of-the-shell"

// serveShell imitates generic-worker: it reports each size, echoes what is typed, and drops the socket at "exit". It returns the artifact that leads to it.
func serveShell(t *testing.T) sim.Artifact {
	worker := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" || r.URL.Path != "/shell/"+shellSecret {
			t.Errorf("the worker was asked for %s with %v", r.URL, r.Header)
		}
		socket, err := websocket.Accept(w, r, nil)
		if err != nil {
			t.Error(err)
			return
		}
		defer socket.CloseNow() //nolint:errcheck // the client may have gone first
		for typed := ""; !strings.Contains(typed, "exit"); {
			_, frame, err := socket.Read(r.Context())
			if err != nil {
				return
			}
			reply := frame[1:]
			if frame[0] == 2 {
				reply = fmt.Appendf(nil, "%d rows of %d\r\n", int(frame[1])+256*int(frame[2]), int(frame[3])+256*int(frame[4]))
			}
			typed += string(reply)
			_ = socket.Write(r.Context(), websocket.MessageBinary, reply)
		}
	}))
	t.Cleanup(worker.Close)
	address := "ws" + strings.TrimPrefix(worker.URL, "http") + "/shell/" + shellSecret
	return sim.Artifact{Name: "private/generic-worker/shell.html", URL: "https://tc.example/shell/?v=2&socketUrl=" + url.QueryEscape(address)}
}

func TestAShellTakesTheTerminalAndGivesItBack(t *testing.T) {
	u, d := onEmpty(t)
	id := d.addRunnable(`"interactive": true`, sim.Run{State: sim.Running, Artifacts: []sim.Artifact{serveShell(t)}})
	s := u.sized(100, 30).configure("mouse = true").start(group).see("unit").press("!").see("30 rows of 100")
	if reportsMouse(s.written()) {
		t.Error("the mouse is on in the shell")
	}
	size := "30 rows of 100"
	// Bubble Tea 1.3 reads its output file on a resize, and assigns the same file again, with no lock, when it gets the terminal
	// back. That is harmless, but the race detector reports it. So resizing is checked in the run without the detector.
	if !detectsRaces() {
		size = "20 rows of 90"
		s.resize(90, 20).see(size)
	}
	s.press("q", "exit").see("The shell has ended", "1 task").until("the mouse to be on again", func() bool { return reportsMouse(s.written()) })
	s.press("!").until("the shell's screen", func() bool { return !s.onAltScreen() && strings.Count(s.written(), size) == 2 })
	s.press("\x1d").see("The shell has ended").press("J").seeLine("shell", "finished")
	piped := u.run("hello, exit", "shell", id)
	journal := u.run("", "journal", "--json").stdout
	if !strings.Contains(piped.stdout, "hello") || strings.Count(journal, `"action": "shell"`) != 3 || strings.Contains(s.quit().written()+piped.stderr+journal, shellSecret) {
		t.Errorf("the shell gave %v, and the journal has %s", piped, journal)
	}
	for _, flag := range []string{"--read-only", "--as=anonymous"} {
		if got := u.run("exit", "shell", id, flag); got.code != 2 {
			t.Errorf("%s gave %v", flag, got)
		}
	}
	d.checkSent()
}

func TestAShellInANonInteractiveTaskMakesACopyAndOffersToCancelIt(t *testing.T) {
	u, d := onEmpty(t)
	d.addRunnable("", sim.Run{State: sim.Failed})
	s := u.start(group).see("unit").press("!").see(`+ payload.command[]: ["sleep","3600"]`).press("y").see("Waiting for a worker")
	s.press(esc).see("Cancel its copy", "Press y to cancel").press("y").see("1 cancelled")
	d.checkSent("createTask unit", "cancelTask unit")
}

func TestAShellThatCannotBeReachedKeepsItsAddressSecret(t *testing.T) {
	u, d := onEmpty(t)
	refusing := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(refusing.Close)
	address := "ws" + strings.TrimPrefix(refusing.URL, "http") + "/shell/" + shellSecret
	shell := sim.Artifact{Name: "private/generic-worker/shell.html", URL: "https://tc.example/shell/?v=2&socketUrl=" + url.QueryEscape(address)}
	id := d.addRunnable(`"interactive": true`, sim.Run{State: sim.Running, Artifacts: []sim.Artifact{shell}})
	for _, cause := range []string{"HTTP 404", "refused"} {
		got := u.run("", "shell", id)
		if got.code != 1 || !strings.Contains(got.stderr, cause) || strings.Contains(got.stderr+u.run("", "journal", "--json").stdout, shellSecret) {
			t.Errorf("got %v, want %s", got, cause)
		}
		refusing.Close()
	}
}
