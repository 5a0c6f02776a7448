// Package callback receives the browser's answer to a sign-in. It listens only on loopback, at an address that cannot be guessed, and
// accepts one answer.
package callback

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"taskdeck/client/internal/config"
	"taskdeck/model"
)

// Answer is the credentials that Taskcluster's web UI made.
type Answer struct {
	ClientID string
	Secret   config.Secret
}

// Listener waits for one answer.
type Listener struct {
	port, path string
	server     *http.Server
	sockets    []net.Listener
	ended      atomic.Bool // set by the first good answer, or when Wait returns
	answer     chan Answer
}

// Listen starts listening, until Wait returns.
func Listen() (*Listener, error) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("cannot listen for the browser's answer: %w", err)
	}
	l := &Listener{path: "/" + rand.Text(), sockets: []net.Listener{socket}, answer: make(chan Answer, 1)}
	l.port = strings.TrimPrefix(socket.Addr().String(), "127.0.0.1:")
	// It listens on ::1 too. A browser may resolve localhost to ::1, where another program could otherwise receive the token.
	if second, err := net.Listen("tcp", "[::1]:"+l.port); err == nil {
		l.sockets = append(l.sockets, second)
	}
	l.server = &http.Server{Handler: http.HandlerFunc(l.serve), ReadHeaderTimeout: 10 * time.Second, ErrorLog: log.New(io.Discard, "", 0)}
	for _, socket := range l.sockets {
		// Serve ends with an error when Wait closes the server.
		go func() { _ = l.server.Serve(socket) }()
	}
	return l, nil
}

// Address is where the web UI is to redirect the browser with the answer. The web UI allows no host but localhost.
func (l *Listener) Address() string { return "http://localhost:" + l.port + l.path }

// These errors never quote the address, because it has the access token in it.
var (
	errWrongAddress = model.Faultf(model.BadUsage, "that is not the address of this sign-in").
			Advise("Copy the whole address, from http://localhost on, after saving the client.")
	errIncomplete = model.Faultf(model.BadUsage, "the address lacks a whole clientId and accessToken").Advise("Copy all of it.")
	errEnded      = model.Faultf(model.BadUsage, "this sign-in has ended")
)

var tokenPattern = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// accept takes the credentials from the address that the browser was sent to, and passes them to Wait.
func (l *Listener) accept(address *url.URL) error {
	if subtle.ConstantTimeCompare([]byte(address.Path), []byte(l.path)) != 1 {
		return errWrongAddress
	}
	// The web UI does not escape the client id, so a plus is not a space.
	query, err := url.ParseQuery(strings.ReplaceAll(address.RawQuery, "+", "%2B"))
	answer := Answer{query.Get("clientId"), config.Secret{AccessToken: query.Get("accessToken")}}
	if err != nil || !config.IsClientID(answer.ClientID) || !tokenPattern.MatchString(answer.Secret.AccessToken) {
		return errIncomplete
	}
	if l.ended.Swap(true) {
		return errEnded
	}
	l.answer <- answer
	return nil
}

func (l *Listener) serve(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if r.Method != http.MethodGet {
		http.NotFound(w, r)
		return
	}
	switch err := l.accept(r.URL); {
	case errors.Is(err, errWrongAddress):
		http.NotFound(w, r)
	case err != nil:
		http.Error(w, "taskdeck: "+err.Error(), http.StatusBadRequest)
	default:
		fmt.Fprintln(w, "taskdeck has the answer. Close this page, and go back to the terminal.")
	}
}

// Paste accepts the answer as a pasted address, for when the browser is on another machine and cannot reach the listener.
func (l *Listener) Paste(text string) error {
	// A terminal may have wrapped the address, or put it in quotes.
	text = strings.Trim(strings.Join(strings.Fields(text), ""), `"'<>`)
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	address, err := url.Parse(text)
	if err != nil {
		return errWrongAddress
	}
	return l.accept(address)
}

// Wait returns the answer, or the cause of the context's end, and stops listening.
func (l *Listener) Wait(ctx context.Context) (Answer, error) {
	defer l.close()
	select {
	case answer := <-l.answer:
		return answer, nil
	case <-ctx.Done():
		return Answer{}, context.Cause(ctx)
	}
}

func (l *Listener) close() {
	l.ended.Store(true)
	// Shutdown lets the browser get its page. Its time is limited, since it would also wait for a connection that the browser never uses.
	ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
	defer cancel()
	_ = l.server.Shutdown(ctx)
	_ = l.server.Close()
	for _, socket := range l.sockets {
		_ = socket.Close()
	}
}
