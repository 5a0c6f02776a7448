package store

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"

	"taskdeck/client/internal/disk"
)

const entriesVersion = 1

// entriesFile is a file of values by key. Losing them does no harm, so a damaged file counts as empty, and is replaced.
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
		return nil, errNoHome
	}
	data, err := os.ReadFile(f.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := disk.CheckVersion(f.path, data, entriesVersion); err != nil {
		return nil, err
	}
	var stored storedEntries[V]
	if damaged := json.Unmarshal(data, &stored) != nil; damaged || stored.Entries == nil {
		stored.Entries = map[string]V{}
	}
	return stored.Entries, nil
}

// update changes the entries as they are in the file now, since another process may have written it.
func (f entriesFile[V]) update(change func(map[string]V)) error {
	if f.path == "" {
		return errNoHome
	}
	return disk.WithLock(f.path, func() error {
		entries, err := f.load()
		if err != nil {
			return err
		}
		change(entries)
		return disk.ReplaceJSON(f.path, storedEntries[V]{entriesVersion, entries}, disk.OneLine)
	})
}
