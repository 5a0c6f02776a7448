package ui

import (
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
)

// sees checks that each pattern matches a line of the frame.
func (l loop) sees(t *testing.T, patterns ...string) {
	t.Helper()
	frame := ansi.Strip(l.View())
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(frame) {
			t.Fatalf("no line matches %s in:\n%s", pattern, frame)
		}
	}
}

func TestTheHelpMenuDoesWhatTheKeyDoes(t *testing.T) {
	for key, search := range map[string]string{
		"r": "rerun", "t": "copy new id", "l": "/log", "w": "why", "H": "History", "J": "/journal", "@": "@", "/": "filter", " ": "select rows", "\x1b": "back", "b": "latest action",
	} {
		var screens [2]string
		for i, typed := range []string{key, "?" + search + "\r"} {
			synctest.Test(t, func(t *testing.T) {
				l, _ := onOneFailure(t)
				l.keys(typed)
				screens[i] = strings.Join([]string{crumbs(l), l.footer().String(), string(l.mode())}, "\n")
				for _, line := range l.status.view(100) {
					screens[i] += "\n" + line.String()
				}
				if strings.Contains(l.View(), "1 marked") {
					screens[i] += "\nmarked"
				}
			})
		}
		if screens[0] != screens[1] {
			t.Errorf("%q leads to\n%s\nand the search for %q to\n%s", key, screens[0], search, screens[1])
		}
	}
}

func TestTheHelpMenuKnowsOtherWordsAndOtherScreens(t *testing.T) {
	for search, want := range map[string]string{
		"what I did": `▌ +J +Journal`, "audit": `▌ +J +Journal`, "seal": `▌ +c +Cancel`, "times": `▌ +t +Retrigger`,
		"compute": `▌ +u +Worker time`, "worker time": `▌ +u +Worker time`, "usage": `▌ +u +Worker time`, "tell me when it is done": `▌ +W +Watch`,
		"markdown": `The Why screen has Show and copy a summary \(Y\)`, "xyzzy": `Try another word`,
	} {
		synctest.Test(t, func(t *testing.T) {
			l, _ := onOneFailure(t)
			l.keys("?/" + search)
			l.sees(t, want)
		})
	}
}

func TestTheHelpMenuSaysWhyNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := onOneFailure(t)
		l.keys("?")
		l.sees(t, `r +Rerun +run again what failed`, `c +Cancel +not now: task has already finished`)
		l.keys("progress")
		l.sees(t, `b +Progress +not now: no action has been started`)
		l.keys("\x1b/nothing\r?")
		l.sees(t, `r +Rerun +not now: no row is chosen`)
		l.keys("\r")
		l.sees(t, `^ Not now: no row is chosen\.`)
	})
}

func TestWhysHelpExplainsItsSymbols(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := onOneFailure(t)
		l.keys("w?\t\t")
		l.sees(t, `Why › Help`, `↻ replaced +The task failed or never ran`, `‖ on hold +The task waits for someone`, `◌ blocked +The task cannot run`, `Its verdict is new`)
	})
}

func TestAKeyThatDoesNothingSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := onOneFailure(t)
		l.keys("X")
		l.sees(t, `The key X does nothing on this screen\. Press \?`)
	})
}

func TestTheHelpMenuShowsChosenKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := onOneFailure(t)
		var err error
		if l.options.Keys, err = keymap.New([]model.Preference{{Name: "rerun", Values: []string{"f5"}}}); err != nil {
			t.Fatal(err)
		}
		l.keys("?")
		l.sees(t, `f5 +Rerun +run again what failed`)
		l.keys("f5\r")
		l.sees(t, `Preview`, `will be rerun`)
	})
}

func TestTheHelpMenuNeverConfirms(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, simulated := onOneFailure(t)
		for _, step := range []struct {
			keys string
			runs int
		}{{"r?\r", 1}, {"?send\x1b", 1}, {"?co\r", 1}, {"?preview\r", 1}, {"?confirm\r", 1}, {"y", 2}} {
			l.keys(step.keys)
			if task, _ := simulated.Task(sim.ID("flaky")); len(task.Runs) != step.runs {
				t.Fatalf("%q leads to %d runs", step.keys, len(task.Runs))
			}
		}
	})
}

func TestEveryFooterOffersHelpAt80Columns(t *testing.T) {
	for _, keys := range []string{"", "\r", "r", "ry", "w", "l", "H", "u", "a", "J", "@", "@\r", "~", ".", "L", "p", "\x07x\r", "\x1b", "\x1bi", ":index.\r", ":a.b.c\r"} {
		synctest.Test(t, func(t *testing.T) {
			l, _ := onOneFailure(t)
			l.send(tea.WindowSizeMsg{Width: 80, Height: 24})
			l.keys(keys)
			l.wait(time.Second)
			l.sees(t, `(\? help menu|f1 help)\z`)
			before := crumbs(l)
			l.send(tea.KeyMsg{Type: tea.KeyF1})
			if got := crumbs(l); got != before+" > Help" {
				t.Errorf("after %q, f1 leads to %s", keys, got)
			}
		})
	}
}
