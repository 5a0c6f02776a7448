package simtest

import (
	"context"
	"io"
	"net/http"
	"strings"

	"taskdeck/model"
)

// Request is a call on its way to the deployment.
type Request struct {
	*http.Request
	world *World
}

// Reply is what the client gets back.
type Reply struct {
	Status int
	Header http.Header
	Body   string
}

// Lost is a connection that breaks before any reply.
var Lost = Reply{}

// Interceptor stands between the client and the deployment. It may be called from many goroutines at once.
type Interceptor func(Request) Reply

// Intercept routes later requests through i, except those that open a WebSocket. If i is nil, they go straight to the deployment.
func (w *World) Intercept(i Interceptor) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.intercept = i
}

// Has reports whether the request's path contains part.
func (r Request) Has(part string) bool { return strings.Contains(r.URL.Path, part) }

// Is reports whether the request applies the verb to the named task or, with "", to any.
func (r Request) Is(verb model.Verb, name string) bool {
	return strings.HasSuffix(r.URL.Path, "/"+string(verb)) && (name == "" || r.Has(string(ID(name))))
}

// Deliver hands the request to the deployment, where it may meet the simulator's faults.
func (r Request) Deliver() Reply {
	// A request that is on its way arrives even if its sender has given up.
	req := r.Clone(context.WithoutCancel(r.Context()))
	if req.Body == nil {
		req.Body = http.NoBody
	}
	resp, err := r.world.Transport().RoundTrip(req)
	if err != nil {
		return Lost
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return Lost
	}
	return Reply{resp.StatusCode, resp.Header, string(body)}
}

// RoundTrip makes the world the client's network.
func (w *World) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := req.Context().Err(); err != nil {
		return nil, err
	}
	// A Reply cannot hold an open WebSocket, so a request for one is never intercepted.
	if req.Header.Get("Upgrade") != "" {
		return w.Transport().RoundTrip(req)
	}
	w.mu.Lock()
	intercept := w.intercept
	w.mu.Unlock()
	if intercept == nil {
		intercept = Request.Deliver
	}
	reply := intercept(Request{req, w})
	if reply.Status == Lost.Status {
		return nil, io.ErrUnexpectedEOF
	}
	return &http.Response{StatusCode: reply.Status, Header: reply.Header, Body: io.NopCloser(strings.NewReader(reply.Body))}, nil
}
