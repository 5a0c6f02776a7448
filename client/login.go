package client

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"taskdeck/client/internal/callback"
	"taskdeck/client/internal/config"
	"taskdeck/client/internal/keyring"
	"taskdeck/model"
	"taskdeck/model/session"
)

// loginWait leaves the user time to sign in with the identity provider.
const loginWait = 10 * time.Minute

// accounts implements session.Accounts with the stored profiles.
type accounts struct {
	options  Options
	profiles config.Profiles
	// wait is how long a sign-in waits for the browser.
	wait time.Duration
}

// NewAccounts returns the Accounts that sign in and out. It reads and writes nothing until it is used.
func NewAccounts(o Options) session.Accounts {
	return accounts{o, config.NewProfiles(o.getenv, o.Keyring), loginWait}
}

func (a accounts) Profiles() ([]session.Profile, error) { return a.profiles.List() }

func (a accounts) Forget(target session.Target) (session.Profile, []string, error) {
	return a.profiles.Forget(target)
}

// Awaits reports whether connecting to the target would need a token from the keyring, and returns that token's profile.
func (a accounts) Awaits(target session.Target) (session.Profile, bool) {
	if a.options.Keyring == nil || target.Demo != "" {
		return session.Profile{}, false
	}
	// Choose gets no keyring here, so it names the profile whose token it could not get. Other errors recur on connecting, and are reported then.
	chosen, _ := config.Choose(a.options.getenv, nil, target)
	return chosen.ProfileWithoutToken, chosen.ProfileWithoutToken.InKeyring
}

// Begin starts a sign-in. The user opens its link, and the web UI then makes a client and sends the credentials back to a local listener.
func (a accounts) Begin(request session.LoginRequest) (session.Login, error) {
	if count := len(request.Scopes); count > session.MaxLoginScopes {
		return nil, model.Faultf(model.BadUsage, "the web UI can be asked for %d scopes at most, and these are %d", session.MaxLoginScopes, count).
			Advise("Cover several with one star, or type the rest into the page that opens.")
	}
	profile, err := a.profiles.ChooseNameAndRoot(request.Target)
	if err != nil {
		return nil, err
	}
	listener, err := callback.Listen()
	if err != nil {
		return nil, err
	}
	profile.Default = request.Default
	// The web UI counts the lifetime from when its page opens, so this expiry is a little early, never late.
	profile.Expires = time.Now().Add(request.Lifetime).Truncate(time.Second)
	query := url.Values{
		"name": {"taskdeck-" + strings.ToLower(rand.Text()[:6])}, "description": {"Made by taskdeck login."},
		"scope": request.Scopes, "expires": {fmt.Sprintf("%d minutes", request.Lifetime/time.Minute)}, "callback_url": {listener.Address()},
	}
	// A query need not escape these characters, and without escapes the user can read which scopes are asked for.
	readable := strings.NewReplacer("%3A", ":", "%2F", "/", "%2A", "*").Replace(query.Encode())
	link := string(profile.RootURL) + "/auth/clients/create?" + readable
	return &login{accounts: a, listener: listener, profile: profile, link: link, slow: make(chan struct{})}, nil
}

// login is a sign-in that has begun. It implements session.Login.
type login struct {
	accounts accounts
	listener *callback.Listener
	profile  session.Profile
	link     string
	// slow is closed if the keyring takes long to store the token.
	slow chan struct{}
}

func (l *login) RootURL() model.RootURL     { return l.profile.RootURL }
func (l *login) Link() string               { return l.link }
func (l *login) Paste(address string) error { return l.listener.Paste(address) }

func (l *login) KeyringSlow() <-chan struct{} { return l.slow }

// Wait waits for the browser's answer, checks the credentials in it, and stores them as a profile.
func (l *login) Wait(ctx context.Context) (session.SignedIn, error) {
	waiting, cancel := context.WithTimeoutCause(ctx, l.accounts.wait,
		model.Faultf(model.OtherFault, "the browser did not answer in time").Advise("Sign in again."))
	defer cancel()
	answer, err := l.listener.Wait(waiting)
	if err != nil {
		return session.SignedIn{}, err
	}
	scopes, err := l.verify(ctx, answer)
	if err != nil {
		return session.SignedIn{}, err
	}
	profile := l.profile
	profile.ClientID = answer.ClientID
	if l.accounts.options.Keyring != nil {
		slowTimer := time.AfterFunc(session.KeyringSlow, func() { close(l.slow) })
		defer slowTimer.Stop()
	}
	profile, err = l.accounts.profiles.Save(profile, answer.Secret)
	if err != nil {
		return session.SignedIn{}, err
	}
	done := session.SignedIn{Profile: profile, Scopes: scopes}
	if !profile.InKeyring {
		done.Notices = append(done.Notices, "no keyring took the token, so it is in "+l.accounts.profiles.Path)
	}
	if config.EnvironmentTakesPrecedence(l.accounts.options.getenv, profile.RootURL) {
		done.Notices = append(done.Notices, "the environment's credentials still come first at each start: unset them, or choose the profile "+profile.Name)
	}
	return done, nil
}

// verify checks that the deployment accepts the new credentials, and returns their scopes. The scopes are nil if listing them is not allowed.
func (l *login) verify(ctx context.Context, answer callback.Answer) ([]string, error) {
	conn, closeSockets := l.accounts.options.newConnection(config.Deployment{
		Identity: model.Identity{RootURL: l.profile.RootURL, ClientID: answer.ClientID, Source: session.FromProfile}, Secret: &answer.Secret,
	})
	defer closeSockets()
	scopes, err := authService{conn}.CurrentScopes(ctx)
	// The service checks scopes after the signature, so this refusal also proves that the token is good.
	if model.IsFault(err, model.MissingScopes) {
		return nil, nil
	}
	return scopes, err
}

// SystemKeyring is this machine's keyring, or nil if it has none.
func SystemKeyring() config.Keyring {
	if !keyring.Available(os.Getenv) {
		return nil
	}
	return keyring.System{}
}
