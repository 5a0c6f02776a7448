package logs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The samples are the output of real tools on tiny broken projects, with the folders renamed.
func TestRealTools(t *testing.T) {
	for name, want := range map[string]string{
		"go-test":         "--- FAIL: TestAdd/negative (0.00s) calc_test.go:3: Add(-1, 1) = 2, want 0",
		"go-test-verbose": "--- FAIL: TestAdd/negative (0.00s) calc_test.go:3: Add(-1, 1) = 2, want 0",
		"go-panic":        "panic: runtime error: index out of range [3] with length 0 [recovered, repanicked]",
		"go-build":        "./calc.go:2:23: undefined: total",
		"go-vet":          `calc.go:3:24: fmt.Printf format %d has arg "x" of wrong type string`,
		"pytest":          "E       assert [1, 2] == [1, 3]",
		"pytest-import":   "E   ModuleNotFoundError: No module named 'missing'",
		"python":          "Refused: no key",
		"gcc":             "a.c:1:31: error: ‘total’ undeclared (first use in this function)",
		"ld":              "b.c:(.text+0x5): undefined reference to `f'",
		"asan":            "SUMMARY: AddressSanitizer: heap-use-after-free /src/calc/s.c:2 in main",
		"make-no-rule":    "make: *** No rule to make target 'gone.h', needed by 'c'.  Stop.",
		"make-no-command": "make: protoc: No such file or directory",
		"cargo-build":     "error[E0308]: mismatched types",
		"cargo-test":      "thread 'adds' (20348) panicked at src/lib.rs:1:20: assertion `left == right` failed",
		"node":            "TypeError: Cannot read properties of null (reading 'x')",
		"node-test":       "not ok 1 - adds",
		"npm-no-script":   `npm error Missing script: "lint"`,
		"jest":            "● calc › adds",
		"mocha":           "AssertionError [ERR_ASSERTION]: Expected values to be strictly equal:",
		"tsc":             "a.ts(1,7): error TS2322: Type 'string' is not assignable to type 'number'.",
		"eslint":          "2:1  error    'total' is not defined                    no-undef",
		"cmake":           `CMake Error at CMakeLists.txt:3 (find_package): By not providing "FindMissing.cmake" in CMAKE_MODULE_PATH this project has`,
		"gtest":           "[  FAILED  ] Calc.Adds (0 ms)",
		"gradle":          "CalcTest > adds FAILED java.lang.AssertionError at CalcTest.java:2",
		"maven-test":      "[ERROR] adds(CalcTest)  Time elapsed: 0.047 s  <<< FAILURE! java.lang.AssertionError: expected:<3> but was:<-1>",
		"maven-build":     "[ERROR] /src/calc/src/main/java/Calc.java:[1,59] cannot find symbol",
		"javac":           "A.java:1: error: cannot find symbol",
	} {
		sample := string(must(os.ReadFile(filepath.Join("testdata", name+".txt"))))
		for _, prefix := range []string{"", task, info + " "} {
			log := prefix + strings.ReplaceAll(sample, "\n", "\r\n"+prefix) + "\n" + exit1
			if got, _ := scan([]byte(log)).First(); got.Text != want {
				t.Errorf("%s after %q: got %q, want %q", name, prefix, got.Text, want)
			}
		}
	}
}
