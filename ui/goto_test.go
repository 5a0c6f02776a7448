package ui

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"taskdeck/client/sim"
	"taskdeck/model/session"
)

// goToPasted pastes some text, which opens the go-to prompt, and accepts it.
func (l loop) goToPasted(pasted string) {
	l.send(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(pasted), Paste: true})
	l.keys("\r")
	l.wait(5 * time.Second)
}

func TestALinkToAPoolOrAWorkerOpensThePool(t *testing.T) {
	for worker, want := range map[string]string{
		"": `^▌ +broken`, "lab/broken": `^▌ +broken`, "lab/healthy": `^▌ +healthy`, "lab/gone": `The worker lab/gone is not among`,
	} {
		synctest.Test(t, func(t *testing.T) {
			l, simulated := onOneFailure(t)
			for id, state := range map[string]sim.State{"broken": sim.Failed, "healthy": sim.Completed} {
				simulated.AddTask(sim.Task{Name: "on-" + id, Pool: "proj-sim/gpu", Runs: []sim.Run{{State: state, WorkerGroup: "lab", WorkerID: id}}})
			}
			l.goToPasted(l.sessions.current.Identity().RootURL.PoolLink("proj-sim/gpu", worker))
			if got := crumbs(l); got != "Groups > proj-sim/gpu" {
				t.Fatalf("the link to %q leads to %s", worker, got)
			}
			l.sees(t, `\[Workers\]`, want)
		})
	}
}

func TestSigningInKeepsTheTasksGivenFromSeveralGroups(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, simulated := onOneFailure(t)
		var given []string
		for _, group := range []string{sim.ID("one"), sim.ID("two")} {
			for _, name := range []string{"other", "given-a", "given-b"} {
				id := simulated.AddTask(sim.Task{GroupID: group, Name: name, Runs: []sim.Run{{State: sim.Failed}}})
				if name != "other" {
					given = append(given, id)
				}
			}
		}
		l.goToPasted(strings.Join(given, "\n"))
		first := l.sessions.current
		defer first.Close()
		second, err := l.sessions.open(session.Target{})
		if err != nil {
			t.Fatal(err)
		}
		l.send(applyMsg{l.ctx, func() { l.sessions.continueWith(l.ctx, second, nil) }})
		l.wait(5 * time.Second)
		l.keys("\r")
		l.sees(t, `2 marked`, `◆.*given-a`, `◆.*given-b`)
	})
}

func TestAMistakeIsAnsweredWithNoCommandOrFlag(t *testing.T) {
	for _, c := range []struct{ keys, pasted, advice string }{
		{keys: "/is:pinned\r", advice: "Use them in the list of groups"},
		{pasted: "{\n\"other\": 1}", advice: "Paste only the ids"},
		{pasted: "https://github.com/org/repo/issues/1", advice: "pick the repository as a project"},
	} {
		synctest.Test(t, func(t *testing.T) {
			l, _ := onOneFailure(t)
			l.send(tea.WindowSizeMsg{Width: 200, Height: 30})
			l.keys(c.keys)
			l.send(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(c.pasted), Paste: true})
			if l.status.prompt != nil {
				l.keys("\r")
			}
			l.sees(t, c.advice)
			if frame := ansi.Strip(l.View()); strings.Contains(frame, " --") {
				t.Errorf("a flag is named in:\n%s", frame)
			}
		})
	}
}
