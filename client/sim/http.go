package sim

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
)

const maxBodySize = 10 << 20

var wildcardPattern = regexp.MustCompile(`\{(\w+)(?:\.\.\.)?\}`)

// reply is the body of an answer, to be encoded as JSON. It is encoded after
// the lock is released, so it must share nothing that can still change.
type reply any

type noContent struct{}

func (noContent) status() int { return http.StatusNoContent }

type request struct {
	http     *http.Request
	params   map[string]string // from the path
	body     json.RawMessage   // valid JSON, or empty
	clientID string            // as claimed by the Authorization header
	paging   paging
	bodyErr  error
	scopes   scopeSet   // of the caller, expanded when the request arrived
	authErr  error      // why the credentials were refused
	shuffle  *rand.Rand // set when its listing is to come in another order
}

func (d *Deployment) newMux() *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("/", d.handler(route{}))
	for _, rt := range d.routes() {
		h := d.handler(rt)
		mux.Handle(rt.pattern, h)
		if !strings.HasSuffix(rt.pattern, "...}") {
			mux.Handle(rt.pattern+"/{$}", h)
		}
	}
	return mux
}

func (d *Deployment) handler(rt route) http.HandlerFunc {
	wildcards := wildcardPattern.FindAllStringSubmatch(rt.pattern, -1)
	return func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		req := &request{
			http:     r,
			params:   map[string]string{},
			clientID: claimedClientID(r),
			paging:   parsePaging(query.Get("limit"), query.Get("continuationToken"), d.opts.PageSize),
		}
		for _, match := range wildcards {
			req.params[match[1]] = r.PathValue(match[1])
		}
		req.body, req.bodyErr = readBody(r)

		// The mux is called only by respond, which passes a response.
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

// answer logs a request and carries it out under one hold of the lock, so that the log has the order of the effects.
func (d *Deployment) answer(rt route, req *request) (reply, delivery) {
	d.lock()
	defer d.mu.Unlock()
	req.scopes, req.authErr = d.auth.authenticate(req.http)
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

func (d *Deployment) logCall(c *Call) {
	if len(d.calls) == maxCalls {
		d.calls = d.calls[1:]
	}
	d.calls = append(d.calls, c)
}

// carryOut hands a request to its service, and notes in call what came of it.
func (d *Deployment) carryOut(rt route, req *request, call *Call) (body reply) {
	before := d.queue.changes
	body, call.Status = d.dispatch(rt, req)
	call.Applied = d.now
	call.Changed = d.queue.changes != before
	return body
}

func (d *Deployment) dispatch(rt route, req *request) (reply, int) {
	if rt.handle == nil || rt.is(afterV44) && d.opts.Version == V44 {
		return unknownRouteJSON{"Not found"}, http.StatusNotFound
	}
	var body reply
	err := cmp.Or(req.bodyErr, req.checkURLScope(rt), req.checkParams(d.opts.Version), req.checkQuery(rt))
	if err == nil {
		body, err = rt.handle(req)
	}
	if err != nil {
		refusal := &apiError{code: internalServerError, message: err.Error()}
		errors.As(err, &refusal)
		return refusal.reply(rt.name, req, d.now), refusal.code.status
	}
	if unusual, ok := body.(interface{ status() int }); ok {
		return body, unusual.status()
	}
	return body, http.StatusOK
}

func (req *request) checkURLScope(rt route) error {
	if rt.scope == "" {
		return nil
	}
	required := wildcardPattern.ReplaceAllStringFunc(rt.scope, func(wildcard string) string {
		return req.params[strings.Trim(wildcard, "{}")]
	})
	return req.authorize(scope(required))
}
