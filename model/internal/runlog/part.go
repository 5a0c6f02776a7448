package runlog

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// Content is an artifact being read.
type Content struct {
	io.ReadCloser
	Type string
	// Live is true if the artifact's storage type is reference. Such a log is a worker's stream, which stays open until the run ends.
	Live bool
	// Size and Received count the bytes as they are sent, which may be compressed. Size is negative if it is not known.
	Size     int64
	Received func() int64
}

// The error from opening an artifact may wrap one of these errors.
var (
	ErrExpired = errors.New("expired")
	// ErrDeadLink means that an address which the task gave, such as that of its worker's live log, does not answer.
	ErrDeadLink = errors.New("dead link")
)

// A live log does not mark the end of what has been written so far. The reader counts as having caught up once
// catchUpBytes take longer than catchUpWait to come.
const (
	catchUpWait  = time.Second
	catchUpBytes = 32 << 10
)

var errCaughtUp = errors.New("caught up")

// logPart is one download of a log, as text.
type logPart struct {
	name    string
	content *Content
	text    io.Reader
	// start is the first bytes of the text, which show whether it is a log at all.
	start  []byte
	ctx    context.Context
	cancel context.CancelCauseFunc
	// waited is the time spent in reads since the download last passed a multiple of catchUpBytes.
	waited time.Duration
}

func (r *runLog) openPart(ctx context.Context, name string) (*logPart, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	content, err := r.Queue.OpenArtifact(ctx, r.status.ID, r.run, name)
	if err != nil {
		cancel(nil)
		return nil, err
	}
	part := &logPart{name: name, content: content, text: content, ctx: ctx, cancel: cancel}
	if content.Live && !r.options.Follow {
		part.text = untilCaughtUp{part}
	}
	part.text, part.start, err = gunzipIfNeeded(part.text)
	if err == nil && part.isWebPage() {
		err = model.Faultf(model.OtherFault, "%s leads to a web page, not to a log", model.Abridge(name))
	}
	if err != nil {
		_ = part.close()
		return nil, err
	}
	return part, nil
}

// openText opens the first part of a log, and refuses what is not text.
func (r *runLog) openText(ctx context.Context, name string) (*logPart, error) {
	part, err := r.openPart(ctx, name)
	if err == nil && part.isBinary() {
		_ = part.close()
		return nil, model.Faultf(model.OtherFault, "%s is binary, not text", model.Abridge(name)).Advise("Download it with taskdeck artifacts.").
			AdviseOnScreen("Download it from the task's Artifacts tab.")
	}
	return part, err
}

// openAfter opens a later part, and discards its text up to offset. It cannot ask for an HTTP Range, as those fail on live and gzip-encoded logs.
func (r *runLog) openAfter(ctx context.Context, name string, offset int64) (*logPart, error) {
	part, err := r.openPart(ctx, name)
	if err != nil {
		return nil, err
	}
	_, err = io.CopyN(io.Discard, part.text, offset)
	if errors.Is(err, io.EOF) {
		err = model.Faultf(model.NotFound, "%s is shorter than what the live log has shown", model.Abridge(name))
	}
	if err != nil {
		_ = part.close()
		return nil, err
	}
	return part, nil
}

// close ends the download. Nothing is lost if that fails, so a caller may ignore the error.
func (p *logPart) close() error {
	p.cancel(nil)
	return p.content.Close()
}

var gzipMagic = []byte("\x1f\x8b")

// gunzipIfNeeded waits for the first bytes, and unpacks a log that was uploaded as a gzip file.
func gunzipIfNeeded(raw io.Reader) (text io.Reader, start []byte, err error) {
	buffered := bufio.NewReader(raw)
	start, err = firstBytes(buffered)
	if bytes.HasPrefix(start, gzipMagic) {
		if unpacked, gzipErr := gzip.NewReader(buffered); gzipErr == nil {
			buffered = bufio.NewReader(unpacked)
			start, err = firstBytes(buffered)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffered, bytes.Clone(start), err
}

func firstBytes(r *bufio.Reader) ([]byte, error) {
	if _, err := r.Peek(1); err != nil {
		return nil, err
	}
	return r.Peek(r.Buffered())
}

func (p *logPart) isWebPage() bool {
	opening := strings.ToLower(string(bytes.TrimSpace(p.start)))
	return strings.HasPrefix(p.content.Type, "text/html") && strings.HasPrefix(opening, "<") || strings.HasPrefix(opening, "<!doctype html")
}

func (p *logPart) isBinary() bool {
	controls := lists.Count(p.start, func(b byte) bool { return b < '\a' || b > '\r' && b < ' ' && b != '\x1b' })
	// In compressed data one byte in eleven is such a control character, and a log has at most a few.
	return controls > 2 && controls*20 > len(p.start)
}

// untilCaughtUp reads a live log that is not followed, and ends once it has caught up with the worker.
type untilCaughtUp struct{ *logPart }

func (p untilCaughtUp) Read(to []byte) (int, error) {
	began := time.Now()
	before := p.content.Received()
	timer := time.AfterFunc(catchUpWait-p.waited, func() { p.cancel(errCaughtUp) })
	defer timer.Stop()
	n, err := p.content.Read(to)
	p.waited += time.Since(began)
	if p.content.Received()/catchUpBytes > before/catchUpBytes {
		p.waited = 0
	}
	if err != nil && errors.Is(context.Cause(p.ctx), errCaughtUp) {
		err = io.EOF
	}
	return n, err
}
