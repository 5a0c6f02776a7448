//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

// group is the id of the task group to which deployment.add adds tasks.
var group = sim.ID("group")

// anHourAgo is a creation time for watched tasks. If a task is new, a watch waits ten more seconds in case others follow.
var anHourAgo = time.Now().Add(-time.Hour)

// deployment is a simulator served from the test process. No worker runs, so nothing moves by itself.
type deployment struct {
	*sim.Deployment
	t   testing.TB
	url string

	// laterPages blocks requests for every page of a group but the first, while holdLaterPages has it locked.
	laterPages sync.RWMutex
}

// serve serves a simulator on loopback, and points the user at it with these credentials.
func (u *user) serve(simulated *sim.Deployment, clientID, token string) *deployment {
	d := &deployment{Deployment: simulated, t: u.t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/task-group/") && r.URL.Query().Get("continuationToken") != "" {
			d.laterPages.RLock()
			defer d.laterPages.RUnlock()
		}
		simulated.ServeHTTP(w, r)
	}))
	u.t.Cleanup(server.Close)
	d.url = server.URL
	u.setenv("TASKCLUSTER_ROOT_URL="+d.url, "TASKCLUSTER_CLIENT_ID="+clientID, "TASKCLUSTER_ACCESS_TOKEN="+token)
	return d
}

// onEmpty signs a new user in to an empty deployment, with every scope of the queue.
func onEmpty(t testing.TB) (*user, *deployment) {
	u := newUser(t)
	return u, u.serveEmpty(sim.Options{PageSize: 50})
}

func (u *user) serveEmpty(options sim.Options) *deployment {
	simulated := sim.New(options)
	client := sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: []string{"queue:*"}}
	simulated.SetClient(client)
	return u.serve(simulated, client.ID, client.AccessToken)
}

// onDemo signs a new user in to the demo's deployment.
func onDemo(t *testing.T, identity string) (*user, *deployment) {
	u := newUser(t)
	who, ok := demo.Lookup(identity)
	if !ok {
		t.Fatalf("the demo has no identity %q", identity)
	}
	return u, u.serve(demo.New(demo.Options{}).Deployment, who.ClientID, who.AccessToken)
}

// add adds a task with one run to group, and returns its id.
func (d *deployment) add(name string, state sim.State) string {
	return d.AddTask(sim.Task{Name: name, GroupID: group, ProjectID: "app/test", Runs: []sim.Run{{State: state}}})
}

// addFailed adds failed tasks named chunk-000 and up. It returns the calls that rerun them, in the form that checkSent takes.
func (d *deployment) addFailed(count int) (reruns []string) {
	for i := range count {
		name := fmt.Sprintf("chunk-%03d", i)
		d.add(name, sim.Failed)
		reruns = append(reruns, "rerunTask "+name)
	}
	return reruns
}

func (d *deployment) holdLaterPages() (release func()) {
	d.laterPages.Lock()
	release = sync.OnceFunc(d.laterPages.Unlock)
	d.t.Cleanup(release)
	return release
}

// checkSent checks that the deployment received exactly these changing calls, in any
// order. Each is an API method and a task name, as in "rerunTask build".
func (d *deployment) checkSent(want ...string) {
	d.t.Helper()
	var got []string
	for _, call := range d.Calls() {
		if call.Changing {
			task, _ := d.Task(call.ID)
			got = append(got, call.Method+" "+task.Name)
		}
	}
	slices.Sort(got)
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), got); diff != "" {
		d.t.Errorf("changing calls (-want +got):\n%s", diff)
	}
}
