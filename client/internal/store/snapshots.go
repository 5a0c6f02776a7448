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

// Snapshots are the groups that one reader has seen on one deployment.
type Snapshots struct {
	dir, reader string
	room        int64
}

// NewSnapshots names a reader's snapshots in a cache directory. Another reader
// finds none of them, as it may not be allowed to list the groups. It touches no file.
func NewSnapshots(cacheDir string, root model.RootURL, reader string) *Snapshots {
	return &Snapshots{dir: filepath.Join(cacheDir, "snapshots", fileName(root)), reader: reader, room: maxSnapshotBytes}
}

// path is a hash, since ids differ in case where file names may not.
func (s *Snapshots) path(id model.GroupID) string {
	sum := sha256.Sum256([]byte(string(id) + s.reader))
	return filepath.Join(s.dir, fmt.Sprintf("%x.snapshot", sum[:16]))
}

// Load reads a group's snapshot.
func (s *Snapshots) Load(id model.GroupID) (feed.Snapshot, error) {
	path := s.path(id)
	info, err := os.Stat(path)
	if err != nil {
		return feed.Snapshot{}, err
	}
	if !info.Mode().IsRegular() || info.Size() > s.room || time.Since(info.ModTime()) > maxSnapshotAge {
		return feed.Snapshot{}, fs.ErrNotExist
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return feed.Snapshot{}, err
	}
	return decodeSnapshot(data, id)
}

// Save replaces a group's snapshot, and then makes room.
func (s *Snapshots) Save(snapshot feed.Snapshot) error {
	path := s.path(snapshot.ID)
	if err := checkNotNewer(path); err != nil {
		return err
	}
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	err := disk.Rewrite(path, func(file io.Writer) error { return encodeSnapshot(file, snapshot) })
	if err == nil {
		// A network disk has a clock of its own, and pruning goes by this one.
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

// prune removes the snapshots of any deployment that are too old, or that the newer
// ones leave no room for. What an interrupted write left behind goes the same way.
func (s *Snapshots) prune() error {
	type file struct {
		path string
		fs.FileInfo
	}
	var files []file
	err := filepath.WalkDir(filepath.Dir(s.dir), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			// Another process may be pruning too.
			if info, err := entry.Info(); err == nil {
				files = append(files, file{path, info})
			}
		}
		return nil
	})
	slices.SortFunc(files, func(a, b file) int { return b.ModTime().Compare(a.ModTime()) })
	left := s.room
	for _, f := range files {
		if f.Size() > left || time.Since(f.ModTime()) > maxSnapshotAge {
			err = errors.Join(err, os.Remove(f.path))
		} else {
			left -= f.Size()
		}
	}
	return err
}
