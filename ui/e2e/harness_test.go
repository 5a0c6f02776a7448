//go:build unix

package e2e

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"
	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"
)

const (
	moduleRoot = "../.."
	// waitLimit is how long a test waits for anything. Only a failing test waits it out, so it is long enough for a loaded machine.
	waitLimit = 40 * time.Second
	pollEvery = 5 * time.Millisecond
)

// Keys, as a terminal sends them.
const (
	enter = "\r"
	esc   = "\x1b"
	tab   = "\t"
	space = " "
	down  = "\x1b[B"
	ctrlA = "\x01"
	ctrlC = "\x03"
	ctrlD = "\x04"
)

// cursor is the glyph before the current row.
const cursor = "▌"

// binary is the path of the taskdeck under test. programsDir is the only folder on its PATH.
var binary, programsDir string

// installClipboard stands in for the system's clipboard, with programs that keep what is copied in the user's home.
func installClipboard(dir string) error {
	programsDir = dir
	script := []byte("#!/bin/sh\n/bin/cat > \"$HOME/clipboard\"\n")
	return errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(dir, "xclip"), script, 0o700), os.WriteFile(filepath.Join(dir, "pbcopy"), script, 0o700))
}

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them run at once than there are cores. The flag -parallel still overrides this.
	if !detectsRaces() {
		if err := flag.Set("test.parallel", strconv.Itoa(max(8, runtime.GOMAXPROCS(0)))); err != nil {
			panic(err)
		}
	}
	dir, err := os.MkdirTemp("", "taskdeck-e2e-")
	if err == nil {
		defer os.RemoveAll(dir)
		binary = filepath.Join(dir, "taskdeck")
		err = build()
	}
	if err == nil {
		err = installClipboard(filepath.Join(dir, "programs"))
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

func build() error {
	// As in a release, the symbols for debuggers are left out, which also makes linking quicker.
	args := []string{"build", "-buildvcs=false", "-ldflags=-s -w", "-o", binary}
	if detectsRaces() {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, moduleRoot)...).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build taskdeck: %w\n%s", err, output)
	}
	return nil
}

