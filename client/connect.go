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
		return o.open(target, chosen, machine{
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

// machine is what a session has on this computer.
type machine struct {
	stateDir string
	// cacheDir is empty where nothing is to be kept.
	cacheDir string
	settings func() model.Settings
	release  func()
}

func (o Options) newDeployment(chosen config.Deployment, readOn bool) *deployment {
	d := &deployment{
		identity: chosen.Identity, endpoint: string(cmp.Or(chosen.Proxy, chosen.Identity.RootURL)),
		transport: o.Transport, userAgent: "taskdeck/" + cmp.Or(o.Version, "dev"),
		readOn: readOn, reads: make(chan struct{}, readsInFlight), learning: make(chan struct{}, 1),
	}
	if secret := chosen.Secret; secret != nil {
		d.credentials = &tcclient.Credentials{
			ClientID: chosen.Identity.ClientID, AccessToken: secret.AccessToken,
			Certificate: secret.Certificate, AuthorizedScopes: secret.AuthorizedScopes,
		}
	}
	return d
}

func (o Options) open(target session.Target, chosen config.Deployment, m machine) *session.Session {
	d := o.newDeployment(chosen, target.ReadOn)
	options := session.Options{
		Identity: chosen.Identity, Deployment: d.readAs(target), Notices: chosen.Notices, NewID: slugid.Nice, Release: m.release, Settings: m.settings,
		Catalogue: store.NewCatalogue(m.stateDir, chosen.Identity.RootURL), Journal: store.NewJournals(m.stateDir), Disk: store.Disk{}, As: target.As,
	}
	// A task's proxy has the same address whichever task's scopes it holds.
	if m.cacheDir != "" && chosen.Proxy == "" {
		options.Snapshots = store.NewSnapshots(m.cacheDir, chosen.Identity.RootURL, reader(chosen))
	}
	if d.transport == nil {
		transport := newTransport()
		d.transport, options.Release = transport, func() { transport.CloseIdleConnections(); m.release() }
	}
	if !target.ReadOnly && target.As == "" {
		options.Sender = sender{d}
	}
	return session.New(options)
}

// reader tells apart the credentials that may be allowed to see different
// groups. Anyone can name a client, so its secret counts too. Only a hash is stored.
func reader(chosen config.Deployment) string {
	secret := cmp.Or(chosen.Secret, &config.Secret{})
	return fmt.Sprintf("%q %q %q %q", chosen.Identity.ClientID, secret.AccessToken, secret.Certificate, secret.AuthorizedScopes)
}
