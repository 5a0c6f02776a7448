package promises

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model/session"
	"taskdeck/ui/cli"
)

const (
	rootURL = "https://tc.example.com"
	token   = "an-example-token"
)

// world is a user with a home directory, on a deployment that is simulated in memory.
type world struct {
	*sim.Deployment
	t     *testing.T
	home  string
	user  string
	stdin string
	// group is where add plants tasks.
	group   string
	keyring keyring
	// beforeChange runs as the next changing call leaves, and only once.
	beforeChange func()
	// beforeChangeMu guards beforeChange, since calls are sent concurrently.
	beforeChangeMu sync.Mutex
	interrupt      context.CancelFunc
}

// inWorld runs in simulated time, which always begins at the same moment, so that no fixture ever expires.
func inWorld(t *testing.T, home string, run func(w *world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{Deployment: sim.New(sim.Options{}), t: t, home: home, user: "ann", group: sim.ID("group")}
		w.allow("*")
		run(w)
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return strings.ReplaceAll(string(content), "\r\n", "\n")
}

func copyOf(t *testing.T, dir string) string {
	t.Helper()
	copied := t.TempDir()
	must(t, os.CopyFS(copied, os.DirFS(dir)))
	return copied
}

// keyring holds tokens by their keys. A nil one stands for a machine that has none.
type keyring map[string]string

func (k keyring) Get(key string) (string, error) { return k[key], nil }

func (k keyring) Set(key, token string) error {
	if k == nil {
		return errors.New("there is no keyring")
	}
	k[key] = token
	return nil
}

func (k keyring) Delete(key string) error {
	delete(k, key)
	return nil
}

// allow replaces the user's scopes.
func (w *world) allow(scopes ...string) {
	w.SetClient(sim.Client{ID: w.user, AccessToken: token, Scopes: scopes})
}

// add plants a task in the project app, with a run in the state unless that is unscheduled.
func (w *world) add(name string, state sim.State, dependencies ...string) string {
	task := sim.Task{ID: w.id(name), GroupID: w.group, Name: name, ProjectID: "app", Dependencies: dependencies}
	if state != sim.Unscheduled {
		task.Runs = []sim.Run{{State: state}}
	}
	return w.AddTask(task)
}

func (w *world) id(name string) string { return sim.ID(w.group + name) }

func (w *world) RoundTrip(request *http.Request) (*http.Response, error) {
	// Statuses and definitions are read in batches with POST.
	reads := request.Method == http.MethodGet || strings.Contains(request.URL.Path, "/v1/tasks")
	if !reads {
		w.runBeforeChange()
	}
	return w.Transport().RoundTrip(request)
}

func (w *world) runBeforeChange() {
	w.beforeChangeMu.Lock()
	defer w.beforeChangeMu.Unlock()
	if w.beforeChange != nil {
		w.beforeChange()
		w.beforeChange = nil
	}
}

func (w *world) clientOptions() client.Options {
	env := map[string]string{
		"XDG_CONFIG_HOME": filepath.Join(w.home, "config"), "XDG_STATE_HOME": filepath.Join(w.home, "state"),
		"XDG_CACHE_HOME": filepath.Join(w.home, "cache"), "TASKCLUSTER_ROOT_URL": rootURL,
		"TASKCLUSTER_CLIENT_ID": w.user, "TASKCLUSTER_ACCESS_TOKEN": token,
	}
	return client.Options{Getenv: func(name string) string { return env[name] }, Transport: w, Keyring: w.keyring}
}

func (w *world) connect() *session.Session {
	s, err := client.NewConnector(w.clientOptions())(session.Target{})
	must(w.t, err)
	return s
}

// run runs a command that must exit with the code, and returns what it printed.
func (w *world) run(code int, args ...string) string {
	w.t.Helper()
	ctx, cancel := context.WithCancel(w.t.Context())
	defer cancel()
	w.interrupt = cancel
	var stdout, stderr strings.Builder
	machine := w.clientOptions()
	got := cli.Run(ctx, cli.Options{
		Args: args, Stdin: strings.NewReader(w.stdin), Stdout: &stdout, Stderr: &stderr,
		Connect: client.NewConnector(machine), Accounts: client.NewAccounts(machine), Settings: client.NewSettings(machine),
		Journal: client.NewJournal(machine), ServeDemo: client.ServeDemo, DemoIdentities: client.DemoIdentities(),
	})
	if got != code {
		w.t.Fatalf("taskdeck %q exited with %d, want %d\n%s%s", args, got, code, &stdout, &stderr)
	}
	return stdout.String()
}

// operation has the fields of --json that these tests act on.
type operation struct {
	ID                  string `json:"operationId"`
	Action, State, Note string
	Finished            bool
}

// change runs a changing command with --yes, and returns its operation.
func (w *world) change(code int, args ...string) (op operation) {
	w.t.Helper()
	must(w.t, json.Unmarshal([]byte(w.run(code, append(args, "--yes", "--json")...)), &op))
	return op
}

func (w *world) operations() []operation {
	var list struct{ Operations []operation }
	must(w.t, json.Unmarshal([]byte(w.run(0, "journal", "list", "--json")), &list))
	return list.Operations
}

// crash runs a command, and leaves the home as a crash during its first changing call would.
func (w *world) crash(args ...string) {
	var saved string
	w.beforeChange = func() { saved = copyOf(w.t, w.home) }
	w.change(0, args...)
	must(w.t, os.RemoveAll(w.home))
	must(w.t, os.CopyFS(w.home, os.DirFS(saved)))
}
