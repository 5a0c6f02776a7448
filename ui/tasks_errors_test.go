package ui

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/client/sim"
)

// onFailures opens a group of failed tasks behind a 100 ms round trip. Each page has names that sort before the last's.
func onFailures(t *testing.T, count int) (l loop, logsRead func() int) {
	simulated, group := sim.New(sim.Options{}), sim.ID("group")
	for i := range count {
		simulated.AddTask(sim.Task{
			GroupID: group, Name: fmt.Sprintf("test-%04d", count-i),
			Runs: []sim.Run{{State: sim.Failed, Log: fmt.Appendf(nil, "error: broke-%04d\n", count-i)}},
		})
	}
	simulated.SetFaults(sim.Faults{Delay: 100 * time.Millisecond})
	return openLoop(t, simulated, group), func() int {
		tasks := map[string]bool{}
		for _, call := range simulated.Calls() {
			if strings.Contains(strings.ToLower(call.Method), "artifact") {
				tasks[call.ID] = true
			}
		}
		return len(tasks)
	}
}

func TestALoadReadsNoLogButTheCurrentTasks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const pages = 5
		l, logsRead := onFailures(t, 4000)
		l.wait(time.Minute)
		shown := strings.Count(l.View(), "broke-")
		if shown < 20 || logsRead() > shown+pages {
			t.Errorf("%d logs were read for:\n%s", logsRead(), l.View())
		}
	})
}

func TestErrorLinesInViewDoNotWaitForThoseScrolledPast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, logsRead := onFailures(t, 900)
		l.wait(time.Minute)
		for range 20 {
			l.send(tea.KeyMsg{Type: tea.KeyPgDown})
			l.wait(30 * time.Millisecond)
		}
		for _, where := range []string{"after scrolling", "on the page before"} {
			l.wait(3 * time.Second)
			if view := l.View(); strings.Count(view, "broke-") < 20 {
				t.Errorf("error lines are missing %s:\n%s", where, view)
			}
			l.send(tea.KeyMsg{Type: tea.KeyPgUp})
			l.send(tea.KeyMsg{Type: tea.KeyPgUp})
		}
		l.wait(time.Minute)
		if logsRead() > 150 {
			t.Errorf("%d logs were read", logsRead())
		}
	})
}
