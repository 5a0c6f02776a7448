package ui

import (
	"context"
	"fmt"
	"io"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/ui/internal/desktop"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// userDesktop reaches the user's clipboard, browser, pager and shell, and reports on the status line.
type userDesktop struct{ app *app }

func (d *userDesktop) Copy(what, content string) {
	d.app.Background(d.app.ctx, func(ctx context.Context) func() {
		copied, err := desktop.Copy(ctx, d.app.options.Output, content)
		if err != nil {
			return func() { d.app.status.Complain(err) }
		}
		return func() { d.app.status.Say(copyMessage(what, copied)) }
	})
}

func copyMessage(what string, copied desktop.Copied) text.Line {
	done := text.Styled(theme.Good, "✓ Copied ").Add(theme.Plain, what)
	switch {
	case copied.Clipboard:
		return done
	case copied.Tmux:
		return done.Add(theme.Plain, " to tmux's buffer").Add(theme.Faint, ". It reaches the clipboard only if the terminal allows that.")
	default:
		return text.Plain("Asked the terminal to copy "+what).Add(theme.Faint, ". Not every terminal does.")
	}
}

func (d *userDesktop) Browse(link string) {
	if d.app.sessions.current.Identity().Demo != "" {
		d.app.status.Say(text.Plain("The demo has no web pages. A real deployment would open"), text.Faint(link))
		return
	}
	d.app.Background(d.app.ctx, func(context.Context) func() {
		if err := desktop.Browse(link); err != nil {
			return func() { d.app.status.Say(append(present.Problem(err, 0), text.Plain(link))...) }
		}
		return func() { d.app.status.Say(text.Styled(theme.Good, "✓ Opened ").Add(theme.Plain, link)) }
	})
}

func (d *userDesktop) Page(content io.Reader) {
	d.app.Background(d.app.ctx, func(context.Context) func() {
		pager := desktop.Pager(content)
		return func() { d.app.addCommand(tea.ExecProcess(pager, d.onFailure(pager.Args[0]+" failed (set PAGER)"))) }
	})
}

func (d *userDesktop) suspend() {
	d.app.addCommand(tea.Exec(suspension{d.app}, d.onFailure("cannot suspend")))
}

// onFailure is the callback of a command that takes over the terminal. It shows any error on the status line, after a prefix.
func (d *userDesktop) onFailure(prefix string) tea.ExecCallback {
	return func(err error) tea.Msg {
		if err == nil {
			return nil
		}
		return applyMsg{d.app.ctx, func() { d.app.status.Complain(fmt.Errorf("%s: %w", prefix, err)) }}
	}
}

// suspension is a tea.ExecCommand that suspends the process. Bubble Tea's own Suspend waits for ever
// where there is no job control, as under ssh -t or in a tmux window.
type suspension struct{ app *app }

func (suspension) SetStdin(io.Reader)  {}
func (suspension) SetStdout(io.Writer) {}
func (suspension) SetStderr(io.Writer) {}

func (s suspension) Run() error {
	err := desktop.Suspend(s.app.ctx)
	if s.app.ctx.Err() != nil {
		// The process was told to end while suspended. Run must not return, or Bubble Tea would
		// take the terminal from the shell and the process would be stopped again.
		s.app.ended <- nil
		select {}
	}
	return err
}
