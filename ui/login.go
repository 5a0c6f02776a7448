package ui

import (
	"context"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/desktop"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// loginScreen waits for the browser's answer to a sign-in, or for its address to be pasted.
type loginScreen struct {
	base
	target   session.Target
	switchTo switcher
	// login is nil until it listens, and again when it has ended.
	login session.Login
	// pasted holds a token, so it is never drawn.
	pasted  *field
	problem error
	// storing is true while the keyring is slow to take the token.
	storing, failed bool
}

func newLogin(h host, accounts session.Accounts, target session.Target, switchTo switcher) *loginScreen {
	s := &loginScreen{base: newBase(h), target: target, switchTo: switchTo, pasted: newField("")}
	// The UI owns this step, so that a listener is ended even if the screen closes first.
	h.background(h.lifetime(), func(context.Context) func() {
		login, err := accounts.Begin(session.LoginRequest{Target: target, Scopes: session.LoginScopes(), Lifetime: session.LoginLifetime})
		if err != nil {
			return func() { s.fail(err) }
		}
		return func() { s.await(login) }
	})
	return s
}

func (s *loginScreen) fail(err error) { s.login, s.problem, s.failed = nil, err, true }

func (s *loginScreen) await(login session.Login) {
	s.login = login
	s.host.background(s.ctx, func(ctx context.Context) func() {
		if ctx.Err() != nil {
			return nil
		}
		err := desktop.Browse(login.Link())
		return func() {
			if s.problem == nil {
				s.problem = err
			}
		}
	})
	s.host.background(s.ctx, func(ctx context.Context) func() {
		select {
		case <-login.KeyringSlow():
		case <-ctx.Done():
		}
		return func() { s.login, s.storing = nil, true }
	})
	s.host.background(s.ctx, func(ctx context.Context) func() {
		done, err := login.Wait(ctx)
		if err != nil {
			return func() { s.fail(err) }
		}
		return func() {
			s.login, s.problem = nil, nil
			said := signedIn(done.Profile)
			for _, notice := range done.Notices {
				said = append(said, text.Faint(notice))
			}
			s.switchTo(s.ctx, done.Profile, said, s.fail)
		}
	})
}

func signedIn(profile session.Profile) []text.Line {
	return []text.Line{text.Styled(theme.Good, "✓ Signed in").Add(theme.Plain, " as "+profile.ClientID)}
}

func (s *loginScreen) crumb() string       { return "Sign in" }
func (s *loginScreen) kind() keymap.Screen { return keymap.Field }
func (s *loginScreen) busy() bool          { return !s.failed }

func (s *loginScreen) hints() []hint {
	if s.login == nil {
		return hints(keymap.Back)
	}
	return []hint{{keymap.NextPane, "copy the link"}, {keymap.Open, "use the pasted address"}, {action: keymap.Back}}
}

func (s *loginScreen) typed(msg tea.KeyMsg) { s.pasted.typed(msg) }

func (s *loginScreen) act(action keymap.Action) bool {
	switch {
	case s.login != nil && action == keymap.NextPane:
		s.host.copy("the link", s.login.Link())
	case s.login != nil && action == keymap.Open:
		s.problem = s.login.Paste(s.pasted.value())
		s.pasted.set("")
	default:
		return false
	}
	return true
}

func (s *loginScreen) view(room size) []text.Line {
	width := room.inside()
	lines := []text.Line{{}}
	add := func(line text.Line) { lines = append(append(lines, line.Wrap(width, 0)...), text.Line{}) }
	add(text.Styled(theme.Bold, "Sign in to "+s.target.RootURL.Host()))
	if s.login != nil {
		add(text.Plain("Save the client on the page that opens in your browser. It may read, cancel, rerun, schedule and trigger hooks, where you may, for a day."))
		add(text.Plain("Over SSH, copy the link with " + s.host.key(keymap.Field, keymap.NextPane) +
			" and open it on your own machine. The browser will then fail to load a localhost address: paste that here."))
		count := len([]rune(s.pasted.value()))
		line := text.Styled(theme.Accent|theme.Bold, "Address ").Add(theme.Plain, strings.Repeat("•", min(count, 20))).Add(theme.Accent, "█")
		if count > 0 {
			line = line.Add(theme.Faint, " "+model.Count(count, "character"))
		}
		add(line)
	}
	if s.storing && !s.failed {
		add(text.Plain("Waiting for the keyring to take the token. Unlock it if it asks."))
	}
	if s.problem != nil {
		lines = append(append(lines, present.Problem(s.problem, width)...), text.Line{})
	}
	// In a small window, the field and any problem matter most.
	if over := len(lines) - 1 - room.height; over > 0 {
		return indent(lines[over:]...)
	}
	if s.login != nil {
		// Part of a link is of no use.
		if link := text.Faint(s.login.Link()).Wrap(width, 0); len(lines)+len(link) <= room.height {
			lines = append(lines, link...)
		} else {
			add(text.Faint("If your terminal cannot copy, taskdeck login prints the link."))
		}
	}
	return indent(lines...)
}
