package store

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"taskdeck/model"
	"taskdeck/model/journal"
)

// checkSummary checks that ReadSummary and ReadTasks agree with a replay of the whole journal, and returns the summary.
func checkSummary(t *testing.T, j Journals) *journal.Summary {
	t.Helper()
	op, _ := replayed(t, j)
	summary, err := j.ReadSummary("op")
	must(t, err)
	if diff := cmp.Diff(op.Summary(), summary, cmpopts.IgnoreUnexported(journal.Summary{}), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("summary (-replayed +read):\n%s", diff)
	}
	tasks, err := j.ReadTasks("op")
	must(t, err)
	if diff := cmp.Diff(op.Tasks(), tasks, cmp.Transformer("ids", slices.Collect[model.TaskID])); diff != "" {
		t.Errorf("tasks (-replayed +read):\n%s", diff)
	}
	return summary
}

func hasUsableSummary(j Journals) bool {
	stamp, _ := j.stamp("op")
	return j.loadSummary("op").matches("op", stamp)
}

// rewrite replaces the journal's lines without updating its summary, as an older taskdeck would. It
// always sets the same modification time, like a file system with a coarse clock.
func rewrite(t *testing.T, j Journals, lines ...[]byte) {
	t.Helper()
	path := j.path("op", journalSuffix)
	must(t, os.WriteFile(path, bytes.Join(lines, nil), 0o600))
	must(t, os.Chtimes(path, nextDay, nextDay))
}

func TestASummaryFollowsEveryRecordThatIsAdded(t *testing.T) {
	for _, name := range []string{"cancel", "retrigger", "hook"} {
		j, lines := journalWith(t), fixtureLines(t, name)
		for i := range lines {
			rewrite(t, j, lines[:i+1]...)
			if hasUsableSummary(j) {
				t.Errorf("%s: the summary from before line %d is still used", name, i+1)
			}
			// The first answer is from a replay, the second from the file, and the third from memory.
			for range 3 {
				checkSummary(t, j)
			}
			if !hasUsableSummary(j) {
				t.Errorf("%s: no summary was kept after line %d", name, i+1)
			}
		}
	}
}

func TestSummaryVersion1(t *testing.T) {
	j, want := journalWith(t), contents(t, "testdata/hook-v1.summary")
	rewrite(t, j, fixtureLines(t, "hook")[:3]...)
	checkSummary(t, j)
	if diff := cmp.Diff(want, contents(t, j.path("op", summarySuffix))); diff != "" {
		t.Errorf("the format has changed (-want +got):\n%s", diff)
	}
}

func TestADamagedSummaryIsNeverUsedAndIsReplaced(t *testing.T) {
	j := journalWith(t, fixtureLines(t, "cancel")[:10]...)
	checkSummary(t, j)
	path := j.path("op", summarySuffix)
	whole := contents(t, path)
	first, _, _ := strings.Cut(whole[len("01234567 "):], "\n")
	otherVersion := withChecksums([]byte(strings.Replace(first, `"version":1`, `"version":2`, 1)), nil, nil)
	damaged := []string{string(otherVersion)}
	for i := range len(whole) {
		damaged = append(damaged, whole[:i], whole[:i]+string(whole[i]^1)+whole[i+1:])
	}
	for _, text := range damaged {
		must(t, os.WriteFile(path, []byte(text), 0o600))
		anotherProcess := journalsIn(j.dir)
		checkSummary(t, anotherProcess)
		if got := contents(t, path); got != whole {
			t.Fatalf("%q became %q", text, got)
		}
	}
}

func TestASummaryHidesNoDamageToItsJournal(t *testing.T) {
	lines := fixtureLines(t, "cancel")
	j := journalWith(t)
	rewrite(t, j, lines...)
	checkSummary(t, j)
	sameSize := bytes.Replace(bytes.Join(lines, nil), []byte(`"withdraw"`), []byte(`"withdrew"`), 1)
	must(t, os.WriteFile(j.path("op", journalSuffix), sameSize, 0o600))
	if _, err := j.ReadSummary("op"); err == nil || !strings.Contains(err.Error(), "damaged at line 6") {
		t.Errorf("got %v", err)
	}
}

func TestATornLineReplacedByARecordOfItsSizeIsNoticed(t *testing.T) {
	j, lines := journalWith(t), fixtureLines(t, "hook")
	rewrite(t, j, lines[0], make([]byte, len(lines[1])))
	if !checkSummary(t, j).Torn {
		t.Error("the torn line is not reported")
	}
	rewrite(t, j, lines[:2]...)
	if len(checkSummary(t, j).InFlight) != 1 {
		t.Error("the call is not in flight")
	}
}

func TestARunningOperationIsReplayedAndSummarizedAsItEnds(t *testing.T) {
	j := journalWith(t, fixtureLines(t, "hook")[:1]...)
	before := checkSummary(t, j)
	log, _, err := j.Take("op")
	must(t, err)
	if state := checkSummary(t, j).State; state != journal.StateRunning {
		t.Errorf("before its first record, the run is %s", state)
	}
	must(t, log.Append(true /* durable */, journal.Record{Kind: journal.Resumed, Time: nextDay, ClientID: "carol"}))
	must(t, log.Close(false /* ended */))
	if !hasUsableSummary(j) || !slices.Contains(checkSummary(t, j).ClientIDs, "carol") {
		t.Error("the run left no summary of itself")
	}
	if _, err := before.LoadUnchanged(j, time.Now()); err == nil || !strings.Contains(err.Error(), "has moved on") {
		t.Errorf("the earlier summary can still be acted on: %v", err)
	}
}

func TestAJournalIsListedWhereNoSummaryCanBeWritten(t *testing.T) {
	j := journalWith(t, fixtureLines(t, "cancel")...)
	must(t, os.Mkdir(j.path("op", summarySuffix), 0o700))
	checkSummary(t, j)
}
