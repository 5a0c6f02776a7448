package client

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode"

	"github.com/google/go-cmp/cmp"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/session"
)

const (
	testRoot  = "http://127.0.0.1"
	testToken = "s3cret-access-token"
)

var someTask = model.TaskID(sim.ID("some task"))

// TestMain fails the package if anything reaches the standard log, which would write over the screen.
func TestMain(m *testing.M) {
	var logged bytes.Buffer
	log.SetOutput(&logged)
	code := m.Run()
	if logged.Len() > 0 {
		fmt.Fprintf(os.Stderr, "written to the standard log:\n%s", &logged)
		code = 1
	}
	os.Exit(code)
}

// transportFunc is a transport that needs no network, so it works under synctest.
type transportFunc func(*http.Request) (*http.Response, error)

func (a transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return a(r) }

// inMemory makes a transport that calls the handler directly.
func inMemory(h http.Handler) transportFunc {
	return func(r *http.Request) (*http.Response, error) {
		reply := httptest.NewRecorder()
		h.ServeHTTP(reply, r)
		return reply.Result(), nil
	}
}

// replying makes a handler that always gives this reply. headers alternates names and values.
func replying(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// countingHandler counts the requests that it passes on.
type countingHandler struct {
	http.Handler
	mu    sync.Mutex
	times []time.Time
}

func (c *countingHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c.mu.Lock()
	c.times = append(c.times, time.Now())
	c.mu.Unlock()
	c.Handler.ServeHTTP(w, r)
}

func (c *countingHandler) count() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.times)
}

func startServer(t *testing.T, h http.Handler) string {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

// newTestDeployment connects as the client "me". With a nil transport it uses real sockets.
func newTestDeployment(t *testing.T, root string, transport http.RoundTripper) deployment {
	if transport == nil {
		network := newTransport()
		t.Cleanup(network.CloseIdleConnections)
		transport = network
	}
	return newDeployment(&connection{
		identity: model.Identity{RootURL: model.RootURL(root), ClientID: "me", Source: model.FromEnvironment},
		endpoint: root, transport: transport, readSlots: make(chan struct{}, readsInFlight), batchProbe: make(chan struct{}, 1),
		credentials: &tcclient.Credentials{ClientID: "me", AccessToken: testToken},
	})
}

// connect opens a session as "me", with the environment changed by extra.
func connect(t *testing.T, transport http.RoundTripper, target session.Target, extra map[string]string) *session.Session {
	t.Helper()
	env := map[string]string{
		"HOME": t.TempDir(), "TASKCLUSTER_ROOT_URL": testRoot,
		"TASKCLUSTER_CLIENT_ID": "me", "TASKCLUSTER_ACCESS_TOKEN": testToken,
	}
	maps.Copy(env, extra)
	s, err := NewConnector(Options{Getenv: func(name string) string { return env[name] }, Transport: transport})(target)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// newSimulator makes a deployment that has someTask, which has failed, and where the client "me" has every scope.
func newSimulator(o sim.Options) *sim.Deployment {
	tc := sim.New(o)
	tc.SetClient(sim.Client{ID: "me", AccessToken: testToken, Scopes: []string{"*"}})
	tc.AddTask(sim.Task{ID: string(someTask), Runs: []sim.Run{{State: sim.Failed}}})
	return tc
}

func readSomeTask(t *testing.T, d deployment) error {
	_, err := d.GroupPage(t.Context(), someTask.AsGroup(), "", maxBatch)
	return err
}

// checkFault checks that an error is a fault of that kind and contains the words. It must also
// be safe to show: short, and free of secrets, JSON and control characters.
func checkFault(t *testing.T, err error, kind model.FaultKind, words string) model.Fault {
	t.Helper()
	if !model.IsFault(err, kind) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %#v, want a fault of kind %d that says %q", err, kind, words)
	}
	fault := model.AsFault(err)
	text := fault.Cause + " " + fault.Advice
	if strings.Contains(text, testToken) || strings.Contains(text, "mac=") || strings.ContainsAny(text, "{}") ||
		strings.ContainsFunc(text, unicode.IsControl) || len(text) > 400 {
		t.Errorf("not fit to show: %q", text)
	}
	return fault
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