// watchSources ties go test's cache to the binary's sources, which this package
// does not import. The cache sees only the directories read while tests run.
var watchSources = sync.OnceValue(func() error {
	return filepath.WalkDir(moduleRoot, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != moduleRoot && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
})

// user is someone who runs taskdeck. They have a temporary home, and no environment variables but those in env.
type user struct {
	t    testing.TB
	home string
	env  []string
	// dir is the working directory, or empty for the test's own.
	dir           string
	width, height int
	// redrawAs, if set, replaces characters before they reach the screen. It imitates a terminal that draws them at an unexpected width.
	redrawAs *strings.Replacer
}

// newUser also marks the test as parallel, so call it only once in a test.
func newUser(t testing.TB) *user {
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	if err := watchSources(); err != nil {
		t.Fatal(err)
	}
	home := t.TempDir()
	return &user{t: t, home: home, width: 100, height: 40, env: []string{
		"HOME=" + home, "TMPDIR=" + home, "TERM=xterm-256color", "PATH=" + programsDir, "DISPLAY=:nowhere",
		"XDG_CONFIG_HOME=" + home + "/config", "XDG_STATE_HOME=" + home + "/state", "XDG_CACHE_HOME=" + home + "/cache",
		// The race detector would otherwise wait a second at every exit.
		"GORACE=atexit_sleep_ms=0",
	}}
}

func (u *user) setenv(env ...string) *user {
	u.env = append(u.env, env...)
	return u
}

func (u *user) sized(width, height int) *user {
	u.width, u.height = width, height
	return u
}

// result is the output and exit code of a command that ran without a terminal.
type result struct {
	stdout, stderr string
	code           int
}

// run runs a command with pipes for its streams.
func (u *user) run(stdin string, args ...string) result {
	u.t.Helper()
	ctx, cancel := context.WithTimeout(u.t.Context(), waitLimit)
	defer cancel()
	var stdout, stderr strings.Builder
	command := exec.CommandContext(ctx, binary, args...)
	command.Dir = u.dir
	command.Env, command.Stdin, command.Stdout, command.Stderr = u.env, strings.NewReader(stdin), &stdout, &stderr
	// In a new session, the command cannot open the terminal that the tests run in.
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := command.Run(); command.ProcessState == nil || ctx.Err() != nil {
		u.t.Fatalf("taskdeck %v: %v\n%s", args, err, &stderr)
	}
	return result{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// terminal is taskdeck running in a pseudo-terminal, with an emulator to read its screen from. Queries to the terminal get no answer.
type terminal struct {
	t       testing.TB
	command *exec.Cmd
	master  *os.File
	began   time.Time
	// modes are the terminal's settings at the start, and finalModes those at the exit.
	modes, finalModes *term.State
	// ended closes when the process has exited and all its output is on the screen.
	ended chan struct{}

	mu       sync.Mutex
	emulator *vt.Emulator
	redrawAs *strings.Replacer
	heldBack []byte
	output   bytes.Buffer
}

// start runs taskdeck in a terminal until it exits or the test ends.
func (u *user) start(args ...string) *terminal {
	u.t.Helper()
	command := exec.Command(binary, args...)
	command.Dir = u.dir
	return u.launch(command)
}

func (u *user) launch(command *exec.Cmd) *terminal {
	u.t.Helper()
	master, slave, err := pty.Open()
	if err != nil {
		u.t.Fatal(err)
	}
	s := &terminal{
		t: u.t, command: command, master: master, redrawAs: u.redrawAs,
		ended: make(chan struct{}), emulator: vt.NewEmulator(u.width, u.height),
	}
	s.resize(u.width, u.height)
	s.modes, err = term.GetState(slave.Fd())
	s.check(err)
	s.command.Env, s.command.Stdin, s.command.Stdout, s.command.Stderr = u.env, slave, slave, slave
	s.command.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	s.began = time.Now()
	s.check(s.command.Start())

	// The emulator blocks until its answers are read.
	go func() { _, _ = io.Copy(io.Discard, s.emulator) }()
	go func() {
		defer close(s.ended)
		var reading sync.WaitGroup
		reading.Go(func() { _, _ = io.Copy(s, master) })
		_ = s.command.Wait()
		s.finalModes, _ = term.GetState(master.Fd())
		slave.Close()
		reading.Wait()
	}()
	u.t.Cleanup(s.close)
	return s
}

// close kills taskdeck, and fails the test if its output reports a panic or a data race.
func (s *terminal) close() {
	_ = s.command.Process.Kill()
	<-s.ended
	s.master.Close()
	if answers, ok := s.emulator.InputPipe().(io.Closer); ok {
		answers.Close()
	}
	for _, sign := range []string{"WARNING: DATA RACE", "Caught panic", "panic: "} {
		if _, report, found := strings.Cut(s.written(), sign); found {
			s.t.Errorf("%s%s", sign, ansi.Strip(report))
		}
	}
}

func (s *terminal) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Write receives taskdeck's output, records it and draws it.
func (s *terminal) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.output.Write(p)
	if s.redrawAs == nil {
		return s.emulator.Write(p)
	}
	// A read may end inside the characters to replace, so text outside ASCII waits for what follows it.
	s.heldBack = append(s.heldBack, p...)
	end := bytes.LastIndexFunc(s.heldBack, func(r rune) bool { return r < utf8.RuneSelf }) + 1
	_, err := s.redrawAs.WriteString(s.emulator, string(s.heldBack[:end]))
	s.heldBack = s.heldBack[end:]
	return len(p), err
}

// written is every byte of output so far.
func (s *terminal) written() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.String()
}

func (s *terminal) screen() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.emulator.String()
}

func (s *terminal) onAltScreen() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.emulator.IsAltScreen()
}

func (s *terminal) resize(width, height int) *terminal {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.emulator.Resize(width, height)
	s.check(pty.Setsize(s.master, &pty.Winsize{Cols: uint16(width), Rows: uint16(height)}))
	return s
}

// press sends keys, or text to be typed.
func (s *terminal) press(keys ...string) *terminal {
	s.t.Helper()
	for _, key := range keys {
		_, err := s.master.WriteString(key)
		s.check(err)
	}
	return s
}

func (s *terminal) paste(text string) *terminal {
	s.t.Helper()
	return s.press(ansi.BracketedPasteStart + text + ansi.BracketedPasteEnd)
}

