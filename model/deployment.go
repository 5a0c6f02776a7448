package model

import (
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// RootURL names a deployment. It has a scheme, a lower-case host, no default port and no final slash, so that each deployment has one spelling.
type RootURL string

// ParseRootURL reads a root URL as people type it. A missing scheme is taken to be https, or http for a loopback address.
func ParseRootURL(text string) (RootURL, error) {
	text = Unquote(strings.Trim(Unquote(text), "<>"))
	hasScheme := strings.Contains(text, "://")
	full := text
	if !hasScheme {
		full = "https://" + text
	}
	refuse := func(why string) (RootURL, error) {
		// The message leaves out the text, because people paste addresses that hold passwords.
		return "", Faultf(BadUsage, "the root URL %s", why).Advise("Give one such as https://community-tc.services.mozilla.com.")
	}
	address, err := url.Parse(full)
	switch {
	case err != nil || !validHost(address) || !plainPath.MatchString(address.EscapedPath()) || strings.Contains(text, " "):
		return refuse("is not an address")
	case address.Scheme != "http" && address.Scheme != "https", brokenScheme.MatchString(text) && !hasScheme:
		return refuse("must begin with https:// or http://")
	case address.User != nil || address.RawQuery != "" || address.Fragment != "":
		return refuse("must have no user name, query or fragment")
	}
	if !hasScheme && isLoopback(address.Hostname()) {
		address.Scheme = "http"
	}
	return rootOf(address) + RootURL(strings.TrimRight(address.EscapedPath(), "/")), nil
}

var (
	hostName = regexp.MustCompile(`^[\pL\pN._-]+$`)
	// plainPath allows only characters that need no quoting, since a root URL is shown in commands and Markdown links.
	plainPath = regexp.MustCompile(`^[\w/.~%-]*$`)
	// brokenScheme matches a mistyped scheme such as "https:/", which would otherwise be read as a host named https.
	brokenScheme = regexp.MustCompile(`(?i)^https?:?/`)
)

// validHost reports whether a URL's host and port are usable. It is stricter than url.Parse, which lets through hosts that nothing can dial.
func validHost(u *url.URL) bool {
	if _, err := strconv.ParseUint(u.Port(), 10, 16); err != nil && u.Port() != "" {
		return false
	}
	if strings.HasPrefix(u.Host, "[") {
		addr, err := netip.ParseAddr(u.Hostname())
		return err == nil && addr.Zone() == ""
	}
	return hostName.MatchString(u.Hostname())
}

// rootOf returns a URL's scheme and lower-case host, with its port unless that is the default.
func rootOf(u *url.URL) RootURL {
	host := strings.TrimSuffix(strings.ToLower(u.Host), ":"+u.Port())
	port := u.Port()
	if isDefault := u.Scheme == "https" && port == "443" || u.Scheme == "http" && port == "80"; port != "" && !isDefault {
		host += ":" + port
	}
	return RootURL(u.Scheme + "://" + host)
}

func isLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

// Host is the root URL without its scheme.
func (r RootURL) Host() string {
	_, host, _ := strings.Cut(string(r), "://")
	return host
}

// TaskLink is the task's page in the web UI.
func (r RootURL) TaskLink(id TaskID) string { return string(r) + "/tasks/" + string(id) }

// GroupLink is the group's page in the web UI.
func (r RootURL) GroupLink(id GroupID) string { return string(r) + "/tasks/groups/" + string(id) }

// PoolLink is the page of a pool's workers in the web UI, or that of one worker if its GROUP/ID is given.
func (r RootURL) PoolLink(pool, worker string) string {
	provisioner, workerType, _ := strings.Cut(pool, "/")
	link := string(r) + "/provisioners/" + url.PathEscape(provisioner) + "/worker-types/" + url.PathEscape(workerType)
	if group, id, given := strings.Cut(worker, "/"); given {
		link += "/workers/" + url.PathEscape(group) + "/" + url.PathEscape(id)
	}
	return link
}

// ArtifactLink is where the queue serves an artifact.
func (r RootURL) ArtifactLink(id TaskID, run int, name string) string {
	return string(r) + "/api/queue/v1/task/" + string(id) + "/runs/" + strconv.Itoa(run) + "/artifacts/" + url.PathEscape(name)
}

// CredentialSource says where the credentials in use came from.
type CredentialSource string

// The places that credentials come from.
const (
	NoCredentials   CredentialSource = "none"
	FromEnvironment CredentialSource = "environment"
	FromShellConfig CredentialSource = "taskcluster.yml"
	FromProxy       CredentialSource = "proxy"
	FromDemo        CredentialSource = "demo"
)

// Identity says on which deployment taskdeck acts, and as whom. It holds no secret.
type Identity struct {
	RootURL RootURL
	// ClientID is empty when reading anonymously, and behind a task's proxy.
	ClientID string
	Source   CredentialSource
	// Expires is set for temporary credentials.
	Expires time.Time
	// Demo is the name of the simulated user whom --demo acts as. It is empty on a real deployment.
	Demo string
	// As is the role or client given with --as, without "assume:". Access is then judged by its scopes instead of ClientID's.
	As string
	// AsClient is true once As is known to be the id of a client, not of a role.
	AsClient bool
}

// Anonymous reports whether calls go unsigned.
func (i Identity) Anonymous() bool { return i.Source == NoCredentials }
