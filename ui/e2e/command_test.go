//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

func TestACommandAsksAtATerminal(t *testing.T) {
	for name, c := range map[string]struct {
		tasks            int
		question, answer string
		code             int
	}{
		"y":               {2, "[y/N]", "y" + enter, 0},
		"YES":             {2, "[y/N]", "YES" + enter, 0},
		"no":              {2, "[y/N]", "no" + enter, 1},
		"enter alone":     {2, "[y/N]", enter, 1},
		"end of input":    {2, "[y/N]", ctrlD, 1},
		"interrupt":       {2, "[y/N]", ctrlC, 130},
		"the count":       {26, "Type 26", "26" + enter, 0},
		"another count":   {26, "Type 26", "25" + enter, 1},
		"y for the count": {26, "Type 26", "y" + enter, 1},
	} {
		t.Run(name, func(t *testing.T) {
			u, d := onEmpty(t)
			reruns := d.addFailed(c.tasks)
			s := u.start("rerun", group).see("will be rerun", "queue:rerun-task-in-project:app/test", c.question)
			d.checkSent()
			s.press(c.answer).exits(c.code)
			if c.code != 0 {
				reruns = nil
			}
			d.checkSent(reruns...)
		})
	}
}

func TestAPipedAnswerDoesNotConfirm(t *testing.T) {
	u, d := onEmpty(t)
	d.add("flaky", sim.Failed)
	if r := u.run("y\n", "rerun", group); r.code != 2 || !strings.Contains(r.stderr, "--yes") {
		t.Errorf("got %+v", r)
	}
	d.checkSent()
}

func TestPipedOutputIsPlainAndWhole(t *testing.T) {
	u, d := onEmpty(t)
	name := strings.Repeat("long-", 50)
	id := d.add(name, sim.Failed)
	r := u.run(id+"\n", "rerun", "-", "--yes")
	if r.code != 0 || !strings.Contains(r.stdout, name) || strings.Contains(r.stdout+r.stderr, esc) {
		t.Errorf("got %#v", r)
	}
	d.checkSent("rerunTask " + name)
}

func TestTheUINeedsATerminal(t *testing.T) {
	if r := newUser(t).run("", "--demo"); r.code != 2 || r.stdout != "" || !strings.Contains(r.stderr, "needs a terminal") {
		t.Errorf("got %+v", r)
	}
}

func TestAClosedPipeEndsOnlyACommandThatReads(t *testing.T) {
	u, d := onEmpty(t)
	reruns := d.addFailed(2)
	intoClosedPipe := func(args ...string) (state *os.ProcessState, stderr string) {
		reader, writer, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		defer writer.Close()
		reader.Close()
		var complaints strings.Builder
		command := exec.CommandContext(t.Context(), binary, args...)
		command.Env, command.Stdout, command.Stderr = u.env, writer, &complaints
		if err := command.Run(); command.ProcessState == nil {
			t.Fatal(err)
		}
		return command.ProcessState, complaints.String()
	}
	if state, stderr := intoClosedPipe("tasks", group); state.Success() || stderr != "" {
		t.Errorf("tasks: %v, %q", state, stderr)
	}
	if state, stderr := intoClosedPipe("rerun", group, "--yes"); !state.Success() || stderr != "" {
		t.Errorf("rerun: %v, %q", state, stderr)
	}
	d.checkSent(reruns...)
}

func TestADumbTerminalGetsNoEscapes(t *testing.T) {
	u, d := onEmpty(t)
	id := d.AddTask(sim.Task{Name: "red", GroupID: group, Created: anHourAgo, Runs: []sim.Run{{State: sim.Failed, Log: []byte("\x1b[31merror\x1b[0m\n")}}})
	u.setenv("TERM=dumb", "COLORTERM=truecolor")
	for _, s := range []*terminal{
		u.start(group).exits(2).see("the UI cannot run here", "taskdeck groups"),
		u.start("log", id).exits(0).see("error"),
		u.start("watch", group).exits(1),
		u.start("rerun", group).see("[y/N]").press("y" + enter).exits(0).see("1 rerun"),
	} {
		if strings.Contains(s.written(), esc) {
			t.Errorf("%v wrote %q", s.command.Args[1:], s.written())
		}
	}
}
