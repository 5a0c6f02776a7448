package logs

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"unicode/utf8"
)

const (
	// MaxErrors is the most lines that Errors returns.
	MaxErrors = 1000
	// maxText is the most bytes in the text of an ErrorLine.
	maxText = 500

	// maxScanned is how many bytes are searched at the start of a line, and after each CR. An error shows early even in a long line.
	maxScanned = 2048
	// maxCommonErrors is the most lines of the kind commonError that are kept for Errors.
	maxCommonErrors = 3
)

// ErrorLine is a line of a log that reports an error.
type ErrorLine struct {
	// Line counts from 1. Only LF ends a line.
	Line int
	// Text has no escapes or prefixes. If the error's message is on another line, Text includes it.
	Text string
}

// Scanner finds error lines in one pass with bounded memory. The zero value is ready.
type Scanner struct {
	// Patterns are the project's own error patterns. They see a line without its prefixes, and First prefers a line that they match.
	Patterns []*regexp.Regexp

	findings
	// inSetup is true while taskgraph's run-task script sets the task up, and beforeSetup is what had been found when the setup began.
	inSetup     bool
	beforeSetup findings

	joiner   messageJoiner
	reports  reportReader
	last     lastLines
	previous ErrorLine // the line before, if it was an error
	// inSchema is true while a worker that has rejected the task's payload prints its JSON schema.
	inSchema bool
}

// findings are the errors found so far. They are one value so that trackSetup can go back to an earlier state.
type findings struct {
	errors       []ErrorLine
	commonErrors int
	picker       picker
}

// Scan reads the next line. It does not keep raw.
func (s *Scanner) Scan(line int, raw []byte) {
	// On a terminal, a progress bar can hide an error by writing over it after a CR. So each part between CRs is scanned separately.
	for part := range bytes.SplitSeq(raw, []byte("\r")) {
		part = part[:min(len(part), maxScanned)]
		if printablePrefix(part) < len(part) {
			part = []byte(Plain(part))
		}
		if len(part) == 0 {
			continue
		}
		if isError := s.scanPlain(line, part); isError {
			return
		}
	}
}

// Errors returns the earliest error lines, in order and up to MaxErrors. Of the errors that healthy tasks also print, it has only the
// first few. The list always includes the line that First returns.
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

// First returns the error that most likely made the task fail, which need not be the earliest. The answer may change as more lines are read.
func (s *Scanner) First() (ErrorLine, bool) {
	e := s.picker.pick()
	return e, e != ErrorLine{}
}

// Ending returns the task's last lines, for a run that is known to have failed although its log does not say so.
func (s *Scanner) Ending() ErrorLine { return s.last.ending(ErrorLine{}) }

// scanPlain reads a line that has no escapes, and reports whether it is an error.
func (s *Scanner) scanPlain(line int, plain []byte) bool {
	message, from := cutPrefixes(plain)
	text := bytes.TrimSpace(message)
	if len(text) == 0 {
		return false
	}
	s.trackSetup(plain)
	previous := s.previous
	s.previous = ErrorLine{}

	if from == fromWorker || from == fromWorkerError || s.inSchema {
		isError := s.addError(s.workerKind(text, from), ErrorLine{line, clip(text)}, previous)
		s.joiner.endError()
		return isError
	}
	s.picker.countOutput(len(message) < len(plain))
	indent := len(message) - len(bytes.TrimLeft(message, " "))
	kind, errorText := s.taskKind(text, indent, from)
	standsAlone := errorText == nil || kind >= failureSummary
	if explained, ok := s.joiner.addLine(text, standsAlone); ok {
		s.extendLastError(explained)
		return false
	}
	if kind != noError {
		return s.addError(kind, ErrorLine{line, clip(errorText)}, previous)
	}
	if bytes.HasPrefix(text, []byte("--> ")) && sourcePosition.Match(text) {
		s.addSourcePosition(previous, string(text))
	}
	if s.reports.section != inTraceback {
		s.last.add(line, text)
	}
	return false
}

