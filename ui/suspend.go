package ui

import (
	"fmt"
	"io"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/ui/internal/desktop"
)

// suspension is a tea.ExecCommand. Bubble Tea's own Suspend waits for ever
// where there is no job control, as under ssh -t or in a tmux window.
type suspension struct{ *app }

func (suspension) SetStdin(io.Reader)  {}
func (suspension) SetStdout(io.Writer) {}
func (suspension) SetStderr(io.Writer) {}

func (s suspension) Run() error {
	err := desktop.Suspend(s.ctx)
	if s.ctx.Err() != nil {
		// On return Bubble Tea would take the terminal from the shell, and be stopped for it.
		s.ended <- nil
		select {}
	}
	return err
}

func (a *app) suspend() {
	a.commands = append(a.commands, tea.Exec(suspension{a}, func(err error) tea.Msg {
		if err == nil {
			return nil
		}
		return applyMsg{a.ctx, func() { a.complain(fmt.Errorf("cannot suspend: %w", err)) }}
	}))
}
