// Package store keeps taskdeck's files. Each carries a format version, and
// several processes may use them at once.
package store

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"taskdeck/client/internal/disk"
	"taskdeck/model"
)

// pathIn joins names to a state directory. If stateDir is empty, so is the path, and reading or writing the file fails with disk.ErrNoHome.
func pathIn(stateDir string, names ...string) string {
	if stateDir == "" {
		return ""
	}
	return filepath.Join(stateDir, filepath.Join(names...))
}

var unsafeInName = regexp.MustCompile(`[^a-z0-9.-]+`)

// fileName names a deployment's file by its host, and by a hash that tells apart root URLs on the same host.
func fileName(root model.RootURL) string {
	host := unsafeInName.ReplaceAllString(root.Host(), "_")
	sum := sha256.Sum256([]byte(root))
	return fmt.Sprintf("%.80s-%x", host, sum[:4])
}

// likeEncodingJSON makes the faster JSON package as lenient as encoding/json, which writes the files.
var likeEncodingJSON = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), json.MatchCaseInsensitiveNames(true))

// decodeJSON reads a large file several times as fast as encoding/json does.
func decodeJSON(data []byte, into any) error { return json.Unmarshal(data, into, likeEncodingJSON) }

const entriesVersion = 1

// entriesFile is a map kept in a file. Losing the entries does no harm, so a damaged file counts as empty, and is replaced.
type entriesFile[V any] struct {
	// path is empty if there is no home to keep the file in.
	path string
}

type storedEntries[V any] struct {
	Version int          `json:"version"`
	Entries map[string]V `json:"entries"`
}

func (f entriesFile[V]) load() (map[string]V, error) {
	if f.path == "" {
		return nil, disk.ErrNoHome
	}
	data, err := os.ReadFile(f.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := disk.CheckVersion(f.path, data, entriesVersion); err != nil {
		return nil, err
	}
	var stored storedEntries[V]
	if decodeJSON(data, &stored) != nil || stored.Entries == nil {
		stored.Entries = map[string]V{}
	}
	return stored.Entries, nil
}

// update applies change to the file's entries. They are read afresh under a lock, since another process may have changed them.
func (f entriesFile[V]) update(change func(map[string]V)) error {
	return disk.WithLock(f.path, func() error {
		entries, err := f.load()
		if err != nil {
			return err
		}
		change(entries)
		return disk.ReplaceJSON(f.path, storedEntries[V]{entriesVersion, entries}, disk.OneLine)
	})
}
