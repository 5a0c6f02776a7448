package sim

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const maxBodySize = 10 << 20

var wildcardPattern = regexp.MustCompile(`\{(\w+)(?:\.\.\.)?\}`)

// reply is the body of an answer, to be encoded as JSON. It is encoded after
// the lock is released, so it must share nothing that can still change.
type reply any

type noContent struct{}

type request struct {
	http     *http.Request
	params   map[string]string // from the path
	body     json.RawMessage   // valid JSON, or empty
	clientID string            // as claimed by the Authorization header
	paging   paging
}

// ServeHTTP answers a request to the auth, queue or index service under /api.
func (d *Deployment) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// The mux writes to the request, which an in-memory transport does not own.
	d.mux.ServeHTTP(w, r.WithContext(r.Context()))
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
		var bodyErr error
		req.body, bodyErr = readBody(r)

		body, call := d.answer(rt, req, bodyErr)
		write(w, call.Status, call.Time, body)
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

// answer carries out a request and logs it, as one step.
func (d *Deployment) answer(rt route, req *request, bodyErr error) (reply, Call) {
	d.lock()
	defer d.mu.Unlock()
	body, status := d.dispatch(rt, req, bodyErr)
	call := Call{
		Method:   rt.name,
		ID:       cmp.Or(req.params["taskId"], req.params["taskGroupId"]),
		ClientID: req.clientID,
		Status:   status,
		Changing: rt.is(changing) || rt.handle == nil && req.http.Method != http.MethodGet,
		Time:     d.now,
	}
	d.logCall(call)
	return body, call
}

func (d *Deployment) dispatch(rt route, req *request, bodyErr error) (reply, int) {
	if rt.handle == nil || rt.is(afterV44) && d.opts.Version == V44 {
		return unknownRouteJSON{"Not found"}, http.StatusNotFound
	}
	var body reply
	err := cmp.Or(bodyErr, d.checkURLScope(rt, req), req.checkParams(), req.checkQuery(rt.is(paged)))
	if err == nil {
		body, err = rt.handle(req)
	}
	if err != nil {
		refusal := &apiError{code: internalServerError, message: err.Error()}
		errors.As(err, &refusal)
		return refusal.reply(rt.name, req, d.now), refusal.code.status()
	}
	if _, empty := body.(noContent); empty {
		return body, http.StatusNoContent
	}
	return body, http.StatusOK
}

func (d *Deployment) checkURLScope(rt route, req *request) error {
	if rt.scope == "" {
		return nil
	}
	required := wildcardPattern.ReplaceAllStringFunc(rt.scope, func(wildcard string) string {
		return req.params[strings.Trim(wildcard, "{}")]
	})
	return d.authorize(req, scope(required))
}

func write(w http.ResponseWriter, status int, now time.Time, body reply) {
	header := w.Header()
	header.Set("Date", now.UTC().Format(http.TimeFormat))
	header.Set("Cache-Control", "no-store no-cache must-revalidate")
	if status == http.StatusNoContent {
		w.WriteHeader(status)
		return
	}
	text, err := json.Marshal(body)
	if err != nil {
		// Only a planted payload that is not JSON gets here.
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	header.Set("Content-Type", "application/json; charset=utf-8")
	header.Set("Content-Length", strconv.Itoa(len(text)))
	w.WriteHeader(status)
	_, _ = w.Write(text) // a caller that has hung up needs no answer
}
