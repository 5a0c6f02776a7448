package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"taskdeck/model"
	"taskdeck/model/session"
)

// Disk holds logs while they are read, and the files that the user asks for.
type Disk struct{}

// spool is the temporary file that a log is downloaded to.
type spool struct {
	*os.File
	unlinked bool // its name was removed when it was made
}

// NewSpool makes a private temporary file. Where the system allows, the file is unlinked at once, so that not even a crash leaves it behind.
func (Disk) NewSpool() (session.Spool, error) {
	file, err := os.CreateTemp("", "taskdeck-log-")
	if err != nil {
		return nil, model.Faultf(model.OtherFault, "cannot make a temporary file for the log: %v", err).Advise("Set TMPDIR to a folder that you can write to.")
	}
	removeErr := os.Remove(file.Name())
	return spool{File: file, unlinked: removeErr == nil}, nil
}

func (s spool) Close() error {
	err := s.File.Close()
	if !s.unlinked {
		err = errors.Join(err, os.Remove(s.Name()))
	}
	return err
}

// Save writes a file below a folder, whole or not at all. It checks the name, which a task may have chosen.
func (Disk) Save(to session.Destination, write func(io.Writer) error) (path string, err error) {
	name := filepath.FromSlash(to.Name)
	if !filepath.IsLocal(name) || filepath.Clean(name) != name || name == "." || strings.ContainsFunc(name, isDisguising) {
		return "", model.Faultf(model.OtherFault, "%q is not safe as the name of a file in %s", model.Abridge(to.Name), to.Folder)
	}
	path = filepath.Join(to.Folder, name)
	if err := saveBelow(to, name, write); errors.Is(err, errExists) {
		return path, model.Faultf(model.AlreadyExists, "%s exists already", path)
	} else if err != nil {
		return path, fmt.Errorf("cannot save %s: %w", path, err)
	}
	return path, nil
}

// isDisguising reports whether a rune could make a file's name look like a different name on screen.
func isDisguising(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control) }

var errExists = errors.New("the name is taken")

func saveBelow(to session.Destination, name string, write func(io.Writer) error) error {
	if err := os.MkdirAll(to.Folder, 0o700); err != nil {
		return err
	}
	root, err := os.OpenRoot(to.Folder)
	if err != nil {
		return err
	}
	defer root.Close()
	taken := func() bool {
		_, err := root.Lstat(name)
		return err == nil
	}
	if !to.Replace && taken() {
		return errExists
	}
	partial := ".taskdeck-" + rand.Text()
	file, err := root.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = root.Remove(partial) }()
	if err := errors.Join(write(file), file.Close()); err != nil {
		return err
	}
	if err := root.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return err
	}
	if !to.Replace {
		// Unlike a rename, a hard link never replaces a file that appeared meanwhile. Where the file system has no links, the rename must do.
		if err := root.Link(partial, name); err == nil {
			return nil
		} else if errors.Is(err, fs.ErrExist) || taken() {
			return errExists
		}
	}
	return root.Rename(partial, name)
}
