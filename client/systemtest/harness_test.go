package systemtest

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cenkalti/backoff/v3"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/taskcluster/httpbackoff/v3"
	"github.com/taskcluster/slugid-go/slugid"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcauth"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/client/sim"
	"taskdeck/model"
)

// eventualTimeout is how long a case waits for a real deployment's background work, which polls every 5 s.
const eventualTimeout = 30 * time.Second

// scratchDeployment is a real deployment that the suite may write to.
type scratchDeployment struct{ rootURL, clientID, accessToken string }

// scratchFrom returns nil if the environment names no deployment.
func scratchFrom(getenv func(string) string) (*scratchDeployment, error) {
	var values, missing []string
	for _, name := range []string{"TASKDECK_CONTRACT_ROOT_URL", "TASKDECK_CONTRACT_CLIENT_ID", "TASKDECK_CONTRACT_ACCESS_TOKEN"} {
		if value := strings.TrimSpace(getenv(name)); value != "" {
			values = append(values, value)
		} else {
			missing = append(missing, name)
		}
	}
	switch {
	case len(values) == 0:
		return nil, nil
	case len(missing) > 0:
		return nil, fmt.Errorf("to test a deployment, also set %s", strings.Join(missing, " and "))
	}
	root, err := model.ParseRootURL(values[0])
	return &scratchDeployment{string(root), values[1], values[2]}, err
}

var (
	// realDeployment is nil when the cases run on the simulator.
	realDeployment *scratchDeployment
	realNetwork    = &http.Transport{Proxy: http.ProxyFromEnvironment, ResponseHeaderTimeout: eventualTimeout, IdleConnTimeout: time.Second}
)

func TestMain(m *testing.M) {
	var err error
	if realDeployment, err = scratchFrom(os.Getenv); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	// The schedules make much garbage on a small heap, where the default setting spends much of the time collecting it.
	debug.SetGCPercent(800)
	m.Run()
}

func TestPartlyNamedDeploymentIsRefused(t *testing.T) {
	_, err := scratchFrom(func(name string) string {
		return map[string]string{"TASKDECK_CONTRACT_CLIENT_ID": "me"}[name]
	})
	equal(t, "error", fmt.Sprint(err), "to test a deployment, also set TASKDECK_CONTRACT_ROOT_URL and TASKDECK_CONTRACT_ACCESS_TOKEN")
}

// world is one test case and its access to a deployment. Each case has its own task group, projects and pool, so cases can share a deployment.
type world struct {
	*testing.T
	rootURL   string
	transport http.RoundTripper
	admin     *tcclient.Credentials
	// simulator is nil on a real deployment.
	simulator *sim.Deployment
	// name is unique to the case. Its projectIds, index paths and pool are all built from it.
	name  string
	group model.GroupID
}

// contract runs a case on the real deployment if the environment names one, and otherwise on each version of the
// simulator. The simulator runs under synctest, where sleeping costs nothing and t.Run is not allowed.
func contract(t *testing.T, test func(w *world)) {
	t.Parallel()
	if realDeployment != nil {
		test(newWorld(t, *realDeployment, realNetwork))
		return
	}
	for name, version := range map[string]sim.Version{"v106": sim.Current, "v44": sim.V44} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				tc := sim.New(sim.Options{Version: version, DependencyDelay: time.Second, Events: true})
				tc.SetClient(sim.Client{ID: "root", AccessToken: "root-token", Scopes: []string{"*"}})
				w := newWorld(t, scratchDeployment{"http://127.0.0.1", "root", "root-token"}, tc.Transport())
				w.simulator = tc
				test(w)
			})
		})
	}
}

func newWorld(t *testing.T, s scratchDeployment, transport http.RoundTripper) *world {
	return &world{
		T: t, rootURL: s.rootURL, transport: transport,
		admin: &tcclient.Credentials{ClientID: s.clientID, AccessToken: s.accessToken},
		name:  fmt.Sprintf("taskdeck-%x", slugid.V4()[:8]), group: model.GroupID(slugid.Nice()),
	}
}

// requestLog is a session's transport. It records each request, and can interfere with those that change a task.
type requestLog struct {
	next     http.RoundTripper
	mu       sync.Mutex
	requests []string
	onChange func()
	// loseReplies lets a call that changes or creates a task reach the queue, and then drops the reply.
	loseReplies atomic.Bool
}

