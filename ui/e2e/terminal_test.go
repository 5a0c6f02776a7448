//go:build unix

package e2e

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"

	"taskdeck/client/sim"
)

func TestHostileNamesStayText(t *testing.T) {
	const hostile = "evil\x1b]0;owned\a\x1b[41m\u009b2J\u202e"
	u, d := onEmpty(t)
	d.AddTask(sim.Task{
		ID: group, Name: hostile, Owner: hostile, Description: hostile, Tags: map[string]string{"kind": hostile},
		Runs: []sim.Run{{State: sim.Failed, WorkerID: hostile, Artifacts: []sim.Artifact{{Name: hostile, ContentType: hostile}}}},
	})
	const shown = `evil\x1b]0;owned\x07`
	s := u.start(group)
	s.seeLine(cursor, shown)
	s.press(enter).see("[Runs]", shown)
	s.press(tab, tab, tab).see("[Artifacts]").seeLine(cursor, shown)
	s.press(tab).see("[Definition]", "deadline")
	s.press("r").see("1 will be rerun", shown)
	s.press("y").see("finished", shown)
	s.press(esc).see("[Definition]")
	s.press(esc).seeLine(cursor, "pending")
	s.press(esc).see("1 group", shown)
	output := s.quit().written() + u.start("tasks", group).exits(0).see(shown).written()
	for _, sequence := range []string{"\x1b]0;", "\a", "\x1b[41m", "\u009b", "\u202e"} {
		if strings.Contains(output, sequence) {
			t.Errorf("%q reached the terminal", sequence)
		}
	}
}

func TestALongNamePushesNoColumnOff(t *testing.T) {
	u, d := onEmpty(t)
	d.add("short", sim.Failed)
	d.add("long-"+strings.Repeat("name-", 49)+"end", sim.Failed)
	d.add("wide-"+strings.Repeat("試験", 60)+"end", sim.Failed)
	s := u.sized(80, 24).start(group).see("3 failed")
	// The column that the list is sorted by is shown however long the names are.
	s.press("S", "S", "S", "S").see("most runs", "RUNS")
	// The rows differ only in their names, so the columns after the name must be alike. Once the logs
	// have been looked for, the short name has room for a remark, which is cut off where those columns begin.
	s.until("the same columns after each name", func() bool {
		short := s.seeLine("failed", "short", "its log was not read", "…")
		_, columns, _ := strings.Cut(short, "…")
		columns = strings.TrimLeft(columns, " ")
		for _, row := range []string{s.seeLine("failed", "long-", "…", "end"), s.seeLine("failed", "wide-", "…", "end")} {
			if columns == "" || !strings.HasSuffix(row, columns) || ansi.StringWidth(row) != ansi.StringWidth(short) {
				return false
			}
		}
		return true
	})
}

func TestATinyWindowSaysWhatItNeeds(t *testing.T) {
	u, d := onEmpty(t)
	d.add("flaky", sim.Failed)
	s := u.sized(24, 4).start(group).see("needs 40x10")
	s.resize(80, 24).seeLine(cursor, "flaky")
	s.resize(1, 1).quit()
}

func TestEveryScreenFollowsTheWindow(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(3)
	s := u.start(group).see("3 tasks")
	for _, screen := range []struct{ key, shows string }{
		{"", "3 tasks"}, {enter, "[Runs]"}, {"r", "will be rerun"}, {"y", "finished"}, {"?", "send nothing"},
	} {
		s.press(screen.key).see(screen.shows)
		for _, size := range [][2]int{{200, 50}, {40, 10}} {
			// Passing through the "too small" notice proves that the next frame was drawn for the new size.
			s.resize(39, 9).see("needs 40x10")
			s.resize(size[0], size[1]).see(screen.shows).until("the header at the top and the footer at the bottom", func() bool {
				lines := strings.Split(s.screen(), "\n")
				return len(lines) == size[1] && strings.Contains(lines[0], "taskdeck") && lines[len(lines)-1] != ""
			})
		}
	}
	s.quit()
}

func TestColour(t *testing.T) {
	coloured := regexp.MustCompile(`\x1b\[(\d+;)*[349]\d(;\d+)*m`)
	for variable, want := range map[string]bool{"NO_COLOR=": true, "NO_COLOR=1": false, "CI=true": true} {
		t.Run(variable, func(t *testing.T) {
			u, d := onEmpty(t)
			d.addFailed(2)
			s := u.setenv(variable).start(group).see("2 tasks")
			s.press(space).seeLine("◆", "failed", "chunk-000")
			s.seeLine(cursor, "chunk-001")
			if got := coloured.MatchString(s.quit().written()); got != want {
				t.Errorf("coloured: %t, want %t", got, want)
			}
		})
	}
}

