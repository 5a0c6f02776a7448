package logs

import (
	"bytes"
	"cmp"
	"slices"
	"unicode/utf8"
)

const (
	// MaxErrors is the most lines that Errors returns.
	MaxErrors = 1000
	// maxText is the most bytes in the text of an ErrorLine.
	maxText = 500

	maxHead  = 2048 // an error shows itself early in a line, however long that is
	maxNoisy = 3    // enough to show that they are there
)

// ErrorLine is a line of a log that reports an error.
type ErrorLine struct {
	Line int    // 1-based, split on LF
	Text string // plain, without the prefixes of worker, clock and harness, and with a message that stands on another line
}

// Scanner finds error lines in one pass with bounded memory. The zero value is ready.
type Scanner struct {
	findings
	inSetup     bool
	beforeSetup findings

	joiner          messageJoiner
	previous        ErrorLine // the line before, if it was an error
	inTraceback     bool
	indent          int  // of that traceback's heading
	inPytestDetails bool // within pytest's block of "E" lines
	inMocha         bool // within mocha's list of failures
}

type findings struct {
	errors []ErrorLine
	noisy  int
	picker picker
}

// Scan reads the next line. It does not keep raw.
func (s *Scanner) Scan(line int, raw []byte) {
	// Each part between CRs is read alone, since a progress bar could overwrite an error.
	for part := range bytes.SplitSeq(raw, []byte("\r")) {
		part = part[:min(len(part), maxHead)]
		if printablePrefix(part) < len(part) {
			part = []byte(Plain(part))
		}
		if len(part) == 0 {
			continue
		}
		if isError := s.read(line, part); isError {
			return
		}
	}
}

// Errors returns the error lines so far, in order: the earliest, up to MaxErrors, and always the one that First gives.
// A later line can withdraw one, by showing that a checkout or download was retried with success.
func (s *Scanner) Errors() []ErrorLine {
	list := slices.Clone(s.errors)
	first, ok := s.First()
	if !ok {
		return list
	}
	at, found := slices.BinarySearchFunc(list, first.Line, func(e ErrorLine, line int) int { return cmp.Compare(e.Line, line) })
	if found {
		return list
	}
	list = list[:min(len(list), MaxErrors-1)]
	return slices.Insert(list, min(at, len(list)), first)
}

// First returns the first real error: the one a person would pick. The answer may change as more lines are read.
func (s *Scanner) First() (ErrorLine, bool) {
	e := s.picker.pick()
	return e, e != ErrorLine{}
}

// read reports whether plain is an error.
func (s *Scanner) read(line int, plain []byte) bool {
	message, from := unwrap(plain)
	text := bytes.TrimSpace(message)
	if len(text) == 0 {
		return false
	}
	s.enterPhase(phaseOf(plain))
	previous := s.previous
	s.previous = ErrorLine{}

	var k kind
	if from == fromWorker || from == fromWorkerError {
		k = s.workerKind(text, from)
		s.joiner.heading = ErrorLine{}
	} else {
		s.picker.countOutput(len(message) < len(plain))
		if explained, ok := s.joiner.explain(text); ok {
			s.amend(explained)
			return false
		}
		k = s.taskKind(text, len(message)-len(bytes.TrimLeft(message, " ")), from)
	}
	if k == none {
		if previous.Text != "" && bytes.HasPrefix(text, []byte("--> ")) {
			s.picker.add(specific, previous) // rustc gives the place of an "error:" on the next line
		}
		return false
	}

	e := s.joiner.begin(ErrorLine{line, clip(text)})
	s.previous = e
	s.picker.add(k, e)
	if k == specific && refinesGoFailure(previous.Text, e.Text) {
		s.picker.replace(previous, e)
	}
	if k == noisy {
		s.noisy++
	}
	if len(s.errors) < MaxErrors && (k != noisy || s.noisy <= maxNoisy) {
		s.errors = append(s.errors, e)
	}
	return true
}

// amend gives the last error a fuller text.
func (s *Scanner) amend(e ErrorLine) {
	if last := len(s.errors) - 1; last >= 0 && s.errors[last].Line == e.Line {
		s.errors[last] = e
	}
	if s.picker.specific.Line == e.Line {
		s.picker.specific.ErrorLine = e
	}
	s.previous = e
}

// enterPhase forgets the errors of a task's setup once its command starts, since the setup must have recovered from
// them.
func (s *Scanner) enterPhase(p phase) {
	switch {
	case p == setupPhase && !s.inSetup:
		s.inSetup = true
		s.beforeSetup = s.findings
		s.joiner = messageJoiner{}
	case p == commandPhase && s.inSetup:
		s.inSetup = false
		s.findings = s.beforeSetup
		s.joiner = messageJoiner{}
	}
}

func (s *Scanner) workerKind(text []byte, from origin) kind {
	switch {
	case from == fromWorker && bytes.HasPrefix(text, []byte("Unsuccessful task run")):
		return exitStatus
	case from == fromWorker:
		if bytes.HasPrefix(text, []byte("=== Task Starting")) {
			s.picker.countOutput(true)
		}
		return none
	case workerStatus.Match(text):
		return exitStatus
	case workerAbort.Match(text):
		return aborted
	}
	return workerError
}

func (s *Scanner) taskKind(text []byte, indent int, from origin) kind {
	if mayQuoteError(text) {
		return none
	}
	k := ruleMatcher().match(text, from)
	if from == fromProgram {
		return k
	}

	isDetail := text[0] == 'E' && (len(text) == 1 || bytes.HasPrefix(text, []byte("E   ")))
	continued := isDetail && s.inPytestDetails
	s.inPytestDetails = isDetail

	switch {
	case continued:
		return none
	case bytes.HasPrefix(text, []byte("Traceback (most recent call last)")):
		s.inTraceback, s.indent = true, indent
		return none
	case s.inTraceback && indent > s.indent && k != specific:
		return none // frames and their source
	case s.inTraceback:
		s.inTraceback = false
		if k < summary && exceptionLine.Match(text) {
			return pythonException
		}
	}

	switch {
	case k == summary:
		s.inMocha = mochaTotal.Match(text)
	case s.inMocha && (k == suspect || k == noisy):
		s.inMocha = false
		return specific
	case k == noisy && from == fromHarnessError:
		return suspect
	case k == none && from == fromHarnessError:
		if harnessStatus.Match(text) {
			return exitStatus
		}
		return harnessError
	}
	return k
}

// clip copies text, cut between runes to fit maxText.
func clip(text []byte) string {
	if len(text) <= maxText {
		return string(text)
	}
	n := maxText - len("…")
	for !utf8.RuneStart(text[n]) {
		n--
	}
	return string(text[:n]) + "…"
}
