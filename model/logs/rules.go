package logs

import (
	"bytes"
	"regexp"
)

// kind says how much a line tells about why a task failed. A later kind tells more.
type kind uint8

const (
	none            kind = iota
	missingArtifact      // the worker cannot find an artifact, as happens after most failures
	exitStatus           // says only that the task failed
	workerError          // the worker's own error, which the task may survive
	harnessError         // fits no rule, but a harness logs it as an error
	noisy                // an error that healthy tasks print by the hundred
	possibleError        // an error that tasks often survive
	pythonException      // the exception that ends a Python traceback
	summary              // says only that a step or a command failed
	failedTest           // names a failed test, whose error may be given elsewhere
	aborted              // says that the worker stopped the task
	specific             // says what failed
	decisive             // says what failed, in a log whose other errors may be expected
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
	programRule(possibleError, `^(==\d+== ?)?(ERROR|WARNING): \w+Sanitizer: `, "Sanitizer: "),
	programRule(possibleError, `YOU ARE LEAKING THE WORLD`, "LEAKING"),
	toolRule(specific, `^(Automation Error: |REFTEST ERROR )`, "Automation Error", "REFTEST ERROR"),
	toolRule(specific, `: Assertion .* failed\.$|^Assertion failed: |^terminate called `, "Assertion ", "terminate called"),

	// wptrunner. A check for stability expects some of the other results to be unexpected.
	toolRule(specific, `^▶ ([A-Z_]+ (\[expected [A-Z_]+\] )?/|Unexpected subtest result in )`, "▶ "),
	toolRule(decisive, unstableResult.String(), "| **"),

	// Kills for memory.
	toolRule(specific, `java\.lang\.OutOfMemoryError|JavaScript heap out of memory|^memory allocation of \d+ bytes failed|Out of memory: Kill|\(signal: 9, SIGKILL`,
		"OutOfMemory", "out of memory", "memory alloc", "Out of memory", "SIGKILL"),
	toolRule(possibleError, `: Cannot allocate memory$|\bsignal: killed$|\bOOMKilled$`, "Cannot allocate", "signal: killed", "OOMKilled"),

	// Lines that only sum up an error on another line.
	toolRule(summary, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* \[.*\(ignored\)$`, "*** "),
	toolRule(none, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* (Waiting for|Deleting) `, "*** "),
	toolRule(summary, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* \[|^ninja: build stopped`, "*** ", "ninja: "),
	toolRule(summary, `^error: (could not compile|aborting due to|(doc)?test failed|build failed|\d+ targets? failed|process didn't exit)`, "error: "),
	toolRule(summary, `error: (ld returned \d+|linker command failed|linking with .* failed)`, "error: l"),
	toolRule(specific, `^FAIL +\S+ (> |\[ )`, "FAIL "),
	toolRule(failedTest, `^test .* \.\.\. FAILED$|^\S+::\S.* (FAILED|ERROR)\b`, "FAIL", " ERROR"),
	toolRule(summary, `^FAIL\s+\S|^test result: FAILED|^FAILED(:| \()|^\[  FAILED  \] \d|^BUILD FAILED`, "FAIL"),
	toolRule(summary, `^npm (ERR!|error) (Lifecycle script|Test failed|Failed at|command failed|code )|^error Command failed|^ELIFECYCLE`, "npm ", "error Command", "ELIFECYCLE"),
	toolRule(summary, `^(subprocess\.)?CalledProcessError: `, "CalledProcess"),
	toolRule(summary, `^error: (subprocess-exited-with-error|metadata-generation-failed)$|^ERROR: (InvocationError|Failed building wheel)`, "error: ", "ERROR: "),
	toolRule(summary, `^> (Compilation (failed|error)|There were failing tests|Process .* finished with non-zero)`, "> Compilation", "> There were", "> Process"),
	toolRule(summary, `^(\[ERROR\] )+(Some problems were|COMPILATION ERROR|Tests run:|Failed to execute goal .*: (Compilation failure|There are test failures))`, "[ERROR]"),
	toolRule(summary, `^(#\d+ )?ERROR: .*process .* did not complete successfully|^The command .* returned a non-zero code`, "did not complete", "non-zero code"),
	toolRule(summary, `(?i)^\W*(error|fatal)\W.*\b(exit(ed)?( with)? (code|status):? -?\d+|(build|commands?|tests?|job|script) failed)\W*$`,
		"exit code", "exit status", "with code", "with status", " failed", " FAILED"),

	// Go.
	toolRule(specific, `^--- FAIL: |^panic: |^fatal error: |^WARNING: DATA RACE$`, "--- FAIL", "panic: ", "fatal error", "DATA RACE"),
	toolRule(none, `^\S+\.go:\d+:\d+: (warning|note): `, ".go:"),
	toolRule(specific, `^(vet: )?\S+\.go:\d+:\d+: `, ".go:"),
	toolRule(possibleError, `^go: .*(not found|cannot |invalid |unknown |missing |requires go|needed|errors parsing|: 4\d\d |dial tcp)`, "go: "),

	// Python.
	toolRule(specific, `^E {3,}\S`, "E   "),
	toolRule(specific, `^(FAILED|ERROR) \S+\.py\b|^(FAIL|ERROR): \w+ \(\S+\)`, "FAIL", "ERROR"),

	// Rust.
	toolRule(specific, `^error\[E\d+\]: |^thread '.*' (\(\d+\) )?(panicked at|has overflowed)`, "error[", "thread '"),

	// JavaScript.
	toolRule(none, `^● (Console$|.*Warning)`, "● "),
	toolRule(specific, `^● \S|^not ok \d+[^#]*$|^✖ .*\(\d[\d.]*m?s\)$`, "● ", "not ok ", "✖ "),
	toolRule(specific, `^\d+:\d+ +(error|✖) +\S|^✘ \[(ERROR|fail)\]|^Module not found: `, " error ", " ✖ ", "✘ ", "Module not"),
	toolRule(summary, `^\d+ failing$`, " failing"),
	toolRule(possibleError, `^npm (ERR!|error) (Missing script|\d{3} \w|notarget No|ERESOLVE \w|enoent \w|network \w|.npm ci. can|The .npm ci)`, "npm "),

	// Compilers, linkers and build tools.
	toolRule(specific, `^\S+(:\d+|\(\d+(,\d+)?\)) ?: (fatal |runtime )?(error|Error): `, " error: ", " Error: "),
	toolRule(specific, `(^|: | - )(fatal )?error [A-Z]+\d+: `, "error TS", "error C", "error LNK", "error MSB"),
	toolRule(specific, `^(= note: )?(\S*[/\\-])?(ld(64)?(\.\w+)?|lld|link|gcc|g\+\+|c\+\+|cc|cc1\w*|clang(\+\+|-cl)?|ninja|nvcc)(-\d+)?(\.exe)?: (fatal )?error: `, "error: "),
	toolRule(specific, `: (undefined reference to|multiple definition of) |\bld(\.\w+)?: cannot find |^Undefined symbols for `, "undefined ref", "multiple def", "cannot find", "Undefined sym"),
	toolRule(specific, `^(\S*make(\.exe)?(\[\d+\])?|\S+:\d+): \*\*\* |^CMake Error|^configure: error: |^\[ERROR\] \S+:\[\d+,\d+\] `, "*** ", "CMake Error", "configure: ", "[ERROR]"),

	toolRule(specific, `^e: \S`, "e: "),
	toolRule(possibleError, `^\S*build\.xml:\d+: `, "build.xml:"),

	// Linters and formatters.
	toolRule(specific, `^\S+:\d+:\d+: ([A-Z]+\d+:?|[CWEF]:|ERROR:) |^\S+:\d+(:\d+)? error `, ".py:", ".pyi:", ".rb:", " ERROR: ", " error "),
	toolRule(specific, `^\^-*\^? SC\d+`, " SC"),
	toolRule(possibleError, `^[Ww]ould reformat:? \S|^\[warn\] \S+\.\w+$|^Diff in \S+`, "ould reformat", "[warn] ", "Diff in "),

	// Package managers and Docker.
	toolRule(specific, `^\W*ERR_PNPM_\w+|version solving failed\.$|^(×|error:) No solution found`, "ERR_PNPM", "version solving", "No solution"),
	toolRule(possibleError, `^(error [A-Z"]\S* |docker: \S|Error response from daemon: |(toomanyrequests|denied|unauthorized): )`,
		"error ", "docker: ", "Error response", "toomanyrequests", "denied: ", "unauthorized: "),

	// Other test runners: Google Test, Gradle and Maven, and then Perl's, CTest, ExUnit and Minitest.
	toolRule(specific, `^\[  FAILED  \] \w|^\S+ > .* FAILED$|<<< (FAILURE|ERROR)!$`, "FAIL", "ERROR"),

	toolRule(specific, `^# +Failed test |^\d+ - \S+ \((Failed|Timeout|SEGFAULT|Subprocess aborted)\)|^\d+\) (test .* \(\S+\)|Failure:|Error:)$`,
		"Failed test", "(Failed)", "(Timeout)", "(SEGFAULT)", "(Subprocess", ") test ", ") Failure:", ") Error:"),

	// Any program.
	toolRule(possibleError, `^\S+\.rb:\d+:in .*\([A-Z][\w:]+\)$|^(PHP )?(Fatal|Parse) error: `, ".rb:", "Fatal error", "Parse error"),
	toolRule(noisy, `^Error: `, "Error: "),
	toolRule(possibleError, `^(Uncaught |Exception in thread ".*" )?([\w$]+\.)*\w*(Error|Exception)( \[\w+\])?: `, "Error:", "Error [", "Exception:", "Exception ["),
	toolRule(possibleError, `^(error|fatal|ERROR|FATAL|FATAL ERROR|CRITICAL|abort): ?\S|^E: \S|^\[(ERROR|FATAL)\] \S|^curl: \(\d+\) `, "error:", "fatal:", "ERROR", "FATAL", "CRITICAL", "abort:", "E: ", "curl: "),
	toolRule(possibleError, `: command not found$|^\S*sh: .*: (not found|Permission denied|No such file or directory)$|^\S*make(\[\d+\])?: \S+: No such file`, "not found", "Permission denied", "No such file"),
	toolRule(possibleError, `(^|\d )(Segmentation fault|Bus error|Illegal instruction|Aborted|Killed)( +\S*\(core dumped\).*|  .*|: \d+.*)?$|: No space left on device`, "Segmentation", "Bus error", "Illegal ins", "Aborted", "Killed", "No space"),
}

// These patterns are not among the rules, since they apply only to lines from a certain source, or after a certain line.
var (
	workerStatus = regexp.MustCompile(`(?i)^(exit status|exit code|aborting task|unsuccessful task run)`)
	workerAbort  = regexp.MustCompile(`(?i)max ?run ?time|task (aborted|timeout|was aborted)`)

	workerMissesFile = regexp.MustCompile(`file-missing-on-worker|^Could not read (file|directory)|^Artifact .* not found`)

	harnessStatus = regexp.MustCompile(`^(Return code: |# TBPL |Running post_fatal|Exiting -?\d+$|setting return code|The .* ran with return status)`)

	// unstableResult is a row in wptrunner's table of tests whose results varied.
	unstableResult = regexp.MustCompile("^(?:[A-Z]+ +)?\\| `(/[^`]+)` *\\|.*\\| \\*\\*([A-Z_]+: \\d+/[^*]+)\\*\\*")
	// sourcePosition is how rustc and ruff say, on the next line, where an error is.
	sourcePosition = regexp.MustCompile(`^--> \S+:\d+(:\d+)?$`)
	notAnError     = regexp.MustCompile(`^(= )?(warning|note|help|info)\b`)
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
