package ui

import (
	"cmp"
	"context"
	"fmt"
	"io"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/model/session"
	"taskdeck/ui/internal/attach"
	"taskdeck/ui/internal/desktop"
	"taskdeck/ui/internal/editor"
	"taskdeck/ui/internal/keyboard"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// userDesktop reaches the user's clipboard, browser, pager, editor and terminal, and reports on the status line.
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
		ended := d.errorReporter(pager.Args[0] + " failed (set PAGER)")
		return func() { d.app.addCommand(tea.ExecProcess(pager, d.onReturn(ended))) }
	})
}

func (d *userDesktop) Edit(start string, check func(string) error, edited func(string, error)) {
	var typed string
	d.lendTerminal(func(in io.Reader, out io.Writer) (err error) {
		typed, err = editor.Edit(in, out, start, check)
		return err
	}, func(err error) { edited(cmp.Or(typed, start), err) })
}

func (d *userDesktop) Attach(shell session.Shell, ended func(error)) {
	d.lendTerminal(func(in io.Reader, out io.Writer) error {
		if _, err := fmt.Fprintln(out, attach.Greeting); err != nil {
			return err
		}
		return attach.Run(d.app.ctx, shell, in, out)
	}, ended)
}

// lendTerminal pauses the UI while work uses the terminal, and then calls ended inside Update.
func (d *userDesktop) lendTerminal(work func(io.Reader, io.Writer) error, ended func(error)) {
	d.app.addCommand(tea.Exec(&terminalWork{work: work}, d.onReturn(ended)))
}

// onReturn makes the callback for when the UI gets the terminal back. Inside Update, the callback restores the mouse and calls ended.
func (d *userDesktop) onReturn(ended func(error)) tea.ExecCallback {
	return func(err error) tea.Msg {
		return applyMsg{d.app.ctx, func() {
			d.app.listenToMouse()
			ended(err)
		}}
	}
}

// terminalWork is a tea.ExecCommand that runs a function.
type terminalWork struct {
	work func(io.Reader, io.Writer) error
	in   io.Reader
	out  io.Writer
}

func (t *terminalWork) SetStdin(in io.Reader)   { t.in = keyboard.Unwrap(in) }
func (t *terminalWork) SetStdout(out io.Writer) { t.out = out }
func (t *terminalWork) SetStderr(io.Writer)     {}
func (t *terminalWork) Run() error              { return t.work(t.in, t.out) }

func (d *userDesktop) suspend() {
	// Bubble Tea's own Suspend waits for ever where there is no job control, as under ssh -t or in a tmux window.
	d.lendTerminal(d.suspendAndWait, d.errorReporter("cannot suspend"))
}

// errorReporter returns a callback that shows any error on the status line, after prefix.
func (d *userDesktop) errorReporter(prefix string) func(error) {
	return func(err error) {
		if err != nil {
			d.app.status.Complain(fmt.Errorf("%s: %w", prefix, err))
		}
	}
}

// suspendAndWait suspends the process, and returns once it has the terminal again.
func (d *userDesktop) suspendAndWait(io.Reader, io.Writer) error {
	err := desktop.Suspend(d.app.ctx)
	if d.app.ctx.Err() != nil {
		// The process was told to end while suspended. Make ui.Run return, and block here for ever: if this function returned,
		// Bubble Tea would try to take the terminal back from the shell, and the process would be stopped again.
		d.app.ended <- nil
		select {}
	}
	return err
}
