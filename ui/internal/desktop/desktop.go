// Package desktop uses the user's clipboard, browser and pager, and suspends the process.
package desktop

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

// Browse opens a web link with $BROWSER or the system's opener. No shell sees the link.
func Browse(link string) error {
	command, err := openCommand(runtime.GOOS, os.Getenv("BROWSER"), link)
	if err != nil {
		return err
	}
	browser := exec.Command(command[0], command[1:]...)
	if err := browser.Start(); err != nil {
		return fmt.Errorf("cannot start %s (set BROWSER)", command[0])
	}
	exited := make(chan error, 1)
	go func() { exited <- browser.Wait() }()
	// A browser keeps running, and an opener such as xdg-open fails at once or not at all. So running for a second counts as success.
	select {
	case err := <-exited:
		if err != nil {
			return fmt.Errorf("%s failed (set BROWSER)", command[0])
		}
	case <-time.After(time.Second):
	}
	return nil
}

var (
	// webLink matches an http or https link without blanks or quotes, since Windows would split a command line at those.
	webLink = regexp.MustCompile(`^https?://[^/?#\s"\\\pC][^\s"\\\pC]*$`)
	// batchFile matches a program that Windows runs through cmd.exe, which would obey a link's & and %.
	batchFile = regexp.MustCompile(`(?i)\.(bat|cmd)[. ]*$`)
)

// openCommand returns the command that opens a link. system is a GOOS. browsers is the value of $BROWSER: a list of commands, of which only
// the first is used. An argument %s in that command stands for the link.
func openCommand(system, browsers, link string) ([]string, error) {
	if !webLink.MatchString(link) {
		return nil, errors.New("only http and https links are opened")
	}
	first, _, _ := strings.Cut(browsers, string(os.PathListSeparator))
	words := commandWords(first)
	placeholder := slices.Index(words, "%s")
	switch {
	case len(words) > 0 && system == "windows" && batchFile.MatchString(programPath(words[0])):
		return nil, errors.New("BROWSER names a batch file, to which no link is safe to give")
	case placeholder > 0:
		words[placeholder] = link
		return words, nil
	case len(words) > 0:
		return append(words, link), nil
	case system == "darwin":
		return []string{"open", link}, nil
	case system == "windows":
		return []string{"rundll32", "url.dll,FileProtocolHandler", link}, nil
	default:
		return []string{"xdg-open", link}, nil
	}
}

// programPath returns a program's full path with its extension, or its name if it is not found.
func programPath(program string) string {
	path, _ := exec.LookPath(program)
	return cmp.Or(path, program)
}

// commandWords splits a command from $BROWSER or $PAGER at blanks, unless the whole of it is the name or path of a program.
func commandWords(setting string) []string {
	if _, err := exec.LookPath(setting); err == nil {
		return []string{setting}
	}
	return strings.Fields(setting)
}

// Pager returns the command that shows the content in $PAGER, or else in less. No shell sees the command.
func Pager(content io.Reader) *exec.Cmd {
	words := commandWords(os.Getenv("PAGER"))
	if len(words) == 0 {
		words = []string{"less"}
	}
	pager := exec.Command(words[0], words[1:]...)
	pager.Stdin = content
	return pager
}
