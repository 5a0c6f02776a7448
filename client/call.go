package client

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v3"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/model"
)

const (
	readAttempts = 4
	// A read is not tried again if the reply's Retry-After asks for a longer wait than maxRetryAfter.
	maxRetryAfter = time.Minute
	// A read whose attempts have taken retryTimeLimit is not tried again, so as to spare a slow deployment.
	retryTimeLimit = time.Minute
	readsInFlight  = 32
)

// service is a Taskcluster service, by its name in URLs.
type service string

const (
	auth          service = "auth"
	queue         service = "queue"
	index         service = "index"
	hooks         service = "hooks"
	github        service = "github"
	workerManager service = "worker-manager"
)

// optional reports whether a deployment can work without the service.
func (s service) optional() bool { return s != queue && s != auth }

// request is a call to a service, with the words that its errors use.
type request struct {
	service service
	method  string
	// route is already escaped.
	route string
	query url.Values
	body  []byte
	// doing completes "cannot …" in an error.
	doing string
	// missing completes "the deployment has no …" in an error.
	missing string
	// signedOnly forbids falling back to an anonymous read.
	signedOnly bool
	// reword, if set, may change the fault that describes a service's refusal.
	reword func(message string, fault *model.Fault)
}

func get(from service, route, doing string) request {
	return request{service: from, method: http.MethodGet, route: route, doing: doing}
}

// defaultPageSize leaves the size of a page to the service.
const defaultPageSize = 0

// page returns the request for the page that a continuation token leads to, or for the first page if the token is empty.
func (r request) page(token string, size int) request {
	r.query = url.Values{}
	if token != "" {
		r.query.Set("continuationToken", token)
	}
	if size != defaultPageSize {
		r.query.Set("limit", strconv.Itoa(size))
	}
	return r
}

// postList is a read that posts a JSON object with one list under the given name. An empty list goes as [], not null.
func postList[S ~string](to service, route, name string, items []S, doing string) request {
	body, _ := json.Marshal(map[string][]S{name: append([]S{}, items...)}) // strings always encode
	return request{service: to, method: http.MethodPost, route: route, body: body, doing: doing}
}

// connection makes calls to one deployment as one identity.
type connection struct {
	identity model.Identity
	// endpoint is where calls go: the root URL, or a task's proxy.
	endpoint    string
	credentials *tcclient.Credentials
	transport   http.RoundTripper
	userAgent   string
	// anonymousFallback lets reads go on unsigned after the deployment has refused the credentials.
	anonymousFallback bool

	// readSlots limits the reads in flight.
	readSlots chan struct{}
	// reached is set once a Taskcluster service has answered. Until then, a failure may mean that the root URL is wrong.
	reached atomic.Bool
	// clockSkew is how far the deployment's clock is ahead of this machine's, as a time.Duration.
	clockSkew atomic.Int64
	// refusal is set while reads go on unsigned because the deployment has refused the credentials.
	refusal atomic.Pointer[model.Fault]

	// lacksBatches is set if the queue has no batch routes. batchesKnown is set once a reply has shown whether it has them.
	lacksBatches, batchesKnown atomic.Bool
	// batchProbe is the lock of LearnBatches. It is a channel so that a waiting caller can be cancelled.
	batchProbe chan struct{}
}

// Now is the deployment's time, as estimated from its replies. Use it for deadlines and records, but never for measuring a wait, since a
// reply can make it jump.
func (c *connection) Now() time.Time {
	return time.Now().Round(0).Add(time.Duration(c.clockSkew.Load()))
}

// Refusal says why the credentials were refused, while reads go on without them.
func (c *connection) Refusal() error {
	if fault := c.refusal.Load(); fault != nil {
		return fault
	}
	return nil
}

// read makes a call that changes nothing, and tries again after a temporary failure. With an error, the reply is empty.
func read[T wireReply](ctx context.Context, c *connection, r request) (T, error) {
	var empty T
	return readWithRetries(ctx, c, r, empty)
}

// readList is read for a reply that has a list under the given name. next is the continuation token, and is empty on the last page.
func readList[T any](ctx context.Context, c *connection, r request, listName string) (entries []T, next string, err error) {
	reply, err := readWithRetries(ctx, c, r, listReply[T]{listName: listName})
	return reply.entries, reply.next, err
}

// readWithRetries does the work of read and readList. empty is the blank reply, and each attempt decodes into a new copy of it.
func readWithRetries[T wireReply](ctx context.Context, c *connection, r request, empty T) (T, error) {
	pauses := backoff.NewExponentialBackOff()
	pauses.InitialInterval = 200 * time.Millisecond
	pauses.Multiplier = 2
	pauses.Reset()
	var spent time.Duration
	for attempt := 1; ; attempt++ {
		select {
		case c.readSlots <- struct{}{}:
		case <-ctx.Done():
			return empty, ctx.Err()
		}
		reply := empty
		start := time.Now()
		fault := c.readOnce(ctx, r, into(&reply))
		spent += time.Since(start)
		<-c.readSlots
		switch {
		case ctx.Err() != nil:
			return empty, ctx.Err()
		case fault == nil:
			return reply, nil
		case attempt == 1 && c.isServiceMissing(ctx, r.service, fault):
			// The fault may blame the root URL, which is now known to be right. A second attempt reports a missing route instead.
			continue
		case fault.Kind != model.Unavailable || attempt == readAttempts || spent >= retryTimeLimit || fault.RetryAfter > maxRetryAfter:
			return empty, fault
		}
		select {
		case <-time.After(max(pauses.NextBackOff(), fault.RetryAfter)):
		case <-ctx.Done():
		}
	}
}

type wirePing struct {
	Alive bool `json:"alive"`
}

func (w wirePing) check() error { return required(w.Alive, "sign of life") }

// isServiceMissing reports whether a fault means that the deployment lacks an optional service. A wrong root URL gives the same fault,
// so if no service has answered yet, it pings the queue to tell the two apart.
func (c *connection) isServiceMissing(ctx context.Context, s service, fault *model.Fault) bool {
	if !s.optional() || fault.Kind != model.Unreachable || fault.Delivery != model.Refused {
		return false
	}
	if !c.reached.Load() {
		// A good reply sets c.reached. The ping's error is dropped, because the caller reports its own fault.
		_, _ = read[wirePing](ctx, c, get(queue, "/ping", "reach the queue"))
	}
	return c.reached.Load()
}

// readOnce makes one attempt at a read. It may fall back to an unsigned call if the deployment refuses the credentials.
func (c *connection) readOnce(ctx context.Context, r request, decode decoder) *model.Fault {
	refusal := c.refusal.Load()
	if refusal == nil || r.signedOnly {
		fault := c.call(ctx, r, c.credentials, decode)
		// A success shows that the credentials are good again. So does a lack of scopes, which is checked after the signature.
		if r.signedOnly && (fault == nil || fault.Kind == model.MissingScopes) {
			c.refusal.Store(nil)
		}
		if fault == nil || fault.Kind != model.BadCredentials || !c.anonymousFallback || c.credentials == nil {
			return fault
		}
		refusal = fault
		c.refusal.Store(refusal)
		if r.signedOnly {
			return refusal
		}
	}
	fault := c.call(ctx, r, nil, decode)
	if fault != nil && fault.Kind == model.MissingScopes {
		// The read needs credentials, so their refusal is the real cause.
		return refusal
	}
	return fault
}
