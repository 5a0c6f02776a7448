package logs

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The samples are the output of real tools on tiny broken projects, with the folders renamed.
func TestRealTools(t *testing.T) {
	for name, want := range map[string]string{
		"ant":               "/src/calc/build.xml:1: Warning: Could not find file /src/calc/basket.txt to copy.",
		"asan":              "SUMMARY: AddressSanitizer: heap-use-after-free /src/calc/s.c:2 in main",
		"black":             "would reformat /src/calc/basket.py",
		"buildah":           `Error: building at STEP "COPY basket.txt /": checking on sources under "/src/calc": copier: stat: "/basket.txt": no such file or directory`,
		"bundler":           "near the end: Could not find gem 'basket' in locally installed gems. (exit status 1)",
		"cargo-build":       "error[E0308]: mismatched types --> src/lib.rs:1:18",
		"cargo-test":        "thread 'adds' (20348) panicked at src/lib.rs:1:20: assertion `left == right` failed",
		"checkstyle":        "[ERROR] /src/calc/A.java:1:13: Name 'Basket' must match pattern '^[a-z][a-zA-Z0-9]*$'. [MemberName]",
		"cmake":             `CMake Error at CMakeLists.txt:3 (find_package): By not providing "FindMissing.cmake" in CMAKE_MODULE_PATH this project has`,
		"ctest":             "1 - basket (Failed)",
		"docker":            "docker: Cannot connect to the Docker daemon at unix:///src/calc/basket.sock. Is the docker daemon running?",
		"esbuild":           `✘ [ERROR] Could not resolve "./basket"`,
		"eslint":            "/src/calc/a.js: 2:1 error 'total' is not defined no-undef",
		"flake8":            "./a.py:1:1: F401 'basket' imported but unused",
		"gcc":               "a.c:1:31: error: ‘total’ undeclared (first use in this function)",
		"go-build":          "./calc.go:2:23: undefined: total",
		"go-panic":          "--- FAIL: TestIndex panic: runtime error: index out of range [3] with length 0 [recovered, repanicked]",
		"go-test-verbose":   "--- FAIL: TestAdd/negative (0.00s) calc_test.go:3: Add(-1, 1) = 2, want 0",
		"go-test":           "--- FAIL: TestAdd/negative (0.00s) calc_test.go:3: Add(-1, 1) = 2, want 0",
		"go-vet":            `calc.go:3:24: fmt.Printf format %d has arg "x" of wrong type string`,
		"gradle-dependency": "> Could not find org.shop:basket:1.0.",
		"gradle-metaspace":  "> Metaspace",
		"gradle-no-task":    "Task 'basket' not found in root project 'calc'. Some candidates are: 'tasks'.",
		"gradle":            "CalcTest > adds FAILED java.lang.AssertionError at CalcTest.java:2",
		"gtest":             "[ FAILED ] Calc.Adds (0 ms)",
		"java-cause":        `Exception in thread "main" java.lang.RuntimeException: startup failed Caused by: java.io.FileNotFoundException: basket.conf (No such file or directory)`,
		"java-heap":         `Exception in thread "main" java.lang.OutOfMemoryError: Java heap space`,
		"javac":             "A.java:1: error: cannot find symbol symbol: variable x",
		"jest-suite":        "● Test suite failed to run · Cannot find module './basket' from 'a.test.js'",
		"jest":              "● calc › adds · expect(received).toBe(expected) // Object.is equality",
		"killed":            "run.sh: line 2: 3487 Killed sh basket.sh",
		"ld":                "b.c:(.text+0x5): undefined reference to `f'",
		"make-no-command":   "make: protoc: No such file or directory",
		"make-no-rule":      "make: *** No rule to make target 'gone.h', needed by 'c'. Stop.",
		"maven-build":       "[ERROR] /src/calc/src/main/java/Calc.java:[1,59] cannot find symbol symbol: variable total",
		"maven-parent":      "[FATAL] Non-resolvable parent POM for a:a:1: Cannot access central (https://repo.example.com) in offline mode and the artifact shop:basket:pom:1 has not been downloaded from it before. and 'parent.relativePath' points at wrong local POM @ line 1, column 118",
		"maven-test":        "[ERROR] adds(CalcTest) Time elapsed: 0.047 s <<< FAILURE! java.lang.AssertionError: expected:<3> but was:<-1>",
		"meson":             `meson.build:2:0: ERROR: Dependency "basket" not found, tried pkgconfig and cmake`,
		"minitest":          "1) Failure: T#test_basket [a.rb:1]: Expected: 3",
		"mocha":             "calc adds · AssertionError [ERR_ASSERTION]: Expected values to be strictly equal: 2 !== 3",
		"node-heap":         "FATAL ERROR: Reached heap limit Allocation failed - JavaScript heap out of memory",
		"node-test":         "not ok 1 - adds",
		"node":              "TypeError: Cannot read properties of null (reading 'x')",
		"npm-ci":            "npm error `npm ci` can only install packages when your package.json and package-lock.json or npm-shrinkwrap.json are in sync. Please update your lock file with `npm install` before continuing. npm error Missing: basket@1.0.0 from lock file",
		"npm-no-script":     `npm error Missing script: "lint"`,
		"phpunit":           "1) ATest::testBasket · Failed asserting that 0 is identical to 3.",
		"pip-build":         "ModuleNotFoundError: No module named 'basket_tools'",
		"pnpm":              "ERR_PNPM_FETCH_404 GET http://127.0.0.1:8399/basket: File not found - 404",
		"poetry":            "Because a depends on basket (*) which doesn't match any versions, version solving failed.",
		"prettier":          "[warn] basket.js",
		"prove":             "# Failed test 'sums a basket'",
		"pylint":            "a.py:2:6: E0602: Undefined variable 'basket' (undefined-variable)",
		"pytest-class":      "TestA.test_a[basket] · assert 0 == 3",
		"pytest-import":     "ERROR collecting test_imp.py · ModuleNotFoundError: No module named 'missing'",
		"pytest":            "test_add · assert [1, 2] == [1, 3]",
		"python":            "Refused: no key",
		"rake":              "near the end: rake aborted! ↵ no basket ↵ /src/calc/Rakefile:1:in `block in <top (required)>' (exit status 1)",
		"rspec":             "1) shop sums a basket · Failure/Error: describe('shop'){it('sums a basket'){expect(0).to eq 3}}",
		"rubocop":           "a.rb:3:1: W: Lint/UselessAssignment: Useless assignment to variable - basket.",
		"ruff":              "F401 [*] `basket` imported but unused --> a.py:1:8",
		"shellcheck":        "basket.sh: SC2086 (info): Double quote to prevent globbing and word splitting.",
		"tsc":               "a.ts(1,7): error TS2322: Type 'string' is not assignable to type 'number'.",
		"unittest":          "FAIL: test_basket (test_a.T.test_basket) · AssertionError: 0 != 3",
		"uv":                "error: No solution found when resolving dependencies cause: Because basket was not found in the package registry and you require basket, we can conclude that your requirements are unsatisfiable.",
		"vitest":            "FAIL a.test.js > sums a basket · AssertionError: expected +0 to be 3 // Object.is equality",
		"yamllint":          `./basket.yml: 2:1 error duplication of key "a" in mapping (key-duplicates)`,
		"yarn":              `error Couldn't find package "basket" on the "npm" registry.`,
	} {
		sample := string(must(os.ReadFile(filepath.Join("testdata", name+".txt"))))
		for _, prefix := range []string{"", taskPrefix, infoPrefix + " "} {
			log := prefix + strings.ReplaceAll(sample, "\n", "\r\n"+prefix) + "\n" + exit1
			if got, _ := scan([]byte(log)).First(); strings.Join(strings.Fields(got.Text), " ") != want {
				t.Errorf("%s after %q: got %q, want %q", name, prefix, got.Text, want)
			}
		}
	}
}

