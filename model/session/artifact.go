package session

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"taskdeck/model"
)

// Content is an artifact being read.
type Content struct {
	io.ReadCloser
	Type string
	// Live is true of a reference. As a log, that is a worker's stream, which stays open until the run ends.
	Live bool
	// Size and Received count bytes as they are sent, perhaps packed. Size is negative if unknown.
	Size     int64
	Received func() int64
}

// Marks that the fault of an artifact may carry, for errors.Is.
var (
	ErrExpired = errors.New("expired")
	// ErrDeadLink is a failure at an address that the task gave, such as its worker's.
	ErrDeadLink = errors.New("dead link")
)

// Spool is a temporary file, which is gone once it is closed.
type Spool interface {
	io.WriteCloser
	io.ReaderAt
}

// Destination is where a file is saved. Name may hold slashes, and cannot lead out of Folder.
type Destination struct {
	Folder, Name string
	// Replace allows overwriting. Without it, a taken name is a model.AlreadyExists fault.
	Replace bool
}

// Disk keeps what is too large for memory.
type Disk interface {
	NewSpool() (Spool, error)
	// Save leaves no file unless write succeeds.
	Save(to Destination, write func(io.Writer) error) (path string, err error)
}

// Transfer is how far a download has come. It is safe for concurrent use.
type Transfer struct{ content atomic.Pointer[Content] }

// Progress counts bytes. The total is negative while it is not known.
func (t *Transfer) Progress() (done, total int64) {
	if content := t.content.Load(); content != nil {
		return content.Received(), content.Size
	}
	return 0, -1
}

// Download saves an artifact as a file.
func (s *Session) Download(ctx context.Context, id model.TaskID, run int, name string, to Destination, transfer *Transfer) (path string, err error) {
	s.saving.RLock()
	defer s.saving.RUnlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.life, cancel)()
	return s.o.Disk.Save(to, func(file io.Writer) error {
		content, err := s.o.Deployment.OpenArtifact(ctx, id, run, name)
		if err != nil {
			return err
		}
		transfer.content.Store(content)
		whole := s.toItsEnd(ctx, id, run, name, content)
		defer whole.Close()
		_, err = io.Copy(file, whole)
		return err
	})
}

// toItsEnd lets the stored log take over from a live one, which lacks the worker's closing lines. Other content is whole as it is.
func (s *Session) toItsEnd(ctx context.Context, id model.TaskID, run int, name string, content *Content) io.ReadCloser {
	if !content.Live {
		return content
	}
	source := s.newRunLog(ctx, model.Status{ID: id}, run, LogOptions{Follow: true})
	part := &logPart{name: name, content: content, text: content}
	part.ctx, part.cancel = context.WithCancelCause(ctx)
	return source.stream(ctx, part)
}

// LiveLogName names the run's live log for as long as that is no stored file: a download
// of it would last until the worker stops, or fail if the worker is gone. Otherwise it is empty.
func (s *Session) LiveLogName(ctx context.Context, task *model.Task, run int) string {
	source := s.newRunLog(ctx, task.Status, run, LogOptions{})
	if !source.ended() {
		return source.names.live
	}
	content, err := s.o.Deployment.OpenArtifact(ctx, task.ID, run, source.names.live)
	if err == nil {
		defer content.Close()
	}
	if errors.Is(err, ErrDeadLink) || err == nil && content.Live && source.endedUnderWorker() {
		return source.names.live
	}
	return ""
}

// stopSaving ends the downloads, and waits until they have removed their partial files.
func (s *Session) stopSaving() {
	s.end()
	s.saving.Lock()
	defer s.saving.Unlock()
}

// Backlog is the queue's count of the tasks that wait for a pool's workers.
func (s *Session) Backlog(ctx context.Context, pool string) (int, error) {
	return s.o.Deployment.PendingCount(ctx, pool)
}
