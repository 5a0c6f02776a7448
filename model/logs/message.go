package logs

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// maxRunningTests is the most Go tests whose last message is kept. At that number, all the kept messages are dropped.
const maxRunningTests = 1000

const goFailure = "--- FAIL: "

var goMessage = regexp.MustCompile(`^[\w.-]+\.go:\d+:( |$)`)

// continuation describes an error whose message goes on in a later line.
type continuation struct {
	// opening matches the error's first line. wanted matches the later line, or is nil if any line will do.
	opening, wanted *regexp.Regexp
	// within is how many lines after the opening are searched. If takesLast is true, the last match is used instead of the first.
	within    int
	takesLast bool
	// separator is put between the two lines when they are joined.
	separator string
}

// continuations are tried in order, and the first whose opening matches is used.
var continuations = sync.OnceValue(func() []continuation {
	re := regexp.MustCompile
	return []continuation{
		{opening: re(`^--- FAIL: `), wanted: goMessage, within: math.MaxInt, takesLast: true, separator: " "},
		{opening: re(`^(● |FAIL +\S+ [>[] )`), within: 1, separator: subjectSeparator},
		{opening: re(`^\d+\) .*[^:]$`), wanted: re(`[^:]$`), within: 2, separator: subjectSeparator},
		{opening: re(`^(FAIL|ERROR): \w+ \(`), wanted: re(`^[\w.]*(Error|Exception)(: |$)`), within: 100, separator: subjectSeparator},
		{opening: re(`:$|^\S+ > .* FAILED$|<<< (FAILURE|ERROR)!$|No solution found`), within: 1, separator: " "},
		{opening: re(`^terminate called`), wanted: re(`^what\(\): `), within: 1, separator: " "},
		{opening: re(`cannot find symbol$`), wanted: re(`^(\[ERROR\] +)?symbol: `), within: 4, separator: " "},
		{opening: re(`^npm (ERR!|error) .npm ci`), wanted: re(`(Missing|Invalid): `), within: 3, separator: " "},
		{opening: re(`^> `), wanted: re(`^> `), within: 3, takesLast: true, separator: " "},
		{opening: re(`\.\w*(Exception|Error): `), wanted: re(`^Caused by: `), within: 200, takesLast: true, separator: " "},
	}
})

// messageJoiner joins the line that names a failure with another line that says what is wrong. For a Go test it takes the last message,
// since the output of t.Log looks like that of t.Error.
type messageJoiner struct {
	// heading is the first part of the latest error. The rest of that error may come in the next linesLeft lines.
	heading      ErrorLine
	continuation continuation
	linesLeft    int
	// running is the Go test that is running, and printed has the last message of each test that has not passed or been skipped. With -v,
	// Go prints a test's messages before its result.
	running string
	printed map[string]string
}

func (m *messageJoiner) expectRest(heading ErrorLine, c continuation) {
	m.heading, m.continuation, m.linesLeft = heading, c, c.within
}

// endError stops looking for the rest of the last error.
func (m *messageJoiner) endError() { m.linesLeft = 0 }

// addLine takes the next line of output. If the line continues m.heading, it returns the two joined. standsAlone marks a line that is
// an error, a quoted error, or only context. Such a line is joined only if it matches the pattern continuation.wanted.
func (m *messageJoiner) addLine(text []byte, standsAlone bool) (ErrorLine, bool) {
	if m.linesLeft > 0 {
		m.linesLeft--
		if wanted := m.continuation.wanted; wanted == nil && !standsAlone || wanted != nil && wanted.Match(text) {
			whole := ErrorLine{m.heading.Line, clip([]byte(m.heading.Text + m.continuation.separator + string(text)))}
			switch {
			case m.continuation.takesLast: // a later line may yet replace this one
			case strings.HasSuffix(whole.Text, ":"):
				m.expectRest(whole, continuation{within: 1, separator: " "})
			default:
				m.endError()
			}
			return whole, true
		}
	}
	m.followGoTests(text)
	return ErrorLine{}, false
}

func (m *messageJoiner) followGoTests(text []byte) {
	switch {
	case bytes.HasPrefix(text, []byte("=== ")):
		m.endError()
		m.running = ""
		if words := bytes.Fields(text); len(words) == 3 {
			m.running = string(words[2])
		}
	case bytes.HasPrefix(text, []byte("--- PASS: ")), bytes.HasPrefix(text, []byte("--- SKIP: ")):
		m.endError()
		delete(m.printed, goTestName(string(text)))
	case bytes.HasPrefix(text, []byte("FAIL")), bytes.HasPrefix(text, []byte("PASS")):
		*m = messageJoiner{}
	case m.running != "" && goMessage.Match(text):
		if m.printed == nil || len(m.printed) >= maxRunningTests {
			m.printed = map[string]string{}
		}
		m.printed[m.running] = clip(text)
	}
}

// addError starts to look for the rest of a new error. It returns the error, joined to the test's last message if it is a Go test's failure.
func (m *messageJoiner) addError(e ErrorLine) ErrorLine {
	m.endError()
	if i := slices.IndexFunc(continuations(), func(c continuation) bool { return c.opening.MatchString(e.Text) }); i >= 0 {
		m.expectRest(e, continuations()[i])
	}
	if strings.HasPrefix(e.Text, goFailure) && m.printed[goTestName(e.Text)] != "" {
		return withMessage(e, m.printed[goTestName(e.Text)])
	}
	return e
}

func withMessage(heading ErrorLine, message string) ErrorLine {
	return ErrorLine{heading.Line, clip([]byte(heading.Text + " " + message))}
}

// goTestName is the name in a result such as "--- FAIL: TestAdd (0.00s)". It also reads PASS and SKIP, whose prefixes are as long.
func goTestName(result string) string {
	name, _, _ := strings.Cut(result[len(goFailure):], " ")
	return name
}

// refineGoFailure returns a better description of a failed Go test, if the next error is its subtest or its panic.
func refineGoFailure(failure, next ErrorLine) (better ErrorLine, refines bool) {
	if !strings.HasPrefix(failure.Text, goFailure) {
		return next, false
	}
	result := goFailure + goTestName(failure.Text)
	if strings.HasPrefix(next.Text, "panic: ") {
		return withMessage(ErrorLine{next.Line, result}, next.Text), true
	}
	return next, strings.HasPrefix(next.Text, result+"/")
}
