package logs

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func recordedPath(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("TASKDECK_TEST_DATA")
	if root == "" {
		tb.Skip("TASKDECK_TEST_DATA is not set")
	}
	return filepath.Join(root, "data", "logs", name)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func recordedLog(tb testing.TB, name string) []byte {
	tb.Helper()
	packed := must(os.ReadFile(recordedPath(tb, name+".log.gz")))
	return must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(packed)))))
}

// firstLines has the number of the line that Scanner.First should choose in each recorded log.
var firstLines = map[string]int{
	"build-fail-excerpt":  3721,
	"leak-excerpt":        3371,
	"mochitest-fail":      9092,
	"reftest-timeout":     7469,
	"taskcluster-only":    4196,
	"taskcluster-timeout": 1527,
	"wpt-multiple":        6930,
}

func TestRecordedFailures(t *testing.T) {
	expected, extra := 0, 0
	for name, want := range firstLines {
		var known struct{ Errors []struct{ LFLine int } }
		if err := json.Unmarshal(must(os.ReadFile(recordedPath(t, name+".errors.json"))), &known); err != nil {
			t.Fatal(err)
		}
		s := scan(recordedLog(t, name))
		rest := s.Errors()
		for _, k := range known.Errors {
			before := len(rest)
			if rest = slices.DeleteFunc(rest, func(e ErrorLine) bool { return e.Line == k.LFLine }); len(rest) == before {
				t.Errorf("%s: missed line %d", name, k.LFLine)
			}
		}
		for _, e := range rest {
			t.Logf("%s: extra line %d: %.110s", name, e.Line, e.Text)
		}
		expected += len(known.Errors)
		extra += len(rest)
		if got, _ := s.First(); got.Line != want {
			t.Errorf("%s: first is %v, want line %d", name, got, want)
		}
	}
	if expected != 81 || extra > expected/4 {
		t.Errorf("%d expected lines and %d extra, want 81 and at most a quarter more", expected, extra)
	}
}

func TestRecordedSuccesses(t *testing.T) {
	for _, name := range []string{"signing-mac", "translations-train"} {
		if got := scan(recordedLog(t, name)).Errors(); len(got) > 0 {
			t.Errorf("%s: found %v", name, got)
		}
	}
}

func BenchmarkScanRecorded(b *testing.B) {
	var log []byte
	for name := range firstLines {
		log = append(log, recordedLog(b, name)...)
	}
	b.SetBytes(int64(len(log)))
	for b.Loop() {
		scan(log)
	}
}
