package client

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v3"
	"github.com/taskcluster/httpbackoff/v3"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/model"
	"taskdeck/model/action"
)

const (
	// A deployment that has never answered gets firstContactLimit, so that a wrong
	// address is reported in seconds. After that, a call may be silent for stallLimit.
	firstContactLimit = 8 * time.Second
	stallLimit        = 30 * time.Second
	callLimit         = 3 * time.Minute
	// A reply that brings fewer than minProgress bytes in stallLimit counts as stalled.
	minProgress = 4 << 10
	// maxReply is twenty times a full page of real tasks. It counts unpacked bytes.
	maxReply = 128 << 20
	// The Date header has whole seconds and arrives late, so a smaller skew is noise.
	noticeableSkew = 5 * time.Second
)

var (
	errStalled  = errors.New("stalled")
	errTooSlow  = errors.New("too slow")
	errTooLarge = errors.New("too large")
)

func newTransport() *http.Transport {
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: firstContactLimit}).DialContext,
		TLSHandshakeTimeout: firstContactLimit,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: action.MaxConcurrency + readsInFlight,
		// Below the 5 s after which Node closes an idle connection. A change sent
		// on a connection that is just closing would have an unknown fate.
		IdleConnTimeout: 4 * time.Second,
	}
}

// noRetries turns the Taskcluster client's own retries off. It would repeat a
// POST for 15 minutes, and log each attempt over the screen.
func noRetries() *httpbackoff.Client {
	settings := backoff.NewExponentialBackOff()
	settings.MaxElapsedTime = time.Nanosecond
	settings.Clock = &runningClock{}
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
func (c *connection) call(ctx context.Context, r request, credentials *tcclient.Credentials, decode decoder) *model.Fault {
	ctx, cancel := context.WithTimeoutCause(ctx, callLimit, errTooSlow)
	defer cancel()
	x := &exchange{connection: c, decode: decode}
	api := tcclient.Client{
		Credentials: credentials, Authenticate: credentials != nil,
		RootURL: c.endpoint, ServiceName: string(r.service), APIVersion: "v1",
		HTTPClient: x, Context: ctx, HTTPBackoffClient: noRetries(),
	}
	// The client's error is not passed on, as it can quote the request's headers.
	// The exchange has the same facts.
	_, _ = api.Request(r.body, r.method, r.route, r.query)
	switch {
	case !x.attempted:
		return notSent(model.BadCredentials, "the request to %s could not be signed", c.host()).Advise("%s", c.credentialAdvice())
	case x.err != nil:
		return c.transportFault(x)
	case x.status != http.StatusOK:
		return c.statusFault(r, x)
	case x.malformed != nil:
		return c.replyFault(x)
	}
	c.reached.Store(true)
	x.learnClock()
	return nil
}

// exchange is the HTTP client of one call. It reads the reply itself, and hands the Taskcluster client an empty body.
// That client would copy the body twice, with no limit on size or time, and not notice if it was cut off.
type exchange struct {
	*connection
	decode decoder
	// attempted stays false if the Taskcluster client could not sign the request.
	attempted bool
	// dialing and connected tell whether the request can have left. The transport may set them from another goroutine.
	dialing, connected atomic.Bool
	status             int
	header             http.Header
	// sent is when the request was sent, and answered when the reply's header came.
	sent, answered time.Time
	// body is kept only of a reply other than 200.
	body []byte
	// err is why no whole reply came, and malformed why it could not be decoded.
	err, malformed error
}

func (x *exchange) Do(req *http.Request) (*http.Response, error) {
	x.attempted = true
	ctx, cancel := context.WithCancelCause(req.Context())
	defer cancel(nil)
	maxSilence := firstContactLimit
	if x.reached.Load() {
		maxSilence = stallLimit
	}
	watchdog := time.AfterFunc(maxSilence, func() { cancel(errStalled) })
	defer watchdog.Stop()
	req = req.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: func(string) { x.dialing.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { x.connected.Store(true) },
	}))
	req.Header.Set("User-Agent", x.userAgent)
	x.sent = time.Now()
	// A bare round trip follows no redirect, so credentials cannot be led elsewhere.
	resp, err := x.transport.RoundTrip(req)
	if err == nil {
		defer resp.Body.Close()
		x.status = resp.StatusCode
		x.header = resp.Header
		x.answered = time.Now()
		watchdog.Reset(stallLimit)
		err = x.receive(&boundedBody{source: resp.Body, progress: func() { watchdog.Reset(stallLimit) }})
	}
	if err != nil {
		x.err = err
		if cause := context.Cause(ctx); errors.Is(cause, errStalled) || errors.Is(cause, errTooSlow) {
			x.err = cause
		}
		return nil, x.err
	}
	return &http.Response{StatusCode: x.status, Header: http.Header{}, Body: http.NoBody}, nil
}

// receive decodes a good reply as it arrives, so that no page is ever held whole.
func (x *exchange) receive(body *boundedBody) error {
	if x.status == http.StatusOK {
		x.malformed = x.decode(body)
	} else {
		// A failure is returned below, as body.err.
		x.body, _ = io.ReadAll(body)
	}
	return body.err
}

// learnClock estimates the deployment's clock from a reply's Date header. The header was written between x.sent and
// x.answered, so a slow reply gives only wide bounds.
func (x *exchange) learnClock() {
	date, err := http.ParseTime(x.header.Get("Date"))
	if err != nil {
		return
	}
	// The estimate moves only when it is clearly wrong, so that Now does not jitter.
	least := date.Sub(x.answered)
	most := date.Sub(x.sent)
	skew := time.Duration(x.clockSkew.Load())
	if skew < least-noticeableSkew || skew > most+noticeableSkew {
		x.clockSkew.Store(int64(min(max(skew, least), most)))
	}
}

// boundedBody ends a reply that is too large, and calls progress after every minProgress bytes.
type boundedBody struct {
	source   io.Reader
	progress func()
	size     int
	err      error
}

func (b *boundedBody) Read(p []byte) (int, error) {
	// An error is repeated on the next read, because the JSON package overlooks an error that comes with data.
	if b.err != nil {
		return 0, b.err
	}
	n, err := b.source.Read(p)
	if (b.size+n)/minProgress > b.size/minProgress {
		b.progress()
	}
	b.size += n
	if b.size > maxReply {
		err = errTooLarge
	}
	if err != io.EOF { // a wrapped io.EOF means that the body was cut off
		b.err = err
	}
	return n, err
}
