package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v3"
	"github.com/taskcluster/httpbackoff/v3"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/model"
	"taskdeck/model/action"
)

const (
	// A deployment that has never answered gets firstContact, so that a wrong
	// address is reported in seconds. After that, a call may be silent for stallLimit.
	firstContact = 8 * time.Second
	stallLimit   = 30 * time.Second
	callLimit    = 3 * time.Minute
	// maxReply is twenty times a full page of real tasks.
	maxReply = 128 << 20

	readAttempts  = 4
	maxRetryAfter = time.Minute
	readsInFlight = 32
	// The Date header has whole seconds and arrives late, so a smaller skew is noise.
	noticeableSkew = 5 * time.Second
)

var (
	errStalled  = errors.New("stalled")
	errTooLarge = errors.New("too large")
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

// request is one API call.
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
	// signedOnly forbids the fall back to reading anonymously.
	signedOnly bool
	// reword, if set, has the last word on a service's refusal.
	reword func(message string, fault *model.Fault)
}

// deployment makes calls to one deployment as one identity.
type deployment struct {
	identity model.Identity
	// endpoint is where calls go: the root URL, or a task's proxy.
	endpoint    string
	credentials *tcclient.Credentials
	transport   http.RoundTripper
	userAgent   string
	readOn      bool

	reads     chan struct{}
	reached   atomic.Bool
	skew      atomic.Int64
	refusal   atomic.Pointer[model.Fault]
	unbatched atomic.Bool
	// learning is held by whoever is finding out about batches, and guards learned.
	learning chan struct{}
	learned  bool
}

func newTransport() *http.Transport {
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: firstContact}).DialContext,
		TLSHandshakeTimeout: firstContact,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: action.MaxConcurrency + readsInFlight,
		// Below the 5 s after which Node closes an idle connection. A change sent
		// on a connection that is just closing would have an unknown fate.
		IdleConnTimeout: 4 * time.Second,
	}
}

// Now is the deployment's time, as far as its replies have shown it. It is the
// wall clock alone: the monotonic one stands still while a laptop sleeps.
func (d *deployment) Now() time.Time { return time.Now().Round(0).Add(time.Duration(d.skew.Load())) }

// Refusal is the objection to the credentials, while reads go on without them.
func (d *deployment) Refusal() error {
	if fault := d.refusal.Load(); fault != nil {
		return fault
	}
	return nil
}