func (s *terminal) signal(signal syscall.Signal) {
	s.t.Helper()
	s.check(s.command.Process.Signal(signal))
}

// until polls a condition, and shows the screen if it never holds.
func (s *terminal) until(what string, holds func() bool) *terminal {
	s.t.Helper()
	poll, deadline := time.NewTicker(pollEvery), time.After(waitLimit)
	defer poll.Stop()
	for !holds() {
		select {
		case <-poll.C:
			continue
		case <-s.ended:
		case <-deadline:
		}
		if !holds() {
			s.t.Fatalf("expected %s; the screen is:\n%s", what, s.screen())
		}
	}
	return s
}

func containsAll(text string, phrases []string) bool {
	return !slices.ContainsFunc(phrases, func(phrase string) bool { return !strings.Contains(text, phrase) })
}

// see waits for all the phrases to be on the screen at once.
func (s *terminal) see(phrases ...string) *terminal {
	s.t.Helper()
	return s.until(fmt.Sprintf("%q", phrases), func() bool { return containsAll(s.screen(), phrases) })
}

// seeLine waits for one line to have all the phrases, and returns it.
func (s *terminal) seeLine(phrases ...string) (line string) {
	s.t.Helper()
	s.until(fmt.Sprintf("a line with %q", phrases), func() bool {
		for line = range strings.SplitSeq(s.screen(), "\n") {
			if containsAll(line, phrases) {
				return true
			}
		}
		return false
	})
	return line
}

// seeNo waits for a phrase to be off the screen. Call see first, since a screen that is still blank passes too.
func (s *terminal) seeNo(phrase string) *terminal {
	s.t.Helper()
	return s.until(fmt.Sprintf("no %q", phrase), func() bool { return !strings.Contains(s.screen(), phrase) })
}

// wrote waits for bytes in the raw output, such as an escape sequence that does not show on the screen.
func (s *terminal) wrote(sequence string) {
	s.t.Helper()
	s.until(fmt.Sprintf("the output %q", sequence), func() bool { return strings.Contains(s.written(), sequence) })
}

// exits waits for the end, and checks its code and that the terminal is as it was found.
func (s *terminal) exits(code int) *terminal {
	s.t.Helper()
	select {
	case <-s.ended:
	case <-time.After(waitLimit):
		s.t.Fatalf("expected an exit; the screen is:\n%s", s.screen())
	}
	if state := s.command.ProcessState; state.ExitCode() != code {
		s.t.Errorf("%v, want %d; the screen is:\n%s", state, code, s.screen())
	}
	if !reflect.DeepEqual(s.finalModes, s.modes) {
		s.t.Errorf("the terminal's modes are %v, and were %v", s.finalModes, s.modes)
	}
	if s.onAltScreen() || s.emulator.CursorHidden() {
		s.t.Errorf("alternate screen %t, cursor hidden %t", s.onAltScreen(), s.emulator.CursorHidden())
	}
	if output := s.written(); strings.LastIndex(output, ansi.SetModeBracketedPaste) > strings.LastIndex(output, ansi.ResetModeBracketedPaste) {
		s.t.Error("bracketed paste is still on")
	}
	if reportsMouse(s.written()) {
		s.t.Error("the mouse is still on")
	}
	return s
}

// quit presses q and waits for the exit. Taskdeck finishes its calls first, so the deployment gets no more afterwards.
func (s *terminal) quit() *terminal {
	s.t.Helper()
	// An action's last result is on the screen a moment before the action has ended, and until then q asks a question.
	isAsked := func() bool { return strings.Contains(s.screen(), "An action is still running") }
	for deadline := time.Now().Add(waitLimit); time.Now().Before(deadline); {
		s.press("q").until("an exit", func() bool { return s.hasEnded() || isAsked() })
		if s.hasEnded() {
			break
		}
		s.press("n").until("the question to close", func() bool { return !isAsked() })
	}
	return s.exits(0)
}

func (s *terminal) hasEnded() bool {
	select {
	case <-s.ended:
		return true
	default:
		return false
	}
}

// detectsRaces reports whether the tests were built with the race detector. The binary then is too.
func detectsRaces() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
