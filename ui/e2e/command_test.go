//go:build unix

package e2e

import (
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
			d.sent()
			s.press(c.answer).exits(c.code)
			if c.code != 0 {
				reruns = nil
			}
			d.sent(reruns...)
		})
	}
}

func TestAPipedAnswerDoesNotConfirm(t *testing.T) {
	u, d := onEmpty(t)
	d.add("flaky", sim.Failed)
	if r := u.run("y\n", "rerun", group); r.code != 2 || !strings.Contains(r.stderr, "--yes") {
		t.Errorf("got %+v", r)
	}
	d.sent()
}

func TestPipedOutputIsPlainAndWhole(t *testing.T) {
	u, d := onEmpty(t)
	name := strings.Repeat("long-", 50)
	id := d.add(name, sim.Failed)
	r := u.run(id+"\n", "rerun", "-", "--yes")
	if r.code != 0 || !strings.Contains(r.stdout, name) || strings.Contains(r.stdout+r.stderr, esc) {
		t.Errorf("got %#v", r)
	}
	d.sent("rerunTask " + name)
}

func TestTheUINeedsATerminal(t *testing.T) {
	if r := newUser(t).run("", "--demo"); r.code != 2 || r.stdout != "" || !strings.Contains(r.stderr, "needs a terminal") {
		t.Errorf("got %+v", r)
	}
}
