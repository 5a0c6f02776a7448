package ui

import (
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
)

// loop stands in for Bubble Tea's, to count the messages, each of which costs a frame.
type loop struct {
	*app
	messages chan tea.Msg
}

func (l loop) run(command tea.Cmd) {
	if command == nil {
		return
	}
	go func() {
		msg := command()
		if batch, ok := msg.(tea.BatchMsg); ok {
			for _, command := range batch {
				l.run(command)
			}
			return
		}
		select {
		case l.messages <- msg:
		case <-l.ctx.Done():
		}
	}()
}

func (l loop) send(msg tea.Msg) {
	_, command := l.Update(msg)
	l.run(command)
}

func (l loop) wait(pause time.Duration) (frames int) {
	for end := time.After(pause); ; frames++ {
		select {
		case msg := <-l.messages:
			l.send(msg)
		case <-end:
			return frames
		}
	}
}

func TestAnIdleScreenIsDrawnOnlyWhenItsGroupIsListedAgain(t *testing.T) {
	for keys, shows := range map[string]string{
		"": "2 tasks", "/fl": "1 of 2", "\r": "[Runs]", "l": "it broke", "w": "DIAGNOSIS", "u": "[Projects]", "r": "Press y", "J": "Nothing has been done", "\x1b": "1 group",
	} {
		t.Run(shows, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				simulated, group := sim.New(sim.Options{}), sim.ID("group")
				simulated.AddTask(sim.Task{ID: group, Name: "flaky", Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: it broke\n")}}})
				simulated.AddTask(sim.Task{GroupID: group, Name: "waiting", Runs: []sim.Run{{State: sim.Pending}}})
				ctx, end := context.WithCancel(t.Context())
				l := loop{newApp(ctx, Options{
					Connect: connector(t, &network{simulated}), Accounts: client.NewAccounts(client.Options{Getenv: func(string) string { return "" }}),
					Refs: []model.Ref{{Kind: model.RefGroup, ID: group}}, Keys: keymap.Default(), Output: io.Discard,
				}), make(chan tea.Msg)}
				if err := l.start(); err != nil {
					t.Fatal(err)
				}
				l.send(tea.WindowSizeMsg{Width: 100, Height: 30})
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
				end()
				if err := l.session.Close(); err != nil {
					t.Error(err)
				}
				time.Sleep(time.Minute)
			})
		})
	}
}
