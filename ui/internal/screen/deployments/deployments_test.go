package deployments

import (
	"testing"
	"time"

	"taskdeck/keymap"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

type storedProfiles struct {
	session.Accounts
	profiles []session.Profile
}

func (s storedProfiles) Profiles() ([]session.Profile, error) { return s.profiles, nil }

func TestAProfileIsSwitchedToAndAnExpiredOneSignsIn(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		accounts := storedProfiles{profiles: []session.Profile{
			{Name: "work", RootURL: "https://work.example"},
			{Name: "old", RootURL: "https://old.example", Expires: time.Now().Add(-time.Hour)},
		}}
		h.Show(New(h.Base(), accounts, nil)).Sees("▌ +Sign in", "Profile old +expired")
		h.Press(keymap.Down, keymap.Open).WasAsked("^switch work$")
		h.Press(keymap.Down, keymap.Open)
		if got := screentest.Opened[screen.Login](h).Target; got.Profile != "old" {
			t.Errorf("it signs in to %+v", got)
		}
	})
}

func TestTheFirstRunOffersOneDemoAndTakesARootURL(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		noSession := screen.NewBase(t.Context(), h, nil)
		h.Show(New(noSession, storedProfiles{}, []session.DemoIdentity{{Name: "developer"}, {Name: "guest"}})).Sees("▌ +The demo")
		h.Press(keymap.Open).WasAsked("^connect developer$")
		h.Press(keymap.Bottom, keymap.Open).Type("https://tc.example").WasAsked("^connect https://tc.example$")
	})
}
