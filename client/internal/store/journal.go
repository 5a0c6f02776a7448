package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"taskdeck/client/internal/disk"
	"taskdeck/model"
	"taskdeck/model/journal"
)

const (
	journalVersion = 1
	journalSuffix  = ".jsonl"
	// An operation has a lock file until it ends, so start-up finds the unfinished operations without reading every journal.
	lockSuffix = ".open"
	// lockWait is how long open waits for the lock. Without the wait, a brief check by isLocked could look like a running operation.
	lockWait = 300 * time.Millisecond
)

// Journals is the directory with one journal for each operation, such as a rerun of some tasks. A journal has a record on each line.
// Its last line is torn if a crash cut it short.
type Journals struct {
	dir       string
	summaries *summaryCache
}

// NewJournals names the journals in a state directory. It touches no file.
func NewJournals(stateDir string) Journals {
	return journalsIn(pathIn(stateDir, "journal"))
}

func journalsIn(dir string) Journals {
	return Journals{dir, &summaryCache{byID: map[journal.ID]*storedSummary{}}}
}

func (j Journals) path(id journal.ID, suffix string) string {
	return filepath.Join(j.dir, string(id)+suffix)
}

// IDs lists all operations, or only the unfinished ones, oldest first.
func (j Journals) IDs(unfinished bool) ([]journal.ID, error) {
	if unfinished {
		return idsIn[journal.ID](j.dir, lockSuffix)
	}
	return idsIn[journal.ID](j.dir, journalSuffix)
}

func idsIn[ID ~string](dir, suffix string) (ids []ID, err error) {
	directory, err := os.Open(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer directory.Close()
	// os.ReadDir would sort every name, even when only the few lock files are wanted.
	names, err := directory.Readdirnames(0)
	for _, name := range names {
		if id, ok := strings.CutSuffix(name, suffix); ok {
			ids = append(ids, ID(id))
		}
	}
	slices.Sort(ids)
	return ids, err
}

// Create starts a journal, and returns when its first record is on disk.
func (j Journals) Create(begun journal.Record) (journal.Log, error) {
	if j.dir == "" {
		return nil, disk.ErrNoHome
	}
	if err := os.MkdirAll(j.dir, 0o700); err != nil {
		return nil, err
	}
	log, err := j.open(begun.Header.ID, os.O_CREATE|os.O_EXCL)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(log.Append(true /* durable */, begun), j.syncDirectories()); err != nil {
		// Nothing has been sent, so there is nothing to keep.
		_ = log.release(true /* ended */)
		_ = os.Remove(log.file.Name())
		return nil, err
	}
	return log, nil
}

// WithLock runs work under a lock that all processes share, so that work can read the journals and add one as a single step.
func (j Journals) WithLock(work func() error) error {
	return disk.WithLock(j.dir, work)
}

// syncDirectories makes the name of a new file, and of the journals' directory, last through a power cut.
func (j Journals) syncDirectories() error {
	return errors.Join(syncDir(j.dir), syncDir(filepath.Dir(j.dir)))
}

func syncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	// The error is ignored, because some file systems cannot sync a directory at all.
	_ = dir.Sync()
	return dir.Close()
}

// open locks a journal and opens it for writing.
func (j Journals) open(id journal.ID, extraFlags int) (*journalLog, error) {
	lock, err := disk.Lock(j.path(id, lockSuffix), lockWait)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("operation %s %w", id, journal.ErrHeld)
	} else if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(j.path(id, journalSuffix), extraFlags|os.O_WRONLY, 0o600)
	if err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	return &journalLog{journals: j, id: id, file: file, lock: lock}, nil
}

// Take locks a journal for writing, and reads it.
func (j Journals) Take(id journal.ID) (journal.Log, journal.Contents, error) {
	log, err := j.open(id, 0)
	if err != nil {
		return nil, journal.Contents{}, err
	}
	contents, intactSize, err := j.decode(id)
	log.size = intactSize
	if err == nil && contents.Torn {
		// A record written after the torn line would be joined to it.
		err = log.file.Truncate(intactSize)
	}
	if err != nil {
		return nil, contents, errors.Join(err, log.release(false /* ended */))
	}
	return log, contents, nil
}

