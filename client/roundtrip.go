package client

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/model"
	"taskdeck/model/action"
)

const (
	// Until a deployment has answered once, a reply's header must come within firstContactLimit, so that a wrong address is reported in
	// seconds. Dialing and the TLS handshake always have that limit. Any other silence may last for stallLimit, and a whole call for callLimit.
	firstContactLimit = 8 * time.Second
	stallLimit        = 30 * time.Second
	callLimit         = 3 * time.Minute
	socketDialTimeout = 30 * time.Second // for a WebSocket
	// A reply that brings fewer than minProgress bytes in stallLimit counts as stalled.
	minProgress = 4 << 10
	// maxReply is in bytes, after decompression. It is twenty times a full page of real tasks.
	maxReply = 128 << 20
	// A smaller error in the estimate of the deployment's clock is not corrected, since the Date header has whole seconds and arrives late.
	noticeableSkew = 5 * time.Second
)

var (
	errStalled  = errors.New("stalled")   // silent for too long
	errTooSlow  = errors.New("too slow")  // past callLimit
	errTooLarge = errors.New("too large") // past maxReply
)

func newTransport() *http.Transport {
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: firstContactLimit}).DialContext,
		TLSHandshakeTimeout: firstContactLimit,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: action.MaxConcurrency + readsInFlight,
		// This is below the 5 s after which Node closes an idle connection. If a change were sent on a connection that is just closing,
		// nobody could tell whether it arrived.
		IdleConnTimeout: 4 * time.Second,
	}
}

// call makes exactly one request, and passes the body of a 200 reply to decode. It returns nil if all went well.
func (c *connection) call(ctx context.Context, r request, credentials *tcclient.Credentials, decode decoder) *model.Fault {
	ctx, cancel := context.WithTimeoutCause(ctx, callLimit, errTooSlow)
	defer cancel()
	req, err := c.newRequest(ctx, r, credentials)
	if err != nil {
		// The error is not passed on, as it can quote the credentials.
		return c.adviseOnCredentials(notSent(model.BadCredentials, "the request to %s could not be signed", c.host()))
	}
	trip := &roundTrip{connection: c}
	switch err := trip.run(req, decode); {
	case err != nil:
		return c.transportFault(trip, err)
	case trip.status != http.StatusOK:
		return c.statusFault(r, trip)
	case trip.malformed != nil:
		return c.replyFault(trip)
	}
	c.reached.Store(true)
	trip.learnClock()
	return nil
}

// newRequest makes the HTTP request, and signs it unless credentials is nil. The Taskcluster client is used only for
// signing, because its own calls would repeat a POST for 15 minutes, and read a reply with no limit on size or time.
func (c *connection) newRequest(ctx context.Context, r request, credentials *tcclient.Credentials) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, r.method, c.endpoint+"/api/"+string(r.service)+"/v1"+r.route, bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	req.URL.RawQuery = r.query.Encode()
	req.Header.Set("User-Agent", c.userAgent)
	if len(r.body) > 0 {
		req.Header.Set("Content-Type", "application/json")
	}
	if credentials != nil {
		err = credentials.SignRequest(req)
	}
	return req, err
}

// roundTrip records how one request and its reply went, so that a failure can be described.
type roundTrip struct {
	*connection
	// The request was certainly not sent if dialing is true and connected is not. The transport may set them from another goroutine.
	dialing, connected atomic.Bool
	status             int
	header             http.Header
	// sent is when the request was sent, and answered when the reply's header came.
	sent, answered time.Time
	// body is kept only if the status is not 200.
	body []byte
	// malformed is why a 200 reply could not be decoded.
	malformed error
}

// run sends the request and reads the reply. Its error says why no whole reply came.
func (trip *roundTrip) run(req *http.Request, decode decoder) error {
	ctx, cancel := context.WithCancelCause(req.Context())
	defer cancel(nil)
	maxSilence := firstContactLimit
	if trip.reached.Load() {
		maxSilence = stallLimit
	}
	watchdog := time.AfterFunc(maxSilence, func() { cancel(errStalled) })
	defer watchdog.Stop()
	req = req.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: func(string) { trip.dialing.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { trip.connected.Store(true) },
	}))
	trip.sent = time.Now()
	// RoundTrip follows no redirect, so the credentials cannot be sent to another host.
	resp, err := trip.transport.RoundTrip(req)
	if err == nil {
		defer resp.Body.Close()
		trip.status = resp.StatusCode
		trip.header = resp.Header
		trip.answered = time.Now()
		watchdog.Reset(stallLimit)
		body := &boundedBody{source: resp.Body, progress: func() { watchdog.Reset(stallLimit) }}
		if trip.status == http.StatusOK {
			// A good reply is decoded as it arrives, so that no page is ever in memory whole.
			trip.malformed = decode(body)
		} else {
			trip.body, _ = io.ReadAll(body) // body.err has any failure
		}
		err = body.err
	}
	if cause := context.Cause(ctx); err != nil && (errors.Is(cause, errStalled) || errors.Is(cause, errTooSlow)) {
		return cause
	}
	return err
}

// learnClock estimates the deployment's clock from a reply's Date header. The header was written between trip.sent and
// trip.answered, so a slow reply gives only wide bounds.
func (trip *roundTrip) learnClock() {
	date, err := http.ParseTime(trip.header.Get("Date"))
	if err != nil {
		return
	}
	// The estimate moves only when it is clearly wrong, so that Now does not jitter.
	leastSkew := date.Sub(trip.answered)
	mostSkew := date.Sub(trip.sent)
	skew := time.Duration(trip.clockSkew.Load())
	if skew < leastSkew-noticeableSkew || skew > mostSkew+noticeableSkew {
		trip.clockSkew.Store(int64(min(max(skew, leastSkew), mostSkew)))
	}
}

// boundedBody ends a reply that is too large, and calls progress after every minProgress bytes.
type boundedBody struct {
	source   io.Reader
	progress func()
	size     int   // bytes read so far
	err      error // why the body could not be read to its end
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

// dialSocket opens a WebSocket. It sends no credentials, and follows no redirect. status is that of the HTTP reply, or 0 if none came.
func (c *connection) dialSocket(ctx context.Context, address string, subprotocols ...string) (socket *websocket.Conn, status int, err error) {
	ctx, cancel := context.WithTimeout(ctx, socketDialTimeout)
	defer cancel()
	noRedirects := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	socket, resp, err := websocket.Dial(ctx, address, &websocket.DialOptions{ //nolint:bodyclose // the library closes it
		HTTPClient: &http.Client{Transport: c.transport, CheckRedirect: noRedirects}, HTTPHeader: http.Header{"User-Agent": {c.userAgent}},
		Subprotocols: subprotocols,
	})
	if resp != nil {
		status = resp.StatusCode
	}
	return socket, status, err
}
