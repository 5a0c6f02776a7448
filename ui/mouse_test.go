package ui

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"taskdeck/client/sim"
)

// withMouse opens a group of 60 failed tasks, each with a log of 200 lines.
func withMouse(t *testing.T) loop {
	simulated, group := sim.New(sim.Options{}), sim.ID("group")
	var log []byte
	for line := range 200 {
		log = fmt.Appendf(log, "step %d.\n", line+1)
	}
	for i := range 60 {
		simulated.AddTask(sim.Task{GroupID: group, Name: fmt.Sprintf("chunk-%02d", i), Runs: []sim.Run{{State: sim.Failed, Log: log}}})
	}
	l := openLoop(t, simulated, group)
	l.options.Mouse = true
	l.wait(5 * time.Second)
	return l
}

func (l loop) mouse(button tea.MouseButton, x, y int) {
	l.send(tea.MouseMsg{Button: button, X: x, Y: y, Action: tea.MouseActionPress})
	l.send(tea.MouseMsg{Button: button, X: x, Y: y, Action: tea.MouseActionRelease})
}

// click clicks on the first place below the breadcrumbs that shows some text.
func (l loop) click(t *testing.T, on string) {
	t.Helper()
	for y, line := range strings.Split(ansi.Strip(l.View()), "\n") {
		if before, _, found := strings.Cut(line, on); found && y >= 2 {
			l.mouse(tea.MouseButtonLeft, ansi.StringWidth(before), y)
			l.wait(time.Second)
			return
		}
	}
	t.Fatalf("%s is not on the screen:\n%s", on, ansi.Strip(l.View()))
}

func TestAClickChoosesARowOrATab(t *testing.T) {
	for _, width := range []int{80, 200} {
		synctest.Test(t, func(t *testing.T) {
			l := withMouse(t)
			l.send(tea.WindowSizeMsg{Width: width, Height: 24})
			l.click(t, "chunk-07")
			l.sees(t, `^▌.*chunk-07`)
			l.keys("G")
			l.click(t, "chunk-52")
			l.sees(t, `^▌.*chunk-52`, `chunk-59`)
			l.keys("  r\t")
			l.click(t, "chunk-53")
			l.sees(t, `▌.*chunk-53`)
			l.keys("\x1b\r")
			l.click(t, "Artifacts")
			l.sees(t, `\[Artifacts\]`)
			l.click(t, "Dependencies")
			l.sees(t, `\[Dependencies\]`)
			l.mouse(tea.MouseButtonLeft, width-1, 2)
			l.sees(t, `\[Dependencies\]`)
			l.keys("\x1b?")
			l.click(t, "Retrigger")
			l.sees(t, `^▌ +t +Retrigger`)
		})
	}
}

func TestTheWheelMovesInAListAndScrollsALog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := withMouse(t)
		for _, button := range []tea.MouseButton{tea.MouseButtonWheelDown, tea.MouseButtonWheelDown, tea.MouseButtonWheelUp} {
			l.mouse(button, 0, 0)
		}
		l.sees(t, `^▌.*chunk-01`)
		l.keys("lg")
		l.mouse(tea.MouseButtonWheelDown, 0, 0)
		l.sees(t, `Run 0.*\n +4 step 4\.`)
		l.options.Mouse = false
		l.mouse(tea.MouseButtonWheelDown, 0, 0)
		l.sees(t, `Run 0.*\n +4 step 4\.`)
	})
}

func TestNoClickConfirms(t *testing.T) {
	for keys, shown := range map[string]string{"r": "Press y", "r?confirm": `▌ +y +Confirm`, "\x1bD": "y forget"} {
		synctest.Test(t, func(t *testing.T) {
			l, _ := onOneFailure(t)
			l.options.Mouse = true
			l.send(tea.WindowSizeMsg{Width: 60, Height: 16})
			l.keys(keys)
			for cell := 0; cell < 60*16; cell += 6 {
				l.mouse(tea.MouseButtonLeft, cell%60, cell/60)
				l.mouse(tea.MouseButtonLeft, cell%60, cell/60)
			}
			l.wait(time.Second)
			l.sees(t, shown)
			if started := l.sessions.current.Operations(); len(started) > 0 {
				t.Errorf("after %q, clicks started %d operations", keys, len(started))
			}
		})
	}
}
