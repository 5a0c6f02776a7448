package logs

import (
	"bytes"
	"regexp"
	"slices"
)

// subjectSeparator joins the name of a test or a file to its error, as in "test_login · AssertionError".
const subjectSeparator = " · "

// section is a part of a tool's report. A line that is not an error elsewhere can be one within a section.
type section uint8

const (
	noSection      section = iota
	inTraceback            // a Python traceback
	inMochaList            // mocha's list of failures, between two entries
	inMochaTitle           // the title of an entry in that list, which has a line for each suite
	inMochaError           // the line after that title
	inNumberedList         // a list of failures that each have their title on one line, as RSpec's, Jasmine's and PHPUnit's
	inGradleReport         // below "What went wrong"
	inWPTSummary           // below wptrunner's "Unexpected Results"
)

var (
	exceptionLine   = regexp.MustCompile(`^[A-Za-z_][\w.<>]*(: |$)`)
	pytestTitle     = regexp.MustCompile(`^_+ (.*[^_ ].*?) _+$`)
	mochaTotal      = regexp.MustCompile(`^\d+ failing$`)
	failuresHeading = regexp.MustCompile(`^(Failures|There (was|were) \d+ (failure|error)s?):$`)
	failureNumber   = regexp.MustCompile(`^\d+\) `)
	shellcheckFile  = regexp.MustCompile(`^In (\S+) line \d+:$`)
	// errorWithoutFile matches the errors of linters that name the file once, above its errors.
	errorWithoutFile = regexp.MustCompile(`^(\d+:\d+ |\^)`)
	// gradleLeadIn matches the lines with which Gradle leads up to the cause.
	gradleLeadIn   = regexp.MustCompile(`^(> )?(Execution failed for task|A problem occurred|A failure occurred while|Could not (resolve all|determine the))`)
	wptUnexpected  = regexp.MustCompile(`^TEST_END: .*(, expected [A-Z_]+|[Uu]nexpected:? [1-9])`)
	wptSummaryLine = regexp.MustCompile(`^([A-Z_]+ )?/\S`)
)

// reportReader follows the output of tools that name a test or a file on one line, and give its error on another.
type reportReader struct {
	section section
	// tracebackIndent is the indentation of the Python traceback's heading.
	tracebackIndent int
	inPytestDetails bool   // within pytest's block of "E" lines
	test, file      []byte // the names that the output gave most recently
	// runningWPT counts the tests that wptrunner has begun and not ended. wptOverlaps is true once it ran several at a time.
	runningWPT  int
	wptOverlaps bool
}

// read takes the next line of the task's output, and the kind of error that the line is when seen alone. It returns the kind in the light of
// earlier lines, and the text with the name of its test or file added. The text is nil for a line that only gives context, such as a heading.
func (r *reportReader) read(text []byte, indent int, kind errorKind) (errorKind, []byte) {
	isPytestDetail := text[0] == 'E' && (len(text) == 1 || bytes.HasPrefix(text, []byte("E   ")))
	continued := isPytestDetail && r.inPytestDetails
	r.inPytestDetails = isPytestDetail
	inList := r.section == inMochaList || r.section == inNumberedList
	switch {
	case continued:
		return noError, nil
	case r.noteHeading(text, indent) && kind == noError:
		return noError, nil
	case bytes.HasPrefix(text, []byte("TEST_END: ")):
		return r.endWPT(text)
	case r.section != noSection && (!inList || failureNumber.Match(text)):
		return r.readInSection(text, indent, kind)
	case kind == specificError && isPytestDetail && len(r.test) > 0:
		return kind, withSubject(r.test, bytes.TrimSpace(text[1:]))
	case kind == specificError && errorWithoutFile.Match(text) && len(r.file) > 0:
		return kind, slices.Concat(r.file, []byte(": "), bytes.TrimLeft(text, "^- "))
	case kind == decisiveError: // the only rule that gives this kind is unstableResult
		return kind, unstableResult.ReplaceAll(unstableResult.Find(text), []byte("${1}"+subjectSeparator+"unstable: ${2}"))
	}
	return kind, text
}