// addError records e as an error of the given kind and returns true, unless the kind is noError. previous is the line before, if that was an error.
func (s *Scanner) addError(kind errorKind, e, previous ErrorLine) bool {
	if kind == noError {
		return false
	}
	e = s.joiner.addError(e)
	if refined, refines := refineGoFailure(previous, e); refines {
		e = refined
		s.picker.replace(previous.Line, e)
	}
	s.previous = e
	s.picker.add(kind, e)
	if kind == failureSummary || kind == exitStatus {
		// The lines after a summary or an exit status may be separate errors, so they are not joined to it.
		s.joiner.endError()
		if s.picker.wantsEnding() {
			s.picker.ending = candidate{s.last.ending(e), s.picker.position}
		}
	}
	if kind == commonError {
		s.commonErrors++
	}
	if len(s.errors) < MaxErrors && (kind != commonError || s.commonErrors <= maxCommonErrors) {
		s.errors = append(s.errors, e)
	}
	return true
}

// addSourcePosition handles a line such as "--> src/main.rs:3:5", which a compiler prints below its message.
// That message then counts as a specificError, unless it is a warning.
func (s *Scanner) addSourcePosition(previous ErrorLine, position string) {
	if previous.Text != "" {
		s.extendLastError(withMessage(previous, position))
		s.picker.add(specificError, s.previous)
		return
	}
	line := s.last.latest()
	isLater := len(s.errors) == 0 || s.errors[len(s.errors)-1].Line < line.Line
	if line.Text != "" && isLater && !warningOrNote.MatchString(line.Text) {
		s.addError(specificError, withMessage(line, position), ErrorLine{})
	}
}

// extendLastError replaces the last error with a fuller version of it.
func (s *Scanner) extendLastError(e ErrorLine) {
	if last := len(s.errors) - 1; last >= 0 && s.errors[last].Line == e.Line {
		s.errors[last] = e
	}
	s.picker.replace(e.Line, e)
	s.previous = e
}

// trackSetup tells a task's setup from its command, by the tags with which run-task begins its lines. Once the command
// starts, the setup's errors are forgotten, since the setup must have recovered from them.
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
			s.last = lastLines{}
			s.joiner = messageJoiner{}
		}
	}
}

// workerKind classifies a line that the worker wrote, and keeps inSchema up to date.
func (s *Scanner) workerKind(text []byte, from lineSource) errorKind {
	// generic-worker prints hundreds of lines of its schema, and then each mistake in the payload after a dash.
	isMistake := bytes.HasPrefix(text, []byte("- "))
	switch {
	case bytes.HasSuffix(text, []byte("conform to the following jsonschema:")):
		s.inSchema = true
		return noError
	case s.inSchema && !isMistake && from != fromWorker:
		return noError
	case s.inSchema && bytes.Contains(text, []byte(": Must validate ")):
		// This says only that the payload fits none of the schema's forms. The next line says why.
		return workerError
	case s.inSchema && isMistake:
		s.inSchema = false
		return specificError
	}
	s.inSchema = false
	switch {
	case from == fromWorker && bytes.HasPrefix(text, []byte("Unsuccessful task run")):
		return exitStatus
	case from == fromWorker:
		if bytes.HasPrefix(text, []byte("=== Task Starting")) {
			// The task has started in spite of any earlier workerError. Counting this line as the task's output forgets that error.
			s.picker.countOutput(true /* hasPrefix */)
		}
		return noError
	case workerStatus.Match(text):
		return exitStatus
	case workerAbort.Match(text):
		return taskAborted
	case workerMissesFile.Match(text):
		return missingArtifact
	}
	return workerError
}

// taskKind classifies a line of the task's output. For an error it also returns the text, with the name of its test or file added.
// The text is nil for a line such as an echoed command or a heading, which is not itself an error.
func (s *Scanner) taskKind(text []byte, indent int, from lineSource) (errorKind, []byte) {
	for _, pattern := range s.Patterns {
		if pattern.Match(text) {
			return decisiveError, text
		}
	}
	if mayQuoteError(text) {
		return noError, nil
	}
	kind := ruleMatcher().match(text, from)
	if from == fromProgram {
		return kind, text
	}
	kind, errorText := s.reports.read(text, indent, kind)
	switch {
	case from != fromHarnessError || errorText == nil: // the other cases are for a line that a harness logs as an error
	case kind == commonError:
		kind = possibleError
	case kind == noError && harnessStatus.Match(text):
		kind = exitStatus
	case kind == noError:
		kind = harnessError
	}
	return kind, errorText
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
