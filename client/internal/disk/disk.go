// Package disk writes files that several processes share, whole or not at all.
package disk

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"taskdeck/model"
)

const lockWait = 5 * time.Second

// OneLine is the indent with which ReplaceJSON writes a single line.
const OneLine = ""

// ErrNoHome is the error for an empty path. A file's path is empty when the environment names no directory to keep it in.
var ErrNoHome = errors.New("neither XDG_STATE_HOME nor HOME is set")

// NewerFormat is the error for a file that a later release wrote.
func NewerFormat(path string, version int) error {
	return model.Faultf(model.OtherFault, "%s has format version %d, which is newer than this taskdeck", path, version).
		Advise("It was left untouched. Upgrade taskdeck to use it.")
}

// CheckVersion refuses JSON whose version is newer than known. It decodes only the version, since the rest of a newer format may not decode.
func CheckVersion(path string, data []byte, known int) error {
	var header struct{ Version int }
	if json.Unmarshal(data, &header) == nil && header.Version > known {
		return NewerFormat(path, header.Version)
	}
	return nil
}

// Lock locks a file against other processes. It fails with context.DeadlineExceeded if it has to wait too long.
func Lock(path string, wait time.Duration) (*flock.Flock, error) {
	ctx, cancel := context.WithTimeout(context.Background(), wait)
	defer cancel()
	lock := flock.New(path)
	_, err := lock.TryLockContext(ctx, 10*time.Millisecond)
	return lock, err
}

// WithLock runs work while it holds the lock on path.lock, which keeps out every other WithLock of that path.
func WithLock(path string, work func() error) error {
	if path == "" {
		return ErrNoHome
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	lock, err := Lock(path+".lock", lockWait)
	if err != nil {
		return fmt.Errorf("locking %s: %w", path, err)
	}
	return errors.Join(work(), lock.Unlock())
}

// ReplaceJSON replaces a file with a value's JSON.
func ReplaceJSON(path string, value any, indent string) error {
	return Replace(path, func(file io.Writer) error {
		encoder := json.NewEncoder(file)
		encoder.SetIndent("", indent)
		return encoder.Encode(value)
	})
}

// Replace writes a file whole or not at all, and makes its directory if needed. Other users can never read the file.
func Replace(path string, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	temporary, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	err = errors.Join(write(temporary), temporary.Sync(), temporary.Close())
	if err == nil {
		err = os.Rename(temporary.Name(), path)
	}
	if err != nil {
		_ = os.Remove(temporary.Name())
	}
	return err
}
