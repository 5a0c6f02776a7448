package ui

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model/session"
)

func TestEveryRequestHasAScreen(t *testing.T) {
	requests, errRequests := os.ReadFile("internal/screen/requests.go")
	answers, errAnswers := os.ReadFile("screens.go")
	names := regexp.MustCompile(`type (\w+) struct ?\{\s*request\b`).FindAllSubmatch(requests, -1)
	if err := errors.Join(errRequests, errAnswers); err != nil || len(names) == 0 {
		t.Fatalf("%d requests were found: %v", len(names), err)
	}
	for _, name := range names {
		if !bytes.Contains(answers, fmt.Appendf(nil, "case screen.%s:", name[1])) {
			t.Errorf("newScreen has no case for screen.%s", name[1])
		}
	}
}

func crumbs(l loop) string {
	var names []string
	for _, s := range l.stack.screens {
		names = append(names, s.Crumb())
	}
	return strings.Join(names, " > ")
}

func onOneFailure(t *testing.T) (loop, *sim.Deployment) {
	simulated := sim.New(sim.Options{})
	l := openLoop(t, simulated, simulated.AddTask(sim.Task{ID: sim.ID("flaky"), Name: "flaky", Runs: []sim.Run{{State: sim.Failed}}}))
	l.wait(time.Second)
	return l, simulated
}

func (l loop) keys(typed string) {
	for _, r := range typed {
		l.send(keyOf(r))
		l.wait(time.Second)
	}
}

func TestAKeyLeadsThroughThePreviewToProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, simulated := onOneFailure(t)
		for _, step := range []struct {
			key, crumbs string
			runs        int
		}{
			{"r", "Groups > flaky > Preview", 1},
			{"?", "Groups > flaky > Preview > Help", 1},
			{"y", "Groups > flaky > Preview > Help", 1},
			{"\x1b", "Groups > flaky > Preview", 1},
			{"y", "Groups > flaky > Progress", 2},
			{"\x1b\x1b\x1b", "Groups", 2},
		} {
			l.keys(step.key)
			if task, _ := simulated.Task(sim.ID("flaky")); crumbs(l) != step.crumbs || len(task.Runs) != step.runs {
				t.Fatalf("%q leads to %s, with %d runs", step.key, crumbs(l), len(task.Runs))
			}
		}
	})
}

// A preview holds only for the identity that made it.
func TestAChangeOfIdentityKeepsEveryScreenButThePreview(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := onOneFailure(t)
		l.keys("wlr")
		first := l.sessions.current
		defer first.Close()
		second, err := l.sessions.open(session.Target{})
		if err != nil {
			t.Fatal(err)
		}
		l.send(applyMsg{l.ctx, func() { l.sessions.continueWith(l.ctx, second, nil) }})
		l.wait(time.Second)
		if got := crumbs(l); got != "Groups > flaky > Why > Log of flaky" {
			t.Fatalf("the screens are %s", got)
		}
		l.keys("ry")
		if len(first.Operations()) != 0 || len(second.Operations()) != 1 {
			t.Errorf("the first session has %d operations, and the second %d", len(first.Operations()), len(second.Operations()))
		}
	})
}
