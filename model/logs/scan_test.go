package logs

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func scan(log []byte) *Scanner {
	var s Scanner
	n := 0
	for line := range bytes.SplitSeq(log, []byte("\n")) {
		n++
		s.Scan(n, line)
	}
	return &s
}

const (
	taskPrefix = "[task 2026-01-05T10:00:27.101Z] "
	infoPrefix = taskPrefix + "10:00:27     INFO - "
	exit1      = "[taskcluster:error] exit status 1\n"
	traceback  = "Traceback (most recent call last):\n  File \"a.py\", line 1, in <module>\n    run()\n"
)

func TestFirst(t *testing.T) {
	work := strings.Repeat(taskPrefix+"working\n", 300)
	const timeout = "[taskcluster:error] Aborting task...\n[taskcluster:error] Task aborted - max run time exceeded\n"
	const download = "[taskcluster:error] Error downloading image\n"
	for _, c := range []struct{ name, log, want string }{
		{"nothing", work, ""},
		{"only a status", exit1, "exit status 1"},
		{"no rule fits", work + "the basket is old\n+ exit 1\n" + exit1, "last lines: working ↵ working ↵ the basket is old (exit status 1)"},
		{"no rule fits a likely line", "cannot find the basket\n2 checks, 1 failed\nbye\nsaving\n" + exit1, "near the end: cannot find the basket ↵ 2 checks, 1 failed ↵ bye (exit status 1)"},
		{"a script under make", "the basket is old\nmake: *** [check] Error 1\ncleaning up\n" + exit1, "last lines: the basket is old (make: *** [check] Error 1)"},
		{"artifact missing after a script", "the basket is old\n[taskcluster:error] Could not read file\n" + exit1, "last lines: the basket is old (exit status 1)"},
		{"an error before a specific one", "error: these failed:\na.c:1:2: error: no\n", "a.c:1:2: error: no"},
		{"docker-worker status", "[taskcluster 2026-01-05 10:01:00.000Z] Unsuccessful task run with exit code: 137\r\n", "Unsuccessful task run with exit code: 137"},
		{"survived worker error", download + taskPrefix + "hello\n" + exit1, "last lines: hello (exit status 1)"},
		{"survived worker error, bare output", download + strings.Repeat("hello\n", 50) + exit1, "last lines: hello ↵ hello ↵ hello (exit status 1)"},
		{"fatal worker error", download + "  at pull (image.js:3)\n" + exit1, "Error downloading image"},
		{"artifact missing after a failure", "fatal: no such ref\n[taskcluster:error] Could not read file\n" + exit1, "fatal: no such ref"},
		{"artifact missing after a survived error", "fatal: no such ref\n" + work + "[taskcluster:error] Could not read file\n", "Could not read file"},
		{"failed checkout", "[vcs 2026-01-05T10:00:00Z] fatal: no host\n" + exit1, "fatal: no host"},
		{"retried checkout", "[vcs 2026-01-05T10:00:00Z] fatal: no host\n" + taskPrefix + "hello\n" + exit1, "last lines: hello (exit status 1)"},
		{"timeout", traceback + "KeyError: 1\n" + work + timeout, "Task aborted - max run time exceeded"},
		{"docker-worker timeout", "[taskcluster:error] Task timeout after 60 seconds.\n" + work, "Task timeout after 60 seconds."},
		{"hang before a timeout", infoPrefix + "TEST-UNEXPECTED-TIMEOUT | a.js | no output\n" + timeout, "TEST-UNEXPECTED-TIMEOUT | a.js | no output"},
		{"survived exception", traceback + "KeyError: 1\n" + work + "curl: (22) 404\n" + exit1, "curl: (22) 404"},
		{"survived exception before make", traceback + "KeyError: 1\n" + work + "make: *** [all] Error 1\n" + exit1, "last lines: working ↵ working ↵ working (make: *** [all] Error 1)"},
		{"wrapper's exception", "fatal: no such ref\n" + traceback + "subprocess.CalledProcessError: git\n", "fatal: no such ref"},
		{"wrapper's exception alone", "fetching\n" + traceback + "subprocess.CalledProcessError: git\n", "last lines: fetching (subprocess.CalledProcessError: git)"},
		{"reason after a summary", "FAILED: gen.h\n" + traceback + "KeyError: 1\nninja: build stopped\n", "KeyError: 1"},
		{"first of rustc's errors", "error: expected `;`\n --> a.rs:1:2\n" + work + "error: expected `,`\n --> a.rs:9:2\n", "error: expected `;` --> a.rs:1:2"},
		{"last of many noisy lines", strings.Repeat("Error: retrying\n"+work, 9) + "Error: gave up\n" + exit1, "Error: gave up"},
		{"harness level", "10:00:27    ERROR - Return code: 1\n10:00:27    FATAL - Cannot unpack\n10:00:27    FATAL - Exiting -1\n", "Cannot unpack"},
		{"scriptworker", "2026-01-05 10:00:27,101 - iscript.mac - CRITICAL - Cannot sign\n", "Cannot sign"},
		{"assertion before its crash", infoPrefix + "GECKO(12) | Assertion failure: ok, at a.cpp:3\n" + infoPrefix + "PROCESS-CRASH | a | b\n", "Assertion failure: ok, at a.cpp:3"},
		{"crash", taskPrefix + "10:00:27  WARNING -  PROCESS-CRASH | crashed [@ f] | b.js\n", "PROCESS-CRASH | crashed [@ f] | b.js"},
		{"reftest", infoPrefix + "REFTEST TEST-UNEXPECTED-FAIL | a == b | differs\n", "REFTEST TEST-UNEXPECTED-FAIL | a == b | differs"},
		{"mach", taskPrefix + " 1:02.33 a.cpp:1:2: error: no\n", "a.cpp:1:2: error: no"},
		{"docker build", "#7 1.234 E: Unable to locate package x\nERROR: failed to solve\n", "E: Unable to locate package x"},
		{"after progress", taskPrefix + "fetching 10%\rfatal: early EOF\r\n", "fatal: early EOF"},
		{"clang's linker", "ld.lld: error: undefined symbol: f\nclang: error: linker command failed with exit code 1\n", "ld.lld: error: undefined symbol: f"},
		{"MSVC", "C:\\My Code\\a.c(3): error C2065: 'x': undeclared\n", "C:\\My Code\\a.c(3): error C2065: 'x': undeclared"},
		{"a Go test's last message", "--- FAIL: TestA (0.00s)\n    a_test.go:1: dialling\n    a_test.go:2: refused\nFAIL\nmain.go:9: bye\n", "--- FAIL: TestA (0.00s) a_test.go:2: refused"},
		{"a Go test that logs and panics", "--- FAIL: TestA (0.00s)\n    a_test.go:1: dialling\npanic: nil map\n", "--- FAIL: TestA panic: nil map"},
		{"parallel Go tests", "=== CONT  TestA\n    a_test.go:1: wrong\n=== NAME  TestB\n    b_test.go:1: fine\n--- FAIL: TestA (0.00s)\n--- PASS: TestB (0.00s)\n", "--- FAIL: TestA (0.00s) a_test.go:1: wrong"},
		{"a Go test that passed before", "=== RUN   TestA\n    a_test.go:1: fine\n--- PASS: TestA (0.00s)\n=== RUN   TestA\n--- FAIL: TestA (0.00s)\n", "--- FAIL: TestA (0.00s)"},
		{"CMake without its message", "CMake Error at a.txt:3 (f):\n" + exit1 + "bye\n", "CMake Error at a.txt:3 (f):"},
		{"two Go tests", "--- FAIL: TestA (0.00s)\n--- FAIL: TestAB (0.00s)\n", "--- FAIL: TestA (0.00s)"},
	} {
		s := scan([]byte(c.log))
		got, ok := s.First()
		if got.Text != c.want || ok != (c.want != "") || ok != slices.Contains(s.Errors(), got) {
			t.Errorf("%s: got %v, %v among %v, want %q", c.name, got, ok, s.Errors(), c.want)
		}
	}
}

