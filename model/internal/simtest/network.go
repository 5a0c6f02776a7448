package simtest

import (
	"io"
	"net/http"
	"net/http/httptest"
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

// Interceptor stands between the client and the deployment. It may be called
// from many goroutines at once.
type Interceptor func(Request) Reply

// Intercept routes every later request through i. With nil they go straight through.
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

// Deliver hands the request to the deployment.
func (r Request) Deliver() Reply {
	req := r.Clone(r.Context())
	if req.Body == nil {
		req.Body = http.NoBody
	}
	recorder := httptest.NewRecorder()
	r.world.ServeHTTP(recorder, req)
	return Reply{recorder.Code, recorder.Header(), recorder.Body.String()}
}

// RoundTrip makes the world the client's network.
func (w *World) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := req.Context().Err(); err != nil {
		return nil, err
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
