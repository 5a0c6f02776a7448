// Package config chooses the deployment and the credentials that belong to it.
package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"syscall"
	"time"

	"taskdeck/model"
	"taskdeck/model/session"
)

// Getenv reads one environment variable.
type Getenv func(name string) string

// Deployment is a root URL with the means to call it.
type Deployment struct {
	Identity model.Identity
	// Secret is nil if calls are anonymous, or if the proxy signs them.
	Secret *Secret
	// Proxy is set inside a task. Calls then go to the task's proxy, which signs them.
	Proxy model.RootURL
	// Notices tell the user why some credentials, or the deployment that a pasted link names, were not used.
	Notices []string
	// ProfileWithoutToken is the chosen profile if the keyring did not give its token. It is set even when Choose fails for that reason.
	ProfileWithoutToken session.Profile
}

// Secret is the part of credentials that must never be shown.
type Secret struct {
	AccessToken      string
	Certificate      string
	AuthorizedScopes []string
}

// Format hides the secret from every verb of package fmt.
func (Secret) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[secret]") }

// credentialSource is the root URL and credentials that one place gives, such as the environment.
type credentialSource struct {
	name    model.CredentialSource
	root    model.RootURL
	rootErr error // why the root URL is not valid
	// idKey, tokenKey and certificateKey are what that place calls the three values, for errors.
	idKey, tokenKey, certificateKey string
	clientID                        string
	secret                          Secret
}

func (s credentialSource) hasCredentials() bool {
	return s.clientID != "" || s.secret.AccessToken != ""
}

// setRoot parses the root URL, if there is one. place says where it was written, for the error.
func (s *credentialSource) setRoot(text, place string) {
	if model.Unquote(text) == "" {
		return
	}
	s.root, s.rootErr = model.ParseRootURL(text)
	if s.rootErr != nil {
		s.rootErr = fmt.Errorf("%s: %w", place, s.rootErr)
	}
}

func environment(getenv Getenv) credentialSource {
	s := credentialSource{
		name: model.FromEnvironment, idKey: "TASKCLUSTER_CLIENT_ID",
		tokenKey: "TASKCLUSTER_ACCESS_TOKEN", certificateKey: "TASKCLUSTER_CERTIFICATE",
	}
	s.setRoot(getenv("TASKCLUSTER_ROOT_URL"), "TASKCLUSTER_ROOT_URL")
	value := func(name string) string { return model.Unquote(getenv(name)) }
	s.clientID = value(s.idKey)
	s.secret = Secret{AccessToken: value(s.tokenKey), Certificate: value(s.certificateKey)}
	return s
}

// Choose picks a deployment and its credentials. The root URL comes from the first of these that has one: target.Profile, target.RootURL,
// the environment, a task's proxy, the default profile, taskcluster.yml. Only credentials that belong to that root URL are taken, and
// credentials from two sources are never mixed.
func Choose(getenv Getenv, keyring Keyring, target session.Target) (Deployment, error) {
	profiles := NewProfiles(getenv, keyring)
	if target.Profile != "" {
		return profiles.namedDeployment(target)
	}
	env := environment(getenv)
	root := target.RootURL
	if root == "" && env.rootErr != nil {
		return Deployment{}, env.rootErr
	}
	// Credentials in an environment that has no root URL may be sent to the --root-url, but never to the host of a pasted link.
	flagGivesMissingRoot := root != "" && !target.Linked && env.root == "" && env.rootErr == nil
	root = cmp.Or(root, env.root)
	envApplies := root != "" && (root == env.root || flagGivesMissingRoot)
	if envApplies && env.hasCredentials() {
		return env.deployment(root)
	}
	if proxy := getenv("TASKCLUSTER_PROXY_URL"); proxy != "" && root == env.root {
		proxyURL, err := model.ParseRootURL(proxy)
		if err != nil {
			return Deployment{}, fmt.Errorf("TASKCLUSTER_PROXY_URL: %w", err)
		}
		return Deployment{Identity: model.Identity{RootURL: cmp.Or(root, proxyURL), Source: model.FromProxy}, Proxy: proxyURL}, nil
	}
	return chooseFromFiles(profiles, env, root)
}

// chooseFromFiles looks for credentials in the profiles, and then in taskcluster.yml. root is empty if nothing has named a deployment yet.
func chooseFromFiles(profiles Profiles, env credentialSource, root model.RootURL) (Deployment, error) {
	stored, err := profiles.read()
	if root == "" && err != nil {
		return Deployment{}, err
	}
	// If the profiles or a profile's token cannot be read, the session is anonymous. Going on to taskcluster.yml could act as an unexpected client.
	if profile, ok := stored.forRoot(root); ok {
		d, _ := profiles.deployment(stored, profile) // the deployment's notice has the error
		return d, nil
	}
	if err != nil {
		return anonymous(root, err), nil
	}

	file, err := shellConfig(profiles.getenv)
	if root == "" && err != nil {
		return Deployment{}, err
	}
	root = cmp.Or(root, file.root)
	if root == "" {
		return Deployment{}, noDeployment()
	}
	if root == file.root && file.hasCredentials() {
		return file.deployment(root)
	}
	d := anonymous(root, err)
	for _, other := range []credentialSource{env, file} {
		if other.hasCredentials() {
			d.Notices = append(d.Notices, other.unusedNotice(root))
		}
	}
	return d, nil
}

