// Package sim is a simulated Taskcluster deployment: its services behind one http.Handler, with their scope checks, state changes, paging
// and error shapes.
//
// Its only goroutines serve open sockets, and it reads the time only from Options.Now, so it also runs under testing/synctest. What a real
// deployment does in the background, the simulator does at the start of the next request or method call.
//
// To plant a task, a build or a hook's fire is to store it as given, without the checks of the API call that creates it.
//
// It shares no code with the rest of taskdeck. That makes it an independent check of the scope rules that the preview applies.
package sim

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"time"
)

// Version is the Taskcluster release whose API a Deployment serves.
type Version int

const (
	// Current answers as Taskcluster v106 does.
	Current Version = iota
	// V44 lacks the routes and reply fields that were added after v44.
	V44
)

const defaultPageSize = 1000

// Options configures a Deployment. The zero value is ready to use.
type Options struct {
	// Now is the deployment's clock, time.Now by default. A signed request is refused if the caller's clock is more than 15 minutes from it.
	Now func() time.Time
	// DependencyDelay is how long after a task resolves its dependents learn of it.
	DependencyDelay time.Duration
	// CancelDelay is how long a worker keeps its live log open after its run is cancelled.
	CancelDelay time.Duration
	// Version selects the API to serve.
	Version Version
	// PageSize caps the length of every page, 1000 by default.
	PageSize int
	// Events makes the deployment serve the web-server's WebSocket, which pushes the queue's events.
	Events bool
	// Content makes the content of an s3 artifact that has none, each time the artifact is downloaded. It is called with the deployment
	// locked, so it must not call the deployment.
	Content func(task Task, runID int, name string) []byte
}

// Deployment is the simulated deployment. It is safe for concurrent use.
type Deployment struct {
	mux *http.ServeMux

	*environment // its lock guards all that follows
	auth         *authService
	queue        *queue
	hooks        *hooksService
	github       *githubService
	calls        []*Call
	faults       faultState
}

// New returns an empty deployment on which anyone may read.
func New(opts Options) *Deployment {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.PageSize <= 0 {
		opts.PageSize = defaultPageSize
	}
	env := &environment{opts: opts, started: opts.Now()}
	auth := &authService{environment: env, roles: roleSet{}, clients: map[string]*client{}, expansions: map[string]scopeSet{}}
	q := &queue{
		environment: env,
		auth:        auth,
		pools:       &poolSet{environment: env, byID: map[string]*pool{}},
		index:       &indexService{environment: env, namespaces: map[string]*namespace{"": {}}, entries: map[string]*indexEntry{}},
		tasks:       map[string]*storedTask{},
		groups:      map[string]*group{},
		dependents:  map[string]*sortedList[*storedTask]{},
	}
	d := &Deployment{
		environment: env,
		auth:        auth,
		queue:       q,
		hooks:       &hooksService{queue: q, fires: map[string]map[string][]Fire{}, actionHooks: map[string]ActionHook{}},
		github:      &githubService{environment: env, byGroup: map[string]*build{}},
	}
	q.broker = &broker{environment: env, faults: &d.faults}
	d.SetFaults(Faults{})
	d.mux = d.newMux()
	anonymous := anonymousScopes
	if opts.Events {
		anonymous = append([]string{readPulseScope}, anonymous...)
	}
	d.SetRole("anonymous", anonymous...)
	d.SetClient(Client{ID: queueClientID, AccessToken: rand.Text(), Scopes: []string{"*"}})
	return d
}

var anonymousScopes = []string{
	"auth:current-scopes", "auth:expand-scopes", "auth:get-role:*", "auth:list-roles",
	"github:list-builds",
	"hooks:get:*", "hooks:list-hooks:*", "hooks:list-last-fires:*",
	"index:find-task:*", "index:list-namespaces:*", "index:list-tasks:*",
	"queue:claimed-list:*", "queue:get-artifact:public/*", "queue:get-task:*",
	"queue:list-artifacts:*", "queue:list-dependent-tasks:*", "queue:list-task-group:*",
	"queue:list-task-queues", "queue:pending-count:*", "queue:pending-list:*", "queue:status:*",
	"queue:get-worker:*", "queue:list-workers:*",
	"worker-manager:get-worker-pool:*", "worker-manager:list-worker-pool-errors:*",
	"worker-manager:get-worker:*", "worker-manager:list-worker-pools", "worker-manager:list-workers:*",
}

// ID returns a valid task id that depends only on seed. It never begins with a dash.
func ID(seed string) string {
	sum := sha256.Sum256([]byte(seed))
	sum[0] &= 0x7f
	// A task id is a version 4 UUID.
	sum[6] = sum[6]&0x0f | 0x40
	sum[8] = sum[8]&0x3f | 0x80
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}