// read makes a call that changes nothing, and tries again after a passing failure.
func read[T wireReply](ctx context.Context, d *deployment, r request) (T, error) {
	pauses := backoff.NewExponentialBackOff()
	pauses.InitialInterval, pauses.Multiplier = 200*time.Millisecond, 2
	pauses.Reset()
	for attempt := 1; ; attempt++ {
		var reply T
		select {
		case d.reads <- struct{}{}:
		case <-ctx.Done():
			return reply, ctx.Err()
		}
		fault := d.readOnce(ctx, r, into(&reply))
		<-d.reads
		switch {
		case ctx.Err() != nil:
			return reply, ctx.Err()
		case fault == nil:
			return reply, nil
		case attempt == 1 && d.mayLack(ctx, r.service, fault):
			continue
		case fault.Kind != model.Unavailable || attempt == readAttempts || fault.RetryAfter > maxRetryAfter:
			return reply, fault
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

func (w wirePing) check() error {
	if !w.Alive {
		return invalidf("no %s", "sign of life")
	}
	return nil
}

// mayLack tells a deployment without one of the optional services from a wrong
// root URL. A first reply looks the same for both, so the queue decides.
func (d *deployment) mayLack(ctx context.Context, s service, fault *model.Fault) bool {
	if s == queue || s == auth || fault.Kind != model.Unreachable || fault.Delivery != model.Refused {
		return false
	}
	if !d.reached.Load() {
		// An answer sets reached, and a failure leaves the first fault standing.
		_, _ = read[wirePing](ctx, d, request{service: queue, method: http.MethodGet, route: "/ping", doing: "reach the queue"})
	}
	return d.reached.Load()
}

// into decodes and checks a reply.
func into[T wireReply](reply *T) func([]byte) error {
	return func(body []byte) error {
		if err := json.Unmarshal(body, reply); err != nil {
			return err
		}
		return (*reply).check()
	}
}

func (d *deployment) readOnce(ctx context.Context, r request, decode func([]byte) error) *model.Fault {
	refusal := d.refusal.Load()
	if refusal == nil || r.signedOnly {
		fault := d.call(ctx, r, d.credentials, decode)
		// A refusal for want of scopes also shows that the credentials are good again.
		if r.signedOnly && (fault == nil || fault.Kind == model.MissingScopes) {
			d.refusal.Store(nil)
		}
		if fault == nil || fault.Kind != model.BadCredentials || !d.readOn || d.credentials == nil {
			return fault
		}
		refusal = fault
		if d.refusal.Store(refusal); r.signedOnly {
			return refusal
		}
	}
	fault := d.call(ctx, r, nil, decode)
	if fault != nil && fault.Kind == model.MissingScopes {
		return refusal
	}
	return fault
}

// noRetries turns the Taskcluster client's own retries off. It would repeat a
// POST for 15 minutes, and log each attempt over the screen.
func noRetries() *httpbackoff.Client {
	settings := backoff.NewExponentialBackOff()
	settings.MaxElapsedTime, settings.Clock = time.Nanosecond, &runningClock{}
	return &httpbackoff.Client{BackOffSettings: settings}
}

// runningClock is later each time it is read. A coarse or simulated clock can
// show no time spent, and the backoff library would then allow a retry.
type runningClock struct{ now time.Time }

func (c *runningClock) Now() time.Time {
	c.now = c.now.Add(time.Hour)
	return c.now
}

// call makes exactly one request.
func (d *deployment) call(ctx context.Context, r request, credentials *tcclient.Credentials, decode func([]byte) error) *model.Fault {
	ctx, cancel := context.WithTimeoutCause(ctx, callLimit, errStalled)
	defer cancel()
	x := &exchange{deployment: d}
	api := tcclient.Client{
		Credentials: credentials, Authenticate: credentials != nil,
		RootURL: d.endpoint, ServiceName: string(r.service), APIVersion: "v1",
		HTTPClient: x, Context: ctx, HTTPBackoffClient: noRetries(),
	}
	// The client's error is not passed on, as it can quote the request's headers.
	// The exchange has the same facts.
	_, _ = api.Request(r.body, r.method, r.route, r.query)
	switch {
	case !x.attempted:
		fault := model.Faultf(model.BadCredentials, "the request to %s could not be signed", d.host()).Advise("%s", d.credentialAdvice())
		fault.Delivery = model.NotSent
		return fault
	case x.err != nil:
		return d.transportFault(x)
	case x.status != http.StatusOK:
		return d.statusFault(r, x)
	}
	if err := decode(x.body); err != nil {
		return d.replyFault(x, err)
	}
	d.reached.Store(true)
	return nil
}

// exchange is the HTTP client of one call. It keeps the reply for itself, since
// the Taskcluster client would copy it twice, with no limit on size or time, and
// ignore a body that is cut off.
type exchange struct {
	*deployment
	attempted bool
	// The transport may report on a connection from another goroutine.
	dialing, connected atomic.Bool
	status             int
	header             http.Header
	body               []byte
	err                error
}

func (x *exchange) Do(req *http.Request) (*http.Response, error) {
	x.attempted = true
	ctx, cancel := context.WithCancelCause(req.Context())
	defer cancel(nil)
	patience := firstContact
	if x.reached.Load() {
		patience = stallLimit
	}
	watchdog := time.AfterFunc(patience, func() { cancel(errStalled) })
	defer watchdog.Stop()
	req = req.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: func(string) { x.dialing.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { x.connected.Store(true) },
	}))
	req.Header.Set("User-Agent", x.userAgent)
	// A bare round trip follows no redirect, so credentials cannot be led elsewhere.
	left := time.Now().Round(0)
	resp, err := x.transport.RoundTrip(req)
	if err == nil {
		defer resp.Body.Close()
		x.status, x.header = resp.StatusCode, resp.Header
		x.noteDate(left)
		x.body, err = readCapped(resp.Body, func() { watchdog.Reset(stallLimit) })
	}
	if err != nil {
		if x.err = err; errors.Is(context.Cause(ctx), errStalled) {
			x.err = errStalled
		}
		return nil, x.err
	}
	return &http.Response{StatusCode: x.status, Header: http.Header{}, Body: http.NoBody}, nil
}

// noteDate learns the deployment's clock. The reply was dated at some time since
// the request left, so one that was slow to come says nothing against the estimate.
func (x *exchange) noteDate(left time.Time) {
	date, err := http.ParseTime(x.header.Get("Date"))
	if err != nil {
		return
	}
	// The estimate moves only when it is clearly wrong, so that Now does not jitter.
	least, most, skew := time.Until(date), date.Sub(left), time.Duration(x.skew.Load())
	if skew < least-noticeableSkew || skew > most+noticeableSkew {
		x.skew.Store(int64(min(max(skew, least), most)))
	}
}

func readCapped(body io.Reader, progress func()) ([]byte, error) {
	var all bytes.Buffer
	chunk := make([]byte, 16<<10)
	for {
		progress()
		n, err := body.Read(chunk)
		all.Write(chunk[:n])
		switch {
		case all.Len() > maxReply:
			return nil, errTooLarge
		case err == io.EOF: // Read returns it bare, and a wrapped one is a cut-off body
			return all.Bytes(), nil
		case err != nil:
			return nil, err
		}
	}
}
