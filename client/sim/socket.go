package sim

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
)

// This file simulates the GraphQL WebSocket of Taskcluster's web-server. Each socket takes one anonymous subscription to pulseMessages.
const (
	socketPath     = "/subscription"
	socketProtocol = "graphql-ws"
	readPulseScope = "web:read-pulse"
)

// socketRequest is a message from the subscriber.
type socketRequest struct {
	Type, ID string
	Payload  struct {
		Query     string
		Variables struct{ Subscriptions []binding }
	}
}

// acceptSocket answers a request for the socket. It returns nil if it has refused the request.
func (d *Deployment) acceptSocket(w http.ResponseWriter, r *http.Request) *websocket.Conn {
	if !d.opts.Events {
		http.NotFound(w, r)
		return nil
	}
	// If Accept fails, it writes the error response itself.
	socket, _ := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{socketProtocol}, InsecureSkipVerify: true})
	return socket
}

// serveSocket sends events until the subscriber hangs up, or a simulated failure breaks the socket.
func (d *Deployment) serveSocket(socket *websocket.Conn) {
	defer func() { _ = socket.CloseNow() }()
	ctx := context.Background()
	start, err := d.awaitSubscription(ctx, socket)
	if err != nil {
		return
	}
	s := &subscriber{}
	d.lockAndCatchUp()
	d.queue.broker.subscribers = append(d.queue.broker.subscribers, s)
	d.queue.broker.bind(s, start.ID, start.Payload.Variables.Subscriptions)
	d.mu.Unlock()
	defer func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.queue.broker.subscribers = slices.DeleteFunc(d.queue.broker.subscribers, func(other *subscriber) bool { return other == s })
	}()

	ctx = socket.CloseRead(ctx)
	for broken := false; !broken; {
		var messages []object
		err := d.waitUntil(ctx, func() bool {
			messages, broken = s.outbox, s.cut
			s.outbox = nil
			return len(messages) > 0 || broken
		})
		broken = broken || err != nil
		for _, message := range messages {
			broken = broken || wsjson.Write(ctx, socket, message) != nil
		}
	}
}

// awaitSubscription does the protocol's handshake, and returns the request that starts the subscription.
func (d *Deployment) awaitSubscription(ctx context.Context, socket *websocket.Conn) (start socketRequest, err error) {
	refuse := func(messageType, why string) error {
		return errors.Join(errors.New(why), wsjson.Write(ctx, socket, object{"type": messageType, "payload": object{"message": why}}))
	}
	if socket.Subprotocol() != socketProtocol {
		return start, errors.Join(errors.New("wrong protocol"), socket.Close(websocket.StatusProtocolError, ""))
	}
	var hello socketRequest
	if err := wsjson.Read(ctx, socket, &hello); err != nil {
		return start, err
	}
	if hello.Type != "connection_init" || !d.anyoneMayReadPulse() {
		return start, refuse("connection_error", "InsufficientScopes")
	}
	if err := wsjson.Write(ctx, socket, object{"type": "connection_ack"}); err != nil {
		return start, err
	}
	if err := wsjson.Read(ctx, socket, &start); err != nil {
		return start, err
	}
	unknownExchange := slices.ContainsFunc(start.Payload.Variables.Subscriptions, func(b binding) bool { return !b.Exchange.exists() })
	if start.Type != "start" || !strings.Contains(start.Payload.Query, "pulseMessages") || unknownExchange {
		return start, refuse("error", "The subscription is not valid.")
	}
	return start, nil
}

// anyoneMayReadPulse reports whether an anonymous caller may subscribe. The real web-server requires scopes for that since v76.
func (d *Deployment) anyoneMayReadPulse() bool {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	anonymous := d.auth.heldWith()
	return d.opts.Version == V44 || anonymous.has(readPulseScope) && anonymous.has("auth:current-scopes")
}

// CutSockets breaks every open socket, as a restart of the web-server does. It returns how many there were.
func (d *Deployment) CutSockets() int {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	for _, s := range d.queue.broker.subscribers {
		s.cut = true
	}
	d.wakeReaders()
	return len(d.queue.broker.subscribers)
}

// pipeResponse is a response whose connection is one end of a pipe in memory.
type pipeResponse struct {
	*response
	conn net.Conn
}

func (p pipeResponse) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return p.conn, bufio.NewReadWriter(bufio.NewReader(p.conn), bufio.NewWriter(p.conn)), nil
}

// openSocketInMemory answers a request for the socket over a pipe, with no network.
func (d *Deployment) openSocketInMemory(r *http.Request) *http.Response {
	ours, theirs := net.Pipe()
	w := pipeResponse{&response{header: http.Header{}}, ours}
	socket := d.acceptSocket(w, r)
	if socket == nil {
		return &http.Response{StatusCode: w.status, Header: w.header, Body: http.NoBody, Request: r}
	}
	go d.serveSocket(socket)
	return &http.Response{StatusCode: w.status, Header: w.header, Body: theirs, Request: r}
}
