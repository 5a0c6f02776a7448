// Package client is taskdeck's way to the outside: the Taskcluster services,
// credentials and stored files. It retries reads, sends a changing call once,
// and words every failure as a model.Fault.
package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"os"

	"github.com/taskcluster/slugid-go/slugid"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/internal/config"
	"taskdeck/client/internal/git"
	"taskdeck/client/internal/store"
	"taskdeck/model"
	"taskdeck/model/session"
)

// Options configure a connector. The zero value uses the process's environment and the network.
type Options struct {
	// Getenv reads the environment, which names the deployment, credentials and directories.
	Getenv func(name string) string
	// Transport carries the requests.
	Transport http.RoundTripper
	// Keyring holds the tokens of profiles. Without one they go in a file.
	Keyring config.Keyring
	// Version goes in the User-Agent header.
	Version string
}

func (o Options) getenv(name string) string {
	if o.Getenv == nil {
		return os.Getenv(name)
	}
	return o.Getenv(name)
}

// NewConnector returns a function that opens sessions. Nothing else chooses which credentials to use.
func NewConnector(o Options) session.Connector {
	return func(target session.Target) (*session.Session, error) {
		if target.Demo != "" {
			return o.openDemo(target)
		}
		settings, err := config.ReadSettings(o.getenv)
		if err != nil {
			return nil, err
		}
		// Awaiting names a profile whose token the keyring has yet to give. Until it does, the deployment is read without credentials.
		chosen := config.Deployment{Identity: model.Identity{RootURL: target.RootURL, Source: model.NoCredentials}}
		if target.Awaiting == "" {
			chosen, err = config.Choose(o.getenv, o.Keyring, target)
		}
		if err != nil {
			return nil, err
		}
		return o.open(target, chosen, localState{
			stateDir: config.StateDir(o.getenv), cacheDir: config.CacheDir(o.getenv), release: func() {},
			settings: func() model.Settings { return git.Checkout{Getenv: o.getenv}.AddTo(settings) },
		}), nil
	}
}

// NewJournal returns the journal, which has the operations on every deployment. It touches no file until it is used.
func NewJournal(o Options) session.Records {
	return store.NewJournals(config.StateDir(o.getenv))
}

// NewSettings returns a function that reads the settings file, for what is needed before any session.
func NewSettings(o Options) func() (model.Settings, error) {
	return func() (model.Settings, error) {
		settings, err := config.ReadSettings(o.getenv)
		settings.Checkout = git.Checkout{Getenv: o.getenv}
		return settings, err
	}
}

// NewWorkplace returns a function that reads what the UI needs to know about the working directory: its checkout, and where
// the user left the UI last time. Whatever cannot be read is left out, since the UI can start without it.
func NewWorkplace(o Options) func(context.Context) session.Workplace {
	return func(ctx context.Context) (place session.Workplace) {
		checkout := git.Checkout{Getenv: o.getenv}
		dir := checkout.Dir(ctx)
		if dir != "" {
			for _, remote := range checkout.AddTo(model.Settings{}).Remotes {
				place.Projects = append(place.Projects, model.ProjectPattern(remote.String()))
			}
		}
		if len(place.Projects) > 0 {
			head, _ := checkout.Commit(ctx, "HEAD")
			place.Head = head.Revision
			place.HeadIsPushed = checkout.HeadIsPushed(ctx)
		} else {
			settings, _ := config.ReadSettings(o.getenv)
			place.Projects = settings.DefaultProjects
		}
		visits := store.NewVisits(config.StateDir(o.getenv))
		place.LastVisit, place.LastRootURL = visits.Load(dir)
		place.Remember = func(visit session.Visit) error { return visits.Save(dir, visit) }
		return place
	}
}

// localState is where a session keeps its files, and the settings that it uses.
type localState struct {
	stateDir string
	// cacheDir is empty where nothing is to be kept.
	cacheDir string
	settings func() model.Settings
	// release is called when the session closes.
	release func()
}

// newConnection also returns a function that closes the connection's idle sockets. That function does nothing if Options gave the transport.
func (o Options) newConnection(chosen config.Deployment) (conn *connection, closeSockets func()) {
	conn = &connection{
		identity: chosen.Identity, endpoint: string(cmp.Or(chosen.Proxy, chosen.Identity.RootURL)),
		transport: o.Transport, userAgent: "taskdeck/" + cmp.Or(o.Version, "dev"),
		readSlots: make(chan struct{}, readsInFlight), batchProbe: make(chan struct{}, 1),
	}
	if secret := chosen.Secret; secret != nil {
		conn.credentials = &tcclient.Credentials{
			ClientID: chosen.Identity.ClientID, AccessToken: secret.AccessToken,
			Certificate: secret.Certificate, AuthorizedScopes: secret.AuthorizedScopes,
		}
	}
	if conn.transport != nil {
		return conn, func() {}
	}
	transport := newTransport()
	conn.transport = transport
	return conn, transport.CloseIdleConnections
}

// open makes the session on a chosen deployment.
func (o Options) open(target session.Target, chosen config.Deployment, local localState) *session.Session {
	conn, closeSockets := o.newConnection(chosen)
	conn.anonymousFallback = target.ReadOn
	options := session.Options{
		Identity: chosen.Identity, Deployment: newDeployment(conn), Notices: chosen.Notices, NewID: slugid.Nice, Settings: local.settings, As: target.As,
		Catalogue: store.NewCatalogue(local.stateDir, chosen.Identity.RootURL), Journal: store.NewJournals(local.stateDir), Disk: store.Disk{},
		Release: func() {
			closeSockets()
			local.release()
		},
	}
	if target.Awaiting != "" {
		options.Deployment = awaitingToken{newDeployment(conn), target.Awaiting}
	}
	// Snapshots are kept apart by credentials. A task's proxy hides its credentials, so a session through a proxy has no snapshots.
	if local.cacheDir != "" && chosen.Proxy == "" {
		options.Snapshots = store.NewSnapshots(local.cacheDir, chosen.Identity.RootURL, readerKey(chosen))
	}
	// Only a session with a Sender can act. One that is read-only, or previews as a role (As), gets none.
	if !target.ReadOnly && target.As == "" {
		options.Sender = sender{conn}
	}
	return session.New(options)
}

// readerKey identifies the credentials that a snapshot was read with, since other credentials may not be allowed to see the group.
// It includes the secret, because anyone can give a client's id. The store keeps only a hash of the key.
func readerKey(chosen config.Deployment) string {
	secret := cmp.Or(chosen.Secret, &config.Secret{})
	return fmt.Sprintf("%q %q %q %q", chosen.Identity.ClientID, secret.AccessToken, secret.Certificate, secret.AuthorizedScopes)
}

// deployment has all the reads of a session.Deployment. Its parts share one connection.
type deployment struct {
	*connection
	artifactReader
	authService
	queueService
	eventSource
	githubService
	hooksService
	indexService
	poolReader
}

func newDeployment(c *connection) deployment {
	return deployment{
		c, artifactReader{c}, authService{c}, queueService{c}, eventSource{c}, githubService{c}, hooksService{c}, indexService{c}, poolReader{c},
	}
}

// awaitingToken is a deployment that is read anonymously, because the keyring has yet to give the profile's token.
type awaitingToken struct {
	deployment
	profile string
}

func (d awaitingToken) Refusal() error {
	return model.Faultf(model.BadCredentials, "the keyring has not given the token of profile %s", d.profile).
		Advise("Unlock the keyring, or sign in again.")
}
