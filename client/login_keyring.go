package client

import (
	"os"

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

// Awaits reports whether connecting to the target would need a token from the keyring, and returns that token's profile.
func (a accounts) Awaits(target session.Target) (session.Profile, bool) {
	if a.options.Keyring == nil || target.Demo != "" {
		return session.Profile{}, false
	}
	// Without a keyring, Choose reports the profile that needs one. The connector will meet and report any other error.
	chosen, _ := config.Choose(a.options.getenv, nil, target)
	return chosen.ProfileWithoutToken, chosen.ProfileWithoutToken.InKeyring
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