// Read reads a journal that someone may be writing.
func (j Journals) Read(id journal.ID) (journal.Contents, error) {
	held := j.isLocked(id)
	contents, _, err := j.decode(id)
	contents.Held = held
	if held {
		// The last line is not torn. Its writer has just not finished it yet.
		contents.Torn = false
	}
	return contents, err
}

// isLocked reports whether a process is carrying the operation out.
func (j Journals) isLocked(id journal.ID) bool {
	lock := flock.New(j.path(id, lockSuffix), flock.SetFlag(os.O_RDONLY))
	free, err := lock.TryRLock()
	_ = lock.Unlock()
	return !free && err == nil
}

// decode reads a journal. It also returns the size in bytes of the whole lines, which leaves out a torn last line.
func (j Journals) decode(id journal.ID) (contents journal.Contents, intactSize int64, err error) {
	path := j.path(id, journalSuffix)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return contents, 0, model.Faultf(model.NotFound, "the journal has no operation %s", id)
	} else if err != nil {
		return contents, 0, err
	}
	for line := range bytes.Lines(data) {
		var stored storedRecord
		err := decodeJSON(line, &stored)
		record, ok := stored.record()
		hasNewline := bytes.HasSuffix(line, []byte("\n"))
		last := int(intactSize)+len(line) == len(data)
		if intactSize == 0 && (err != nil || stored.Version != journalVersion) {
			if err := disk.CheckVersion(path, line, journalVersion); err != nil {
				return contents, 0, err
			}
		}
		switch {
		case err == nil && ok && hasNewline:
			contents.Records = append(contents.Records, record)
			intactSize += int64(len(line))
		case last && (!hasNewline || !json.Valid(line)):
			contents.Torn = true
		default:
			// A whole line may record a call that was sent, so it is never dropped.
			return journal.Contents{}, 0, model.Faultf(model.OtherFault, "%s is damaged at line %d, or a newer taskdeck wrote that line", path, len(contents.Records)+1).
				Advise("It was left untouched. Upgrade taskdeck, or check its tasks by hand before acting on them again.")
		}
	}
	if len(contents.Records) > 0 {
		// The id is taken from the file's name, so that a renamed journal can be found again.
		contents.Records[0].Header.ID = id
	}
	return contents, intactSize, nil
}

// journalLog is a journal that is locked and open for writing. It implements journal.Log.
type journalLog struct {
	journals Journals
	id       journal.ID
	file     *os.File
	lock     *flock.Flock
	size     int64 // of the file in bytes, and so where the next record goes
}

// Append adds records. If durable is true, it returns only when they are on disk.
func (l *journalLog) Append(durable bool, records ...journal.Record) error {
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	for _, record := range records {
		if err := encoder.Encode(toStoredRecord(record)); err != nil {
			return err
		}
	}
	written, err := l.file.WriteAt(lines.Bytes(), l.size)
	l.size += int64(written)
	if err == nil && durable {
		err = l.file.Sync()
	}
	return err
}

// Close unlocks the journal. ended is true if the operation will never be resumed.
// Close also writes a summary of the operation to disk, so that no later reader has to replay the journal.
func (l *journalLog) Close(ended bool) error {
	err := l.release(ended)
	// The error is ignored: if the journal is damaged, its next reader will report that.
	_, _ = l.journals.replayAndSummarize(l.id)
	return err
}

// release closes the file and unlocks it. If the operation has ended, it also removes the lock file.
func (l *journalLog) release(ended bool) error {
	err := errors.Join(l.file.Close(), l.lock.Unlock())
	if ended {
		// A lock file that stays behind only makes start-up read this journal.
		_ = os.Remove(l.lock.Path())
	}
	return err
}
