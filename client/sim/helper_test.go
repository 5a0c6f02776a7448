package sim_test

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/cenkalti/backoff/v3"
	"github.com/taskcluster/httpbackoff/v3"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcauth"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcindex"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/client/sim"
)

const testPool = "proj-test/ci"

// fixture is a simulated deployment, with helpers that call it through Taskcluster's own Go client.
type fixture struct {
	*sim.Deployment
	t testing.TB
	// root has every scope.
	root      *tcclient.Credentials
	rootURL   string
	transport tcclient.ReducedHTTPClient
}

// newFixture uses no socket, so a test can run on synctest's clock.
func newFixture(tb testing.TB, opts sim.Options) *fixture {
	d := sim.New(opts)
	f := &fixture{Deployment: d, t: tb, rootURL: "https://tc.invalid", transport: &http.Client{Transport: d.Transport()}}
	f.root = f.credentials("root", "*")
	return f
}

func newLoopbackFixture(tb testing.TB) *fixture {
	f := newFixture(tb, sim.Options{})
	server := httptest.NewServer(f.Deployment)
	tb.Cleanup(server.Close)
	f.rootURL, f.transport = server.URL, server.Client()
	return f
}

// credentials creates or replaces a client with these scopes.
func (f *fixture) credentials(id string, scopes ...string) *tcclient.Credentials {
	f.SetClient(sim.Client{ID: id, AccessToken: "token-of-" + id, Scopes: scopes})
	return &tcclient.Credentials{ClientID: id, AccessToken: "token-of-" + id}
}

func (f *fixture) client(service string, creds *tcclient.Credentials) *tcclient.Client {
	once := backoff.NewExponentialBackOff()
	once.MaxElapsedTime = time.Nanosecond
	once.Clock = tickingClock{new(time.Time)}
	return &tcclient.Client{
		Credentials:       creds,
		Authenticate:      creds != nil,
		RootURL:           f.rootURL,
		ServiceName:       service,
		APIVersion:        "v1",
		HTTPClient:        f.transport,
		HTTPBackoffClient: &httpbackoff.Client{BackOffSettings: once},
	}
}

// tickingClock advances a second at each reading, so that the client's time for retries runs out even under synctest, and it never retries.
type tickingClock struct{ now *time.Time }

func (c tickingClock) Now() time.Time {
	*c.now = c.now.Add(time.Second)
	return *c.now
}

func (f *fixture) queue(creds *tcclient.Credentials) *tcqueue.Queue {
	return (*tcqueue.Queue)(f.client("queue", creds))
}

func (f *fixture) auth(creds *tcclient.Credentials) *tcauth.Auth {
	return (*tcauth.Auth)(f.client("auth", creds))
}

func (f *fixture) index(creds *tcclient.Credentials) *tcindex.Index {
	return (*tcindex.Index)(f.client("index", creds))
}

// answer is a reply as the client saw it.
type answer struct {
	Status  int    `json:"-"`
	Body    string `json:"-"`
	Code    string
	Message string
}

func newAnswer(status int, body string) answer {
	a := answer{Status: status, Body: body}
	_ = json.Unmarshal([]byte(body), &a) // only errors have a code and message
	return a
}

// answerOf turns the result of a client method into an answer.
func answerOf[T any](_ T, err error) answer {
	var failure *tcclient.APICallException
	switch {
	case err == nil:
		return answer{Status: http.StatusOK}
	case errors.As(err, &failure) && failure.CallSummary.HTTPResponse != nil:
		return newAnswer(failure.CallSummary.HTTPResponse.StatusCode, failure.CallSummary.HTTPResponseBody)
	}
	return answer{Message: err.Error()}
}

// send makes a request such as "GET queue/v1/ping", for routes and inputs
// that the client has no method for.
func (f *fixture) send(creds *tcclient.Credentials, request, body string) answer {
	f.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	r := httptest.NewRequest(method, f.rootURL+"/api/"+path, strings.NewReader(body))
	if creds != nil {
		f.check(creds.SignRequest(r))
	}
	w := httptest.NewRecorder()
	f.ServeHTTP(w, r)
	return newAnswer(w.Code, w.Body.String())
}

func (f *fixture) check(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) expect(got answer, status int, words ...string) {
	f.t.Helper()
	if got.Status != status {
		f.t.Fatalf("status %d, want %d: %s %s", got.Status, status, got.Message, got.Body)
	}
	for _, word := range words {
		if !strings.Contains(got.Body, word) {
			f.t.Errorf("reply lacks %q: %s", word, got.Body)
		}
	}
}

func (f *fixture) decode(got answer, into any) {
	f.t.Helper()
	f.expect(got, http.StatusOK)
	f.check(json.Unmarshal([]byte(got.Body), into))
}

func (f *fixture) task(id string) sim.Task {
	f.t.Helper()
	task, ok := f.Task(id)
	if !ok {
		f.t.Fatalf("no task %s", id)
	}
	return task
}

func (f *fixture) expectState(id string, want sim.State) {
	f.t.Helper()
	if task := f.task(id); task.State() != want {
		f.t.Fatalf("task %s is %s, want %s", task.Name, task.State(), want)
	}
}

func runs(states ...sim.State) []sim.Run {
	out := make([]sim.Run, len(states))
	for i, s := range states {
		out[i].State = s
	}
	return out
}

func definition(name string) *tcqueue.TaskDefinitionRequest {
	now := time.Now()
	return &tcqueue.TaskDefinitionRequest{
		TaskQueueID: testPool,
		Created:     tcclient.Time(now),
		Deadline:    tcclient.Time(now.Add(time.Hour)),
		Expires:     tcclient.Time(now.Add(48 * time.Hour)),
		Payload:     json.RawMessage(`{}`),
		Metadata:    tcqueue.TaskMetadata{Name: name, Owner: "dev@example.com", Source: "https://example.com/repo"},
	}
}

func (f *fixture) create(def *tcqueue.TaskDefinitionRequest) string {
	f.t.Helper()
	id := sim.ID(def.Metadata.Name)
	f.expect(answerOf(f.queue(f.root).CreateTask(id, def)), http.StatusOK)
	return id
}

func (f *fixture) act(creds *tcclient.Credentials, action, id string) answer {
	f.t.Helper()
	q := f.queue(creds)
	switch action {
	case "cancel":
		return answerOf(q.CancelTask(id))
	case "rerun":
		return answerOf(q.RerunTask(id))
	case "schedule":
		return answerOf(q.ScheduleTask(id))
	}
	f.t.Fatalf("unknown action %q", action)
	return answer{}
}
