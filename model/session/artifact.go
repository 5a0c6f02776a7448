package session

import (
	"context"
	"io"
	"regexp"
	"sync/atomic"

	"taskdeck/model"
	"taskdeck/model/internal/logfile"
	"taskdeck/model/internal/logsearch"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/logs"
)

// Spool is a temporary file, which is gone once it is closed.
type Spool logfile.Spool

// Destination is where a file is saved. Name may hold slashes, and cannot lead out of Folder.
type Destination struct {
	Folder, Name string
	// Replace allows overwriting. Without it, an existing file causes a model.AlreadyExists fault.
	Replace bool
}

// Disk makes temporary files for what is too large for memory, and saves the files that the user asks for.
type Disk interface {
	NewSpool() (Spool, error)
	// Save leaves no file unless write succeeds.
	Save(to Destination, write func(io.Writer) error) (path string, err error)
}

// Transfer is how far a download has come. It is safe for concurrent use.
type Transfer struct {
	content atomic.Pointer[runlog.Content]
}

// Progress counts bytes. The total is negative while it is not known.
func (t *Transfer) Progress() (done, total int64) {
	if content := t.content.Load(); content != nil {
		return content.Received(), content.Size
	}
	return 0, -1
}

// save writes a file, and makes Session.Close wait until the writing has ended.
func (s *Session) save(to Destination, write func(io.Writer) error) (path string, err error) {
	s.saveLock.RLock()
	defer s.saveLock.RUnlock()
	return s.options.Disk.Save(to, write)
}

// SaveText saves a text as a file.
func (s *Session) SaveText(to Destination, text string) (path string, err error) {
	return s.save(to, func(file io.Writer) error {
		_, err := io.WriteString(file, text)
		return err
	})
}

// Download saves an artifact as a file. Closing the session aborts it.
func (s *Session) Download(ctx context.Context, id model.TaskID, run int, name string, to Destination, transfer *Transfer) (path string, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.lifetime, cancel)()
	return s.save(to, func(file io.Writer) error {
		content, err := s.logs.OpenWhole(ctx, id, run, name)
		if err != nil {
			return err
		}
		defer content.Close()
		transfer.content.Store(content)
		_, err = io.Copy(file, content)
		return err
	})
}

// ScanLogOf finds the error lines in a task's log, by the built-in rules and by those that the settings give for its project.
func (s *Session) ScanLogOf(task *model.Task, log io.Reader) (*logs.Scanner, error) {
	return logfile.ScanLog(log, s.errorPatterns(task))
}

func (s *Session) errorPatterns(task *model.Task) []*regexp.Regexp {
	return s.settings().ErrorPatterns(task)
}

type (
	// LogSearch is a search through the logs of many tasks.
	LogSearch = logsearch.Search
	// LogMatches are the lines that a LogSearch found in one log.
	LogMatches = logsearch.Result
)

// SearchLogs prepares a search through the logs of a choice's tasks, failures first. It keeps at
// most perLog lines of each log, and signals Session.Changes as it goes.
func (s *Session) SearchLogs(ctx context.Context, c Choice, pattern logs.Pattern, perLog int) (*LogSearch, error) {
	tasks, err := s.currentTasks(ctx, c)
	if err != nil {
		return nil, err
	}
	return logsearch.New(s.logs, tasks, pattern, perLog, s.changed), nil
}
