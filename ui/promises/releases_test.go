package promises

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

// forEachRelease runs a check on the directory of each release.
func forEachRelease(t *testing.T, check func(t *testing.T, dir string)) {
	homes, err := filepath.Glob(filepath.Join("testdata", "*", homeDir))
	must(t, err)
	if len(homes) == 0 {
		t.Fatal("testdata has no release")
	}
	for _, home := range homes {
		dir := filepath.Dir(home)
		t.Run(filepath.Base(dir), func(t *testing.T) { check(t, dir) })
	}
}

// checkFactsRemain requires each line of a release's file to be among today's.
func checkFactsRemain(t *testing.T, path string, today []string) {
	slices.Sort(today)
	var lost []string
	for line := range strings.Lines(readFile(t, path)) {
		if _, found := slices.BinarySearch(today, strings.TrimSuffix(line, "\n")); !found {
			lost = append(lost, line)
		}
	}
	if len(lost) > 0 {
		const mostShown = 30
		t.Errorf("%s has lines that no longer hold (%d in all):\n%s", path, len(lost), strings.Join(lost[:min(len(lost), mostShown)], ""))
	}
}

func TestTheReleasedInterfaceRemains(t *testing.T) {
	today := offeredInterface(t)
	forEachRelease(t, func(t *testing.T, dir string) { checkFactsRemain(t, filepath.Join(dir, interfaceFile), today) })
}

func TestReleasedFilesOpenWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		checkFactsRemain(t, filepath.Join(dir, valuesFile), storedValues(t, filepath.Join(dir, homeDir)))
	})
}

func TestReleasedOperationsCanBeResumed(t *testing.T) { forEachRelease(t, checkResuming) }

// checkResuming resumes each unfinished operation of a release. It finds them in the release's
// values.txt, so that the test fails if today's code no longer lists one.
func checkResuming(t *testing.T, dir string) {
	values := readFile(t, filepath.Join(dir, valuesFile))
	resumed := 0
	for name := range scenarios {
		if strings.Contains(values, `.note = "`+name+`"`) {
			resumed++
			t.Run(name, func(t *testing.T) {
				inWorld(t, t.TempDir(), func(w *world) { w.resume(name, filepath.Join(dir, homeDir)) })
			})
		}
	}
	if unfinished := strings.Count(values, `.state = "unfinished"`); resumed != unfinished {
		t.Errorf("%d operations are unfinished, but %d have a scenario", unfinished, resumed)
	}
}

// resume plays the scenario to bring the deployment to the state that the release saw, and then resumes from the release's own journal.
func (w *world) resume(name, releasedHome string) {
	w.play(name)
	w.home = copyOf(w.t, releasedHome)
	expected := scenarios[name]
	if expected.meanwhile != nil {
		expected.meanwhile(w)
	}
	time.Sleep(10 * time.Minute)
	operations := w.operations()
	at := slices.IndexFunc(operations, func(op operation) bool { return op.Note == name && op.State == "unfinished" })
	if at < 0 {
		w.t.Fatalf("it is not listed as unfinished among %+v", operations)
	}
	id := operations[at].ID
	if offered := w.run(0, "__complete", "journal", "resume", ""); !strings.Contains(offered, id) {
		w.t.Errorf("%s is not offered for resuming among:\n%s", id, offered)
	}
	earlierCalls := len(w.Calls())
	if op := w.change(expected.resumeCode, "journal", "resume", id); !op.Finished {
		w.t.Errorf("%s is not finished after resuming", id)
	}
	var sent []string
	for _, call := range w.Calls()[earlierCalls:] {
		if call.Changing && call.ClientID == w.user {
			task, _ := w.Task(call.ID)
			sent = append(sent, strings.TrimSpace(call.Method+" "+task.Name))
		}
	}
	slices.Sort(sent)
	if !slices.Equal(sent, expected.resumeSends) {
		w.t.Errorf("resuming sent %q, want %q", sent, expected.resumeSends)
	}
}

// The reference lists the codes, but only running a command shows that each still means the same.
func TestExitCodesKeepTheirMeanings(t *testing.T) {
	inWorld(t, t.TempDir(), func(w *world) {
		failed := w.add("build", sim.Failed)
		w.add("sign", sim.Failed, failed)
		w.run(0, "tasks", w.group)
		w.run(1, "watch", w.group)
		w.run(1, "journal", "show", "absent")
		w.run(2, "tasks", "--no-such-flag")
		w.run(2, "rerun", failed)
		w.allow()
		w.change(4, "rerun", failed)
		w.allow("*")
		w.change(3, "rerun", w.group)
		w.beforeChange = func() { w.interrupt() }
		w.change(130, "retrigger", failed, "--times", "2")
	})
}
