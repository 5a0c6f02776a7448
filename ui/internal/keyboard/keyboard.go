// Package keyboard opens the terminal's input, and shields Bubble Tea from two things that it handles badly: huge pastes, and mouse
// reports that arrive in pieces.
package keyboard

import (
	"io"
	"os"
	"regexp"
	"unicode/utf8"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
)

// shieldedFile is the terminal's input, with overlong pastes cut short. Bubble Tea copies the whole paste again after every 256 bytes that
// it reads, so a paste of 8 MB would stall it for most of a minute.
type shieldedFile struct {
	*os.File
	pastes pasteLimiter
	// unfinished is the first part of a mouse report, if the last read ended in the middle of one.
	unfinished []byte
}

// Open returns the option that makes Bubble Tea read keys from input, or from the controlling terminal if input is nil.
// release closes the terminal if Open opened it. Only a file is shielded.
func Open(input io.Reader) (option tea.ProgramOption, release func()) {
	if file, ok := input.(*os.File); ok {
		return tea.WithInput(&shieldedFile{File: file}), func() {}
	}
	if input != nil {
		return tea.WithInput(input), func() {}
	}
	file, err := os.Open("/dev/tty")
	if err != nil {
		// Bubble Tea opens the console on Windows, and elsewhere reports the error.
		return tea.WithInputTTY(), func() {}
	}
	return tea.WithInput(&shieldedFile{File: file}), func() { file.Close() }
}

func (f *shieldedFile) Read(p []byte) (int, error) {
	carriedOver := copy(p, f.unfinished)
	n, err := f.File.Read(p[carriedOver:])
	whole, unfinished := splitMouseReport(p[:carriedOver+n])
	f.unfinished = append(f.unfinished[:0], unfinished...)
	return len(f.pastes.filter(whole)), err
}

// unfinishedMouseReport matches the start of a mouse report at the end of the input, in the SGR form or the older X10 one.
var unfinishedMouseReport = regexp.MustCompile(`\x1b\[(<[0-9;]{0,20}|M[^\x1b]{0,2})$`)

// splitMouseReport cuts an unfinished mouse report off the end of the input. A read can end inside a report when the wheel turns fast, and
// Bubble Tea would take the pieces for typed keys. The rest of the report is on its way, so the first piece can wait for the next read.
func splitMouseReport(input []byte) (whole, unfinished []byte) {
	if at := unfinishedMouseReport.FindIndex(input); at != nil {
		return input[:at[0]], input[at[0]:]
	}
	return input, nil
}

const (
	// MaxPaste is the most characters in a paste. The UI takes none of a longer paste, since half a filter or list would select the wrong tasks.
	MaxPaste = 65536
	// CutMark is put at the end of a paste that was cut short, so that the UI can refuse it.
	CutMark = '\x00'
	// cutEnd is written in place of the rest of an overlong paste.
	cutEnd = string(CutMark) + ansi.BracketedPasteEnd
	// No paste of MaxPaste characters is longer than maxPasteBytes.
	maxPasteBytes = MaxPaste * utf8.UTFMax
)

// pasteLimiter ends a paste at maxPasteBytes, and drops the rest of it. cutEnd overwrites the first dropped bytes, so the input never grows.
// Added bytes might not fit in Read's buffer, and would then be stuck until the terminal had more input, since only then is Read called again.
type pasteLimiter struct {
	pasting bool
	// matched is how many bytes have arrived of the awaited escape sequence, which begins or ends a paste.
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
		// The cut never begins inside the paste's own end sequence, since too few bytes would then be left to hold cutEnd.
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
	if shielded, ok := input.(*shieldedFile); ok {
		return shielded.File
	}
	return input
}
