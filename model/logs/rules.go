package logs

import (
	"bytes"
	"math/bits"
	"regexp"
	"sync"
)

// errorKind says how much a line tells about why a task failed. A later kind tells more.
type errorKind uint8

const (
	noError         errorKind = iota
	missingArtifact           // the worker cannot find an artifact, as happens after most failures
	exitStatus                // says only that the task failed
	workerError               // the worker's own error, which the task may survive
	harnessError              // fits no rule, but a harness logs it as an error
	commonError               // an error that healthy tasks print by the hundred
	possibleError             // an error that tasks often survive
	pythonException           // the exception that ends a Python traceback
	failureSummary            // says only that a step or a command failed
	failedTest                // names a failed test, whose error may be given elsewhere
	taskAborted               // says that the worker stopped the task
	specificError             // says what failed
	decisiveError             // says what failed, and outranks the log's other errors, as those may be harmless
)

// rule recognises one shape of line. For speed, its pattern runs only on lines that contain one of the texts in hints.
type rule struct {
	kind    errorKind
	hints   []string
	pattern string
	// inProgramOutput makes the rule apply also to the output of a program under test, which is full of harmless errors.
	inProgramOutput bool
}

// toolRule makes a rule that is not applied to the output of a program under test.
func toolRule(kind errorKind, pattern string, hints ...string) rule {
	return rule{kind, hints, pattern, false}
}

// programRule makes a rule that is applied also to the output of a program under test.
func programRule(kind errorKind, pattern string, hints ...string) rule {
	return rule{kind, hints, pattern, true}
}

