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

// summarizesTruly requires the store's two short answers to be those of a replay.
func summarizesTruly(t *testing.T, j Journals) *journal.Summary {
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

// rewrite replaces the journal's lines as a taskdeck that keeps no summaries would. The time is always the same, as on a file system with a coarse clock.
func rewrite(t *testing.T, j Journals, lines ...[]byte) {
	t.Helper()
	path := j.path("op", journalSuffix)
	must(t, os.WriteFile(path, bytes.Join(lines, nil), 0o600))
	must(t, os.Chtimes(path, nextDay, nextDay))
}

func TestASummaryFollowsEveryRecordThatIsAdded(t *testing.T) {
	for _, name := range []string{"cancel", "retrigger", "hook"} {
		j, lines := plant(t), fixture(t, name)
		for i := range lines {
			rewrite(t, j, lines[:i+1]...)
			if hasUsableSummary(j) {
				t.Errorf("%s: the summary from before line %d is still used", name, i+1)
			}
			// The first answer is from a replay, the second from the file, and the third from memory.
			for range 3 {
				summarizesTruly(t, j)
			}
			if !hasUsableSummary(j) {
				t.Errorf("%s: no summary was kept after line %d", name, i+1)
			}
		}
	}
}

func TestSummaryVersion1(t *testing.T) {
	j, want := plant(t), contents(t, "testdata/hook-v1.summary")
	rewrite(t, j, fixture(t, "hook")[:3]...)
	summarizesTruly(t, j)
	if diff := cmp.Diff(want, contents(t, j.path("op", summarySuffix))); diff != "" {
		t.Errorf("the format has changed (-want +got):\n%s", diff)
	}
}

func TestADamagedSummaryIsNeverUsedAndIsReplaced(t *testing.T) {
	j := plant(t, fixture(t, "cancel")[:10]...)
	summarizesTruly(t, j)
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
		summarizesTruly(t, anotherProcess)
		if got := contents(t, path); got != whole {
			t.Fatalf("%q became %q", text, got)
		}
	}
}

func TestASummaryHidesNoDamageToItsJournal(t *testing.T) {
	lines := fixture(t, "cancel")
	j := plant(t)
	rewrite(t, j, lines...)
	summarizesTruly(t, j)
	sameSize := bytes.Replace(bytes.Join(lines, nil), []byte(`"withdraw"`), []byte(`"withdrew"`), 1)
	must(t, os.WriteFile(j.path("op", journalSuffix), sameSize, 0o600))
	if _, err := j.ReadSummary("op"); err == nil || !strings.Contains(err.Error(), "damaged at line 6") {
		t.Errorf("got %v", err)
	}
}

func TestATornLineReplacedByARecordOfItsSizeIsNoticed(t *testing.T) {
	j, lines := plant(t), fixture(t, "hook")
	rewrite(t, j, lines[0], make([]byte, len(lines[1])))
	if !summarizesTruly(t, j).Torn {
		t.Error("the torn line is not reported")
	}
	rewrite(t, j, lines[:2]...)
	if len(summarizesTruly(t, j).InFlight) != 1 {
		t.Error("the call is not in flight")
	}
}

func TestARunningOperationIsReplayedAndSummarizedAsItEnds(t *testing.T) {
	j := plant(t, fixture(t, "hook")[:1]...)
	before := summarizesTruly(t, j)
	log, _, err := j.Take("op")
	must(t, err)
	if state := summarizesTruly(t, j).State; state != journal.StateRunning {
		t.Errorf("before its first record, the run is %s", state)
	}
	must(t, log.Append(true /* durable */, journal.Record{Kind: journal.Resumed, Time: nextDay, ClientID: "carol"}))
	must(t, log.Close(false /* ended */))
	if !hasUsableSummary(j) || !slices.Contains(summarizesTruly(t, j).ClientIDs, "carol") {
		t.Error("the run left no summary of itself")
	}
	if _, err := before.LoadUnchanged(j, time.Now()); err == nil || !strings.Contains(err.Error(), "has moved on") {
		t.Errorf("the earlier summary can still be acted on: %v", err)
	}
}

func TestAJournalIsListedWhereNoSummaryCanBeWritten(t *testing.T) {
	j := plant(t, fixture(t, "cancel")...)
	must(t, os.Mkdir(j.path("op", summarySuffix), 0o700))
	summarizesTruly(t, j)
}
