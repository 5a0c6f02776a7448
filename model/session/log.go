package session

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"time"

	"taskdeck/model"
)

// LastRun stands for the number of a task's newest run.
const LastRun = -1

// A live log has no mark for "so far". It has caught up once catchUpBytes take longer than catchUpWait to come.
const (
	catchUpWait  = time.Second
	catchUpBytes = 32 << 10
)

var errCaughtUp = errors.New("caught up")

// RunOf checks the number of a run, and resolves LastRun.
func RunOf(task *model.Task, run int) (int, error) {
	switch {
	case len(task.Runs) == 0:
		return 0, model.Faultf(model.NotFound, "task %s has not run, so it has no log or artifacts", task.ID)
	case run == LastRun:
		return len(task.Runs) - 1, nil
	case run < 0 || run >= len(task.Runs):
		return 0, model.Faultf(model.NotFound, "task %s has no run %d", task.ID, run).Advise("Its last is run %d.", len(task.Runs)-1)
	}
	return run, nil
}

// LogStream is the text of a run's log, from its start.
type LogStream struct {
	// Name is the artifact's.
	Name string
	// Live is true if it was opened on a worker's stream.
	Live bool

	content *Content
	text    io.Reader
	ctx     context.Context
	cancel  context.CancelCauseFunc
	// stored opens the stored log, to go on with when the live one breaks off.
	stored func() (*LogStream, error)
	follow bool
	read   int64
	waited time.Duration
}

// OpenLog starts to read a run's log. Without follow, a live log ends at what has been written so far.
func (s *Session) OpenLog(ctx context.Context, task *model.Task, run int, follow bool) (*LogStream, error) {
	run, err := RunOf(task, run)
	if err != nil {
		return nil, err
	}
	state := task.Runs[run]
	switch {
	case state.State == model.Pending:
		return nil, model.Faultf(model.NotFound, "run %d of task %s has not started, so it has no log yet", run, task.ID)
	case state.Started.IsZero() && state.State == model.Exception:
		return nil, model.Faultf(model.NotFound, "run %d of task %s never started (%s), so it has no log", run, task.ID, state.ReasonResolved)
	}
	live, backing := s.logNames(ctx, task.ID)
	open := func(name string) (*LogStream, error) { return s.openText(ctx, task.ID, run, name, follow) }
	// After the run, the live name is at best a link to the stored log, and at worst a slow dead end.
	names := []string{live, backing}
	if state.State.Resolved() {
		names = []string{backing, live}
	}
	faults := map[string]error{}
	for _, name := range names {
		log, err := open(name)
		if err == nil {
			log.stored = func() (*LogStream, error) { return open(backing) }
			return log, nil
		}
		if faults[name] = err; name == backing && !model.IsFault(err, model.NotFound) && !model.IsFault(err, model.MissingScopes) {
			return nil, err
		}
	}
	return nil, s.noLog(ctx, task, run, faults[live], faults[backing])
}

// noLog picks the more telling of the reasons why the live and the stored log cannot be read.
func (s *Session) noLog(ctx context.Context, task *model.Task, run int, live, backing error) error {
	state := task.Runs[run]
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case model.IsFault(backing, model.MissingScopes) && state.State.Resolved():
		return backing
	case model.IsFault(live, model.MissingScopes) || model.IsFault(live, model.BadCredentials):
		return live
	case errors.Is(backing, ErrExpired) || errors.Is(live, ErrExpired) || !task.Expires.IsZero() && s.Now().After(task.Expires):
		return model.Faultf(model.NotFound, "the log of run %d of task %s has expired", run, task.ID)
	case errors.Is(live, ErrDeadLink) && state.State.Resolved():
		return model.Faultf(model.NotFound, "the live log of run %d is dead, and its worker stored no log", run).
			Advise("The run ended as %s; the worker may have been lost.", cmp.Or(string(state.ReasonResolved), state.State.String()))
	case errors.Is(live, ErrDeadLink):
		return model.Faultf(model.Unavailable, "the live log of run %d is dead: %v", run, live).Advise("The worker stores the log when the run ends.")
	case !model.IsFault(live, model.NotFound):
		return live
	case state.State.Resolved():
		return model.Faultf(model.NotFound, "the log of run %d is missing: %v", run, backing).Advise("The worker did not upload it, or it has expired.")
	}
	return model.Faultf(model.NotFound, "run %d of task %s has no live log", run, task.ID).Advise("The worker stores the log when the run ends.")
}

