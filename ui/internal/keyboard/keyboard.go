// Package keyboard opens the terminal's input.
package keyboard

import (
	"io"
	"os"
	"unicode/utf8"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
)

// limitedFile is the terminal's input, with overlong pastes cut short. Bubble Tea copies all of a
// paste so far for each 256 bytes more, so one of 8 MB would stall it for most of a minute.
type limitedFile struct {
	*os.File
	pastes pasteLimiter
	// unfinished is the start of a report of the mouse, which the last read ended inside.
	unfinished []byte
}

// Open tells Bubble Tea to read keys from input, or from the controlling terminal if that is nil.
func Open(input io.Reader) (option tea.ProgramOption, release func()) {
	if file, ok := input.(*os.File); ok {
		return tea.WithInput(&limitedFile{File: file}), func() {}
	}
	if input != nil {
		return tea.WithInput(input), func() {}
	}
	file, err := os.Open("/dev/tty")
	if err != nil {
		// Bubble Tea opens the console on Windows, and elsewhere reports the error.
		return tea.WithInputTTY(), func() {}
	}
	return tea.WithInput(&limitedFile{File: file}), func() { file.Close() }
}

func (k *limitedFile) Read(p []byte) (int, error) {
	held := copy(p, k.unfinished)
	n, err := k.File.Read(p[held:])
	whole, unfinished := splitMouseReport(p[:held+n])
	k.unfinished = append(k.unfinished[:0], unfinished...)
	return len(k.pastes.filter(whole)), err
}

const (
	// MaxPaste is in characters. A longer paste is refused whole, as part of a filter or a list would select other tasks.
	MaxPaste = 65536
	// CutMark is the last character of a paste that was cut short.
	CutMark = '\x00'
	// cutEnd is written in place of the rest of an overlong paste.
	cutEnd = string(CutMark) + ansi.BracketedPasteEnd
	// No paste of MaxPaste characters is longer than maxPasteBytes.
	maxPasteBytes = MaxPaste * utf8.UTFMax
)

// pasteLimiter ends a paste at maxPasteBytes, and drops the rest of it. It writes cutEnd over bytes that it drops, and never
// keeps a byte for the next read, since Bubble Tea reads again only when the terminal has more input.
type pasteLimiter struct {
	pasting bool
	// matched counts the bytes seen of the sequence that would next begin or end a paste.
	matched int
	// pasteBytes counts the bytes of this paste, and cutEndWritten counts the bytes of cutEnd that have been written.
	pasteBytes, cutEndWritten int
}

// filter rewrites input in place, and returns what is left of it.
func (l *pasteLimiter) filter(input []byte) []byte {
	kept := input[:0]
	for _, b := range input {
		awaited := ansi.BracketedPasteStart
		if l.pasting {
			awaited = ansi.BracketedPasteEnd
			l.pasteBytes++
		}
		switch b {
		case awaited[l.matched]:
			l.matched++
		case ansi.ESC:
			l.matched = 1
		default:
			l.matched = 0
		}
		switch {
		// The cut never begins inside the paste's own end sequence, or too few bytes would be left to hold cutEnd.
		case l.cutEndWritten == 0 && (l.pasteBytes <= maxPasteBytes || l.matched > 0):
			kept = append(kept, b)
		case l.cutEndWritten < len(cutEnd):
			kept = append(kept, cutEnd[l.cutEndWritten])
			l.cutEndWritten++
		}
		if l.matched == len(awaited) {
			*l = pasteLimiter{pasting: !l.pasting}
		}
	}
	return kept
}

// Unwrap returns the terminal behind the input that Open gave Bubble Tea, since another program needs the file itself.
func Unwrap(input io.Reader) io.Reader {
	if limited, ok := input.(*limitedFile); ok {
		return limited.File
	}
	return input
}
