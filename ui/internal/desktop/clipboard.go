package desktop

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"github.com/atotto/clipboard"
	"github.com/charmbracelet/x/ansi"

	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
)

const (
	// maxTerminalCopy is in bytes. Encoded as base64, that stays under the 100,000 bytes that many terminals accept.
	maxTerminalCopy = 74_000
	// copyWait is the time limit for clipboard programs, which can hang if their display is gone.
	copyWait = 3 * time.Second
)

// Copied says which clipboards are known to have received a text. A terminal never says whether it did.
type Copied struct{ Clipboard, Tmux bool }

// Copy puts text on the system's clipboard and in tmux's buffer, if they are available. It also asks the terminal to set its clipboard,
// which over SSH is often the only way. The text may be pasted into a terminal, so its control characters are spelled out.
// Copy returns an error only if all three ways fail.
func Copy(ctx context.Context, terminal io.Writer, content string) (Copied, error) {
	lines := lists.Map(strings.Split(content, "\n"), text.Clean)
	content = strings.Join(lines, "\n")
	copied := Copied{Clipboard: copyToSystem(ctx, content), Tmux: copyToTmux(ctx, content)}
	var err error
	if len(content) > maxTerminalCopy {
		err = fmt.Errorf("that is too much to copy (%d KB; terminals take %d)", len(content)/1000, maxTerminalCopy/1000)
	} else {
		_, err = io.WriteString(terminal, ansi.SetSystemClipboard(content))
	}
	if copied.Clipboard || copied.Tmux {
		return copied, nil
	}
	return copied, err
}

func copyToSystem(ctx context.Context, content string) bool {
	// The clipboard package is used only on Windows. Elsewhere it would run a program with no time limit, even where there is no display.
	if runtime.GOOS == "windows" {
		return !overSSH(os.Getenv) && clipboard.WriteAll(content) == nil
	}
	return pipeToFirst(ctx, content, clipboardPrograms(runtime.GOOS, os.Getenv)...)
}

func overSSH(getenv func(string) string) bool {
	return getenv("SSH_CONNECTION") != "" || getenv("SSH_TTY") != ""
}

// clipboardPrograms lists the commands that could reach the clipboard of the machine that the user sits at.
func clipboardPrograms(system string, getenv func(string) string) (programs [][]string) {
	local := !overSSH(getenv)
	if local && system == "darwin" {
		// Without a UTF-8 locale, pbcopy reads its input as Mac Roman.
		programs = append(programs, []string{"/usr/bin/env", "LC_ALL=en_US.UTF-8", "pbcopy"})
	}
	if local && getenv("WAYLAND_DISPLAY") != "" {
		programs = append(programs, []string{"wl-copy"})
	}
	// A display that SSH forwards has a host's name before its colon.
	if display := getenv("DISPLAY"); display != "" && (local || !strings.HasPrefix(display, ":")) {
		programs = append(programs, []string{"xclip", "-selection", "clipboard"}, []string{"xsel", "--clipboard", "--input"})
	}
	return programs
}

// copyToTmux loads tmux's buffer, because by default tmux ignores a program's request to set the clipboard.
// With -w, which came in tmux 3.2, tmux makes that request itself.
func copyToTmux(ctx context.Context, content string) bool {
	if os.Getenv("TMUX") == "" {
		return false
	}
	return pipeToFirst(ctx, content, []string{"tmux", "load-buffer", "-w", "-"}, []string{"tmux", "load-buffer", "-"})
}

// pipeToFirst pipes the content to each program in turn until one succeeds, and reports whether any did.
func pipeToFirst(ctx context.Context, content string, programs ...[]string) bool {
	ctx, stop := context.WithTimeout(ctx, copyWait)
	defer stop()
	for _, words := range programs {
		// The program's output is not read, since xclip leaves a child behind that would hold the pipe open.
		program := exec.CommandContext(ctx, words[0], words[1:]...)
		program.Stdin, program.WaitDelay = strings.NewReader(content), time.Second
		if program.Run() == nil {
			return true
		}
	}
	return false
}