func TestHarmlessLines(t *testing.T) {
	for _, line := range []string{
		infoPrefix + "TEST-PASS | a.js | saw TEST-UNEXPECTED-FAIL | as planned",
		infoPrefix + "TEST-FAIL | a.html | Assertion failure: known",
		infoPrefix + "GECKO(12) | TypeError: a is null",
		infoPrefix + "PID 12 | ERROR: 0:1: syntax error",
		taskPrefix + "+ echo a.c:1: undefined reference to f",
		"[taskcluster:warn 2026-01-05T10:00:27.101Z] error: no such process",
		"make: [Makefile:2: clean] Error 1 (ignored)",
		"a.c:1:2: warning: unused variable 'error'",
		"gcc -Werror -c error.c",
		"test a::error::parse ... ok",
		"test_a.py::test_error PASSED",
		"not ok 3 - later # TODO", // This directive is how TAP marks a failure that is expected.
		"  ● Console",
		"go: downloading example.com/errors v1.0.0",
		"    a_test.go:12: connecting",
	} {
		if got := scan([]byte(line)).Errors(); len(got) > 0 {
			t.Errorf("found %v", got)
		}
	}
}

func TestLimits(t *testing.T) {
	s := scan([]byte(strings.Repeat("error: again\n", 2*MaxErrors) + "a.c:1:2: error: " + strings.Repeat("é", 5<<20)))
	list := s.Errors()
	last := list[len(list)-1]
	if len(list) != MaxErrors || last.Line != 2*MaxErrors+1 {
		t.Errorf("%d errors that end at line %d", len(list), last.Line)
	}
	if len(last.Text) > maxText || !utf8.ValidString(last.Text) {
		t.Errorf("badly cut: %.600q", last.Text)
	}
}

