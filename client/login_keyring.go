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

// keyringProbe stands in for the keyring, to learn whether it would be asked.
type keyringProbe struct {
	config.Keyring
	asked bool
}

func (p *keyringProbe) Get(string) (string, error) {
	p.asked = true
	return "placeholder for the token", nil
}

// Awaits returns the profile whose token a connection to the target would have to get from the keyring, if any.
func (a accounts) Awaits(target session.Target) (session.Profile, bool) {
	if a.options.Keyring == nil || target.Demo != "" {
		return session.Profile{}, false
	}
	// Errors are ignored here, since the connector will meet and report the same ones.
	var probe keyringProbe
	chosen, _ := config.Choose(a.options.getenv, &probe, target)
	profiles, _ := a.profiles.List()
	i := slices.IndexFunc(profiles, func(p session.Profile) bool {
		return p.RootURL == chosen.Identity.RootURL && p.ClientID == chosen.Identity.ClientID && (target.Profile == "" || p.Name == target.Profile)
	})
	if !probe.asked || i < 0 {
		return session.Profile{}, false
	}
	return profiles[i], true
}

// choose picks the deployment and its credentials. It picks no credentials if the keyring has yet to give the token.
func (o Options) choose(target session.Target) (config.Deployment, error) {
	if target.Awaiting != "" {
		return config.Deployment{Identity: model.Identity{RootURL: target.RootURL, Source: model.NoCredentials}}, nil
	}
	return config.Choose(o.getenv, o.Keyring, target)
}

// awaitingToken is a deployment that is read anonymously, because the keyring has yet to give the profile's token.
type awaitingToken struct {
	*connection
	profile string
}

func (d awaitingToken) Refusal() error {
	return model.Faultf(model.BadCredentials, "the keyring has not given the token of profile %s", d.profile).
		Advise("Unlock the keyring, or sign in again.")
}