// beforeChange runs meddle once, when the next changing call has left taskdeck
// and has not reached the queue.
func (t *requestLog) beforeChange(meddle func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.onChange = sync.OnceFunc(meddle)
}

const changingCall = "POST /api/queue/v1/task/"

func (t *requestLog) RoundTrip(r *http.Request) (*http.Response, error) {
	t.mu.Lock()
	request, meddle := r.Method+" "+r.URL.Path, t.onChange
	t.requests = append(t.requests, request)
	t.mu.Unlock()
	if meddle != nil && strings.HasPrefix(request, changingCall) {
		meddle()
	}
	resp, err := t.next.RoundTrip(r)
	if err == nil && r.Method != http.MethodGet && strings.Contains(request, "/v1/task/") && t.loseReplies.Load() {
		return nil, errors.Join(io.ErrUnexpectedEOF, resp.Body.Close())
	}
	return resp, err
}

// matching returns the requests so far that hold the text, as "METHOD path".
func (t *requestLog) matching(text string) []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(t.requests), func(r string) bool { return !strings.Contains(r, text) })
}

// changedTasks lists the tasks that a changing call was sent for, in order.
func (t *requestLog) changedTasks() (ids []model.TaskID) {
	for _, request := range t.matching(changingCall) {
		ids = append(ids, model.TaskID(strings.Split(request, "/")[5]))
	}
	return ids
}

// api returns Taskcluster's official client, with its retries off. Nil credentials are anonymous.
func (w *world) api(service string, as *tcclient.Credentials) *tcclient.Client {
	once := backoff.NewExponentialBackOff()
	once.MaxElapsedTime = -1
	return &tcclient.Client{
		Credentials: as, Authenticate: as != nil, RootURL: w.rootURL, ServiceName: service, APIVersion: "v1",
		HTTPClient:        &http.Client{Transport: w.transport},
		HTTPBackoffClient: &httpbackoff.Client{BackOffSettings: once},
	}
}

func (w *world) queue() *tcqueue.Queue { return (*tcqueue.Queue)(w.api("queue", w.admin)) }
func (w *world) auth() *tcauth.Auth    { return (*tcauth.Auth)(w.api("auth", w.admin)) }

// rawCall makes a call without taskdeck, and returns its HTTP status.
func (w *world) rawCall(as *tcclient.Credentials, service, method, route string) int {
	w.Helper()
	summary, err := w.api(service, as).Request(nil, method, route, nil)
	if summary.HTTPResponse == nil {
		w.Fatalf("%s %s: %v", method, route, err)
	}
	return summary.HTTPResponse.StatusCode
}

// rawAct asks the queue to act on a task without taskdeck, and returns the HTTP status.
func (w *world) rawAct(as *tcclient.Credentials, verb model.Verb, id model.TaskID) int {
	w.Helper()
	return w.rawCall(as, "queue", http.MethodPost, "/task/"+string(id)+"/"+string(verb))
}

func (w *world) json(value any) string {
	w.Helper()
	data, err := json.Marshal(value)
	w.check(err)
	return string(data)
}

// rawSend makes a call with a body without taskdeck, and returns its HTTP status.
func (w *world) rawSend(as *tcclient.Credentials, method, route string, body any) int {
	w.Helper()
	summary, err := w.api("queue", as).Request([]byte(w.json(body)), method, route, nil)
	if summary.HTTPResponse == nil {
		w.Fatalf("%s %s: %v", method, route, err)
	}
	return summary.HTTPResponse.StatusCode
}

// isAfterV44 reports whether the queue has the routes that came after v44.
func (w *world) isAfterV44() bool {
	return w.rawCall(w.admin, "queue", http.MethodPost, "/tasks/status") != http.StatusNotFound
}

func (w *world) check(err error) {
	w.Helper()
	if call, ok := errors.AsType[*tcclient.APICallException](err); ok && call.CallSummary.HTTPResponseBody != "" {
		w.Fatal(call.CallSummary.HTTPResponseBody)
	} else if err != nil {
		w.Fatal(err)
	}
}

// checkCall fails the case if a call failed, and ignores its reply.
func (w *world) checkCall(_ any, err error) {
	w.Helper()
	w.check(err)
}

func (w *world) eventually(what string, holds func() bool) {
	w.Helper()
	for limit := time.Now().Add(eventualTimeout); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(limit) {
			w.Fatalf("still not so after %v: %s", eventualTimeout, what)
		}
	}
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
