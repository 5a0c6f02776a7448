//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"

	"taskdeck/client/sim"
)

const wheelDown = "\x1b[<65;10;10M"

// reportsMouse reports whether the output leaves the terminal's mouse reporting turned on.
func reportsMouse(output string) bool {
	return strings.LastIndex(output, ansi.SetModeMouseButtonEvent) > strings.LastIndex(output, ansi.ResetModeMouseButtonEvent)
}

func TestTheMouseIsOffUnlessASettingTurnsItOn(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(3)
	if output := u.start(group).see("3 tasks").quit().written(); strings.Contains(output, ansi.SetModeMouseButtonEvent) {
		t.Error("the mouse was turned on")
	}
}

func TestAFastWheelTypesNoKeys(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(150)
	s := u.configure("mouse = true").start(group).see("150 tasks", "1/150")
	s.press(strings.Repeat(wheelDown, 120)).see("121/150").seeLine(cursor, "chunk-120")
	above, _, _ := strings.Cut(s.screen(), "chunk-115")
	row := strings.Count(above, "\n") + 1
	s.press(fmt.Sprintf("\x1b[<0;30;%dM\x1b[<0;30;%dm", row, row)).seeLine(cursor, "chunk-115")
	s.quit()
	d.checkSent()
}

func TestTheMouseIsOffWhileAnotherProgramHasTheTerminal(t *testing.T) {
	u, d := onEmpty(t)
	d.addRunnable("", sim.Run{State: sim.Failed, Log: []byte("the log\n")})
	program := filepath.Join(t.TempDir(), "program")
	if err := os.WriteFile(program, []byte("#!/bin/sh\necho \"lent $#\"; read -r line </dev/tty\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	s := u.configure("mouse = true").setenv("PAGER="+program, "EDITOR="+program).start(group).see("unit")
	mouseIsOn := func() bool { return reportsMouse(s.written()) }
	for _, step := range []struct{ first, shown, key, lent string }{{"l", "1 the log", "|", "lent 0"}, {esc, "1 task", ctrlE, "lent 1"}} {
		s.press(step.first).see(step.shown).until("the mouse to be on", mouseIsOn)
		s.press(step.key).see(step.lent)
		if mouseIsOn() {
			t.Errorf("the mouse is on after %q", step.key)
		}
		s.press(enter).until("the mouse to be on again", mouseIsOn)
	}
	s.press(ctrlC).exits(0)
}
