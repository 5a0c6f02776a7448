package logs

import (
	"bytes"
	"slices"
)

// MaxErrors is the most lines that Errors returns.
const MaxErrors = 1000

// ErrorLine is a line of a log that reports an error.
type ErrorLine struct {
	Line int    // 1-based, split on LF
	Text string // plain, without the prefixes of worker, clock and harness
}

// Scanner finds error lines in one pass with bounded memory. The zero value is ready.
type Scanner struct {
	errors []ErrorLine
	best   [kinds]ErrorLine
}

// Scan reads the next line. It does not keep raw.
func (s *Scanner) Scan(line int, raw []byte) {
	text, from := unwrap([]byte(Plain(raw[:min(len(raw), 2048)])))
	text = bytes.TrimSpace(text)
	k := ruleMatcher().match(text, from)
	if k == none && from == fromHarnessError {
		k = summary
	}
	if from == fromWorkerError {
		k = status
	}
	if k == none {
		return
	}
	e := ErrorLine{line, string(text)}
	if len(s.errors) < MaxErrors {
		s.errors = append(s.errors, e)
	}
	if s.best[k].Line == 0 {
		s.best[k] = e
	}
}

// Errors returns the error lines so far, in order.
func (s *Scanner) Errors() []ErrorLine { return slices.Clone(s.errors) }

// First returns the first real error: the one a person would pick.
func (s *Scanner) First() (ErrorLine, bool) {
	for _, e := range slices.Backward(s.best[:]) {
		if e.Line != 0 {
			return e, true
		}
	}
	return ErrorLine{}, false
}
