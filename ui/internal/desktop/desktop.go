// Package desktop reaches the user's clipboard, browser and pager.
package desktop

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"
)

// maxCopy stays under the 100,000 bytes of base64 that many terminals take.
const maxCopy = 74_000

// Copy asks the terminal to set the clipboard, which also works over SSH.
func Copy(terminal io.Writer, content string) error {
	if len(content) > maxCopy {
		return fmt.Errorf("that is too much to copy (%d KB; terminals take %d)", len(content)/1000, maxCopy/1000)
	}
	_, err := io.WriteString(terminal, ansi.SetSystemClipboard(content))
	return err
}

// Browse opens a web link with $BROWSER or the system's opener. No shell sees the link.
func Browse(link string) error {
	if u, err := url.Parse(link); err != nil || u.Scheme != "http" && u.Scheme != "https" {
		return errors.New("only http and https links are opened")
	}
	command := opener(link)
	browser := exec.Command(command[0], command[1:]...)
	if err := browser.Start(); err != nil {
		return fmt.Errorf("cannot start %s (set BROWSER)", command[0])
	}
	exited := make(chan error, 1)
	go func() { exited <- browser.Wait() }()
	// An opener fails at once or not at all, while a browser stays.
	select {
	case err := <-exited:
		if err != nil {
			return fmt.Errorf("%s failed (set BROWSER)", command[0])
		}
	case <-time.After(time.Second):
	}
	return nil
}

func opener(link string) []string {
	first, _, _ := strings.Cut(os.Getenv("BROWSER"), string(os.PathListSeparator))
	words := strings.Fields(first)
	if _, err := exec.LookPath(first); err == nil {
		words = []string{first}
	}
	switch i := slices.Index(words, "%s"); {
	case i > 0:
		words[i] = link
		return words
	case len(words) > 0:
		return append(words, link)
	case runtime.GOOS == "darwin":
		return []string{"open", link}
	case runtime.GOOS == "windows":
		return []string{"rundll32", "url.dll,FileProtocolHandler", link}
	default:
		return []string{"xdg-open", link}
	}
}

// Pager is $PAGER, or else less, set to read the content. No shell sees the command.
func Pager(content io.Reader) *exec.Cmd {
	setting := os.Getenv("PAGER")
	words := strings.Fields(setting)
	if _, err := exec.LookPath(setting); err == nil {
		words = []string{setting}
	}
	if len(words) == 0 {
		words = []string{"less"}
	}
	pager := exec.Command(words[0], words[1:]...)
	pager.Stdin = content
	return pager
}