// readConfigFile parses a file in the user's configuration directory. what names the file in errors. It returns the zero value
// if there is no such file.
func readConfigFile[T any](getenv Getenv, name, what string, parse func(path string, input io.Reader) (T, error)) (none T, err error) {
	path := filepath.Join(baseDir(getenv, "XDG_CONFIG_HOME", ".config"), name)
	// With no home, the path would be in the working directory, whose files need not be the user's own.
	if !filepath.IsAbs(path) {
		return none, nil
	}
	file, err := os.Open(path)
	if isAbsent(err) {
		return none, nil
	} else if err != nil {
		return none, fmt.Errorf("cannot read %s: %w", what, err)
	}
	defer file.Close()
	return parse(path, file)
}

func noDeployment() error {
	return model.Faultf(model.NoDeployment, "no deployment is set").Advise("Give --root-url, set TASKCLUSTER_ROOT_URL, or try --demo.")
}

// anonymous returns a deployment without credentials. If why is not nil, it becomes the notice.
func anonymous(root model.RootURL, why error) Deployment {
	d := Deployment{Identity: model.Identity{RootURL: root, Source: model.NoCredentials}}
	if why != nil {
		d.Notices = []string{"reading anonymously: " + why.Error()}
	}
	return d
}

// EnvironmentTakesPrecedence reports whether the environment has credentials for a deployment, which are then used in place of a stored profile's.
func EnvironmentTakesPrecedence(getenv Getenv, root model.RootURL) bool {
	env := environment(getenv)
	return env.hasCredentials() && env.root == root
}

func (s credentialSource) unusedNotice(root model.RootURL) string {
	whose := "the environment's credentials"
	if s.name == model.FromShellConfig {
		whose = "taskcluster.yml's credentials"
	}
	if s.root == "" {
		return fmt.Sprintf("reading %s anonymously: %s have no root URL beside them", root.Host(), whose)
	}
	return fmt.Sprintf("reading %s anonymously: %s belong to %s", root.Host(), whose, s.root)
}

var clientIDPattern = regexp.MustCompile(`^[A-Za-z0-9!@/:.+|_-]+$`)

// IsClientID reports whether text has the form of a client id.
func IsClientID(text string) bool { return clientIDPattern.MatchString(text) }

// deployment checks the form of the credentials, and pairs them with a root URL.
func (s credentialSource) deployment(root model.RootURL) (Deployment, error) {
	refuse := func(format string, keys ...any) (Deployment, error) {
		return Deployment{}, model.Faultf(model.BadCredentials, format, keys...).
			Advise("Correct it, or remove it and sign in with taskdeck login.").
			AdviseOnScreen("Correct it, or remove it and sign in.")
	}
	switch {
	case s.clientID == "":
		return refuse("%s is set without %s", s.tokenKey, s.idKey)
	case s.secret.AccessToken == "":
		return refuse("%s is set without %s", s.idKey, s.tokenKey)
	case !IsClientID(s.clientID):
		return refuse("%s has a character that no client id has", s.idKey)
	}
	d := Deployment{Identity: model.Identity{RootURL: root, ClientID: s.clientID, Source: s.name}, Secret: &s.secret}
	if s.secret.Certificate != "" {
		var certificate struct {
			Expiry int64 `json:"expiry"`
		}
		if err := json.Unmarshal([]byte(s.secret.Certificate), &certificate); err != nil || certificate.Expiry == 0 {
			return refuse("%s is not the JSON of a certificate", s.certificateKey)
		}
		d.Identity.Expires = time.UnixMilli(certificate.Expiry)
	}
	return d, nil
}

// StateDir is where taskdeck keeps what cannot be fetched again, or "" if the environment names no home.
func StateDir(getenv Getenv) string {
	return taskdeckDir(baseDir(getenv, "XDG_STATE_HOME", filepath.Join(".local", "state")))
}

// CacheDir is where taskdeck keeps what can be fetched again, or "" if the environment names no home.
func CacheDir(getenv Getenv) string { return taskdeckDir(baseDir(getenv, "XDG_CACHE_HOME", ".cache")) }

func taskdeckDir(base string) string {
	if base == "" {
		return ""
	}
	return filepath.Join(base, "taskdeck")
}

// baseDir is the directory that an XDG variable names, or else its default below the home, or else "".
func baseDir(getenv Getenv, variable, inHome string) string {
	if dir := getenv(variable); filepath.IsAbs(dir) {
		return dir
	}
	if home := cmp.Or(getenv("HOME"), getenv("USERPROFILE")); home != "" {
		return filepath.Join(home, inHome)
	}
	return ""
}

// isAbsent reports whether an error means that there is no such file. It is also true
// where the home is not a directory, as for services whose home is /dev/null.
func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}