// rules are tried in order, and the first match decides. They see a line after its prefixes and indentation have been removed.
var rules = []rule{
	// Firefox harnesses and native crashes.
	programRule(specificError, `(^|\s)(TEST-UNEXPECTED-[A-Z-]+|PROCESS-CRASH)( \||:|$)`, "TEST-UNEXPECTED-", "PROCESS-CRASH"),
	programRule(specificError, `(^|\] |: )(Assertion failure: |Hit MOZ_CRASH\(|###!!! ABORT: )`, "Assertion failure", "MOZ_CRASH(", "###!!!"),
	programRule(commonError, `###!!! ASSERTION: `, "###!!!"),
	programRule(specificError, `^SUMMARY: \w+Sanitizer: `, "Sanitizer: "),
	programRule(possibleError, `^(==\d+== ?)?(ERROR|WARNING): \w+Sanitizer: `, "Sanitizer: "),
	programRule(possibleError, `YOU ARE LEAKING THE WORLD`, "LEAKING"),
	toolRule(specificError, `^(Automation Error: |REFTEST ERROR )`, "Automation Error", "REFTEST ERROR"),
	toolRule(specificError, `: Assertion .* failed\.$|^Assertion failed: |^terminate called `, "Assertion ", "terminate called"),

	// wptrunner. When it repeats tests to check that they are stable, only its table of unstable results says why the task failed.
	toolRule(specificError, `^▶ ([A-Z_]+ (\[expected [A-Z_]+\] )?/|Unexpected subtest result in )`, "▶ "),
	toolRule(decisiveError, unstableResult.String(), "| **"),

	// Kills for memory.
	toolRule(specificError, `java\.lang\.OutOfMemoryError|JavaScript heap out of memory|^memory allocation of \d+ bytes failed|Out of memory: Kill|\(signal: 9, SIGKILL`,
		"OutOfMemory", "out of memory", "memory alloc", "Out of memory", "SIGKILL"),
	toolRule(possibleError, `: Cannot allocate memory$|\bsignal: killed$|\bOOMKilled$`, "Cannot allocate", "signal: killed", "OOMKilled"),

	// Lines that only sum up an error on another line.
	toolRule(failureSummary, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* \[.*\(ignored\)$`, "*** "),
	toolRule(noError, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* (Waiting for|Deleting) `, "*** "),
	toolRule(failureSummary, `^\S*make(\.exe)?(\[\d+\])?: \*\*\* \[|^ninja: build stopped`, "*** ", "ninja: "),
	toolRule(failureSummary, `^error: (could not compile|aborting due to|(doc)?test failed|build failed|\d+ targets? failed|process didn't exit)`, "error: "),
	toolRule(failureSummary, `error: (ld returned \d+|linker command failed|linking with .* failed)`, "error: l"),
	toolRule(specificError, `^FAIL +\S+ (> |\[ )`, "FAIL "),
	toolRule(failedTest, `^test .* \.\.\. FAILED$|^\S+::\S.* (FAILED|ERROR)\b`, "FAIL", " ERROR"),
	toolRule(failureSummary, `^FAIL\s+\S|^test result: FAILED|^FAILED(:| \()|^\[  FAILED  \] \d|^BUILD FAILED`, "FAIL"),
	toolRule(failureSummary, `^npm (ERR!|error) (Lifecycle script|Test failed|Failed at|command failed|code )|^error Command failed|^ELIFECYCLE`, "npm ", "error Command", "ELIFECYCLE"),
	toolRule(failureSummary, `^(subprocess\.)?CalledProcessError: `, "CalledProcess"),
	toolRule(failureSummary, `^error: (subprocess-exited-with-error|metadata-generation-failed)$|^ERROR: (InvocationError|Failed building wheel)`, "error: ", "ERROR: "),
	toolRule(failureSummary, `^> (Compilation (failed|error)|There were failing tests|Process .* finished with non-zero)`, "> Compilation", "> There were", "> Process"),
	toolRule(failureSummary, `^(\[ERROR\] )+(Some problems were|COMPILATION ERROR|Tests run:|Failed to execute goal .*: (Compilation failure|There are test failures))`, "[ERROR]"),
	toolRule(failureSummary, `^(#\d+ )?ERROR: .*process .* did not complete successfully|^The command .* returned a non-zero code`, "did not complete", "non-zero code"),
	toolRule(failureSummary, `(?i)^\W*(error|fatal)\W.*\b(exit(ed)?( with)? (code|status):? -?\d+|(build|commands?|tests?|job|script) failed)\W*$`,
		"exit code", "exit status", "with code", "with status", " failed", " FAILED"),

	// Go.
	toolRule(specificError, `^--- FAIL: |^panic: |^fatal error: |^WARNING: DATA RACE$`, "--- FAIL", "panic: ", "fatal error", "DATA RACE"),
	toolRule(noError, `^\S+\.go:\d+:\d+: (warning|note): `, ".go:"),
	toolRule(specificError, `^(vet: )?\S+\.go:\d+:\d+: `, ".go:"),
	toolRule(possibleError, `^go: .*(not found|cannot |invalid |unknown |missing |requires go|needed|errors parsing|: 4\d\d |dial tcp)`, "go: "),

	// Python.
	toolRule(specificError, `^E {3,}\S`, "E   "),
	toolRule(specificError, `^(FAILED|ERROR) \S+\.py\b|^(FAIL|ERROR): \w+ \(\S+\)`, "FAIL", "ERROR"),

	// Rust.
	toolRule(specificError, `^error\[E\d+\]: |^thread '.*' (\(\d+\) )?(panicked at|has overflowed)`, "error[", "thread '"),

	// JavaScript.
	toolRule(noError, `^● (Console$|.*Warning)`, "● "),
	toolRule(specificError, `^● \S|^not ok \d+[^#]*$|^✖ .*\(\d[\d.]*m?s\)$`, "● ", "not ok ", "✖ "),
	toolRule(specificError, `^\d+:\d+ +(error|✖) +\S|^✘ \[(ERROR|fail)\]|^Module not found: `, " error ", " ✖ ", "✘ ", "Module not"),
	toolRule(failureSummary, `^\d+ failing$`, " failing"),
	toolRule(possibleError, `^npm (ERR!|error) (Missing script|\d{3} \w|notarget No|ERESOLVE \w|enoent \w|network \w|.npm ci. can|The .npm ci)`, "npm "),

	// Compilers, linkers and build tools.
	toolRule(specificError, `^\S+(:\d+|\(\d+(,\d+)?\)) ?: (fatal |runtime )?(error|Error): `, " error: ", " Error: "),
	toolRule(specificError, `(^|: | - )(fatal )?error [A-Z]+\d+: `, "error TS", "error C", "error LNK", "error MSB"),
	toolRule(specificError, `^(= note: )?(\S*[/\\-])?(ld(64)?(\.\w+)?|lld|link|gcc|g\+\+|c\+\+|cc|cc1\w*|clang(\+\+|-cl)?|ninja|nvcc)(-\d+)?(\.exe)?: (fatal )?error: `, "error: "),
	toolRule(specificError, `: (undefined reference to|multiple definition of) |\bld(\.\w+)?: cannot find |^Undefined symbols for `, "undefined ref", "multiple def", "cannot find", "Undefined sym"),
	toolRule(specificError, `^(\S*make(\.exe)?(\[\d+\])?|\S+:\d+): \*\*\* |^CMake Error|^configure: error: |^\[ERROR\] \S+:\[\d+,\d+\] `, "*** ", "CMake Error", "configure: ", "[ERROR]"),

	// Kotlin and Ant.
	toolRule(specificError, `^e: \S`, "e: "),
	toolRule(possibleError, `^\S*build\.xml:\d+: `, "build.xml:"),

	// Linters and formatters.
	toolRule(specificError, `^\S+:\d+:\d+: ([A-Z]+\d+:?|[CWEF]:|ERROR:) |^\S+:\d+(:\d+)? error `, ".py:", ".pyi:", ".rb:", " ERROR: ", " error "),
	toolRule(specificError, `^\^-*\^? SC\d+`, " SC"),
	toolRule(possibleError, `^[Ww]ould reformat:? \S|^\[warn\] \S+\.\w+$|^Diff in \S+`, "ould reformat", "[warn] ", "Diff in "),

	// Package managers and Docker.
	toolRule(specificError, `^\W*ERR_PNPM_\w+|version solving failed\.$|^(×|error:) No solution found`, "ERR_PNPM", "version solving", "No solution"),
	toolRule(possibleError, `^(error [A-Z"]\S* |docker: \S|Error response from daemon: |(toomanyrequests|denied|unauthorized): )`,
		"error ", "docker: ", "Error response", "toomanyrequests", "denied: ", "unauthorized: "),

	// Other test runners: Google Test, Gradle and Maven, and then Perl's, CTest, ExUnit and Minitest.
	toolRule(specificError, `^\[  FAILED  \] \w|^\S+ > .* FAILED$|<<< (FAILURE|ERROR)!$`, "FAIL", "ERROR"),
	toolRule(specificError, `^# +Failed test |^\d+ - \S+ \((Failed|Timeout|SEGFAULT|Subprocess aborted)\)|^\d+\) (test .* \(\S+\)|Failure:|Error:)$`,
		"Failed test", "(Failed)", "(Timeout)", "(SEGFAULT)", "(Subprocess", ") test ", ") Failure:", ") Error:"),

	// Any program.
	toolRule(possibleError, `^\S+\.rb:\d+:in .*\([A-Z][\w:]+\)$|^(PHP )?(Fatal|Parse) error: `, ".rb:", "Fatal error", "Parse error"),
	toolRule(commonError, `^Error: `, "Error: "),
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
	warningOrNote  = regexp.MustCompile(`^(= )?(warning|note|help|info)\b`)
)

// quotingPrefixes begin expected test results and echoed commands. Such lines may contain an error's text although nothing failed.
var quotingPrefixes = []string{"TEST-", "REFTEST TEST-", "+ ", "++ "}

func mayQuoteError(text []byte) bool {
	for _, start := range quotingPrefixes {
		if rest, ok := bytes.CutPrefix(text, []byte(start)); ok {
			return !bytes.HasPrefix(rest, []byte("UNEXPECTED-"))
		}
	}
	return false
}

// ruleSet has one bit for each rule, so there can be at most 64 rules.
type ruleSet uint64

// hint is a text that a line must contain for some rules to be tried on it.
type hint struct {
	text  []byte
	rules ruleSet
}

// matcher finds every hint in one pass over a line, so that most lines need no regexp.
type matcher struct {
	patterns []*regexp.Regexp
	// inProgramOutput has the rules that also apply to the output of a program under test.
	inProgramOutput ruleSet
	// hints is grouped by each hint's first two bytes. bucket maps two bytes to their group's index, or to 0 if there is no such group.
	bucket [1 << 16]uint8
	hints  [][]hint
}

var ruleMatcher = sync.OnceValue(func() *matcher {
	m := &matcher{hints: make([][]hint, 1)}
	for i, r := range rules {
		m.patterns = append(m.patterns, regexp.MustCompile(r.pattern))
		if r.inProgramOutput {
			m.inProgramOutput |= 1 << i
		}
		for _, text := range r.hints {
			m.addHint([]byte(text), 1<<i)
		}
	}
	return m
})

func bucketKey(a, b byte) uint16 { return uint16(a)<<8 | uint16(b) }

func (m *matcher) addHint(text []byte, set ruleSet) {
	bucket := &m.bucket[bucketKey(text[0], text[1])]
	if *bucket == 0 {
		*bucket = uint8(len(m.hints))
		m.hints = append(m.hints, nil)
	}
	m.hints[*bucket] = append(m.hints[*bucket], hint{text, set})
}

func (m *matcher) rulesWithHint(text []byte) ruleSet {
	var set ruleSet
	for i := 1; i < len(text); i++ {
		bucket := m.bucket[bucketKey(text[i-1], text[i])]
		if bucket == 0 {
			continue
		}
		rest := text[i-1:]
		for _, h := range m.hints[bucket] {
			if n := len(h.text); n <= len(rest) && rest[n-1] == h.text[n-1] && bytes.HasPrefix(rest, h.text) {
				set |= h.rules
			}
		}
	}
	return set
}

// match returns the kind of the first rule that fits.
func (m *matcher) match(text []byte, from lineSource) errorKind {
	set := m.rulesWithHint(text)
	if from == fromProgram {
		set &= m.inProgramOutput
	}
	// Each turn tries the rule of the lowest bit, and then clears that bit.
	for ; set != 0; set &= set - 1 {
		if i := bits.TrailingZeros64(uint64(set)); m.patterns[i].Match(text) {
			return rules[i].kind
		}
	}
	return noError
}