func TestPytestBlockIsOneError(t *testing.T) {
	got := scan([]byte("E   assert a == b\nE     \nE     - 1\n\n>  f()\nE   KeyError: 1\n")).Errors()
	if want := []ErrorLine{{1, "E   assert a == b"}, {6, "E   KeyError: 1"}}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestRulesFitTheMatcher(t *testing.T) {
	if len(rules) > 64 || len(ruleMatcher().hints) > 256 {
		t.Errorf("%d rules in %d buckets", len(rules), len(ruleMatcher().hints))
	}
}

func FuzzScan(f *testing.F) {
	for _, seed := range []string{messy, exit1, traceback + "KeyError: 1", infoPrefix + "GECKO(1) | TEST-UNEXPECTED-FAIL | a | b", "#1 2.3 error: a\n --> b", "[]\n 0:00.00 E",
		"=== RUN a\na.go:1: b\n--- FAIL: a\n--- FAIL: a/b\na.go:2: c\n--- PASS: c", "CMake Error:\n b",
		"1 failing\n1) a\nb:\nc:\nd", "* What went wrong:\n> a\n> b", "a\n--> b:1\n--> b:2", "TEST_START: a\nTEST_END: A, expected B", "_ a _\nE   b\nFailures:\n1) c\nd"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, log []byte) {
		s := scan(log)
		line := 0
		for _, e := range s.Errors() {
			if e.Line <= line || e.Text == "" || len(e.Text) > maxText || !isPrintable(e.Text) || !isPrintable(Signature(e.Text)) {
				t.Fatalf("after line %d: %d %q", line, e.Line, e.Text)
			}
			line = e.Line
		}
		if first, ok := s.First(); ok && !slices.Contains(s.Errors(), first) {
			t.Fatalf("%v is not listed", first)
		}
	})
}

func BenchmarkScan(b *testing.B) {
	var log []byte
	for i := range 5000 {
		log = fmt.Appendf(log, "%sTEST-PASS | dom/tests/test_%d.html | the value is as expected\r\n", infoPrefix, i)
		log = fmt.Appendf(log, "%sgcc -O2 -Wall -Werror -Iinclude -c src/module_%d.c -o build/module.o\n", taskPrefix, i)
		log = fmt.Appendf(log, "%sGECKO(%d) | console.error: the connection was closed\n", infoPrefix, i)
	}
	b.SetBytes(int64(len(log)))
	for b.Loop() {
		scan(log)
	}
}
