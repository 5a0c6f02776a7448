package sim

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"time"
)

// flusher sends each write at once.
type flusher struct{ w http.ResponseWriter }

func (f flusher) Write(p []byte) (int, error) {
	defer f.flush()
	return f.w.Write(p)
}

func (f flusher) flush() {
	_ = http.NewResponseController(f.w).Flush() // a writer that cannot flush delivers it all at the end
}

type transport struct{ deployment *Deployment }

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body != nil {
		defer r.Body.Close()
	}
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	resp := t.deployment.respond(r)
	if resp.lost {
		return nil, cmp.Or(r.Context().Err(), io.ErrUnexpectedEOF)
	}
	ctx, hangUp := context.WithCancel(r.Context())
	first, rest := resp.parts(ctx)
	body := &closingBody{bytes.NewReader(first), hangUp}
	if rest != nil {
		body.Reader = io.MultiReader(body.Reader, rest)
	}
	out := &http.Response{
		Status: fmt.Sprintf("%d %s", resp.status, http.StatusText(resp.status)), StatusCode: resp.status,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
		Header: resp.header, Body: body, ContentLength: int64(len(resp.body)), Request: r,
	}
	if resp.tail != nil {
		out.ContentLength = -1
	}
	if out.Header.Get("Content-Encoding") == "gzip" && r.Header.Get("Accept-Encoding")+r.Header.Get("Range") == "" {
		out.Header.Del("Content-Encoding")
		out.Header.Del("Content-Length")
		body.Reader = &gunzip{packed: body.Reader}
		out.ContentLength = -1
		out.Uncompressed = true
	}
	return out, nil
}

// closingBody ends a read that is waiting when it is closed.
type closingBody struct {
	io.Reader
	hangUp context.CancelFunc
}

func (b *closingBody) Close() error {
	b.hangUp()
	return nil
}

// gunzip puts off reading the gzip header, which a fault may delay or cut.
type gunzip struct {
	packed io.Reader
	plain  *gzip.Reader
}

func (g *gunzip) Read(p []byte) (int, error) {
	if g.plain == nil {
		plain, err := gzip.NewReader(g.packed)
		if err != nil {
			return 0, err
		}
		g.plain = plain
	}
	return g.plain.Read(p)
}

// delivery says how a reply is to reach the caller.
type delivery struct {
	status     int
	date       time.Time
	retryAfter time.Duration
	lost       bool          // none of it arrives
	cut        bool          // its second half never arrives
	stall      time.Duration // before its second half
}

// gatewayPage is a reply from in front of the services, which is not JSON.
type gatewayPage struct{}

// response is a whole reply, not yet sent. It is an http.ResponseWriter
// because the mux writes its own redirects.
type response struct {
	delivery
	header http.Header
	body   []byte
	tail   *logTail // what follows the body of a live log
}

func (r *response) Header() http.Header { return r.header }

func (r *response) WriteHeader(status int) { r.status = status }

func (r *response) Write(p []byte) (int, error) {
	r.status = cmp.Or(r.status, http.StatusOK)
	r.body = append(r.body, p...)
	return len(p), nil
}

func (r *response) fill(body reply, how delivery) {
	r.delivery = how
	r.header.Set("Date", how.date.UTC().Format(http.TimeFormat))
	r.header.Set("Cache-Control", "no-store no-cache must-revalidate")
	if how.retryAfter > 0 {
		r.header.Set("Retry-After", strconv.Itoa(int(math.Ceil(how.retryAfter.Seconds()))))
	}
	if to, ok := body.(redirect); ok {
		r.header.Set("Location", to.URL)
	}
	switch body := body.(type) {
	case noContent:
		return
	case file:
		r.body = body.encode(r.header)
	case errorPage:
		r.body = body.encode(r.header)
	case liveStream:
		r.header.Set("Content-Type", logContentType)
		r.body, r.tail = body.soFar, body.tail
		return
	case gatewayPage:
		http.Error(r, http.StatusText(how.status), how.status)
	default:
		text, err := json.Marshal(body)
		if err != nil {
			// Only a planted payload that is not JSON gets here.
			http.Error(r, err.Error(), http.StatusInternalServerError)
			return
		}
		r.body = text
		r.header.Set("Content-Type", "application/json; charset=utf-8")
	}
	r.header.Set("Content-Length", strconv.Itoa(len(r.body)))
}

// parts splits the body into what arrives at once and any rest, which a fault
// holds back or a worker has yet to write.
func (r *response) parts(ctx context.Context) (first []byte, rest io.Reader) {
	first, rest = r.splitForFault(ctx)
	if r.tail == nil {
		return first, rest
	}
	r.tail.ctx = ctx
	if rest == nil {
		return first, r.tail
	}
	return first, io.MultiReader(rest, r.tail)
}

func (r *response) splitForFault(ctx context.Context) (first []byte, rest io.Reader) {
	if len(r.body) == 0 || !r.cut && r.stall == 0 {
		return r.body, nil
	}
	half := len(r.body) / 2
	return r.body[:half], &secondHalf{ctx: ctx, stall: r.stall, cut: r.cut, text: bytes.NewReader(r.body[half:])}
}

type secondHalf struct {
	ctx   context.Context
	stall time.Duration
	cut   bool
	text  io.Reader
}

func (h *secondHalf) Read(p []byte) (int, error) {
	if h.cut {
		return 0, io.ErrUnexpectedEOF
	}
	if h.stall > 0 {
		select {
		case <-h.ctx.Done():
			return 0, h.ctx.Err()
		case <-time.After(h.stall):
			h.stall = 0
		}
	}
	return h.text.Read(p)
}