// These tools could not be run, so the samples follow the formats in their sources and documentation.
func TestToolsByTheirFormats(t *testing.T) {
	const (
		tick      = " 0:05.33 TEST_START: /clock/tick.html\n"
		tock      = " 0:05.40 TEST_START: /clock/tock.html\n"
		ok        = " 0:06.00 TEST_END: Test OK. Subtests passed 2/2. Unexpected 0\n"
		timeout   = " 0:15.40 TEST_END: TIMEOUT, expected OK\n"
		kotlin    = "> Task :app:compileKotlin FAILED\ne: Basket.kt: (9, 4): Unresolved reference: total\n"
		wentWrong = "* What went wrong:\nExecution failed for task ':app:compileKotlin'.\n"
		gradleEnd = "\n* Try:\n> Run with --info\n\nBUILD FAILED in 3m 7s\n"
		buildKit  = "#7 ERROR: process \"/bin/sh -c ./setup\" did not complete successfully: exit code: 1\n"
	)
	for _, c := range []struct{ name, log, want string }{
		{"wptrunner", tock + ok + tick + timeout, "/clock/tick.html · TIMEOUT, expected OK"},
		{"wptrunner's subtests", tick + " 0:06.00 TEST_END: Test OK. Subtests passed 1/2. Unexpected 1\n", "/clock/tick.html · Test OK. Subtests passed 1/2. Unexpected 1"},
		{"wptrunner in parallel", tick + tock + timeout + ok + "Unexpected Results\n------------------\nTIMEOUT /clock/tick.html\n", "TIMEOUT /clock/tick.html"},
		{"wptrunner's groups", "  ▶ CRASH [expected OK] /clock/tick.html\n", "▶ CRASH [expected OK] /clock/tick.html"},
		{
			"wptrunner's groups of subtests", "  ▶ Unexpected subtest result in /clock/tick.html:\n  │ FAIL [expected PASS] noon\n",
			"▶ Unexpected subtest result in /clock/tick.html: │ FAIL [expected PASS] noon",
		},
		{
			"wptrunner's check for stability", tock + timeout + " 9:00.00 INFO ## Unstable results ##\n 9:00.00 INFO | Test | Subtest | Results | Messages |\n" +
				" 9:00.00 INFO | `/clock/tick.html` | `noon` | **FAIL: 3/10, PASS: 7/10** | `late` |\n",
			"/clock/tick.html · unstable: FAIL: 3/10, PASS: 7/10",
		},
		{"Kotlin in Gradle", kotlin + wentWrong + "> Compilation error. See log for more details\n" + gradleEnd, "e: Basket.kt: (9, 4): Unresolved reference: total"},
		{"Gradle's chain of causes", wentWrong + "> Could not resolve shop:cart:1.\n   > Could not get it.\n      > Read timed out\n" + gradleEnd, "> Could not resolve shop:cart:1. > Read timed out"},
		{"BuildKit", "#7 0.412 the basket is empty\n" + buildKit, "last lines: the basket is empty (" + strings.TrimSpace(buildKit) + ")"},
		{"a registry's limit", "toomanyrequests: You have reached your pull rate limit.\n", "toomanyrequests: You have reached your pull rate limit."},
		{"the worker's limit on memory", "linking\n[taskcluster:error] task aborted due to sustained memory usage above 90%\n", "task aborted due to sustained memory usage above 90%"},
	} {
		if got, _ := scan([]byte(c.log + exit1)).First(); got.Text != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got.Text, c.want)
		}
	}
}

