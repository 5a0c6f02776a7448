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
	"sync"
	"time"
)

// flusher sends each write to the caller without buffering.
type flusher struct{ w http.ResponseWriter }

func (f flusher) Write(p []byte) (int, error) {
	defer f.flush()
	return f.w.Write(p)
}

func (f flusher) flush() {
	_ = http.NewResponseController(f.w).Flush() // a writer that cannot flush delivers it all at the end
}

// transport reaches a deployment in memory.
type transport struct{ deployment *Deployment }

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body != nil {
		defer r.Body.Close()
	}
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	if r.URL.Path == socketPath {
		return t.deployment.openSocketInMemory(r), nil
	}
	resp := t.deployment.respond(r)
	if resp.lost {
		return nil, cmp.Or(r.Context().Err(), io.ErrUnexpectedEOF)
	}
	ctx, hangUp := context.WithCancel(r.Context())
	body := &closingBody{resp.reader(ctx), hangUp}
	out := &http.Response{
		Status: fmt.Sprintf("%d %s", resp.status, http.StatusText(resp.status)), StatusCode: resp.status,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
		Header: resp.header, Body: body, ContentLength: int64(len(resp.body)), Request: r,
	}
	if resp.tail != nil {
		out.ContentLength = -1
	}
	// Like http.Transport, this decompresses the body unless the caller asked for an encoding or a range.
	if out.Header.Get("Content-Encoding") == "gzip" && r.Header.Get("Accept-Encoding") == "" && r.Header.Get("Range") == "" {
		out.Header.Del("Content-Encoding")
		out.Header.Del("Content-Length")
		body.Reader = gunzipLazily(body.Reader)
		out.ContentLength = -1
		out.Uncompressed = true
	}
	return out, nil
}

// closingBody is a response body whose Close interrupts a Read that is waiting.
type closingBody struct {
	io.Reader
	hangUp context.CancelFunc
}

func (b *closingBody) Close() error {
	b.hangUp()
	return nil
}

// readerFunc makes an io.Reader of a function.
type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// gunzipLazily decompresses packed. It reads the gzip header only on the first Read, because a fault may delay or cut the header.
func gunzipLazily(packed io.Reader) io.Reader {
	open := sync.OnceValues(func() (*gzip.Reader, error) { return gzip.NewReader(packed) })
	return readerFunc(func(p []byte) (int, error) {
		plain, err := open()
		if err != nil {
			return 0, err
		}
		return plain.Read(p)
	})
}

// delivery says how a reply is to reach the caller.
type delivery struct {
	status     int
	date       time.Time
	retryAfter time.Duration
	lost       bool          // nothing of the reply arrives
	cut        bool          // the second half of the body never arrives
	stall      time.Duration // the pause before the second half of the body
}

// gatewayPage is a plain-text reply from a gateway in front of the services.
type gatewayPage struct{}

// response is a whole reply, not yet sent. It is an http.ResponseWriter because the mux writes its own redirects.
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

// fill encodes body into the response, and sets the headers.
func (r *response) fill(body reply, sending delivery) {
	r.delivery = sending
	r.header.Set("Date", sending.date.UTC().Format(http.TimeFormat))
	r.header.Set("Cache-Control", "no-store no-cache must-revalidate")
	if sending.retryAfter > 0 {
		r.header.Set("Retry-After", strconv.Itoa(int(math.Ceil(sending.retryAfter.Seconds()))))
	}
	if to, ok := body.(redirect); ok {
		r.header.Set("Location", to.URL)
	}
	switch body := body.(type) {
	case nil:
		return
	case Artifact:
		r.body = body.encode(r.header)
	case liveStream:
		r.header.Set("Content-Type", logContentType)
		r.body, r.tail = body.soFar, body.tail
		return
	case gatewayPage:
		http.Error(r, http.StatusText(sending.status), sending.status)
	default:
		text, err := json.Marshal(body)
		if err != nil {
			// This happens only if AddTask was given a payload that is not JSON.
			http.Error(r, err.Error(), http.StatusInternalServerError)
			return
		}
		r.body = text
		r.header.Set("Content-Type", "application/json; charset=utf-8")
	}
	r.header.Set("Content-Length", strconv.Itoa(len(r.body)))
}

// interrupted reports whether a fault cuts or stalls the body.
func (r *response) interrupted() bool { return len(r.body) > 0 && (r.cut || r.stall > 0) }

// reader returns the body as the caller gets it: with any interruption halfway, and then the rest of a live log.
func (r *response) reader(ctx context.Context) io.Reader {
	var body io.Reader = bytes.NewReader(r.body)
	if r.interrupted() {
		// interruption yields no bytes. It fails, or it ends after the stall so that the second half follows.
		interruption := readerFunc(func([]byte) (int, error) {
			if r.cut {
				return 0, io.ErrUnexpectedEOF
			}
			return 0, cmp.Or(sleep(ctx, r.stall), io.EOF)
		})
		half := len(r.body) / 2
		body = io.MultiReader(bytes.NewReader(r.body[:half]), interruption, bytes.NewReader(r.body[half:]))
	}
	if r.tail == nil {
		return body
	}
	r.tail.ctx = ctx
	return io.MultiReader(body, r.tail)
}

// sleep waits for d, and returns the context's error if the context ends first.
func sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return nil
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
