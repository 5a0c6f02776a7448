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

// past is a user whose stored files are filled with copies of what taskdeck itself has written.
type past struct {
	*user
	*deployment
	b       *testing.B
	program string
	// tasks counts those that failedTask has planted.
	tasks int
}

func newPast(b *testing.B) *past {
	u := newUser(b).sized(120, 40)
	return &past{user: u, deployment: u.serveEmpty(sim.Options{}), b: b, program: cmp.Or(*otherBinary, binary)}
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

// command measures a command, which must print a phrase.
func (p *past) command(phrase string, args ...string) cost {
	p.b.Helper()
	var output strings.Builder
	command, exited := exec.CommandContext(p.b.Context(), p.program, args...), make(chan struct{})
	command.Dir, command.Env, command.Stdout, command.Stderr = p.home, p.env, &output, &output
	must(p.b, command.Start())
	go func() {
		defer close(exited)
		// The phrase shows whether the command did its work, as some end with a code even so.
		_ = command.Wait()
	}()
	used := costOf(command, exited)
	if !strings.Contains(output.String(), phrase) {
		p.b.Fatalf("%v did not print %q, but:\n%.2000s", args, phrase, &output)
	}
	return used
}

// screen measures the UI from its start to its exit. It presses keys at the first frame, and quits when a phrase is shown.
func (p *past) screen(keys, phrase string) cost {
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
func (p *past) onlyFile(pattern string) (path string, content []byte) {
	paths, err := filepath.Glob(filepath.Join(p.home, "state", "taskdeck", pattern))
	must(p.b, err)
	if len(paths) != 1 {
		p.b.Fatalf("%s matches %v", pattern, paths)
	}
	content, err = os.ReadFile(paths[0])
	must(p.b, err)
	return paths[0], content
}

// journalOf reruns a group's failures, and takes the journal of that away. It returns the journal's directory and lines.
func (p *past) journalOf(groupID string) (dir string, lines [][]byte) {
	p.command("rerun", "rerun", "--yes", "--", groupID)
	path, content := p.onlyFile("journal/*.jsonl")
	dir = filepath.Dir(path)
	must(p.b, os.RemoveAll(dir))
	must(p.b, os.Mkdir(dir, 0o700))
	return dir, slices.Collect(bytes.Lines(content))
}

// plant writes a file for each of a number of operations. It writes no summary, just as the first release did not.
func (p *past) plant(dir, suffix string, operations int, content []byte) {
	for i := range operations {
		must(p.b, os.WriteFile(filepath.Join(dir, fmt.Sprintf("20260101-000000-%06d%s", i, suffix)), content, 0o600))
	}
}

// growCatalogue fills the catalogue with copies of its one group, under other ids.
func (p *past) growCatalogue(groups int) {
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
func (p *past) failedTask() string {
	p.tasks++
	return p.AddTask(sim.Task{Name: fmt.Sprint("test-", p.tasks), Runs: []sim.Run{{State: sim.Failed, Log: []byte("the end\n")}}})
}

// work is one row of the table.
type work struct {
	name    string
	measure func() cost
}

func (w work) median() cost {
	costs := make([]cost, *rounds)
	for i := range costs {
		costs[i] = w.measure()
	}
	slices.SortFunc(costs, func(a, b cost) int { return cmp.Compare(a.cpu, b.cpu) })
	return costs[len(costs)/2]
}

// compare prints what each piece of work costs before and after history is added. The first reading after that has its own row.
func (p *past) compare(history string, addHistory func(), works ...work) {
	before := make([]cost, len(works))
	for i, w := range works {
		before[i] = w.median()
	}
	addHistory()
	fmt.Printf("\n| CPU time and peak memory | With little history | With %s |\n", history)
	fmt.Printf("| %s, the first time | | %s |\n", works[0].name, works[0].measure())
	for i, w := range works {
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
		p := newPast(b)
		id := bulk.Plant(p.Deployment, 10_000, bulk.Fan)
		dir, lines := p.journalOf(id)
		journal := bytes.Join(lines, nil)
		p.plant(dir, ".jsonl", 1, journal)
		p.compare("100 reruns in a group of 10,000 tasks, of "+size(len(journal))+" each", func() { p.plant(dir, ".jsonl", 100, journal) },
			work{"`journal list`", func() cost { return p.command("skipped", "journal", "list") }},
			work{"The UI, until `J` has listed them", func() cost { return p.screen("J", "OUTCOMES") }},
			work{"A hand-off of that group", func() cost { return p.command("What was done", "why", "--markdown", "--", id) }},
			work{"A hand-off of another group", func() cost { return p.command("has no action", "why", "--markdown", "--", p.failedTask()) }})
	})
	b.Run("unfinished", func(b *testing.B) {
		p := newPast(b)
		p.addFailed(100)
		dir, lines := p.journalOf(group)
		// Each operation was killed just after it had recorded its first call.
		addHistory := func() {
			p.plant(dir, ".jsonl", 1000, bytes.Join(lines[:2], nil))
			p.plant(dir, ".open", 1000, nil)
		}
		once := func(phrase, verb string) func() cost {
			return func() cost { return p.command(phrase, verb, "--yes", "--", p.failedTask()) }
		}
		p.compare("1,000 unfinished reruns of 100 tasks", addHistory,
			work{"A rerun of one task", once("1 rerun", "rerun")},
			work{"A retrigger of one task", once("1 retriggered", "retrigger")},
			work{"The UI, until its first list", func() cost { return p.screen("", "test-") }})
	})
	b.Run("catalogue", func(b *testing.B) {
		p := newPast(b)
		p.command("decision", "tasks", "--", bulk.Plant(p.Deployment, 10, bulk.Fan))
		path, oneGroup := p.onlyFile("catalogue/*.json")
		addHistory := func() {
			must(b, os.WriteFile(path, oneGroup, 0o600))
			p.growCatalogue(20_000)
		}
		on := func(phrase string, args ...string) func() cost {
			return func() cost { return p.command(phrase, append(args, "--", p.failedTask())...) }
		}
		p.compare("20,000 groups in the catalogue", addHistory,
			work{"`log`", on("the end", "log")}, work{"`tasks`", on("test", "tasks")}, work{"`why`", on("test", "why")},
			work{"A rerun of one task", on("1 rerun", "rerun", "--yes")},
			work{"`groups`, which lists the catalogue", func() cost { return p.command("test-", "groups") }},
			work{"The UI, until its first list", func() cost { return p.screen("", "test-") }})
	})
}
