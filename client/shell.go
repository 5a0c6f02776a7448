package client

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"net/http"
	"net/url"
	"regexp"
	"strconv"

	"github.com/coder/websocket"
	"github.com/go-json-experiment/json/jsontext"

	"taskdeck/model"
	"taskdeck/model/session"
)

// Each frame that is sent to generic-worker begins with one of these bytes.
const (
	inputFrame  = 1
	resizeFrame = 2
)

// maxShellFrame is far more than the 4 KiB that a worker sends at a time.
const maxShellFrame = 1 << 20

// FindShell reads the address of a run's shell, and returns a function that connects to it.
// A read-only session has no sender, and so cannot connect.
func (s sender) FindShell(ctx context.Context, id model.TaskID, run int) (func(context.Context) (session.Shell, error), error) {
	r := taskRequest(id, http.MethodGet, "/runs/"+strconv.Itoa(run)+"/artifact-content/"+url.PathEscape(model.ShellArtifact), "read the shell's address of")
	r.signedOnly = true
	location, err := read[wireContent](ctx, s.conn, r)
	if err != nil {
		return nil, err
	}
	// The artifact refers to a page of the web UI, whose query has the socket's address and the protocol's version, v.
	var socket *url.URL
	page, err := url.Parse(location.URL)
	if err == nil {
		socket, err = url.Parse(page.Query().Get("socketUrl"))
	}
	if err != nil || socket.Scheme != "ws" && socket.Scheme != "wss" || page.Query().Get("v") != "2" {
		return nil, model.Faultf(model.Unsupported, "task %s gives its shell's address in a form that taskdeck does not know", id)
	}
	return func(ctx context.Context) (session.Shell, error) { return s.conn.dialShell(ctx, socket) }, nil
}

// dialShell sends no credentials, as the task chose the address. Anyone with the whole address can use the shell, so an error names only its host.
func (c *connection) dialShell(ctx context.Context, address *url.URL) (session.Shell, error) {
	socket, status, err := c.dialSocket(ctx, address.String())
	if err == nil {
		socket.SetReadLimit(maxShellFrame)
		return &shell{socket: socket}, nil
	}
	cause := "it did not answer as a shell"
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		cause = c.transportCause(urlErr.Err)
	} else if status != 0 {
		cause = "it answered HTTP " + strconv.Itoa(status)
	}
	return nil, model.Faultf(model.Unavailable, "cannot reach the shell at %s: %s", c.quote(address.Host), cause).
		Advise("The task may just have ended, or its worker may not be reachable from this network.")
}

// shell speaks generic-worker's protocol. One goroutine may read while others write.
type shell struct {
	socket *websocket.Conn
	unread bytes.Reader
}

// Read returns io.EOF for any failure, since the shell's exit looks like a lost connection: the worker drops the socket without a message.
func (s *shell) Read(p []byte) (int, error) {
	for s.unread.Len() == 0 {
		_, frame, err := s.socket.Read(context.Background())
		if err != nil {
			return 0, io.EOF
		}
		s.unread.Reset(frame)
	}
	return s.unread.Read(p)
}

func (s *shell) Write(p []byte) (int, error) {
	if err := s.send(append([]byte{inputFrame}, p...)); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Resize sends the rows first, although the worker's source calls that number the width.
func (s *shell) Resize(rows, columns int) error {
	frame := []byte{resizeFrame}
	for _, cells := range []int{rows, columns} {
		frame = binary.LittleEndian.AppendUint16(frame, uint16(min(cells, math.MaxUint16)))
	}
	return s.send(frame)
}

func (s *shell) send(frame []byte) error {
	return s.socket.Write(context.Background(), websocket.MessageBinary, frame)
}

func (s *shell) Close() error { return s.socket.CloseNow() }

type wirePoolConfig struct {
	Config jsontext.Value `json:"config"`
}

func (w wirePoolConfig) check() error { return required(len(w.Config) > 0, "config") }

// interactiveSetting matches generic-worker's setting, whose place in a pool's configuration differs from provider to provider.
var interactiveSetting = regexp.MustCompile(`"enableInteractive"\s*:\s*(true|false)`)

// ForbidsInteractive reports whether a pool's configuration has enableInteractive, and always sets it to false.
// It is false for a pool that cannot be read, or that the worker manager does not manage.
func (c poolReader) ForbidsInteractive(ctx context.Context, pool string) bool {
	reply, err := read[wirePoolConfig](ctx, c.connection, get(workerManager, "/worker-pool/"+url.PathEscape(pool), "read pool "+pool))
	settings := interactiveSetting.FindAll(reply.Config, -1)
	return err == nil && len(settings) > 0 && !bytes.Contains(bytes.Join(settings, nil), []byte("true"))
}
