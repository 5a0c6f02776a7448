//go:build linux

package e2e

import (
	"bytes"
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
)

var otherBinary = flag.String("binary", "", "the absolute `path` of another build of taskdeck, for BenchmarkHistory to measure")

// cost is what one process used.
type cost struct {
	cpu    time.Duration
	memory int // the peak resident size
}

func (c cost) String() string { return fmt.Sprintf("%s, %d MiB", seconds(c.cpu), c.memory>>20) }

// historyBench is a user whose stored files can be multiplied, by copying what taskdeck itself has written, to imitate long use.
type historyBench struct {
	*user
	*deployment
	b       *testing.B
	program string
	// tasks counts the tasks that failedTask has added.
	tasks int
}

func newHistoryBench(b *testing.B) *historyBench {
	u := newUser(b).sized(120, 40)
	return &historyBench{user: u, deployment: u.serveEmpty(sim.Options{}), b: b, program: cmp.Or(*otherBinary, binary)}
}

// costOf watches a process until exited closes.
func costOf(command *exec.Cmd, exited <-chan struct{}) (c cost) {
	for {
		select {
		case <-time.After(time.Millisecond):
			c.memory = max(c.memory, peakMemory(command.Process))
		case <-exited:
			c.cpu = command.ProcessState.UserTime() + command.ProcessState.SystemTime()
			return c
		}
	}
}

// measureCommand runs a command, which must print the phrase.
func (p *historyBench) measureCommand(phrase string, args ...string) cost {
	p.b.Helper()
	var output strings.Builder
	command, exited := exec.CommandContext(p.b.Context(), p.program, args...), make(chan struct{})
	command.Dir, command.Env, command.Stdout, command.Stderr = p.home, p.env, &output, &output
	must(p.b, command.Start())
	go func() {
		defer close(exited)
		// Some commands exit with an error code after doing their work, so only the phrase is checked.
		_ = command.Wait()
	}()
	used := costOf(command, exited)
	if !strings.Contains(output.String(), phrase) {
		p.b.Fatalf("%v did not print %q, but:\n%.2000s", args, phrase, &output)
	}
	return used
}

// measureUI measures the UI from its start to its exit. It presses keys at the first frame, and quits when a phrase is shown.
func (p *historyBench) measureUI(keys, phrase string) cost {
	command := exec.Command(p.program)
	command.Dir = p.home
	s, used := p.launch(command), make(chan cost)
	go func() { used <- costOf(command, s.ended) }()
	s.see("Groups").press(keys)
	await(p.b, s, phrase, func(screen string) bool { return strings.Contains(screen, phrase) })
	s.press(ctrlC)
	return <-used
}

// onlyFile reads the one stored file that matches a pattern.
func (p *historyBench) onlyFile(pattern string) (path string, content []byte) {
	paths, err := filepath.Glob(filepath.Join(p.home, "state", "taskdeck", pattern))
	must(p.b, err)
	if len(paths) != 1 {
		p.b.Fatalf("%s matches %v", pattern, paths)
	}
	content, err = os.ReadFile(paths[0])
	must(p.b, err)
	return paths[0], content
}

// takeJournalOfRerun reruns a group's failures and then empties the journal directory. It returns that directory and the lines that the rerun wrote.
func (p *historyBench) takeJournalOfRerun(groupID string) (dir string, lines [][]byte) {
	p.measureCommand("rerun", "rerun", "--yes", "--", groupID)
	path, content := p.onlyFile("journal/*.jsonl")
	dir = filepath.Dir(path)
	must(p.b, os.RemoveAll(dir))
	must(p.b, os.Mkdir(dir, 0o700))
	return dir, slices.Collect(bytes.Lines(content))
}

// writeJournals writes one file with the content for each of a number of operations. Like the first release, it writes no summary file.
func (p *historyBench) writeJournals(dir, suffix string, operations int, content []byte) {
	for i := range operations {
		must(p.b, os.WriteFile(filepath.Join(dir, fmt.Sprintf("20260101-000000-%06d%s", i, suffix)), content, 0o600))
	}
}

// growCatalogue fills the catalogue with copies of its one group, under other ids.
func (p *historyBench) growCatalogue(groups int) {
	path, content := p.onlyFile("catalogue/*.json")
	var stored struct{ Groups []json.RawMessage }
	must(p.b, json.Unmarshal(content, &stored))
	one, copies := stored.Groups[0], map[string][]byte{}
	var original struct{ TaskGroupID string }
	must(p.b, json.Unmarshal(one, &original))
	for i := range groups {
		id := sim.ID(fmt.Sprint("copy", i))
		copies[id] = bytes.ReplaceAll(one, []byte(original.TaskGroupID), []byte(id))
	}
	var sorted [][]byte
	for _, id := range slices.Sorted(maps.Keys(copies)) {
		sorted = append(sorted, copies[id])
	}
	must(p.b, os.WriteFile(path, bytes.Replace(content, one, bytes.Join(sorted, []byte(",")), 1), 0o600))
}

