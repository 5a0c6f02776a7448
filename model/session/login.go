package session

import (
	"context"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// FromProfile is the source of credentials that a sign-in stored.
const FromProfile model.CredentialSource = "profile"

// LoginLifetime is how long a sign-in lasts unless the user says otherwise.
const LoginLifetime = 24 * time.Hour

// MaxLoginScopes is the most scopes that a sign-in can ask for. The web UI's query parser (qs 6.15) reads a longer list as an object, and the
// page then fails.
const MaxLoginScopes = 20

// LoginScopes are what a sign-in asks for unless the user says otherwise: reading, cancel, seal, rerun, schedule and action hooks. The web
// UI grants those that the user holds. There are fewer than MaxLoginScopes, so that the user can ask for more.
func LoginScopes() []string {
	return []string{
		"auth:current-scopes", "auth:expand-scopes", "auth:list-roles", "github:list-builds", "hooks:list-*",
		"index:find-task:*", "index:list-*", "queue:get-*", "queue:list-*",
		"queue:pending-*", "queue:claimed-list:*", "queue:status:*", "worker-manager:list-worker-pools",
		"queue:cancel-task*", "queue:seal-task-group:*", "queue:rerun-task*", "queue:schedule-task*",
		// Action hooks are named project-NAME/in-tree-action-..., and a star matches only at the end. So to cover the actions of every
		// project, this has to cover the projects' other hooks too.
		"hooks:trigger-hook:project-*",
	}
}

// WiderLoginScopes returns LoginScopes plus the missing scopes. To stay within MaxLoginScopes, it merges the most similar scopes: a:b:x and
// a:b:y become a:b:*. It returns nil if the scopes cannot be made to fit, or if nothing needs adding.
func WiderLoginScopes(missing []string) []string {
	// A star replaces only scopes of one service. It never replaces auth: scopes, which manage clients and roles, or assume: scopes.
	joinable := func(prefix string) bool {
		return strings.Contains(prefix, ":") && !strings.HasPrefix(prefix, "auth:") && !strings.HasPrefix(prefix, scope.Assume)
	}
	usual := scope.NewSet(LoginScopes()...)
	added := lists.Without(missing, func(name string) bool {
		_, covered := usual.Holder(name)
		return covered
	})
	if len(added) == 0 {
		return nil
	}
	wider := lists.SortedSet(append(LoginScopes(), added...))
	for len(wider) > MaxLoginScopes {
		var longest string
		for i := 1; i < len(wider); i++ {
			if prefix := commonPrefixBeforeStar(wider[i-1], wider[i]); joinable(prefix) && len(prefix) > len(longest) {
				longest = prefix
			}
		}
		if longest == "" {
			return nil
		}
		wider = append(lists.Without(wider, func(name string) bool { return strings.HasPrefix(name, longest) }), longest+"*")
		slices.Sort(wider)
	}
	return wider
}

func commonPrefixBeforeStar(a, b string) string {
	n := 0
	for n < min(len(a), len(b)) && a[n] == b[n] && a[n] != '*' {
		n++
	}
	return a[:n]
}

// Profile is a stored sign-in. It holds no secret.
type Profile struct {
	Name     string
	RootURL  model.RootURL
	ClientID string
	Expires  time.Time
	Default  bool
	// InKeyring is false when the token is in the profiles' file.
	InKeyring bool
}

// LoginRequest says where to sign in, and for what.
type LoginRequest struct {
	// Target names the deployment, and may name the profile to store.
	Target   Target
	Scopes   []string
	Lifetime time.Duration
	// Default makes the profile the default one. The first profile becomes the default anyway.
	Default bool
}

// SignedIn is a sign-in that the deployment accepted, and that has been stored.
type SignedIn struct {
	Profile Profile
	// Scopes is nil if the deployment would not list them.
	Scopes  []string
	Notices []string
}

// Login is a sign-in that waits for the browser's answer.
type Login interface {
	RootURL() model.RootURL
	// Link is the web UI's page on which the user agrees to create a client.
	Link() string
	// Paste takes the callback address, which has the credentials in it. The user copies it from a browser that cannot reach this machine.
	Paste(address string) error
	// KeyringSlow returns a channel that is closed if storing the token takes so long that the keyring is probably locked.
	KeyringSlow() <-chan struct{}
	// Wait waits for the credentials, checks them and stores them. It must be called, as it closes the listening port.
	Wait(ctx context.Context) (SignedIn, error)
}

// Accounts signs in and out.
type Accounts interface {
	// Awaits reports whether connecting to the target would wait for a token from the keyring, and returns that token's profile.
	// Awaits itself never waits, as it does not open the keyring.
	Awaits(Target) (Profile, bool)
	Profiles() ([]Profile, error)
	Begin(LoginRequest) (Login, error)
	// Forget removes the profile that the target names, or else the profile of the target's deployment.
	// A notice says what could not be removed with the profile.
	Forget(Target) (forgotten Profile, notices []string, err error)
}

// accountRole returns the login-identity role of the user who signed in. The web UI names the client of a sign-in IDENTITY/NAME.
// The result is empty for credentials that are not from a sign-in, and with --as.
func accountRole(identity model.Identity) string {
	if identity.Source != FromProfile || identity.As != "" {
		return ""
	}
	account := identity.ClientID
	if cut := strings.LastIndex(account, "/"); cut > 0 {
		account = account[:cut]
	}
	return "login-identity:" + account
}
