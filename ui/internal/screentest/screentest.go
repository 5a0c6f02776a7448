// Package screentest runs one screen on the simulator, with no terminal and no root model.
package screentest

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
)

// Host stands in for the root model, below one screen.
type Host struct {
	recorder
	Sim     *sim.Deployment
	Session *session.Session
	Screen  screen.Screen
}

// Group is the id of the group that Run creates. Its tasks are build (passed), test-a and test-b (both failed, and depend on build),
// and lint (pending).
var Group = model.GroupID(sim.ID("group"))

// Run runs a test in simulated time, on a deployment that has Group, as a client that may do anything in the queue.
func Run(t *testing.T, test func(*testing.T, *Host)) {
	synctest.Test(t, func(t *testing.T) {
		h := &Host{recorder: recorder{t: t, results: make(chan func()), errorSearches: map[string]string{}}, Sim: sim.New(sim.Options{})}
		build := h.Sim.AddTask(sim.Task{ID: string(Group), Name: "build", ProjectID: "shop", Runs: []sim.Run{{State: sim.Completed}}})
		for _, name := range []string{"test-a", "test-b"} {
			failed := sim.Run{State: sim.Failed, Log: []byte("starting\nerror: " + name + " broke\nstopping\n")}
			h.Sim.AddTask(sim.Task{GroupID: string(Group), Name: name, ProjectID: "shop", Dependencies: []string{build}, Runs: []sim.Run{failed}})
		}
		h.Sim.AddTask(sim.Task{GroupID: string(Group), Name: "lint", ProjectID: "tools", Runs: []sim.Run{{State: sim.Pending}}})
		// Cleanups run in reverse order, so this sleep comes after the sessions have closed. It lets their timers run out, as synctest requires.
		t.Cleanup(func() { time.Sleep(time.Minute) })
		h.NewSession("queue:*")
		test(t, h)
	})
}

// Connector opens sessions on a simulator through a transport, as a client with the given scopes. The state and cache directories start empty.
func Connector(t testing.TB, simulated *sim.Deployment, transport http.RoundTripper, scopes ...string) session.Connector {
	who := sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: scopes}
	simulated.SetClient(who)
	env := map[string]string{
		"TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "XDG_STATE_HOME": t.TempDir(), "XDG_CACHE_HOME": t.TempDir(),
		"TASKCLUSTER_CLIENT_ID": who.ID, "TASKCLUSTER_ACCESS_TOKEN": who.AccessToken,
	}
	return client.NewConnector(client.Options{Getenv: func(name string) string { return env[name] }, Transport: transport})
}

// Must ends the test on an error.
func (h *Host) Must(err error) {
	if err != nil {
		h.t.Helper()
		h.t.Fatal(err)
	}
}

// NewSession replaces Session with one that holds the given scopes, and has already read its scopes and Group.
func (h *Host) NewSession(scopes ...string) {
	opened, err := Connector(h.t, h.Sim, h.Sim.Transport(), scopes...)(session.Target{})
	h.Must(err)
	h.t.Cleanup(func() { h.Must(opened.Close()) })
	_, err = opened.ReadHoldings(h.t.Context())
	h.Must(err)
	_, err = opened.Store.List(h.t.Context(), Group, feed.ListOptions{})
	h.Must(err)
	h.Session = opened
}

// Task returns a task of Group.
func (h *Host) Task(name string) *model.Task {
	tasks := h.Session.Store.Group(Group).Tasks
	return tasks[slices.IndexFunc(tasks, func(task *model.Task) bool { return task.Name == name })]
}

// Base returns the base to give to the screen that is tested.
func (h *Host) Base() screen.Base { return screen.NewBase(h.t.Context(), h, h.Session) }

// Show puts a screen on top, and lets its work finish.
func (h *Host) Show(s screen.Screen) *Host {
	h.Screen = s
	s.Show()
	s.Refresh()
	return h.Wait()
}

// Reopen saves the screen and restores it on a new session, as happens when the user signs in again.
func (h *Host) Reopen() *Host {
	old := h.Screen
	h.NewSession("queue:*")
	restored := old.Save().Restore(h.Base())
	if restored != old {
		old.Close()
	}
	return h.Show(restored)
}

// Wait lets ten simulated seconds pass. Meanwhile it applies the results of background work, and refreshes the screen when the session changes.
func (h *Host) Wait() *Host {
	for end := time.After(10 * time.Second); ; {
		select {
		case apply := <-h.results:
			apply()
		case <-h.Session.Changes():
			h.Screen.Refresh()
		case <-end:
			return h
		}
	}
}

// Press sends each action to the screen, and fails the test if the screen has no key for it. keymap.Confirm answers yes to an open question.
func (h *Host) Press(actions ...keymap.Action) *Host {
	h.t.Helper()
	for _, action := range actions {
		switch {
		case action == keymap.Confirm && h.yes != nil:
			// The answer may ask another question, so this one is cleared first.
			yes := h.yes
			h.yes = nil
			yes()
		case h.Key(h.Screen.Mode(), action) == "":
			h.t.Fatalf("%s has no key on %s", action, h.Screen.Mode())
		default:
			h.Screen.Handle(action)
		}
		h.Wait()
	}
	return h
}

// Type answers the open prompt, or else types on the screen.
func (h *Host) Type(typed string) *Host {
	if asked := h.prompt; asked != nil {
		h.prompt = nil
		h.Must(asked.Accept(typed))
	} else {
		h.Screen.(screen.TextInput).Type(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(typed)})
	}
	return h.Wait()
}

// Sees checks that each pattern matches a line of the screen.
func (h *Host) Sees(patterns ...string) *Host {
	h.t.Helper()
	return h.match(h.Lines(), patterns)
}

// SeesNo checks that no pattern matches a line of the screen.
func (h *Host) SeesNo(patterns ...string) *Host {
	h.t.Helper()
	lines := h.Lines()
	for _, pattern := range patterns {
		if slices.ContainsFunc(lines, regexp.MustCompile(pattern).MatchString) {
			h.t.Fatalf("a line matches %s in:\n%s", pattern, strings.Join(lines, "\n"))
		}
	}
	return h
}

// Lines is the text of the screen.
func (h *Host) Lines() (lines []string) {
	for _, line := range h.Screen.View(h.Body()) {
		lines = append(lines, line.String())
	}
	return lines
}

// Refuses checks that the screen does not handle a key, and gives a reason that matches the pattern.
func (h *Host) Refuses(action keymap.Action, pattern string) *Host {
	h.t.Helper()
	if h.Screen.Handle(action) {
		h.t.Fatalf("the screen took %s", action)
	}
	return h.match([]string{h.Screen.(screen.Explainer).WhyNot(action)}, []string{pattern})
}

// WasAsked checks that each pattern matches a call that the screen made to its host, such as "copy ID".
func (h *Host) WasAsked(patterns ...string) *Host {
	h.t.Helper()
	return h.match(h.Did, patterns)
}

func (h *Host) match(lines, patterns []string) *Host {
	h.t.Helper()
	for _, pattern := range patterns {
		if !slices.ContainsFunc(lines, regexp.MustCompile(pattern).MatchString) {
			h.t.Fatalf("no line matches %s in:\n%s", pattern, strings.Join(lines, "\n"))
		}
	}
	return h
}

// Opened returns the last request to open a screen, which must be an R.
func Opened[R screen.Request](h *Host) R {
	h.t.Helper()
	h.match(h.Did, []string{"^open "})
	last := h.requests[len(h.requests)-1]
	request, ok := last.(R)
	if !ok {
		h.t.Fatalf("the last request is a %T", last)
	}
	return request
}
