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

	// maxScanned is how many bytes of a line are searched. An error shows early in a line, however long the line is.
	maxScanned = 2048
	// maxNoisy is the most lines of the kind noisy that Errors returns.
	maxNoisy = 3
)

// ErrorLine is a line of a log that reports an error.
type ErrorLine struct {
	// Line counts from 1. Only LF ends a line.
	Line int
	// Text has no escapes, and no prefixes of the worker, clock or harness. If the error's message is on another line, Text
	// includes it.
	Text string
}

// Scanner finds error lines in one pass with bounded memory. The zero value is ready.
type Scanner struct {
	findings
	// inSetup is true while run-task sets the task up, and beforeSetup is what had been found when it began.
	inSetup     bool
	beforeSetup findings

	joiner          messageJoiner
	previous        ErrorLine // the line before, if it was an error
	inTraceback     bool
	tracebackIndent int  // the indentation of the Python traceback's heading
	inPytestDetails bool // within pytest's block of "E" lines
	inMocha         bool // within mocha's list of failures
}

type findings struct {
	errors     []ErrorLine
	noisyLines int
	picker     picker
}

// Scan reads the next line. It does not keep raw.
func (s *Scanner) Scan(line int, raw []byte) {
	// Each part between CRs is read alone, since a progress bar could overwrite an error.
	for part := range bytes.SplitSeq(raw, []byte("\r")) {
		part = part[:min(len(part), maxScanned)]
		if printablePrefix(part) < len(part) {
			part = []byte(Plain(part))
		}
		if len(part) == 0 {
			continue
		}
		if isError := s.record(line, part); isError {
			return
		}
	}
}

// Errors returns the error lines so far, in order: the earliest, up to MaxErrors, and always the one that First gives.
// A later line can withdraw an error, by showing that a checkout or download was retried with success.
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

// record takes in a line without escapes, and reports whether it is an error.
func (s *Scanner) record(line int, plain []byte) bool {
	message, from := cutPrefixes(plain)
	text := bytes.TrimSpace(message)
	if len(text) == 0 {
		return false
	}
	s.trackSetup(plain)
	previous := s.previous
	s.previous = ErrorLine{}

	var k kind
	if from == fromWorker || from == fromWorkerError {
		k = s.workerKind(text, from)
		s.joiner.heading = ErrorLine{}
	} else {
		s.picker.countOutput(len(message) < len(plain))
		if explained, ok := s.joiner.addLine(text); ok {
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

	e := s.joiner.addError(ErrorLine{line, clip(text)})
	s.previous = e
	s.picker.add(k, e)
	if k == specific && refinesGoFailure(previous.Text, e.Text) {
		s.picker.replace(previous, e)
	}
	if k == noisy {
		s.noisyLines++
	}
	if len(s.errors) < MaxErrors && (k != noisy || s.noisyLines <= maxNoisy) {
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

// trackSetup tells a task's setup from its command, by the tags with which run-task begins its lines. Once the command
// starts, it forgets the errors of the setup, which must have recovered from them.
func (s *Scanner) trackSetup(line []byte) {
	tag, _, ok := cutTag(line)
	if !ok {
		return
	}
	switch string(tag) {
	case "setup", "cache", "volume", "vcs", "fetches":
		if !s.inSetup {
			s.inSetup = true
			s.beforeSetup = s.findings
			s.joiner = messageJoiner{}
		}
	case "task":
		if s.inSetup {
			s.inSetup = false
			s.findings = s.beforeSetup
			s.joiner = messageJoiner{}
		}
	}
}

// workerKind classifies a line that the worker wrote.
func (s *Scanner) workerKind(text []byte, from origin) kind {
	switch {
	case from == fromWorker && bytes.HasPrefix(text, []byte("Unsuccessful task run")):
		return exitStatus
	case from == fromWorker:
		if bytes.HasPrefix(text, []byte("=== Task Starting")) {
			s.picker.countOutput(true /* hasPrefix */)
		}
		return none
	case workerStatus.Match(text):
		return exitStatus
	case workerAbort.Match(text):
		return aborted
	}
	return workerError
}

// taskKind classifies a line of the task's output. It keeps track of tracebacks and of pytest's and mocha's reports.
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
		s.inTraceback, s.tracebackIndent = true, indent
		return none
	case s.inTraceback && indent > s.tracebackIndent && k != specific:
		return none // a frame of the traceback, or its source code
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
