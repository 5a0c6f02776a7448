// Package login is the screen that waits for a sign-in: for the browser to call back, or for the user to paste the callback's address.
package login

import (
	"context"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/desktop"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type loginScreen struct {
	screen.Base
	target session.Target
	// asksForMore is true if the sign-in asks for more than the usual scopes.
	asksForMore bool
	// login is set only while the browser's answer is being waited for.
	login session.Login
	// pasted is the address that the user pastes. It holds a token, so it is drawn as dots.
	pasted  *screen.Field
	problem error
	// keyringSlow is true once the keyring is slow to store the token. failed means that the sign-in cannot go on; a bad paste only sets problem.
	keyringSlow, failed bool
}

// New opens the screen.
func New(base screen.Base, request screen.Login, accounts session.Accounts) screen.Screen {
	s := &loginScreen{Base: base, target: request.Target, asksForMore: request.Scopes != nil, pasted: screen.NewField("")}
	scopes := request.Scopes
	if !s.asksForMore {
		scopes = session.LoginScopes()
	}
	// Begin starts a listener that only login.Wait stops. await calls Wait, and so must run even if the screen has closed.
	s.Host.Background(context.WithoutCancel(s.Ctx), func(context.Context) func() {
		login, err := accounts.Begin(session.LoginRequest{Target: s.target, Scopes: scopes, Lifetime: session.LoginLifetime})
		if err != nil {
			return func() { s.fail(err) }
		}
		return func() { s.await(login) }
	})
	return s
}

func (s *loginScreen) fail(err error) {
	s.login = nil
	s.problem, s.failed = err, true
}

// await opens the browser, and waits in the background both for the sign-in and for news that the keyring is slow.
func (s *loginScreen) await(login session.Login) {
	s.login = login
	s.Background(func(ctx context.Context) func() {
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
	s.Background(func(ctx context.Context) func() {
		select {
		case <-login.KeyringSlow():
		case <-ctx.Done():
		}
		return func() {
			s.login = nil
			s.keyringSlow = true
		}
	})
	s.Background(func(ctx context.Context) func() {
		done, err := login.Wait(ctx)
		if err != nil {
			return func() { s.fail(err) }
		}
		return func() {
			s.login, s.problem = nil, nil
			message := screen.SignedIn(done.Profile)
			for _, notice := range done.Notices {
				message = append(message, text.Faint(notice))
			}
			s.Host.SwitchTo(s.Ctx, done.Profile, message, s.fail)
		}
	})
}

func (s *loginScreen) Crumb() string     { return "Sign in" }
func (s *loginScreen) Mode() keymap.Mode { return keymap.FieldMode }
func (s *loginScreen) Busy() bool        { return !s.failed }

func (s *loginScreen) Hints() screen.Hints {
	if s.login == nil {
		return screen.Keys(keymap.Back)
	}
	return screen.Keys().Labelled(keymap.NextPane, "copy the link").Labelled(keymap.Open, "use the pasted address").And(keymap.Back)
}

func (s *loginScreen) Type(msg tea.KeyMsg) { s.pasted.Type(msg) }

func (s *loginScreen) Handle(action keymap.Action) bool {
	switch {
	case s.login != nil && action == keymap.NextPane:
		s.Host.Copy("the link", s.login.Link())
	case s.login != nil && action == keymap.Open:
		s.problem = s.login.Paste(s.pasted.Value())
		s.pasted.Set("")
	default:
		return false
	}
	return true
}

func (s *loginScreen) View(room screen.Size) []text.Line {
	width := room.Inside()
	lines := []text.Line{{}}
	addParagraph := func(line text.Line) { lines = append(append(lines, line.Wrap(width, 0)...), text.Line{}) }
	addParagraph(text.Styled(theme.Bold, "Sign in to "+s.target.RootURL.Host()))
	if s.login != nil {
		addParagraph(text.Plain("Save the client on the page that opens in your browser. For a day it lets taskdeck read, cancel, rerun, schedule and trigger hooks where you may."))
		if s.asksForMore {
			addParagraph(text.Styled(theme.Bold, "It also gets the missing scopes, if your account has them."))
		}
		addParagraph(text.Plain("Over SSH, copy the link with " + s.Host.Key(keymap.FieldMode, keymap.NextPane) +
			" and open it on your own machine. The browser will then fail to load a localhost address: paste that here."))
		const maxDots = 20
		count := len([]rune(s.pasted.Value()))
		line := text.Styled(theme.Accent|theme.Bold, "Address ").Add(theme.Plain, strings.Repeat("•", min(count, maxDots))).Add(theme.Accent, "█")
		if count > 0 {
			line = line.Add(theme.Faint, " "+model.Count(count, "character"))
		}
		addParagraph(line)
	}
	if s.keyringSlow && !s.failed {
		addParagraph(text.Plain("Waiting for the keyring to take the token. Unlock it if it asks."))
	}
	if s.problem != nil {
		lines = append(append(lines, present.Problem(s.problem, width)...), text.Line{})
	}
	// In a small window the first lines are dropped, as the field and any problem matter most.
	if over := len(lines) - 1 - room.Height; over > 0 {
		return screen.Indent(lines[over:]...)
	}
	if s.login != nil {
		// The link is shown whole or not at all.
		if link := text.Faint(s.login.Link()).Wrap(width, 0); len(lines)+len(link) <= room.Height {
			lines = append(lines, link...)
		} else {
			addParagraph(text.Faint("If your terminal cannot copy, make the window taller to see the link."))
		}
	}
	return screen.Indent(lines...)
}