func withSubject(subject, message []byte) []byte {
	return slices.Concat(subject, []byte(subjectSeparator), message)
}

// noteHeading records the section that a line begins, or the test or file that it names, and reports whether the line is such a heading.
// A line of one word with a dot is recorded as a file's name, but does not count as a heading.
func (r *reportReader) noteHeading(text []byte, indent int) bool {
	has := func(prefix string) bool { return bytes.HasPrefix(text, []byte(prefix)) }
	switch {
	case has("Traceback (most recent call last)"):
		r.section, r.tracebackIndent = inTraceback, indent
	case has("* What went wrong:"):
		r.section = inGradleReport
	case string(text) == "Unexpected Results":
		r.section = inWPTSummary
	case bytes.HasSuffix(text, []byte(" failing")) && mochaTotal.Match(text):
		r.section = inMochaList
	case text[len(text)-1] == ':' && failuresHeading.Match(text):
		r.section = inNumberedList
	case has("TEST_START: "):
		r.test = append(r.test[:0], text[bytes.LastIndexByte(text, ' ')+1:]...)
		r.runningWPT++
		r.wptOverlaps = r.wptOverlaps || r.runningWPT > 1
	case has("_") && pytestTitle.Match(text):
		r.test = append(r.test[:0], pytestTitle.FindSubmatch(text)[1]...)
	case has("In ") && shellcheckFile.Match(text):
		r.file = append(r.file[:0], shellcheckFile.FindSubmatch(text)[1]...)
	case indent == 0 && bytes.IndexByte(text, ' ') < 0 && bytes.IndexByte(text, '.') >= 0:
		r.file = append(r.file[:0], text...)
		return false
	default:
		return false
	}
	return true
}

// endWPT reads wptrunner's line for the end of a test, which does not name the test. If tests overlap, only wptrunner's summary can say
// which test failed.
func (r *reportReader) endWPT(text []byte) (errorKind, []byte) {
	r.runningWPT = max(0, r.runningWPT-1)
	switch {
	case !wptUnexpected.Match(text):
		return noError, nil
	case r.wptOverlaps || len(r.test) == 0:
		return failureSummary, text
	}
	return specificError, withSubject(r.test, text[len("TEST_END: "):])
}

func (r *reportReader) readInSection(text []byte, indent int, kind errorKind) (errorKind, []byte) {
	switch r.section {
	case inTraceback:
		if indent > r.tracebackIndent && kind != specificError {
			return noError, nil // a frame, or its source code
		}
		r.section = noSection
		if kind < failureSummary && exceptionLine.Match(text) {
			return pythonException, text
		}
	case inMochaList, inMochaTitle:
		r.readMochaTitle(text)
	case inNumberedList:
		return specificError, text
	case inMochaError:
		r.section = inMochaList
		return specificError, withSubject(r.test, text)
	case inGradleReport:
		if gradleLeadIn.Match(text) {
			return noError, nil
		}
		r.section = noSection
		if kind != failureSummary && text[0] != '*' {
			return specificError, text
		}
	case inWPTSummary:
		if text[0] != '-' {
			r.section = noSection
		}
		if r.wptOverlaps && wptSummaryLine.Match(text) {
			return specificError, text
		}
	case noSection:
	}
	return kind, text
}

// readMochaTitle joins the lines of a failure's title. The first has its number, and the last ends in a colon.
func (r *reportReader) readMochaTitle(text []byte) {
	if number := failureNumber.Find(text); number != nil {
		r.test = append(r.test[:0], text[len(number):]...)
	} else {
		r.test = append(append(r.test, ' '), text...)
	}
	r.section = inMochaTitle
	if title, ended := bytes.CutSuffix(r.test, []byte(":")); ended {
		r.test, r.section = title, inMochaError
	} else if len(r.test) > maxText {
		r.section = noSection
	}
}