func TestAMalformedPayloadIsNamedByItsMistake(t *testing.T) {
	const prefix, mistake = "[taskcluster:error] ", "- (root): Additional property maxRuntime is not allowed"
	schema := "Task payload for this worker type must conform to the following jsonschema:\n{\n" + strings.Repeat(`  "maxRunTime": {`+"\n", 700) + "}\n"
	// Older workers say that the payload is invalid before they say why.
	for _, between := range []string{"", "- (root): Must validate one and only one schema (oneOf)\n", "TASK FAIL since the task payload is invalid. See errors:\n"} {
		log := prefix + strings.ReplaceAll(schema+between+mistake+"\nValidation of payload failed for task X", "\n", "\n"+prefix)
		s := scan([]byte(log))
		if got, _ := s.First(); got.Text != mistake || len(s.Errors()) > 3 {
			t.Errorf("got %q among %d errors", got.Text, len(s.Errors()))
		}
	}
}

func TestAProjectsPatternComesFirst(t *testing.T) {
	s := Scanner{Patterns: []*regexp.Regexp{regexp.MustCompile(`^MISMATCH `)}}
	for i, line := range []string{"a.c:1:2: error: planted on purpose", taskPrefix + "MISMATCH in basket.png", exit1} {
		s.Scan(i+1, []byte(line))
	}
	if got, _ := s.First(); got != (ErrorLine{2, "MISMATCH in basket.png"}) {
		t.Errorf("got %v", got)
	}
}
