package cli

import (
	"time"

	"taskdeck/model"
	"taskdeck/model/session"
)

// target picks the deployment: --demo, --profile, --root-url, or a link's host. If none is given, the connector uses the environment.
func (p *program) target(refs []model.Ref) (session.Target, error) {
	target := session.Target{Demo: p.demo, Profile: p.profile, ReadOnly: p.readOnly, As: p.as}
	linkedRoot, err := model.LinkedRoot(refs)
	switch {
	case err != nil: // The links name different deployments.
	case p.demo != "" && p.rootURL != "":
		err = model.Faultf(model.BadUsage, "--demo and --root-url name two deployments").Advise("Give one of them.")
	case p.demo != "" && p.profile != "":
		err = model.Faultf(model.BadUsage, "--demo and --profile name two deployments").Advise("Give one of them.")
	case p.rootURL != "":
		target.RootURL, err = model.ParseRootURL(p.rootURL)
		if err == nil && p.profile == "" && linkedRoot != "" && linkedRoot != target.RootURL {
			p.note("looking on " + target.RootURL.Host() + " as --root-url says, though the link names " + linkedRoot.Host())
		}
	case p.demo == "":
		target.RootURL, target.Linked = linkedRoot, true
	}
	return target, err
}

// withSession runs a command's work on the deployment that the flags or refs pick, and then closes the session.
func (p *program) withSession(refs []model.Ref, work func(*session.Session) error) error {
	target, err := p.target(refs)
	if err != nil {
		return err
	}
	s, err := p.connect(target)
	if err != nil {
		return err
	}
	p.note(s.Notices()...)
	defer func() { p.warn(s.Close()) }()
	return work(s)
}

// connect opens a session. If the keyring is slow to give the token, connect tells the user.
// A command that only reads does not wait for a slow keyring, but goes on anonymously. --profile makes it wait.
func (p *program) connect(target session.Target) (*session.Session, error) {
	if p.appearance.err != nil && target.Demo == "" {
		return nil, p.appearance.err
	}
	profile, needsKeyring := p.Accounts.Awaits(target)
	if !needsKeyring {
		return p.Connect(target)
	}
	var s *session.Session
	var err error
	// The timer fires once, so the loop runs at most twice.
	slow := time.After(session.KeyringSlow)
	connected := inBackground(func() { s, err = p.Connect(target) })
	for {
		select {
		case <-connected:
			return s, err
		case <-p.interrupted:
			return nil, exitInterrupted
		case <-slow:
		}
		if p.isReadingCommand && target.Profile == "" {
			p.note("reading anonymously: the keyring is locked or slow; --profile " + profile.Name + " waits for it")
			return p.Connect(session.Target{RootURL: profile.RootURL, Awaiting: profile.Name, ReadOnly: true, As: target.As})
		}
		p.noteKeyringWait("give the token of profile " + profile.Name)
	}
}

func (p *program) noteKeyringWait(purpose string) {
	p.note("waiting for the keyring to " + purpose + "; unlock it if it asks")
}
