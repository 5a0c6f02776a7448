// Package client is taskdeck's way to the outside: the Taskcluster services,
// credentials and stored files. It retries reads, sends a changing call once,
// and words every failure as a model.Fault.
package client

import (
	"cmp"
	"fmt"
	"net/http"
	"os"

	"github.com/taskcluster/slugid-go/slugid"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/internal/config"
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

func (o Options) withDefaults() Options {
	if o.Getenv == nil {
		o.Getenv = os.Getenv
	}
	return o
}

// NewConnector returns a function that opens sessions. It alone picks credentials.
func NewConnector(o Options) session.Connector {
	o = o.withDefaults()
	return func(target session.Target) (*session.Session, error) {
		if target.Demo != "" {
			return o.openDemo(target)
		}
		settings, err := config.ReadSettings(o.Getenv)
		if err != nil {
			return nil, err
		}
		chosen, err := o.choose(target)
		if err != nil {
			return nil, err
		}
		return o.open(target, chosen, localState{
			stateDir: config.StateDir(o.Getenv), cacheDir: config.CacheDir(o.Getenv), release: func() {},
			settings: func() model.Settings { return config.WithCheckout(o.Getenv, settings) },
		}), nil
	}
}

// NewJournal returns the journal of every deployment. It touches no file until it is used.
func NewJournal(o Options) session.Records {
	o = o.withDefaults()
	return store.NewJournals(config.StateDir(o.Getenv))
}

// NewSettings returns a function that reads the settings file, for what is needed before any session.
func NewSettings(o Options) func() (model.Settings, error) {
	o = o.withDefaults()
	return func() (model.Settings, error) { return config.ReadSettings(o.Getenv) }
}

// localState is what a session has on this computer.
type localState struct {
	stateDir string
	// cacheDir is empty where nothing is to be kept.
	cacheDir string
	settings func() model.Settings
	release  func()
}

func (o Options) newConnection(chosen config.Deployment, anonymousFallback bool) *connection {
	conn := &connection{
		identity: chosen.Identity, endpoint: string(cmp.Or(chosen.Proxy, chosen.Identity.RootURL)),
		transport: o.Transport, userAgent: "taskdeck/" + cmp.Or(o.Version, "dev"),
		anonymousFallback: anonymousFallback, readSlots: make(chan struct{}, readsInFlight),
	}
	if secret := chosen.Secret; secret != nil {
		conn.credentials = &tcclient.Credentials{
			ClientID: chosen.Identity.ClientID, AccessToken: secret.AccessToken,
			Certificate: secret.Certificate, AuthorizedScopes: secret.AuthorizedScopes,
		}
	}
	return conn
}

// deployment is all that can be read from the services, over one connection.
type deployment struct {
	*connection
	*queueAPI
	artifactAPI
	authAPI
	githubAPI
	hooksAPI
	indexAPI
	poolAPI
}

func newDeployment(c *connection) *deployment {
	q := &queueAPI{conn: c, learning: make(chan struct{}, 1)}
	return &deployment{c, q, artifactAPI{c}, authAPI{c}, githubAPI{c}, hooksAPI{c}, indexAPI{c, q}, poolAPI{c}}
}

func (o Options) open(target session.Target, chosen config.Deployment, local localState) *session.Session {
	conn := o.newConnection(chosen, target.ReadOn)
	options := session.Options{
		Identity: chosen.Identity, Deployment: withKeyringRefusal(target, newDeployment(conn)), Notices: chosen.Notices, NewID: slugid.Nice, Release: local.release, Settings: local.settings,
		Catalogue: store.NewCatalogue(local.stateDir, chosen.Identity.RootURL), Journal: store.NewJournals(local.stateDir), Disk: store.Disk{}, As: target.As,
	}
	// Nothing is cached through a task's proxy, whose address does not say whose scopes it holds.
	if local.cacheDir != "" && chosen.Proxy == "" {
		options.Snapshots = store.NewSnapshots(local.cacheDir, chosen.Identity.RootURL, readerKey(chosen))
	}
	if conn.transport == nil {
		transport := newTransport()
		conn.transport = transport
		options.Release = func() {
			transport.CloseIdleConnections()
			local.release()
		}
	}
	if !target.ReadOnly && target.As == "" {
		options.Sender = sender{conn}
	}
	return session.New(options)
}

// readerKey tells apart the credentials that may be allowed to see different
// groups. Anyone can name a client, so its secret counts too. Only a hash is stored.
func readerKey(chosen config.Deployment) string {
	secret := cmp.Or(chosen.Secret, &config.Secret{})
	return fmt.Sprintf("%q %q %q %q", chosen.Identity.ClientID, secret.AccessToken, secret.Certificate, secret.AuthorizedScopes)
}
