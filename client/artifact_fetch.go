package client

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/session"
)

const (
	maxRedirects = 5
	// liveLogStallLimit is how long a live log may be silent. TCP keep-alives find a dead worker sooner.
	liveLogStallLimit = 2 * time.Hour
)

var errRedirects = errors.New("it redirects too often, or away from the web")

func isWeb(u *url.URL) bool { return (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" }

func checkRedirect(next *http.Request, earlier []*http.Request) error {
	if len(earlier) > maxRedirects || !isWeb(next.URL) {
		return errRedirects
	}
	// The Referer would give away the earlier address, which may be signed.
	next.Header.Del("Referer")
	return nil
}

// download is the body of an artifact. Its request carries no credentials, since a task may have chosen the address.
// Errors name only the host, since the rest of the address can be a secret.
type download struct {
	conn       *connection
	what, host string // the artifact's name and the address's host, for errors
	ctx        context.Context
	cancel     context.CancelCauseFunc
	watchdog   *time.Timer // cancels ctx when the wait for the reply, or for one read of its body, is too long
	maxSilence time.Duration
	body       io.ReadCloser // the body before decoding
	decoded    io.Reader     // the body without the compression that was added for the transfer
	received   atomic.Int64  // how many bytes have been read, before decoding
}

// fetch starts to download an artifact. A live artifact is still being written, and so may send nothing for a long time.
func (c artifactReader) fetch(ctx context.Context, name, address string, live bool) (*session.Content, error) {
	what := model.Abridge(name)
	ctx, cancel := context.WithCancelCause(ctx)
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil || !isWeb(req.URL) {
		cancel(nil)
		return nil, model.Faultf(model.OtherFault, "%s is not at an http or https address", what)
	}
	req.Header.Set("User-Agent", c.userAgent)
	// Unless this header is set, Go's transport unpacks gzip by itself and drops the Content-Length.
	req.Header.Set("Accept-Encoding", "gzip")
	dl := &download{conn: c.connection, what: what, host: c.quote(req.URL.Host), ctx: ctx, cancel: cancel, maxSilence: stallLimit, body: http.NoBody}
	dl.watchdog = time.AfterFunc(stallLimit, func() { cancel(errStalled) })
	httpClient := &http.Client{Transport: c.transport, CheckRedirect: checkRedirect}
	resp, err := httpClient.Do(req) //nolint:bodyclose // the download closes it
	dl.watchdog.Stop()
	if err != nil {
		defer dl.Close()
		return nil, dl.fault(err)
	}
	dl.body = resp.Body
	if live {
		dl.maxSilence = liveLogStallLimit
	}
	if err := dl.prepareBody(resp, path.Ext(name)); err != nil {
		dl.Close()
		return nil, err
	}
	return &session.Content{ReadCloser: dl, Type: resp.Header.Get("Content-Type"), Live: live, Size: resp.ContentLength, Received: dl.received.Load}, nil
}

// prepareBody checks the response's status and encoding, and sets dl.decoded. extension is the artifact's file extension, such as ".gz".
func (dl *download) prepareBody(resp *http.Response, extension string) error {
	switch status := resp.StatusCode; {
	case status == http.StatusNotFound || status == http.StatusGone:
		return model.Faultf(model.NotFound, "%s is missing from %s (HTTP %d)", dl.what, dl.host, status).Advise("Its upload may not have finished, or it has expired.")
	case status >= 500 || status == http.StatusTooManyRequests:
		return model.Faultf(model.Unavailable, "cannot read %s: %s failed (HTTP %d)", dl.what, dl.host, status).Advise("Try again.")
	case status != http.StatusOK:
		return model.Faultf(model.OtherFault, "cannot read %s: %s answered HTTP %d", dl.what, dl.host, status)
	}
	// Some workers, such as scriptworker, give a Content-Encoding to a file that was already compressed.
	// The body is then the file itself, and is not decoded.
	encoding := strings.ToLower(resp.Header.Get("Content-Encoding"))
	switch {
	case encoding == "gzip" || encoding == "x-gzip":
		return dl.gunzip(extension == ".gz" || extension == ".tgz")
	case encoding == "" || encoding == "identity" || isOwnCompression(encoding, extension):
		dl.decoded = rawBody{dl}
		return nil
	}
	return model.Faultf(model.Unsupported, "%s has the encoding %q, which taskdeck cannot read", dl.what, dl.conn.quote(encoding))
}

// isOwnCompression reports whether the file itself has this compression, and not just its transfer. Web servers never add xz or bzip2.
func isOwnCompression(encoding, extension string) bool {
	usualExtension, ok := map[string]string{"br": ".br", "zstd": ".zst", "compress": ".Z"}[encoding]
	return encoding == "xz" || encoding == "bzip2" || ok && usualExtension == extension
}

// gunzip sets dl.decoded to undo the gzip that was added for the transfer. An artifact that is a gzip file keeps its own layer of gzip.
func (dl *download) gunzip(isGzipFile bool) error {
	body := bufio.NewReader(rawBody{dl})
	if isGzipFile {
		start, err := body.Peek(body.Size())
		if err != nil && !errors.Is(err, io.EOF) {
			return dl.fault(err)
		}
		if isGzippedOnce(start) {
			dl.decoded = body
			return nil
		}
	}
	unpacked, err := gzip.NewReader(body)
	if err != nil {
		return dl.fault(err)
	}
	dl.decoded = unpacked
	return nil
}

// isGzippedOnce reports whether the start of a body is gzip whose content is not gzip again.
func isGzippedOnce(start []byte) bool {
	const gzipMagic = "\x1f\x8b"
	unpacked, err := gzip.NewReader(bytes.NewReader(start))
	if err != nil {
		return false
	}
	magic := make([]byte, len(gzipMagic))
	// After a failed read the bytes stay zero, which is not gzip.
	_, _ = io.ReadFull(unpacked, magic)
	return string(magic) != gzipMagic
}

// rawBody reads the body before decoding. Only the time spent waiting in a read counts as a stall.
type rawBody struct{ *download }

func (b rawBody) Read(p []byte) (int, error) {
	b.watchdog.Reset(b.maxSilence)
	defer b.watchdog.Stop()
	n, err := b.body.Read(p)
	b.received.Add(int64(n))
	return n, err
}

func (dl *download) Read(p []byte) (int, error) {
	n, err := dl.decoded.Read(p)
	if err != nil && err != io.EOF {
		return n, dl.fault(err)
	}
	return n, err
}

func (dl *download) Close() error {
	dl.cancel(nil)
	return dl.body.Close()
}

// fault words a failure of the download. If the caller cancelled, it returns the context's error.
func (dl *download) fault(err error) error {
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err
	}
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	switch {
	case errors.Is(context.Cause(dl.ctx), errStalled):
		err = errStalled
	case dl.ctx.Err() != nil:
		return dl.ctx.Err()
	case errors.Is(err, errRedirects):
		return model.Faultf(model.OtherFault, "cannot read %s from %s: %v", dl.what, dl.host, err)
	case corrupt || errors.Is(err, gzip.ErrHeader) || errors.Is(err, gzip.ErrChecksum):
		return model.Faultf(model.OtherFault, "%s is damaged: it is not the gzip that it claims to be", dl.what)
	}
	return model.Faultf(model.Unavailable, "cannot read %s from %s: %s", dl.what, dl.host, dl.conn.transportCause(err)).Advise("Try again.")
}
