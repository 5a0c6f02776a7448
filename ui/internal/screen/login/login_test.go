package login

import (
	"context"
	"errors"
	"testing"

	"taskdeck/keymap"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

// fakeLogin is also the accounts that begin it. Its link is not a web link, so no browser is started.
type fakeLogin struct {
	session.Accounts
	session.Login
	answered chan struct{}
}

func (l *fakeLogin) Begin(session.LoginRequest) (session.Login, error) { return l, nil }
func (l *fakeLogin) Link() string                                      { return "the-link" }
func (l *fakeLogin) KeyringSlow() <-chan struct{}                      { return nil }

func (l *fakeLogin) Paste(address string) error {
	if address != "correct" {
		return errors.New("that is not the address")
	}
	close(l.answered)
	return nil
}

func (l *fakeLogin) Wait(ctx context.Context) (session.SignedIn, error) {
	select {
	case <-l.answered:
	case <-ctx.Done():
	}
	return session.SignedIn{Profile: session.Profile{Name: "newcomer"}}, ctx.Err()
}

func TestAPastedAddressIsHiddenAndSignsIn(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Login{Target: session.Target{RootURL: "https://tc.example"}}, &fakeLogin{answered: make(chan struct{})}))
		h.Sees("Sign in to tc.example").Press(keymap.NextPane).WasAsked("^copy the-link$")
		h.Type("wrong").Sees("Address •••••█ 5 characters").Press(keymap.Open).Sees("not the address")
		h.Type("correct").Press(keymap.Open).WasAsked("^switch newcomer$")
	})
}
