package ui

import (
	"io"
	"testing"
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

// openLoop starts the UI on a group at 100x30, in simulated time.
func openLoop(t *testing.T, simulated *sim.Deployment, group string) loop {
	l := loop{newApp(t.Context(), Options{
		Connect: connector(t, &network{simulated}), Accounts: client.NewAccounts(client.Options{Getenv: func(string) string { return "" }}),
		Refs: []model.Ref{{Kind: model.RefGroup, ID: group}}, Keys: keymap.Default(), Output: io.Discard,
	}), make(chan tea.Msg)}
	if err := l.start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := l.sessions.current.Close(); err != nil {
			t.Error(err)
		}
		time.Sleep(time.Minute) // for timers to run out
	})
	l.send(tea.WindowSizeMsg{Width: 100, Height: 30})
	return l
}
