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
		// This is below the 5 s after which Node closes an idle connection. If a change were sent on a connection that is just closing,
		// nobody could tell whether it arrived.
		IdleConnTimeout: 4 * time.Second,
	}
}

// call makes exactly one request.
func (c *connection) call(ctx context.Context, r request, credentials *tcclient.Credentials, decode decoder) *model.Fault {
	ctx, cancel := context.WithTimeoutCause(ctx, callLimit, errTooSlow)
	defer cancel()
	req, err := c.newRequest(ctx, r, credentials)
	if err != nil {
		// The error is not passed on, as it can quote the credentials.
		return c.adviseOnCredentials(notSent(model.BadCredentials, "the request to %s could not be signed", c.host()))
	}
	x := &exchange{connection: c}
	switch err := x.roundTrip(req, decode); {
	case err != nil:
		return c.transportFault(x, err)
	case x.status != http.StatusOK:
		return c.statusFault(r, x)
	case x.malformed != nil:
		return c.replyFault(x)
	}
	c.reached.Store(true)
	x.learnClock()
	return nil
}

// newRequest makes the HTTP request, and signs it unless credentials is nil. The Taskcluster client is used only for
// signing. It would repeat a POST for 15 minutes, and read a reply with no limit on size or time.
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

// exchange records how one request and its reply went.
type exchange struct {
	*connection
	// dialing and connected show whether the request can have been sent. The transport may set them from another goroutine.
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

// roundTrip sends the request and reads the reply. Its error says why no whole reply came.
func (x *exchange) roundTrip(req *http.Request, decode decoder) error {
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
	x.sent = time.Now()
	// RoundTrip follows no redirect, so the credentials cannot be sent to another host.
	resp, err := x.transport.RoundTrip(req)
	if err == nil {
		defer resp.Body.Close()
		x.status = resp.StatusCode
		x.header = resp.Header
		x.answered = time.Now()
		watchdog.Reset(stallLimit)
		err = x.receive(&boundedBody{source: resp.Body, progress: func() { watchdog.Reset(stallLimit) }}, decode)
	}
	if cause := context.Cause(ctx); err != nil && (errors.Is(cause, errStalled) || errors.Is(cause, errTooSlow)) {
		return cause
	}
	return err
}

// receive decodes a good reply as it arrives, so that no page is ever held whole.
func (x *exchange) receive(body *boundedBody, decode decoder) error {
	if x.status == http.StatusOK {
		x.malformed = decode(body)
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
