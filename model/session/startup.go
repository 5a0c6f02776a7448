package session

import (
	"time"

	"taskdeck/model"
)

// Target says which deployment to open, and as whom. It holds no secret.
type Target struct {
	// Demo names an identity on the simulated deployment.
	Demo string
	// Profile names a stored sign-in, whose deployment is used. A different RootURL is an error, or is ignored if Linked is set.
	Profile string
	// RootURL is the deployment that the user chose, if any.
	RootURL model.RootURL
	// Linked is true when RootURL came from a link, a menu or a prompt, not from --root-url. Credentials that have no root URL of their own
	// are then not sent.
	Linked   bool
	ReadOnly bool
	// As is a role to preview as. Such a session can never act.
	As string
	// ReadOn makes the session go on reading, anonymously, if the credentials are refused.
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

// DemoServer is a running simulated deployment. Its token is not secret, as it works nowhere else.
type DemoServer struct {
	RootURL     model.RootURL
	ClientID    string
	AccessToken string
	Stop        func()
	// SetDelay delays every later request, as a network with that round-trip time would.
	SetDelay func(time.Duration)
	// AddGroup adds a group of that many tasks, each with a definition as large as a real one.
	AddGroup func(tasks int) model.GroupID
}

// Workplace is what the UI starts from: the git checkout that it runs in, if any, and the user's last visit there.
type Workplace struct {
	// Head is the checkout's revision. It is empty unless the checkout has a remote on GitHub.
	Head string
	// HeadIsPushed is true if a remote branch has that revision.
	HeadIsPushed bool
	// Projects are the checkout's repositories on GitHub, or else the default projects of the settings.
	Projects model.ProjectFilter
	// LastVisit is the zero Visit if the UI has never run here.
	LastVisit Visit
	// LastRootURL is the deployment of LastVisit, or else the one that was used last anywhere.
	LastRootURL model.RootURL
	// Remember stores the visit that the next run here starts from. It is nil in the demo.
	Remember func(Visit) error
}

// Visit is where the user was when the UI ended. It has no marked tasks and no preview, so that a later start cannot act on an old choice.
type Visit struct {
	RootURL model.RootURL
	// Head and HeadIsPushed are copied from the Workplace.
	Head         string
	HeadIsPushed bool
	// Projects, Tab and Filter are those of the list of groups, and Group is the group under its cursor.
	Projects    model.ProjectFilter
	Tab, Filter string
	Group       model.GroupID
	// GroupOpen is true if the group's tasks were shown, and TaskFilter is their filter.
	GroupOpen  bool
	TaskFilter string
}
