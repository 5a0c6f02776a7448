// Package store keeps taskdeck's files. Each carries a format version, and
// several processes may use them at once.
package store

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/gofrs/flock"

	"taskdeck/model"
)

const lockWait = 5 * time.Second

var errNoHome = errors.New("neither XDG_STATE_HOME nor HOME is set")

var unsafeInName = regexp.MustCompile(`[^a-z0-9.-]+`)

// fileName is readable, and differs for root URLs that differ only in scheme or path.
func fileName(root model.RootURL) string {
	host := unsafeInName.ReplaceAllString(root.Host(), "_")
	sum := sha256.Sum256([]byte(root))
	return fmt.Sprintf("%.80s-%x", host, sum[:4])
}

func newerFormat(path string, version int) error {
	return model.Faultf(model.OtherFault, "%s has format version %d, which is newer than this taskdeck", path, version).
		Advise("It was left untouched. Upgrade taskdeck to use it.")
}

// withLock runs work while no other process may change path.
func withLock(path string, work func() error) error {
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

// replace writes a file whole or not at all.
func replace(path string, data []byte) error {
	temporary, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	_, err = temporary.Write(data)
	if err = errors.Join(err, temporary.Sync(), temporary.Close()); err == nil {
		err = os.Rename(temporary.Name(), path)
	}
	if err != nil {
		_ = os.Remove(temporary.Name())
	}
	return err
}
