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

// NewerFormat refuses a file that a later release wrote.
func NewerFormat(path string, version int) error {
	return model.Faultf(model.OtherFault, "%s has format version %d, which is newer than this taskdeck", path, version).
		Advise("It was left untouched. Upgrade taskdeck to use it.")
}

// CheckVersion refuses JSON whose version is newer than the known one. It reads the version
// by itself, since the rest of a newer format may not decode.
func CheckVersion(path string, data []byte, known int) error {
	var header struct{ Version int }
	if json.Unmarshal(data, &header) == nil && header.Version > known {
		return NewerFormat(path, header.Version)
	}
	return nil
}

// WithLock runs work while no other process may change path.
func WithLock(path string, work func() error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), lockWait)
	defer cancel()
	lock := flock.New(path + ".lock")
	if _, err := lock.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return fmt.Errorf("locking %s: %w", path, err)
	}
	return errors.Join(work(), lock.Unlock())
}

// Replace is Rewrite with content that is at hand.
func Replace(path string, data []byte) error {
	return Rewrite(path, func(file io.Writer) error {
		_, err := file.Write(data)
		return err
	})
}

// Rewrite makes a file that is never open to others, not even while it is written.
func Rewrite(path string, write func(io.Writer) error) error {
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
