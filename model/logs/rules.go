package logs

import (
	"bytes"
	"regexp"
)

// kind says how much a line tells about why a task failed. A later kind tells more.
type kind uint8

const (
	none            kind = iota
	exitStatus           // says only that the task failed
	workerError          // the worker's own error, which the task may survive
	harnessError         // fits no rule, but a harness logs it as an error
	noisy                // an error that healthy tasks print by the hundred
	suspect              // an error that tasks often survive
	pythonException      // the exception that ends a Python traceback
	summary              // says which step failed
	aborted              // says that the worker stopped the task
	specific             // says what failed
)

// rule recognises one shape of line. Its pattern runs only on lines that contain one of its hints.
type rule struct {
	kind    kind
	hints   []string
	pattern string
	// inProgramOutput makes the rule apply also to the output of a program under test, which is full of harmless errors.
	inProgramOutput bool
}

// toolRule is not applied to the output of a program under test.
func toolRule(k kind, pattern string, hints ...string) rule { return rule{k, hints, pattern, false} }

// programRule is applied also to the output of a program under test.
func programRule(k kind, pattern string, hints ...string) rule { return rule{k, hints, pattern, true} }

// rules are tried in order on a line without prefixes or indentation, and the first match decides.
var rules = []rule{
	// Firefox harnesses and native crashes.
	programRule(specific, `(^|\s)(TEST-UNEXPECTED-[A-Z-]+|PROCESS-CRASH)( \||:|$)`, "TEST-UNEXPECTED-", "PROCESS-CRASH"),
	programRule(specific, `(^|\] |: )(Assertion failure: |Hit MOZ_CRASH\(|###!!! ABORT: )`, "Assertion failure", "MOZ_CRASH(", "###!!!"),
	programRule(noisy, `###!!! ASSERTION: `, "###!!!"),
	programRule(specific, `^SUMMARY: \w+Sanitizer: `, "Sanitizer: "),
	programRule(suspect, `^(==\d+== ?)?(ERROR|WARNING): \w+Sanitizer: `, "Sanitizer: "),
	programRule(suspect, `YOU ARE LEAKING THE WORLD`, "LEAKING"),
	toolRule(specific, `^(Automation Error: |REFTEST ERROR )`, "Automation Error", "REFTEST ERROR"),
	toolRule(specific, `: Assertion .* failed\.$|^Assertion failed: |^terminate called `, "Assertion ", "terminate called"),

	// Lines that only sum up an error above them.
	toolRule(summary, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* \[.*\(ignored\)$`, "*** "),
	toolRule(none, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* (Waiting for|Deleting) `, "*** "),
	toolRule(summary, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* \[|^ninja: build stopped`, "*** ", "ninja: "),
	toolRule(summary, `^error: (could not compile|aborting due to|(doc)?test failed|build failed|\d+ targets? failed|process didn't exit)`, "error: "),
	toolRule(summary, `error: (ld returned \d+|linker command failed|linking with .* failed)`, "error: l"),
	toolRule(summary, `^FAIL\s+\S|^test result: FAILED|^test .* \.\.\. FAILED$|^FAILED(:| \()|^\[  FAILED  \] \d|^\S+::\S.* (FAILED|ERROR)\b|^BUILD FAILED`, "FAIL", " ERROR"),
	toolRule(summary, `^npm (ERR!|error) (Lifecycle script|Test failed|Failed at|command failed|code )|^error Command failed|^ELIFECYCLE`, "npm ", "error Command", "ELIFECYCLE"),
	toolRule(summary, `^(subprocess\.)?CalledProcessError: `, "CalledProcess"),

	// Go.
	toolRule(specific, `^--- FAIL: |^panic: |^fatal error: |^WARNING: DATA RACE$`, "--- FAIL", "panic: ", "fatal error", "DATA RACE"),
	toolRule(none, `^\S+\.go:\d+:\d+: (warning|note): `, ".go:"),
	toolRule(specific, `^(vet: )?\S+\.go:\d+:\d+: `, ".go:"),
	toolRule(suspect, `^go: .*(not found|cannot |invalid |unknown |missing |requires go|needed|errors parsing|: 4\d\d |dial tcp)`, "go: "),

	// Python.
	toolRule(specific, `^E {3,}\S`, "E   "),
	toolRule(specific, `^(FAILED|ERROR) \S+\.py\b|^(FAIL|ERROR): \w+ \(\S+\)`, "FAIL", "ERROR"),

	// Rust.
	toolRule(specific, `^error\[E\d+\]: |^thread '.*' (\(\d+\) )?(panicked at|has overflowed)`, "error[", "thread '"),

	// JavaScript.
	toolRule(none, `^● (Console$|.*Warning)`, "● "),
	toolRule(specific, `^● \S|^not ok \d+[^#]*$|^✖ .*\(\d[\d.]*m?s\)$`, "● ", "not ok ", "✖ "),
	toolRule(specific, `^\d+:\d+ +error +\S`, " error "),
	toolRule(summary, `^\d+ failing$`, " failing"),
	toolRule(suspect, `^npm (ERR!|error) (Missing script|\d{3} \w|notarget No|ERESOLVE \w|enoent \w|network \w|.npm ci. can|The .npm ci)`, "npm "),

	// Compilers, linkers and build tools.
	toolRule(specific, `^\S+(:\d+|\(\d+(,\d+)?\)) ?: (fatal |runtime )?(error|Error): `, " error: ", " Error: "),
	toolRule(specific, `(^|: | - )(fatal )?error [A-Z]+\d+: `, "error TS", "error C", "error LNK", "error MSB"),
	toolRule(specific, `^(= note: )?(\S*[/\\-])?(ld(64)?(\.\w+)?|lld|link|gcc|g\+\+|c\+\+|cc|cc1\w*|clang(\+\+|-cl)?|ninja|nvcc)(-\d+)?(\.exe)?: (fatal )?error: `, "error: "),
	toolRule(specific, `: (undefined reference to|multiple definition of) |\bld(\.\w+)?: cannot find |^Undefined symbols for `, "undefined ref", "multiple def", "cannot find", "Undefined sym"),
	toolRule(specific, `^(\S*make(\.exe)?(\[\d+\])?|\S+:\d+): \*\*\* |^CMake Error|^configure: error: |^\[ERROR\] \S+:\[\d+,\d+\] `, "*** ", "CMake Error", "configure: ", "[ERROR]"),

	// Other test runners: Google Test, Gradle and Maven.
	toolRule(specific, `^\[  FAILED  \] \w|^\S+ > .* FAILED$|<<< (FAILURE|ERROR)!$`, "FAIL", "ERROR"),

	// Any program.
	toolRule(noisy, `^Error: `, "Error: "),
	toolRule(suspect, `^(Uncaught |Exception in thread ".*" )?([\w$]+\.)*\w*(Error|Exception)( \[\w+\])?: `, "Error:", "Error [", "Exception:", "Exception ["),
	toolRule(suspect, `^(error|fatal|ERROR|FATAL|FATAL ERROR|CRITICAL|abort): ?\S|^E: \S|^\[(ERROR|FATAL)\] \S|^curl: \(\d+\) `, "error:", "fatal:", "ERROR", "FATAL", "CRITICAL", "abort:", "E: ", "curl: "),
	toolRule(suspect, `: command not found$|^\S*sh: .*: (not found|Permission denied|No such file or directory)$|^\S*make(\[\d+\])?: \S+: No such file`, "not found", "Permission denied", "No such file"),
	toolRule(suspect, `(^|\d )(Segmentation fault|Bus error|Illegal instruction|Aborted|Killed)( +\S*\(core dumped\).*|  .*|: \d+.*)?$|: No space left on device`, "Segmentation", "Bus error", "Illegal ins", "Aborted", "Killed", "No space"),
}

// These patterns are no rules, since they apply only to lines of a certain origin, or after a certain line.
var (
	workerStatus = regexp.MustCompile(`(?i)^(exit status|exit code|aborting task|unsuccessful task run)`)
	workerAbort  = regexp.MustCompile(`(?i)max ?run ?time|task (aborted|timeout|was aborted)`)

	harnessStatus = regexp.MustCompile(`^(Return code: |# TBPL |Running post_fatal|Exiting -?\d+$|setting return code|The .* ran with return status)`)

	exceptionLine = regexp.MustCompile(`^[A-Za-z_][\w.<>]*(: |$)`)
	mochaTotal    = regexp.MustCompile(`^\d+ failing$`)
)

// quotingPrefixes holds the starts of lines that may quote any error: expected results and echoed commands.
var quotingPrefixes = []string{"TEST-", "REFTEST TEST-", "+ ", "++ "}

func mayQuoteError(text []byte) bool {
	for _, start := range quotingPrefixes {
		if rest, ok := bytes.CutPrefix(text, []byte(start)); ok {
			return !bytes.HasPrefix(rest, []byte("UNEXPECTED-"))
		}
	}
	return false
}
