//go:build unix

package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// configure gives the user a config.toml with this content.
func (u *user) configure(settings string) *user {
	home := u.t.TempDir()
	dir := filepath.Join(home, "taskdeck")
	if err := errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(dir, "config.toml"), []byte(settings), 0o600)); err != nil {
		u.t.Fatal(err)
	}
	return u.setenv("XDG_CONFIG_HOME=" + home)
}

func TestChosenKeysActAndAreNamedEverywhere(t *testing.T) {
	u, d := onEmpty(t)
	reruns := d.addFailed(1)
	s := u.configure("[keys]\nrerun = 'Ctrl-E'\nconfirm = '!'\nback = 'Z'\nwatch = ';'\ngo-to = 'x'\nstop = 'f5'\n").start(group)
	s.see("1 task", "ctrl+e rerun", "Z back")
	s.press("?").see("Help").seeLine("ctrl+e", "Rerun", "run again")
	s.press("Z", "/nothing", enter).see("No task matches the filter. Press Z to clear it.")
	s.press("Z").seeLine(cursor, "chunk-000")
	// The standard keys do nothing now, and the chosen one only previews, however often it is pressed.
	s.press("r", "y", "\x05\x05").see("Press ! to rerun", "! rerun 1")
	s.press("y", tab).see("tab summary")
	d.checkSent()
	s.press("!").see("finished")
	s.press("Z").seeLine(cursor, "pending")
	s.press(";").see("Press ; to stop watching")
	s.press("p", "x").see("search for this name")
	s.press(ctrlC).exits(0)
	d.checkSent(reruns...)
}

func TestChosenColoursPaintTheUIAndCommands(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(1)
	u.configure("[colours]\nbad = 208\n")
	for _, s := range []*terminal{u.start(group).see("chunk-000").quit(), u.start("tasks", group).exits(0)} {
		if output := s.written(); !strings.Contains(output, "\x1b[38;5;208m✗") || strings.Contains(output, "\x1b[31m") {
			t.Errorf("the output is %q", output)
		}
	}
}

func TestAMistakeInKeysOrColoursStopsTheStart(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(1)
	for settings, want := range map[string]string{
		"[keys]\n\nrerun = 'c'":    "config.toml, line 3: c is the key of both rerun and cancel",
		"[colours]\nbad = 'blood'": `config.toml, line 2: "blood" is not a colour`,
	} {
		u.configure(settings)
		if output := u.start("--demo").exits(2).written(); !strings.Contains(output, want) {
			t.Errorf("the UI said %q, want %q", output, want)
		}
		if got := u.run("", "rerun", group, "--yes"); got.code != 2 || !strings.Contains(got.stderr, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
		if got := u.run("", "--help"); got.code != 0 {
			t.Errorf("help gave %+v", got)
		}
	}
	d.checkSent()
}
