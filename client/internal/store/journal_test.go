package store

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/model/journal"
)

var nextDay = time.Date(2026, 1, 6, 0, 0, 0, 0, time.UTC)

func fixtureLines(t testing.TB, name string) [][]byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name+journalSuffix))
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(bytes.Lines(data))
}

// journalWith makes a store with one operation, "op", whose journal has these lines.
func journalWith(t *testing.T, lines ...[]byte) Journals {
	t.Helper()
	j := journalsIn(t.TempDir())
	if err := os.WriteFile(j.path("op", journalSuffix), bytes.Join(lines, nil), 0o600); err != nil {
		t.Fatal(err)
	}
	return j
}

// replayed loads the operation "op". It also returns its state and each step's outcome, as in "unfinished done waiting/stopped".
func replayed(t *testing.T, j Journals) (*journal.Operation, string) {
	t.Helper()
	op, err := journal.Load(j, "op", nextDay)
	if err != nil {
		t.Fatal(err)
	}
	words := []string{string(op.State)}
	for _, step := range op.Steps {
		words = append(words, strings.TrimSuffix(fmt.Sprintf("%s/%s", step.Outcome, step.Reason), "/"))
	}
	return op, strings.Join(words, " ")
}

func TestVersion1ReplaysAfterEveryRecord(t *testing.T) {
	const stopped, unknown = " waiting/stopped", " unknown/no-reply"
	for name, states := range map[string][]string{
		"cancel": {
			"unfinished" + stopped, "unfinished" + stopped, "unfinished" + stopped, "unfinished" + stopped + stopped,
			"unfinished" + unknown + stopped, "unfinished" + stopped + stopped, "unfinished" + stopped + stopped, "unfinished" + stopped + stopped,
			"unfinished" + unknown + stopped, "unfinished done" + stopped, "unfinished done skipped/past-deadline", "finished done skipped/past-deadline",
		},
		"retrigger": {"unfinished" + stopped, "unfinished" + unknown, "unfinished" + stopped, "abandoned skipped/abandoned"},
		"hook":      {"unfinished" + stopped, "unfinished" + unknown, "unfinished requested", "unfinished requested", "unfinished requested", "unfinished done", "finished done"},
	} {
		lines := fixtureLines(t, name)
		for i := range lines {
			if _, got := replayed(t, journalWith(t, lines[:i+1]...)); got != states[i] {
				t.Errorf("%s after line %d: %s, want %s", name, i+1, got, states[i])
			}
		}
	}
	op, _ := replayed(t, journalWith(t, fixtureLines(t, "cancel")...))
	got := fmt.Sprintln(op.Verb, op.Subject, op.Note, op.ClientIDs, op.Lifted, op.Rule.Projects, op.Rule.Seal, op.Sealed, op.MaybeSealed, *op.Sweep)
	if want := "cancel app PR #482 superseded [ann bob] [would-start] app true [ggggggggQgCggggggggggA] [] {[bbbbbbbbQbCbbbbbbbbbbA] false}\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
}

func TestVersion1IsWrittenAsItIsRead(t *testing.T) {
	for _, line := range slices.Concat(fixtureLines(t, "cancel"), fixtureLines(t, "retrigger"), fixtureLines(t, "hook")) {
		var stored storedRecord
		var want, got map[string]any
		_, _ = json.Unmarshal(line, &stored), json.Unmarshal(line, &want)
		record, ok := stored.record()
		written, _ := json.Marshal(toStoredRecord(record))
		_ = json.Unmarshal(written, &got)
		if diff := cmp.Diff(want, got); !ok || diff != "" {
			t.Errorf("%s: valid %v (-want +got):\n%s", stored.Kind, ok, diff)
		}
	}
}

func TestATornLastLineIsLeftOut(t *testing.T) {
	lines := fixtureLines(t, "cancel")
	for _, torn := range [][]byte{lines[9][:1], lines[9][:40], bytes.TrimSpace(lines[9]), make([]byte, 4096)} {
		j := journalWith(t, append(slices.Clone(lines[:9]), torn)...)
		op, got := replayed(t, j)
		if !op.Torn || got != "unfinished unknown/no-reply waiting/stopped" {
			t.Errorf("with %.50q: %s, torn %v", torn, got, op.Torn)
		}
		if err := journal.Abandon(j, journal.Author{Now: time.Now}, op); err != nil {
			t.Fatal(err)
		}
		if op, got := replayed(t, j); op.Torn || got != "abandoned unknown/no-reply skipped/abandoned" {
			t.Errorf("written after %.50q: %s, torn %v", torn, got, op.Torn)
		}
	}
}

func TestAJournalThatCannotBeTrustedIsLeftUntouched(t *testing.T) {
	lines := fixtureLines(t, "cancel")
	edited := func(i int, old, with string) [][]byte {
		return slices.Replace(slices.Clone(lines), i, i+1, bytes.Replace(lines[i], []byte(old), []byte(with), 1))
	}
	for want, content := range map[string][][]byte{
		"damaged at line 5":   edited(4, `"call":{`, `"call":`),
		"damaged at line 6":   edited(5, `"withdraw"`, `"withdrew"`),
		"damaged at line 4":   edited(3, `"runs":0`, `"runs":-1`),
		"line 10, or a newer": append(slices.Clone(lines[:9]), []byte(`{"record":"postpone","time":"2026-01-05T10:00:00Z"}`+"\n")),
		"line 9, or a newer":  append(slices.Clone(lines[:8]), []byte(`{"record":"intent","call":7}`+"\n")),
		"damaged at line 1":   edited(0, `"version":1,`, ``),
		"format version 2":    edited(0, `"version":1,`, `"version":2,`),
		"format version 3":    {[]byte(`{"time":7,"version":3}`)},
		"format version 4":    {[]byte(`{"time":"noon","version":4}`)},
	} {
		j := journalWith(t, content...)
		_, errRead := j.Read("op")
		_, _, errTake := j.Take("op")
		for _, err := range []error{errRead, errTake} {
			if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "op.jsonl") {
				t.Errorf("got %v, want %s", err, want)
			}
		}
		if data, _ := os.ReadFile(j.path("op", journalSuffix)); !bytes.Equal(data, bytes.Join(content, nil)) {
			t.Errorf("%s: the file was changed", want)
		}
	}
}

// FuzzJournal checks that any file either replays or is refused with an error that names the operation. If it
// replays, a record appended to it must be read back, even after a half-written last line.
func FuzzJournal(f *testing.F) {
	for _, name := range []string{"cancel", "retrigger", "hook"} {
		whole := bytes.Join(fixtureLines(f, name), nil)
		f.Add(whole)
		f.Add(whole[:len(whole)*2/3])
	}
	j, namesOp := journalsIn(f.TempDir()), regexp.MustCompile(`\bop\b`)
	f.Fuzz(func(t *testing.T, data []byte) {
		must(t, os.WriteFile(j.path("op", journalSuffix), data, 0o600))
		op, err := journal.Load(j, "op", nextDay)
		if err != nil {
			if !namesOp.MatchString(err.Error()) {
				t.Fatalf("%v does not name the operation", err)
			}
			return
		}
		if op.State != journal.StateUnfinished {
			return
		}
		must(t, journal.Abandon(j, journal.Author{Now: time.Now}, op))
		if after, _ := replayed(t, j); after.State != journal.StateAbandoned || after.Torn || len(after.Steps) != len(op.Steps) {
			t.Fatalf("abandoning gave %+v", after)
		}
	})
}