// logNames reads what the task calls its logs. The usual names serve if it does not say.
func (s *Session) logNames(ctx context.Context, id model.TaskID) (live, backing string) {
	var definition struct {
		Payload struct {
			// Log is docker-worker's setting, and Logs generic-worker's.
			Log  string
			Logs struct{ Live, Backing string }
		}
	}
	if definitions, err := s.o.Deployment.Definitions(ctx, []model.TaskID{id}); err == nil {
		// A payload can have any shape.
		_ = json.Unmarshal(definitions[id].Document, &definition)
	}
	payload := definition.Payload
	usual := cmp.Or(payload.Log, "public/logs/live.log")
	return cmp.Or(payload.Logs.Live, usual), cmp.Or(payload.Logs.Backing, strings.TrimSuffix(usual, ".log")+"_backing.log")
}

func (s *Session) openText(ctx context.Context, id model.TaskID, run int, name string, follow bool) (*LogStream, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	content, err := s.o.Deployment.OpenArtifact(ctx, id, run, name)
	if err != nil {
		cancel(nil)
		return nil, err
	}
	log := &LogStream{Name: name, Live: content.Live, content: content, ctx: ctx, cancel: cancel, follow: follow}
	if log.text, err = asText(model.Abridge(name), content.Type, paced{log}); err != nil {
		log.Close()
		return nil, err
	}
	return log, nil
}

// asText judges by the first bytes to arrive, and unpacks a log that was uploaded as a gzip file.
func asText(name, contentType string, raw io.Reader) (io.Reader, error) {
	text := bufio.NewReader(raw)
	start, err := firstBytes(text)
	if bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		if unpacked, gzipErr := gzip.NewReader(text); gzipErr == nil {
			text = bufio.NewReader(unpacked)
			start, err = firstBytes(text)
		}
	}
	controls := 0
	for _, b := range start {
		if b < '\a' || b > '\r' && b < ' ' && b != '\x1b' {
			controls++
		}
	}
	opening := strings.ToLower(string(bytes.TrimSpace(start)))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case strings.HasPrefix(contentType, "text/html") && strings.HasPrefix(opening, "<") || strings.HasPrefix(opening, "<!doctype html"):
		return nil, model.Faultf(model.OtherFault, "%s leads to a web page, not to a log", name)
	// Packed data has one such byte in eleven, and a log a stray few.
	case controls > 2 && controls*20 > len(start):
		return nil, model.Faultf(model.OtherFault, "%s is binary, not text", name).Advise("Download it with taskdeck artifacts.")
	}
	return text, nil
}

func firstBytes(r *bufio.Reader) ([]byte, error) {
	if _, err := r.Peek(1); err != nil {
		return nil, err
	}
	return r.Peek(r.Buffered())
}

// paced is the content, which it ends once a live log that is not followed has caught up.
type paced struct{ *LogStream }

func (p paced) Read(to []byte) (int, error) {
	if p.follow || !p.content.Live {
		return p.content.Read(to)
	}
	began, before := time.Now(), p.content.Received()
	defer time.AfterFunc(catchUpWait-p.waited, func() { p.cancel(errCaughtUp) }).Stop()
	n, err := p.content.Read(to)
	if p.waited += time.Since(began); p.content.Received()/catchUpBytes > before/catchUpBytes {
		p.waited = 0
	}
	if err != nil && errors.Is(context.Cause(p.ctx), errCaughtUp) {
		err = io.EOF
	}
	return n, err
}

func (l *LogStream) Read(to []byte) (int, error) {
	n, err := l.text.Read(to)
	l.read += int64(n)
	if err == nil || err == io.EOF || !l.content.Live || l.stored == nil || l.ctx.Err() != nil {
		return n, err
	}
	// A worker may drop its stream as the run ends. The stored log has the same bytes.
	stored, storedErr := l.stored()
	if l.stored = nil; storedErr == nil {
		l.Close()
		l.content, l.text, l.ctx, l.cancel = stored.content, stored.text, stored.ctx, stored.cancel
		_, storedErr = io.CopyN(io.Discard, l.text, l.read)
	}
	if storedErr != nil {
		return n, model.Faultf(model.Unavailable, "the live log broke off: %v", err).Advise("The worker stores the log when the run ends.")
	}
	return n, nil
}

// Close ends the reading.
func (l *LogStream) Close() error {
	l.cancel(nil)
	return l.content.Close()
}
