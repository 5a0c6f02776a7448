package sim

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
)

const maxBodySize = 10 << 20

// wildcardPattern matches {name} or {name...} in a route's pattern or scope.
var wildcardPattern = regexp.MustCompile(`\{(\w+)(?:\.\.\.)?\}`)

// reply is the body of an answer. It is encoded as JSON, unless it is nil, an Artifact, a liveStream or a gatewayPage.
// It is encoded after the lock is released, so it must share nothing that can still change.
type reply any

// withStatus is a reply whose HTTP status is not 200.
type withStatus struct {
	status int
	body   reply
}

var noContent = withStatus{status: http.StatusNoContent}

// request is an HTTP request, with what has been parsed from it.
type request struct {
	http     *http.Request
	params   map[string]string // from the path
	body     json.RawMessage   // valid JSON, or empty
	clientID string            // as claimed by the Authorization header
	paging   paging
	bodyErr  error
	scopes   scopeSet   // of the caller, expanded when the request arrived
	authErr  error      // why the credentials were refused
	shuffle  *rand.Rand // set by the fault ShiftedPage, to reorder the listing
}

func (d *Deployment) newMux() *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("/", d.httpHandler(route{})) // the empty route answers "Not found"
	for _, rt := range d.routes() {
		h := d.httpHandler(rt)
		mux.Handle(rt.pattern, h)
		if !strings.HasSuffix(rt.pattern, "...}") {
			mux.Handle(rt.pattern+"/{$}", h) // the services also accept a final slash
		}
	}
	return mux
}

func (d *Deployment) httpHandler(rt route) http.HandlerFunc {
	wildcards := wildcardPattern.FindAllStringSubmatch(rt.pattern, -1)
	return func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		req := &request{
			http:   r,
			params: map[string]string{},
			paging: parsePaging(query.Get("limit"), query.Get("continuationToken"), d.opts.PageSize),
		}
		for _, match := range wildcards {
			req.params[match[1]] = r.PathValue(match[1])
		}
		req.body, req.bodyErr = readBody(r)

		// Only respond calls the mux, so w is always a *response.
		w.(*response).fill(d.answer(rt, req))
	}
}

func readBody(r *http.Request) (json.RawMessage, error) {
	if r.Body == nil {
		return nil, nil
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBodySize+1))
	switch {
	case err != nil:
		return nil, failure(malformedPayload, "The body could not be read: %v", err)
	case len(body) > maxBodySize:
		return nil, failure(inputTooLarge, "The body is larger than 10 MB.")
	case len(body) > 0 && !json.Valid(body):
		return nil, failure(malformedPayload, "The body is not JSON.")
	}
	return body, nil
}

// answer logs a request and carries it out. It holds the lock across both, so that calls are logged in the order in which they take effect.
func (d *Deployment) answer(rt route, req *request) (reply, delivery) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	req.clientID, req.scopes, req.authErr = d.auth.authenticate(req.http)
	call := &Call{
		Method:   rt.name,
		ID:       cmp.Or(req.params["taskId"], req.params["taskGroupId"], req.params["roleId"], req.params["clientId"]),
		ClientID: req.clientID,
		Changing: rt.is(changing) || rt.handle == nil && req.http.Method != http.MethodGet,
		Time:     d.now,
	}
	if call.ClientID == "" && rt.is(outsideAPI) && req.http.Header.Get("Authorization") != "" {
		call.ClientID = UnknownClientID
	}
	if d.faults.active() {
		return d.answerWithFaults(rt, req, call)
	}
	d.logCall(call)
	body := d.carryOut(rt, req, call)
	return body, delivery{status: call.Status, date: d.now}
}

// carryOut hands a request to its service, and notes in call what came of it.
func (d *Deployment) carryOut(rt route, req *request, call *Call) (body reply) {
	before := d.queue.changes
	body, call.Status = d.dispatch(rt, req)
	call.Applied = d.now
	call.Changed = d.queue.changes != before
	return body
}

// dispatch checks a request against its route and calls the handler. It returns the reply and its HTTP status.
func (d *Deployment) dispatch(rt route, req *request) (reply, int) {
	if rt.handle == nil || rt.is(afterV44) && d.opts.Version == V44 {
		// This reply has no error code. That is how a caller tells a server that is too old from a missing resource.
		return object{"error": "Not found"}, http.StatusNotFound
	}
	var body reply
	err := cmp.Or(req.bodyErr, req.checkRouteScope(rt), req.checkParams(d.opts.Version), req.checkQuery(rt))
	if err == nil {
		body, err = rt.handle(req)
	}
	if err != nil {
		refusal, ok := errors.AsType[*apiError](err)
		if !ok {
			refusal = &apiError{code: internalServerError, message: err.Error()}
		}
		return refusal.reply(rt.name, req, d.now), refusal.code.status
	}
	if r, ok := body.(withStatus); ok {
		return r.body, r.status
	}
	return body, http.StatusOK
}

func (req *request) checkRouteScope(rt route) error {
	if rt.scope == "" {
		return nil
	}
	required := wildcardPattern.ReplaceAllStringFunc(rt.scope, func(wildcard string) string {
		return req.params[strings.Trim(wildcard, "{}")]
	})
	return req.authorize(scope(required))
}

// ServeHTTP answers a request to a service under /api, for an artifact's content, or to open the socket for events.
// Where a fault breaks the connection, it panics with http.ErrAbortHandler.
func (d *Deployment) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == socketPath {
		if socket := d.acceptSocket(w, r); socket != nil {
			d.serveSocket(socket)
		}
		return
	}
	resp := d.respond(r)
	if resp.lost {
		panic(http.ErrAbortHandler)
	}
	maps.Copy(w.Header(), resp.header)
	w.WriteHeader(resp.status)
	if resp.tail == nil && !resp.interrupted() {
		_, _ = w.Write(resp.body) // a caller that has hung up needs no answer
		return
	}
	out := flusher{w}
	out.flush()
	if _, err := io.Copy(out, resp.reader(r.Context())); err != nil {
		panic(http.ErrAbortHandler)
	}
}

// Transport reaches the deployment in memory, whatever the host in the URL.
// It works on the caller's goroutine and uses no network, so it suits testing/synctest. Only an open socket gets goroutines of its own.
// Like Go's own transport, it undoes gzip unless the request sets Accept-Encoding or Range.
func (d *Deployment) Transport() http.RoundTripper { return transport{d} }

// respond carries out a request and returns its response. It waits for half of Faults.Delay before that, and half after.
func (d *Deployment) respond(r *http.Request) *response {
	resp := &response{header: http.Header{}}
	if !d.waitHalfRoundTrip(r.Context()) {
		resp.lost = true
		return resp
	}
	// The mux modifies the request that it is given. An http.RoundTripper must not do that, so the mux gets a copy.
	d.mux.ServeHTTP(resp, r.WithContext(r.Context()))
	resp.lost = resp.lost || !d.waitHalfRoundTrip(r.Context())
	return resp
}
