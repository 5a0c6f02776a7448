package client

import (
	"context"
	"net/http"
	"time"

	"github.com/coder/websocket"
)

const dialTimeout = 30 * time.Second

// dialSocket opens a WebSocket. It sends no credentials, and follows no redirect. status is that of the HTTP reply, or 0 if none came.
func (c *connection) dialSocket(ctx context.Context, address string, subprotocols ...string) (socket *websocket.Conn, status int, err error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	noRedirects := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	socket, resp, err := websocket.Dial(ctx, address, &websocket.DialOptions{ //nolint:bodyclose // the library closes it
		HTTPClient: &http.Client{Transport: c.transport, CheckRedirect: noRedirects}, HTTPHeader: http.Header{"User-Agent": {c.userAgent}},
		Subprotocols: subprotocols,
	})
	if resp != nil {
		status = resp.StatusCode
	}
	return socket, status, err
}
