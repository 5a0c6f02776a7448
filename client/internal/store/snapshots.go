package store

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"taskdeck/client/internal/disk"
	"taskdeck/model"
	"taskdeck/model/feed"
)

const (
	maxSnapshotAge = 14 * 24 * time.Hour
	// maxSnapshotBytes is for all deployments together. It holds about two million tasks.
	maxSnapshotBytes = 256 << 20
)

// Snapshots are cached copies of the groups that one identity has listed on one deployment.
type Snapshots struct {
	dir, readerID string
	// maxBytes is how much the snapshots of all deployments may take together.
	maxBytes int64
}

// NewSnapshots returns an identity's snapshots in a cache directory. It touches no file. readerID identifies the credentials.
// Other credentials find none of these snapshots, as they may not be allowed to list the groups.
func NewSnapshots(cacheDir string, root model.RootURL, readerID string) *Snapshots {
	return &Snapshots{dir: filepath.Join(cacheDir, "snapshots", fileName(root)), readerID: readerID, maxBytes: maxSnapshotBytes}
}

// path names the file by a hash, since two ids may differ only in case, which some file systems ignore.
func (s *Snapshots) path(id model.GroupID) string {
	sum := sha256.Sum256([]byte(string(id) + s.readerID))
	return filepath.Join(s.dir, fmt.Sprintf("%x.snapshot", sum[:16]))
}

// Load reads a group's snapshot. One that is too old or too large counts as missing.
func (s *Snapshots) Load(id model.GroupID) (feed.Snapshot, error) {
	path := s.path(id)
	info, err := os.Stat(path)
	if err != nil {
		return feed.Snapshot{}, err
	}
	if !info.Mode().IsRegular() || info.Size() > s.maxBytes || time.Since(info.ModTime()) > maxSnapshotAge {
		return feed.Snapshot{}, fs.ErrNotExist
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return feed.Snapshot{}, err
	}
	return decodeSnapshot(data, id)
}

// Save replaces a group's snapshot, and then prunes the cache.
func (s *Snapshots) Save(snapshot feed.Snapshot) error {
	path := s.path(snapshot.ID)
	if err := checkNotNewer(path); err != nil {
		return err
	}
	err := disk.Replace(path, func(file io.Writer) error { return encodeSnapshot(file, snapshot) })
	if err == nil {
		// Load and prune compare the file's time with this machine's clock, but a network disk would date the file by its own.
		err = os.Chtimes(path, time.Time{}, time.Now())
	}
	return errors.Join(err, s.prune())
}

// Remove deletes a group's snapshot.
func (s *Snapshots) Remove(id model.GroupID) error {
	if err := checkNotNewer(s.path(id)); err != nil {
		return err
	}
	return os.Remove(s.path(id))
}

// checkNotNewer refuses to touch a snapshot in the format of a later release.
func checkNotNewer(path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil // only a regular file can be a newer snapshot
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	var version int
	if _, err := fmt.Fscanf(bufio.NewReader(file), snapshotHeader, &version); err == nil && version > snapshotVersion {
		return disk.NewerFormat(path, version)
	}
	return nil
}

// prune removes expired snapshots, and keeps the rest within maxBytes, preferring the newest. It covers all deployments, and also the
// leftovers of interrupted writes.
func (s *Snapshots) prune() error {
	type file struct {
		path string
		fs.FileInfo
	}
	var files []file
	err := filepath.Walk(filepath.Dir(s.dir), func(path string, info fs.FileInfo, err error) error {
		// A file that cannot be read is passed over, since another process may be pruning too.
		if err == nil && info.Mode().IsRegular() {
			files = append(files, file{path, info})
		}
		return nil
	})
	slices.SortFunc(files, func(a, b file) int { return b.ModTime().Compare(a.ModTime()) })
	bytesLeft := s.maxBytes
	for _, f := range files {
		if f.Size() > bytesLeft || time.Since(f.ModTime()) > maxSnapshotAge {
			err = errors.Join(err, os.Remove(f.path))
		} else {
			bytesLeft -= f.Size()
		}
	}
	return err
}
