package client

import (
	"os"
	"slices"

	"taskdeck/client/internal/config"
	"taskdeck/client/internal/keyring"
	"taskdeck/model"
	"taskdeck/model/session"
)

// SystemKeyring is this machine's keyring, or nil if it has none.
func SystemKeyring() config.Keyring {
	if !keyring.Available(os.Getenv) {
		return nil
	}
	return keyring.System{}
}

// probe stands in for the keyring, to learn whether it would be asked.
type probe struct {
	config.Keyring
	asked bool
}

func (p *probe) Get(string) (string, error) {
	p.asked = true
	return "unread", nil
}

func (a accounts) Awaits(target session.Target) (session.Profile, bool) {
	if a.options.Keyring == nil || target.Demo != "" {
		return session.Profile{}, false
	}
	// Errors are left for the connector, which meets them without the keyring too.
	var standIn probe
	chosen, _ := config.Choose(a.options.Getenv, &standIn, target)
	profiles, _ := a.profiles.List()
	i := slices.IndexFunc(profiles, func(p session.Profile) bool {
		return p.RootURL == chosen.Identity.RootURL && p.ClientID == chosen.Identity.ClientID && (target.Profile == "" || p.Name == target.Profile)
	})
	if !standIn.asked || i < 0 {
		return session.Profile{}, false
	}
	return profiles[i], true
}

// choose picks the deployment and its credentials, or none while they are awaited.
func (o Options) choose(target session.Target) (config.Deployment, error) {
	if target.Awaiting != "" {
		return config.Deployment{Identity: model.Identity{RootURL: target.RootURL, Source: model.NoCredentials}}, nil
	}
	return config.Choose(o.Getenv, o.Keyring, target)
}

// tokenless is a deployment that is read without a token that the keyring has kept back.
type tokenless struct {
	*deployment
	profile string
}

func (d tokenless) Refusal() error {
	return model.Faultf(model.BadCredentials, "the keyring has not given the token of profile %s", d.profile).
		Advise("Unlock the keyring, or sign in again.")
}

// readAs is the deployment as a session of the target sees it.
func (d *deployment) readAs(target session.Target) session.Deployment {
	if target.Awaiting != "" {
		return tokenless{d, target.Awaiting}
	}
	return d
}
