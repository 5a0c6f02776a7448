package session

import "taskdeck/model"

// Target says which deployment to open. It holds no secret.
type Target struct {
	// Demo names an identity on the simulated deployment.
	Demo string
	// Profile names a stored sign-in, which outranks RootURL.
	Profile string
	// RootURL is the deployment that the user chose, if any.
	RootURL model.RootURL
	// Linked is true when RootURL came from a link or a menu, not from --root-url.
	// Credentials that name no deployment are not sent to such a one.
	Linked   bool
	ReadOnly bool
	// As is a role to preview as. Such a session can never act.
	As string
	// ReadOn keeps reading, anonymously, when the credentials are refused.
	ReadOn bool
}

// Connector opens a session. It makes no request, so it returns at once.
type Connector func(Target) (*Session, error)

// DemoIdentity is someone whom the demo can be tried as.
type DemoIdentity struct{ Name, Description string }

// DemoServer is a running simulated deployment. Its token is no secret: it
// opens nothing else.
type DemoServer struct {
	RootURL     model.RootURL
	ClientID    string
	AccessToken string
	Stop        func()
}
