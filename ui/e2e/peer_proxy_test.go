//go:build linux

package e2e

import (
	byteorder "encoding/binary"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

const roundTrip = 100 * time.Millisecond

// proxy stands in front of a deployment. It delays and records each request.
type proxy struct {
	url string

	mu       sync.Mutex
	inFlight int
	passed   traffic
}

// exchange is one request and its reply.
type exchange struct {
	route        string
	began, ended time.Time
	// inFlight counts the calls under way when it began, itself included.
	inFlight int
	// wireBytes is the size of both bodies as sent, and plainBytes their size without gzip.
	wireBytes, plainBytes int
}

var taskIDs = regexp.MustCompile(`/[\w-]{22}(/|$)`)

func newProxy(b *testing.B, rootURL string, delay time.Duration) *proxy {
	target, err := url.Parse(rootURL)
	must(b, err)
	transport := &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: tasksToCancel}
	forward := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(target)
			r.Out.Host = r.In.Host // Hawk signs the host and port that the caller used
		},
		ModifyResponse: func(reply *http.Response) error {
			if socket, ok := reply.Body.(io.ReadWriteCloser); ok && reply.StatusCode == http.StatusSwitchingProtocols {
				reply.Body = delayedSocket{socket, delay / 2}
			}
			return nil
		},
		Transport: transport, ErrorLog: log.New(io.Discard, "", 0),
	}
	p := &proxy{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A socket stays open, so it is not counted as a call in flight.
		if r.Header.Get("Upgrade") != "" {
			time.Sleep(delay)
			forward.ServeHTTP(w, r)
			return
		}
		// An artifact's content comes from another host, past the proxy, so that round trip is added here.
		if strings.Contains(r.URL.Path, "/artifact-content/") {
			time.Sleep(delay)
		}
		reply := &meter{ResponseWriter: w}
		defer p.note(r, reply)()
		time.Sleep(delay)
		forward.ServeHTTP(reply, r)
	}))
	b.Cleanup(transport.CloseIdleConnections)
	b.Cleanup(server.Close)
	p.url = server.URL
	return p
}

// delayedSocket holds up what the deployment sends.
type delayedSocket struct {
	io.ReadWriteCloser
	delay time.Duration
}

func (s delayedSocket) Read(p []byte) (int, error) {
	defer time.Sleep(s.delay)
	return s.ReadWriteCloser.Read(p)
}

// note records the start of a request, and returns a function that records its end.
func (p *proxy) note(r *http.Request, reply *meter) (ended func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.inFlight++
	e := exchange{route: r.Method + " " + taskIDs.ReplaceAllString(r.URL.Path, "/ID$1"), began: time.Now(), inFlight: p.inFlight}
	return func() {
		sent := int(max(0, r.ContentLength))
		e.ended, e.wireBytes, e.plainBytes = time.Now(), sent+reply.size, sent+reply.plainSize()
		p.mu.Lock()
		defer p.mu.Unlock()
		p.inFlight--
		p.passed = append(p.passed, e)
	}
}

// takeTraffic waits until no call is in flight, and returns the calls made since it was last called.
func (p *proxy) takeTraffic() traffic {
	for ; ; time.Sleep(pollEvery) {
		p.mu.Lock()
		if p.inFlight == 0 {
			break
		}
		p.mu.Unlock()
	}
	defer p.mu.Unlock()
	passed := p.passed
	p.passed = nil
	slices.SortFunc(passed, func(a, b exchange) int { return a.began.Compare(b.began) })
	return passed
}

// meter measures a reply. It keeps the last four bytes, where gzip states the
// plain size, so that no time goes to unpacking.
type meter struct {
	http.ResponseWriter
	size int
	tail []byte
}

func (m *meter) Write(p []byte) (int, error) {
	m.size += len(p)
	m.tail = append(m.tail, p[max(0, len(p)-4):]...)
	m.tail = m.tail[max(0, len(m.tail)-4):]
	return m.ResponseWriter.Write(p)
}

func (m *meter) Unwrap() http.ResponseWriter { return m.ResponseWriter }

func (m *meter) plainSize() int {
	if m.Header().Get("Content-Encoding") == "gzip" && len(m.tail) == 4 {
		return int(byteorder.LittleEndian.Uint32(m.tail))
	}
	return m.size
}

// traffic is calls in the order of their start.
type traffic []exchange

func (t traffic) bytes() (wire, plain int) {
	for _, e := range t {
		wire, plain = wire+e.wireBytes, plain+e.plainBytes
	}
	return wire, plain
}

func (t traffic) peak() (inFlight int) {
	for _, e := range t {
		inFlight = max(inFlight, e.inFlight)
	}
	return inFlight
}

// timeline has a line for each stretch of calls to one route.
func (t traffic) timeline(start time.Time) string {
	var lines strings.Builder
	for len(t) > 0 {
		n, ended := 0, start
		for ; n < len(t) && t[n].route == t[0].route; n++ {
			if t[n].ended.After(ended) {
				ended = t[n].ended
			}
		}
		wire, _ := t[:n].bytes()
		fmt.Fprintf(&lines, "%6d to %6d ms %5d × %s, %s\n",
			t[0].began.Sub(start).Milliseconds(), ended.Sub(start).Milliseconds(), n, t[0].route, size(wire))
		t = t[n:]
	}
	return lines.String()
}
