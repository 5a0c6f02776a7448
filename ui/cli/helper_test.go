package cli_test

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/ui/cli"
)

const token = "the-token-of-the-tester"

// group is the id of the task group to which shell.add adds tasks. No task has this id unless a test adds one.
var group = sim.ID("group")

// anHourAgo is a creation time for watched tasks. If a task is new, a watch waits ten more seconds in case others follow.
var anHourAgo = time.Now().Add(-time.Hour)

// shell runs taskdeck's commands in the test's process, against a simulator. At first its
// client may rerun, cancel and schedule only in the project app/test.
type shell struct {
	*sim.Deployment
	t     *testing.T
	ctx   context.Context
	url   string
	env   map[string]string
	stdin string
}

// newShell also makes the test parallel.
func newShell(t *testing.T) *shell {
	t.Parallel()
	s := &shell{t: t, ctx: t.Context(), env: map[string]string{
		"HOME": t.TempDir(), "TASKCLUSTER_CLIENT_ID": "tester", "TASKCLUSTER_ACCESS_TOKEN": token,
	}}
	s.simulate(sim.Options{PageSize: 3})
	return s
}

// simulate points the shell at a new, empty deployment.
func (s *shell) simulate(o sim.Options) {
	s.Deployment = sim.New(o)
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{
		"queue:cancel-task-in-project:app/test", "queue:rerun-task-in-project:app/test", "queue:schedule-task-in-project:app/test",
	}})
	s.serve(s.Deployment)
}

// serve points the shell at a new server.
func (s *shell) serve(handler http.Handler) {
	server := httptest.NewServer(handler)
	s.t.Cleanup(server.Close)
	s.url, s.env["TASKCLUSTER_ROOT_URL"] = server.URL, server.URL
}

func runs(states ...sim.State) (all []sim.Run) {
	for _, state := range states {
		all = append(all, sim.Run{State: state})
	}
	return all
}

// add adds a task to group, with a run in each state, and returns its id.
func (s *shell) add(name, project string, states ...sim.State) string {
	return s.AddTask(sim.Task{Name: name, GroupID: group, ProjectID: project, Runs: runs(states...)})
}

// checkSent checks that the deployment received exactly these changing calls, in any
// order. Each is an API method and a task name, as in "rerunTask build".
func (s *shell) checkSent(want ...string) {
	s.t.Helper()
	var got []string
	for _, call := range s.Calls() {
		if call.Changing {
			task, _ := s.Task(call.ID)
			got = append(got, call.Method+" "+task.Name)
		}
	}
	slices.Sort(got)
	equal(s.t, got, slices.Sorted(slices.Values(want)))
}

func (s *shell) options(args ...string) cli.Options {
	env := maps.Clone(s.env)
	machine := client.Options{Getenv: func(name string) string { return env[name] }}
	return cli.Options{
		Args: args, Stdin: strings.NewReader(s.stdin), Version: "v1.2.3",
		Connect: client.NewConnector(machine), Accounts: client.NewAccounts(machine), Journal: client.NewJournal(machine), Settings: client.NewSettings(machine),
		ServeDemo: client.ServeDemo, DemoIdentities: client.DemoIdentities(),
	}
}

type result struct {
	t              *testing.T
	stdout, stderr string
}

// run runs a command, and checks that it exits with the code and does not print the access token.
func (s *shell) run(code int, args ...string) result {
	s.t.Helper()
	var stdout, stderr strings.Builder
	o := s.options(args...)
	o.Stdout, o.Stderr = &stdout, &stderr
	if got := cli.Run(s.ctx, o); got != code {
		s.t.Fatalf("taskdeck %q exited with %d, want %d\n%s%s", args, got, code, &stdout, &stderr)
	}
	if secret := s.env["TASKCLUSTER_ACCESS_TOKEN"]; secret != "" && strings.Contains(stdout.String()+stderr.String(), secret) {
		s.t.Errorf("taskdeck %q showed the token", args)
	}
	return result{s.t, stdout.String(), stderr.String()}
}

func (r result) prints(phrases ...string) result {
	r.t.Helper()
	contains(r.t, r.stdout, phrases...)
	return r
}

// complains checks that the whole output is one or two plain lines on standard error.
func (r result) complains(phrases ...string) {
	r.t.Helper()
	if lines := strings.Count(r.stderr, "\n"); r.stdout != "" || lines < 1 || lines > 2 || strings.ContainsAny(r.stderr, "{}\x1b\a\r") {
		r.t.Errorf("want one or two plain lines on standard error, got %q and %q", r.stdout, r.stderr)
	}
	contains(r.t, r.stderr, phrases...)
}

func contains(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("no %q in:\n%s", phrase, text)
		}
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// object is a JSON object. Unlike a struct, it tells a missing field from an
// empty one, and one spelling of a name from another.
type object map[string]json.RawMessage

func decode[T any](t *testing.T, data []byte) (value T) {
	t.Helper()
	if err := json.Unmarshal(data, &value); err != nil {
		t.Fatalf("%v in %q", err, data)
	}
	return value
}

func (r result) object() object {
	r.t.Helper()
	return decode[object](r.t, []byte(r.stdout))
}

// hasJSON checks that the output has at least the fields of a JSON document.
func (r result) hasJSON(want string) result {
	r.t.Helper()
	if !jsonIncludes([]byte(r.stdout), []byte(want)) {
		r.t.Errorf("got %s\nwant at least %s", r.stdout, want)
	}
	return r
}

// jsonIncludes reports whether got has everything in want. Objects may have more fields,
// since later releases may add some. Lists must match item by item.
func jsonIncludes(got, want json.RawMessage) bool {
	var gotFields, wantFields object
	var gotItems, wantItems []json.RawMessage
	switch {
	case json.Unmarshal(want, &wantFields) == nil && wantFields != nil:
		ok := json.Unmarshal(got, &gotFields) == nil
		for name, field := range wantFields {
			ok = ok && jsonIncludes(gotFields[name], field)
		}
		return ok
	case json.Unmarshal(want, &wantItems) == nil && wantItems != nil:
		return json.Unmarshal(got, &gotItems) == nil && gotItems != nil && slices.EqualFunc(gotItems, wantItems, jsonIncludes)
	}
	return string(got) == string(want)
}

// column returns one string field of each item in a top-level list of the JSON output.
func (r result) column(list, field string) (values []string) {
	r.t.Helper()
	for _, item := range decode[[]object](r.t, r.object()[list]) {
		values = append(values, decode[string](r.t, item[field]))
	}
	return values
}

// listsTasks checks the names of the tasks in the output, in order.
func (r result) listsTasks(names ...string) result {
	r.t.Helper()
	equal(r.t, r.column("tasks", "name"), names)
	return r
}
