package logs

import (
	"bytes"
	"regexp"
	"strings"
)

// maxRunning bounds the Go tests whose messages are kept until their verdicts.
const maxRunning = 1000

const goFailure = "--- FAIL: "

var (
	goMessage = regexp.MustCompile(`^[\w.-]+\.go:\d+:( |$)`)
	// errorHeading matches an error that names only a place or a test, and has its message on the next line.
	errorHeading = regexp.MustCompile(`^(CMake Error|thread '.* panicked at ).*:$|^\S+ > .* FAILED$|<<< (FAILURE|ERROR)!$`)
)

// messageJoiner joins the line that names a failure with another that says what is wrong.
// Go prints notes and failures alike, so a test's last message is taken.
type messageJoiner struct {
	// heading is the error that the coming lines may explain, as it was printed.
	heading ErrorLine
	// running is the Go test that is running, and printed has the last message of each test that has no verdict yet. With
	// -v, Go prints a test's messages before its verdict.
	running string
	printed map[string]string
}

// addLine takes the next line of output. If the line is the last error's message, it returns the error and the message
// joined.
func (m *messageJoiner) addLine(text []byte) (ErrorLine, bool) {
	heading := m.heading
	switch {
	case heading.Text != "" && !strings.HasPrefix(heading.Text, goFailure):
		m.heading = ErrorLine{}
		return joined(heading, string(text)), true
	case bytes.HasPrefix(text, []byte("=== ")):
		m.heading = ErrorLine{}
		m.running = ""
		if words := bytes.Fields(text); len(words) == 3 {
			m.running = string(words[2])
		}
	case bytes.HasPrefix(text, []byte("--- PASS: ")), bytes.HasPrefix(text, []byte("--- SKIP: ")):
		m.heading = ErrorLine{}
		delete(m.printed, goTestName(string(text)))
	case bytes.HasPrefix(text, []byte("FAIL")), bytes.HasPrefix(text, []byte("PASS")):
		*m = messageJoiner{}
	case heading.Text == "" && m.running == "" || !goMessage.Match(text):
	case heading.Text != "":
		return joined(heading, string(text)), true
	default:
		if m.printed == nil || len(m.printed) >= maxRunning {
			m.printed = map[string]string{}
		}
		m.printed[m.running] = clip(text)
	}
	return ErrorLine{}, false
}

// addError takes a new error, and returns it with any message that came before it.
func (m *messageJoiner) addError(e ErrorLine) ErrorLine {
	switch {
	case strings.HasPrefix(e.Text, goFailure):
		m.heading = e
		if message := m.printed[goTestName(e.Text)]; message != "" {
			return joined(e, message)
		}
	case errorHeading.MatchString(e.Text):
		m.heading = e
	default:
		m.heading = ErrorLine{}
	}
	return e
}

func joined(heading ErrorLine, message string) ErrorLine {
	return ErrorLine{heading.Line, clip([]byte(heading.Text + " " + message))}
}

// goTestName is the name in a verdict such as "--- FAIL: TestAdd (0.00s)".
func goTestName(verdict string) string {
	name, _, _ := strings.Cut(verdict[len(goFailure):], " ")
	return name
}

// refinesGoFailure reports whether next says more about the failed Go test in text: its subtest, or its panic.
func refinesGoFailure(text, next string) bool {
	return strings.HasPrefix(text, goFailure) && (strings.HasPrefix(next, goFailure+goTestName(text)+"/") || strings.HasPrefix(next, "panic: "))
}
