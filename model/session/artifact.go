package session

import (
	"io"
	"sync/atomic"

	"taskdeck/model/internal/logfile"
	"taskdeck/model/internal/logsearch"
	"taskdeck/model/internal/runlog"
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

type (
	// LogSearch is a search through the logs of many tasks.
	LogSearch = logsearch.Search
	// LogMatches are the lines that a LogSearch found in one log.
	LogMatches = logsearch.Result
)