// A query would stall taskdeck on a terminal that does not answer.
func TestTheTerminalIsNeverQueried(t *testing.T) {
	query := regexp.MustCompile(`\x1b\][\d;]+\?|\x1b\[[?>=]?[\d;]*(n|c|q|\$p)|\x1b\[\?u|\x1bP[+$]q`)
	u := newUser(t)
	for name, s := range map[string]*terminal{
		"--version": u.start("--version").exits(0).see("taskdeck "),
		"a command": u.start("--demo", "whoami").exits(0).see("queue:status:*"),
		"the UI":    u.start("--demo").see("PR #482").quit(),
	} {
		if found := query.FindString(s.written()); found != "" {
			t.Errorf("%s wrote the query %q", name, found)
		}
	}
}

func TestTheTerminalIsRestored(t *testing.T) {
	for name, c := range map[string]struct {
		key    string
		signal syscall.Signal
		code   int
	}{
		"q": {key: "q"}, "ctrl+c": {key: ctrlC},
		"SIGTERM": {signal: syscall.SIGTERM, code: 130}, "SIGINT": {signal: syscall.SIGINT, code: 130}, "SIGHUP": {signal: syscall.SIGHUP, code: 130},
	} {
		t.Run(name, func(t *testing.T) {
			u, d := onEmpty(t)
			d.addFailed(60)
			// A request that is still in flight must not delay the exit.
			d.holdLaterPages()
			s := u.start(d.url + "/tasks/groups/" + group).see("chunk-")
			if modes, err := term.GetState(s.master.Fd()); err != nil || reflect.DeepEqual(modes, s.modes) || !s.onAltScreen() {
				t.Fatalf("the UI has not taken over the terminal (%v)", err)
			}
			s.press(c.key)
			if c.signal != 0 {
				s.signal(c.signal)
			}
			s.exits(c.code).seeNo("chunk-")
		})
	}
}

// A keycap is two cells wide, though it begins with an ASCII character.
func TestANameOfKeycapsIsCut(t *testing.T) {
	u, d := onEmpty(t)
	d.add("keys"+strings.Repeat("1\ufe0f\u20e3", 20), sim.Failed)
	s := u.sized(80, 24).start(group)
	s.seeLine(cursor, "failed", "keys", "…")
	s.quit()
}

func TestANarrowWindowKeepsTheLastBreadcrumb(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(3)
	s := u.start(group).see("3 tasks")
	s.press(enter).see("[Runs]")
	s.press("r").see("will be rerun")
	s.press("y").see("finished")
	s.press("?").see("Help")
	s.resize(39, 9).see("needs 40x10")
	s.resize(40, 10).see("send nothing", "Help")
}

func TestTheFrameHoldsWhateverWidthTheTerminalGivesAName(t *testing.T) {
	for name, shown := range map[string]*strings.Replacer{
		"wider":    strings.NewReplacer("👍🏽", "wide", "हिन्दी", "longer"),
		"narrower": strings.NewReplacer("👍🏽", "n", "हिन्दी", "n"),
	} {
		t.Run(name, func(t *testing.T) {
			u, d := onEmpty(t)
			u.redrawAs = shown
			d.add("plain", sim.Failed)
			for i := range 30 {
				d.add(fmt.Sprintf("test-%02d 👍🏽 हिन्दी %s", i, strings.Repeat("👍🏽", i)), sim.Failed)
			}
			s := u.sized(80, 24).start(group).see("31 tasks")
			s.until("the header, the footer, and every row with the same last columns", func() bool {
				lines := strings.Split(s.screen(), "\n")
				plain := []rune(s.seeLine("failed", "plain"))
				rows := 0
				for _, line := range lines {
					if strings.Contains(line, "test-") && len([]rune(line)) == len(plain) && strings.HasSuffix(line, string(plain[len(plain)-5:])) {
						rows++
					}
				}
				return rows > 10 && rows == strings.Count(s.screen(), "test-") && strings.Contains(lines[0], "taskdeck") && strings.Contains(lines[23], "? help")
			})
			s.quit()
		})
	}
}
