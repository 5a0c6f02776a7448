// Package editor lets the user write YAML in their own editor.
package editor

import (
	"cmp"
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/draft"
	"taskdeck/ui/internal/text"
)

const (
	// notePrefix begins the note that Edit puts at the top of the file: advice, or why the text was rejected. The note is always one line,
	// so that the other lines keep their numbers.
	notePrefix = "# taskdeck: "
	advice     = "save and close to see the preview. An empty file gives up."
	// maxTries limits how often the file is opened, in case the editor is a script that never fixes the mistake.
	maxTries = 20
)

// ErrGivenUp means that the user has emptied the file.
var ErrGivenUp = errors.New("the file was left empty, so nothing was sent")

// Edit opens a text in the editor until check accepts it, or the user gives up by emptying the file or leaving a rejected text unchanged.
// Even with an error, it returns the last text that was not empty. The text may hold secrets, so its file is private, and is removed at the end.
func Edit(in io.Reader, out io.Writer, typed string, check func(string) error) (string, error) {
	setting := strings.TrimSpace(cmp.Or(os.Getenv("VISUAL"), os.Getenv("EDITOR")))
	if setting == "" {
		return typed, model.Faultf(model.BadUsage, "no editor is set").Advise("Set EDITOR to one, such as vim, nano or 'code --wait'.")
	}
	var mistake error
	for range maxTries {
		shown := withNote(typed, mistake)
		saved, err := editOnce(in, out, setting, shown)
		typed = cmp.Or(saved, typed)
		switch {
		case err != nil:
			return typed, err
		case isEmpty(saved):
			return shown, ErrGivenUp
		case mistake != nil && saved == shown:
			return typed, mistake
		}
		if mistake = check(typed); mistake == nil {
			break
		}
	}
	return typed, mistake
}

// Differ reports whether two texts differ in more than the note that Edit adds.
func Differ(a, b string) bool { return withoutNote(a) != withoutNote(b) }

// withoutNote drops the note, even if the user has added lines above it.
func withoutNote(typed string) string {
	isNote := func(line string) bool { return strings.HasPrefix(line, notePrefix) }
	return strings.Join(slices.DeleteFunc(slices.Collect(strings.Lines(typed)), isNote), "")
}

func withNote(typed string, mistake error) string {
	note := advice
	if mistake != nil {
		fault := model.AsFault(mistake)
		note = strings.TrimSpace(text.Clean("MISTAKE: " + fault.Cause + ". " + fault.Advice))
	}
	return notePrefix + note + "\n" + withoutNote(typed)
}

// isEmpty reports whether a text has only blank lines and comments.
func isEmpty(typed string) bool {
	for line := range strings.Lines(typed) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			return false
		}
	}
	return true
}

// editOnce opens a text in the editor that the setting names, and returns what the file holds afterwards.
func editOnce(in io.Reader, out io.Writer, setting, shown string) (saved string, err error) {
	path, err := SaveToTempFile(shown)
	if err != nil {
		return "", err
	}
	defer os.Remove(path)
	editor := editorCommand(setting, path)
	editor.Stdin, editor.Stdout, editor.Stderr = in, out, out
	runErr := editor.Run()
	// An editor that fails may have saved first.
	saved, err = Read(path)
	if runErr != nil {
		err = model.Faultf(model.BadUsage, "the editor %q failed (%v), so nothing was sent", model.Abridge(setting), runErr).Advise("Check VISUAL and EDITOR.")
	}
	return saved, err
}

// editorCommand makes the command that opens path. setting is the value of VISUAL or EDITOR, and may have arguments and quotes, as in
// "code --wait". Like git, taskdeck lets the shell parse those, except on Windows. The shell never reads the path as code.
func editorCommand(setting, path string) *exec.Cmd {
	if _, err := exec.LookPath(setting); err == nil {
		return exec.Command(setting, path)
	}
	if runtime.GOOS == "windows" {
		words := strings.Fields(setting)
		return exec.Command(words[0], append(words[1:], path)...)
	}
	return exec.Command("/bin/sh", "-c", setting+` "$@"`, setting, path)
}

// SaveToTempFile writes a text to a new file that only the user may read, and returns its path.
func SaveToTempFile(typed string) (path string, err error) {
	file, err := os.CreateTemp("", "taskdeck-*.yml")
	if err == nil {
		_, err = file.WriteString(typed)
		err = cmp.Or(err, file.Close())
	}
	if err != nil {
		return "", model.Faultf(model.OtherFault, "cannot write a temporary file: %v", err)
	}
	return file.Name(), nil
}

// Read reads a definition or an input from a file, in any encoding that an editor saves.
func Read(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", model.Faultf(model.BadUsage, "cannot %v", err)
	}
	defer file.Close()
	return model.ReadSaved(path, file, draft.MaxSize)
}
