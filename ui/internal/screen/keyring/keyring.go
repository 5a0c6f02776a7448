// Package keyring is the screen that shows while taskdeck waits for the system's keyring to give a profile's access token.
package keyring

import (
	"taskdeck/keymap"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

type keyringScreen struct {
	screen.Base
	profile string
}

// New opens the screen.
func New(base screen.Base, request screen.Keyring) screen.Screen {
	return &keyringScreen{base, request.Profile}
}

func (s *keyringScreen) Crumb() string             { return "Keyring" }
func (s *keyringScreen) Mode() keymap.Mode         { return keymap.DialogMode }
func (s *keyringScreen) Hints() screen.Hints       { return screen.Keys(keymap.Quit) }
func (s *keyringScreen) Handle(keymap.Action) bool { return false }
func (s *keyringScreen) Busy() bool                { return true }

func (s *keyringScreen) View(room screen.Size) []text.Line {
	words := text.Faint("Asking the keyring for the token of profile " + s.profile + "…")
	return screen.Notice(words.Wrap(room.Inside(), 0)...)
}
