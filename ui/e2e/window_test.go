//go:build unix

package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

// Each step continues from the one before. Its screen must show large at 100x40, and small at 40x10.
func TestEveryScreenAndDialogOutlivesATinyWindow(t *testing.T) {
	type step struct{ keys, large, small string }
	for name, steps := range map[string][]step{
		"tasks": {
			{"", "3 tasks", "chunk-000"}, {"/chu", "3 of 3", "/ chu"}, {esc + ":", "an id, a link", "an id"}, {esc + "p", "All projects", "All projects"},
			{esc + "?", "[Keys]", "Rerun"}, {esc + "u", "[Projects]", "worker time"}, {esc + "w", "› Why", "chunk-000"},
		},
		"task": {
			{enter, "[Runs]", "[Runs]"}, {tab, "Waits for", "Waits for"}, {tab, "Direct dependents", "Direct dep"}, {tab, "report.txt", "report.txt"},
			{"d", "Save as", "Save as"}, {esc + tab, "created:", "[Definition]"}, {"l", "it broke", "it broke"}, {"/", "Search", "Search"},
		},
		"acting": {
			{ctrlA + "r", "Press y", "Press y"}, {tab, "1/3", "chunk-"}, {"n", "for the journal", "Note"}, {enter + "f", "These tasks are skipped", "Cancelled by someone"},
			{esc + "y", "finished", "chunk-"}, {esc + "J", "RESULT", "finished"}, {enter, "OUTCOME ", "chunk-"},
		},
		"writing": {
			{".", "No in-tree action", "No in-tree"}, {esc + "C", "a file in YAML", "Create a task"}, {"missing.yml" + enter, "no such file", "cannot open"},
			{esc + "!", "offers no shell", "A shell in"},
		},
		"groups": {
			{esc, "1 group", "1 group"}, {"D", "out of the list?", "y forget"}, {"ni", "took last", "The saved list"}, {esc + "a", "[Projects]", "app/test"},
			{tab, "[Held scopes]", "[Held scopes]"}, {esc + "L", "Which deployment?", "Sign in"}, {enter, "Address", "Address"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			u, d := onEmpty(t)
			d.AddTask(sim.Task{Name: "chunk-000", GroupID: group, ProjectID: "app/test", Runs: []sim.Run{
				{State: sim.Failed, Log: []byte("error: it broke\n"), Artifacts: []sim.Artifact{{Name: "public/a/report.txt"}}},
			}})
			d.add("chunk-001", sim.Failed)
			d.AddTask(sim.Task{Name: "chunk-002", GroupID: group, ProjectID: "app/test", Runs: []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedCanceled}}})
			s := u.setenv("TASKDECK_KEYRING=off", "BROWSER="+t.TempDir()+"/none").start(group).see("3 tasks")
			for _, step := range steps {
				s.press(step.keys).see(step.large)
				for _, size := range [][2]int{{1, 1}, {2, 50}, {200, 1}, {39, 9}} {
					drawn := len(s.written())
					s.resize(size[0], size[1]).until("a frame", func() bool { return len(s.written()) > drawn })
				}
				s.resize(40, 10).see(step.small, " taskdeck  ")
				s.resize(100, 40).see(step.large).until("the footer on the last line", func() bool {
					lines := strings.Split(s.screen(), "\n")
					return len(lines) == 40 && strings.TrimSpace(lines[39]) != ""
				})
			}
			s.resize(1, 1).press(ctrlC).exits(0)
		})
	}
}

func TestAPreviewThatCannotBeSeenCannotBeConfirmed(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(1)
	s := u.start(group).see("1 task").press("r").see("Press y")
	s.resize(30, 5).see("needs 40x10").press("y", ctrlC).exits(0)
	d.checkSent()
	if len(u.storedFiles(".jsonl")) > 0 {
		t.Error("an operation was begun")
	}
}

func TestATerminalWithoutASizeIsTakenAs80By24(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(1)
	s := u.launch(exec.Command("/bin/sh", "-c", `/bin/stty rows 0 cols 0 && exec "$0" "$@"`, binary, group))
	s.see("chunk-000").until("the footer on line 24", func() bool { return strings.Contains(strings.Split(s.screen(), "\n")[23], "? help") }).quit()
}
