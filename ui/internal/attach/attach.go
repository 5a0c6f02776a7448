// Package attach connects the user's terminal to a task's shell.
package attach

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"
	"github.com/muesli/cancelreader"

	"taskdeck/model/session"
)

const (
	// leaveKey is ctrl+], as in telnet. Every other key goes to the task, so this is the way out of a connection that hangs.
	leaveKey = 0x1d
	// endOfInput is ctrl+d. It is sent when the input ends, so that a shell whose commands came from a pipe exits.
	endOfInput = "\x04"
	// maxUnsentReads is how many reads of the keyboard may wait to be sent. It is enough for a paste of several megabytes.
	maxUnsentReads = 4096
	// sizeCheckInterval is how often the window's size is read, since Windows has no signal for a change of size.
	sizeCheckInterval = 100 * time.Millisecond
)

// Greeting is what to tell the user just before Run.
const Greeting = "Connected. To leave, type exit or press ctrl+]."

// restoreModes undoes what a program such as top may have left on, if the connection ended while it ran.
const restoreModes = ansi.ResetStyle + ansi.ShowCursor + ansi.ResetModeBracketedPaste + ansi.ResetModeCursorKeys +
	ansi.ResetModeMouseNormal + ansi.ResetModeMouseButtonEvent + ansi.ResetModeMouseAnyEvent + ansi.ResetModeMouseExtSgr

// Run passes keys, output and the window's size until the shell ends, the user leaves or ctx ends. It closes the shell.
// Unlike all other text from a task, the shell's output reaches the terminal as it is.
func Run(ctx context.Context, shell session.Shell, in io.Reader, out io.Writer) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { shell.Close() })
	if keyboard, ok := in.(*os.File); ok && term.IsTerminal(keyboard.Fd()) {
		before, err := term.MakeRaw(keyboard.Fd())
		if err != nil {
			return fmt.Errorf("cannot take over the terminal: %w", err)
		}
		defer term.Restore(keyboard.Fd(), before) //nolint:errcheck // a terminal that is gone cannot be restored
	}
	if window, ok := out.(*os.File); ok && term.IsTerminal(window.Fd()) {
		watcher := &screenWatcher{window: window}
		defer watcher.restore()
		out = watcher
		followSize(ctx, shell, window)
	}
	stopReading := forwardKeys(shell, in, stop)
	defer stopReading()
	_, err := io.Copy(out, shell)
	stop()
	return err
}

// screenWatcher passes output to the terminal, and notes whether the output has switched to the alternate screen, as an editor does.
type screenWatcher struct {
	window            *os.File
	onAlternateScreen bool
}

func (w *screenWatcher) Write(p []byte) (int, error) {
	entered, left := bytes.LastIndex(p, []byte(ansi.SetModeAltScreenSaveCursor)), bytes.LastIndex(p, []byte(ansi.ResetModeAltScreenSaveCursor))
	// The two are equal only if the output has neither sequence.
	if entered != left {
		w.onAlternateScreen = entered > left
	}
	return w.window.Write(p)
}

// restore resets the terminal's modes. Leaving the alternate screen also moves the cursor, so that is done only when needed.
func (w *screenWatcher) restore() {
	modes := restoreModes
	if w.onAlternateScreen {
		modes += ansi.ResetModeAltScreenSaveCursor
	}
	// A terminal that is gone needs no restoring.
	_, _ = w.window.WriteString(modes)
}

// followSize tells the shell the window's size, and then tells it of each change until ctx ends.
func followSize(ctx context.Context, shell session.Shell, window *os.File) {
	var sentColumns, sentRows int
	sendIfChanged := func() {
		columns, rows, err := term.GetSize(window.Fd())
		if err != nil || columns == sentColumns && rows == sentRows {
			return
		}
		if shell.Resize(rows, columns) == nil {
			sentColumns, sentRows = columns, rows
		}
	}
	sendIfChanged()
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(sizeCheckInterval):
				sendIfChanged()
			}
		}
	}()
}

// forwardKeys sends the input to the shell in the background, and calls leave at leaveKey. Once stopReading returns, no more input is
// read, so the next reader gets every key. But if the input cannot be polled, a read that has already begun cannot be cancelled.
func forwardKeys(shell session.Shell, in io.Reader, leave func()) (stopReading func()) {
	keys, err := cancelreader.NewReader(in)
	if err != nil {
		// A regular file cannot be polled, and reading it never blocks. The wrapper hides the file, so cancelreader does not try to poll.
		keys, _ = cancelreader.NewReader(struct{ io.Reader }{in})
	}
	// The keys are queued here, so that leaveKey is still read while a stalled connection blocks a write.
	unsent := make(chan []byte, maxUnsentReads)
	go func() {
		for typed := range unsent {
			// A write fails only if the connection has ended. Run notices that when it reads the output.
			_, _ = shell.Write(typed)
		}
	}()
	var reading sync.WaitGroup
	reading.Go(func() {
		defer close(unsent)
		buffer := make([]byte, 4096)
		for {
			n, err := keys.Read(buffer)
			typed, _, leaves := bytes.Cut(buffer[:n], []byte{leaveKey})
			if errors.Is(err, io.EOF) {
				typed = append(typed, endOfInput...)
			}
			if len(typed) > 0 {
				unsent <- bytes.Clone(typed)
			}
			if leaves {
				leave()
			}
			if leaves || err != nil {
				return
			}
		}
	})
	return func() {
		if keys.Cancel() {
			reading.Wait()
		}
		keys.Close()
	}
}
