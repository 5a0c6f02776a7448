package session

import (
	"time"

	"taskdeck/model"
)

// Target says which deployment to open. It holds no secret.
type Target struct {
	// Demo names an identity on the simulated deployment.
	Demo string
	// Profile names a stored sign-in, which takes precedence over RootURL.
	Profile string
	// RootURL is the deployment that the user chose, if any.
	RootURL model.RootURL
	// Linked is true when RootURL came from a link, a menu or a prompt, not from --root-url. Credentials that have no root URL of their own
	// are then not sent.
	Linked   bool
	ReadOnly bool
	// As is a role to preview as. Such a session can never act.
	As string
	// ReadOn keeps reading, anonymously, when the credentials are refused.
	ReadOn bool
	// Awaiting names a profile whose token has not come from the keyring yet. RootURL is then read anonymously.
	Awaiting string
}

// KeyringSlow is how long a keyring may take to answer before it is assumed to be locked.
const KeyringSlow = time.Second

// Connector opens a session. It makes no request, and waits only for the keyring.
type Connector func(Target) (*Session, error)

// DemoIdentity is someone whom the demo can be tried as.
type DemoIdentity struct{ Name, Description string }

// DemoServer is a running simulated deployment. Its token is not secret, as it
// works nowhere else.
type DemoServer struct {
	RootURL     model.RootURL
	ClientID    string
	AccessToken string
	Stop        func()
	// SetDelay delays every later request, as a network with that round-trip time would.
	SetDelay func(time.Duration)
	// AddGroup adds a group of that many tasks of real size.
	AddGroup func(tasks int) model.GroupID
}
