package ui

import (
	"context"
	"time"

	"taskdeck/keymap"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// keyringGrace lets an unlocked keyring answer before anything is read, so that nothing is read twice.
const keyringGrace = 300 * time.Millisecond

// keyringScreen shows for keyringGrace at most.
type keyringScreen struct {
	base
	profile string
}

func (s *keyringScreen) crumb() string          { return "Keyring" }
func (s *keyringScreen) kind() keymap.Screen    { return keymap.Dialog }
func (s *keyringScreen) hints() []hint          { return hints(keymap.Quit) }
func (s *keyringScreen) act(keymap.Action) bool { return false }
func (s *keyringScreen) busy() bool             { return true }

func (s *keyringScreen) view(room size) []text.Line {
	words := text.Faint("Asking the keyring for the token of profile " + s.profile + "…")
	return append([]text.Line{{}}, indent(words.Wrap(room.inside(), 0)...)...)
}

// reach opens a deployment, and then calls arrived. A locked keyring waits for
// its password, so until it answers the deployment is read anonymously.
func (a *app) reach(target session.Target, arrived func()) error {
	profile, awaited := a.options.Accounts.Awaits(target)
	if !awaited {
		err := a.connect(target)
		if err == nil {
			arrived()
		}
		return err
	}
	meanwhile, err := a.options.Connect(a.restrict(session.Target{RootURL: profile.RootURL, Awaiting: profile.Name}))
	if err != nil {
		return err
	}
	waiting := &keyringScreen{base: newBase(a), profile: profile.Name}
	a.push(waiting)
	begin := func(first *session.Session) {
		a.adopt(first, nil)
		arrived()
	}
	a.after(waiting.ctx, keyringGrace, func() { begin(meanwhile) })

	target.Profile = profile.Name
	target, connect := a.restrict(target), a.options.Connect
	a.background(a.ctx, func(context.Context) func() {
		opened, err := connect(target)
		return func() {
			if waiting.ctx.Err() == nil && err == nil {
				begin(opened)
				return
			} else if waiting.ctx.Err() == nil {
				begin(meanwhile)
			}
			switch {
			case a.session != meanwhile:
			case err != nil:
				a.complain(err)
			default:
				a.goOnAs(a.ctx, opened, signedIn(profile))
			}
		}
	})
	return nil
}

// after runs apply in Update after a pause, unless owner has ended by then.
func (a *app) after(owner context.Context, pause time.Duration, apply func()) {
	a.background(owner, func(ctx context.Context) func() {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
		return apply
	})
}
