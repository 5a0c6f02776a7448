package ui

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
)

func TestAnIdleScreenIsDrawnOnlyWhenItsGroupIsListedAgain(t *testing.T) {
	for keys, shows := range map[string]string{
		"": "2 tasks", "/fl": "1 of 2", "\r": "[Runs]", "l": "it broke", "w": "VERDICT", "u": "[Projects]", "r": "Press y", "J": "Nothing has been done", "\x1b": "1 group",
	} {
		t.Run(shows, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				simulated, group := sim.New(sim.Options{}), sim.ID("group")
				simulated.AddTask(sim.Task{ID: group, Name: "flaky", Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: it broke\n")}}})
				simulated.AddTask(sim.Task{GroupID: group, Name: "waiting", Runs: []sim.Run{{State: sim.Pending}}})
				l := openLoop(t, simulated, group)
				l.wait(time.Second)
				for _, r := range keys {
					l.send(keyOf(r))
				}
				l.wait(time.Minute)
				before := len(simulated.Calls())
				frames, listings := l.wait(10*time.Minute), 0
				for _, call := range simulated.Calls()[before:] {
					if call.Method == "listTaskGroup" {
						listings++
					}
				}
				t.Logf("%d frames, %d listings, %d requests", frames, listings, len(simulated.Calls())-before)
				if !strings.Contains(l.View(), shows) || frames > listings || listings > 20 {
					t.Errorf("%d frames and %d listings in 10 minutes on:\n%s", frames, listings, l.View())
				}
			})
		})
	}
}