// failedTask plants a task in a group of its own, which the catalogue therefore lacks.
func (p *historyBench) failedTask() string {
	p.tasks++
	return p.AddTask(sim.Task{Name: fmt.Sprint("test-", p.tasks), Runs: []sim.Run{{State: sim.Failed, Log: []byte("the end\n")}}})
}

// benchRow is one row of the table.
type benchRow struct {
	name    string
	measure func() cost
}

func (w benchRow) median() cost {
	costs := make([]cost, *rounds)
	for i := range costs {
		costs[i] = w.measure()
	}
	slices.SortFunc(costs, func(a, b cost) int { return cmp.Compare(a.cpu, b.cpu) })
	return costs[len(costs)/2]
}

// compare prints the cost of each row before and after addHistory. The first run after addHistory is printed separately.
func (p *historyBench) compare(history string, addHistory func(), rows ...benchRow) {
	before := make([]cost, len(rows))
	for i, w := range rows {
		before[i] = w.median()
	}
	addHistory()
	fmt.Printf("\n| CPU time and peak memory | With little history | With %s |\n", history)
	fmt.Printf("| %s, the first time | | %s |\n", rows[0].name, rows[0].measure())
	for i, w := range rows {
		with := w.median()
		fmt.Printf("| %s | %s | %s |\n", w.name, before[i], with)
		if i == 0 {
			p.b.ReportMetric(float64(with.cpu), "ns/op")
		}
	}
}

// BenchmarkHistory measures what commands cost once much has been stored. Run it with -benchtime 1x.
func BenchmarkHistory(b *testing.B) {
	b.Run("journals", func(b *testing.B) {
		p := newHistoryBench(b)
		id := bulk.Plant(p.Deployment, 10_000, bulk.Fan)
		dir, lines := p.takeJournalOfRerun(id)
		journal := bytes.Join(lines, nil)
		p.writeJournals(dir, ".jsonl", 1, journal)
		p.compare("100 reruns in a group of 10,000 tasks, of "+size(len(journal))+" each", func() { p.writeJournals(dir, ".jsonl", 100, journal) },
			benchRow{"`journal list`", func() cost { return p.measureCommand("skipped", "journal", "list") }},
			benchRow{"The UI, until `J` has listed them", func() cost { return p.measureUI("J", "OUTCOMES") }},
			benchRow{"A hand-off of that group", func() cost { return p.measureCommand("What was done", "why", "--markdown", "--", id) }},
			benchRow{"A hand-off of another group", func() cost { return p.measureCommand("has no action", "why", "--markdown", "--", p.failedTask()) }})
	})
	b.Run("unfinished", func(b *testing.B) {
		p := newHistoryBench(b)
		p.addFailed(100)
		dir, lines := p.takeJournalOfRerun(group)
		// Each operation was killed just after it had recorded its first call.
		addHistory := func() {
			p.writeJournals(dir, ".jsonl", 1000, bytes.Join(lines[:2], nil))
			p.writeJournals(dir, ".open", 1000, nil)
		}
		once := func(phrase, verb string) func() cost {
			return func() cost { return p.measureCommand(phrase, verb, "--yes", "--", p.failedTask()) }
		}
		p.compare("1,000 unfinished reruns of 100 tasks", addHistory,
			benchRow{"A rerun of one task", once("1 rerun", "rerun")},
			benchRow{"A retrigger of one task", once("1 retriggered", "retrigger")},
			benchRow{"The UI, until its first list", func() cost { return p.measureUI("", "test-") }})
	})
	b.Run("catalogue", func(b *testing.B) {
		p := newHistoryBench(b)
		p.measureCommand("decision", "tasks", "--", bulk.Plant(p.Deployment, 10, bulk.Fan))
		path, oneGroup := p.onlyFile("catalogue/*.json")
		addHistory := func() {
			must(b, os.WriteFile(path, oneGroup, 0o600))
			p.growCatalogue(20_000)
		}
		on := func(phrase string, args ...string) func() cost {
			return func() cost { return p.measureCommand(phrase, append(args, "--", p.failedTask())...) }
		}
		p.compare("20,000 groups in the catalogue", addHistory,
			benchRow{"`log`", on("the end", "log")}, benchRow{"`tasks`", on("test", "tasks")}, benchRow{"`why`", on("test", "why")},
			benchRow{"A rerun of one task", on("1 rerun", "rerun", "--yes")},
			benchRow{"`groups`, which lists the catalogue", func() cost { return p.measureCommand("test-", "groups") }},
			benchRow{"The UI, until its first list", func() cost { return p.measureUI("", "test-") }})
	})
}
