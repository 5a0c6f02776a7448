package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/session"
)

const (
	siteA = "https://a.example"
	siteB = "https://b.example"

	envRoot  = "TASKCLUSTER_ROOT_URL=" + siteA + " "
	envCreds = "TASKCLUSTER_CLIENT_ID=env TASKCLUSTER_ACCESS_TOKEN=env-secret "
	envProxy = "TASKCLUSTER_PROXY_URL=http://taskcluster "

	fileCreds = "  clientId: file\n  accessToken: file-secret\n"
	fileA     = "config:\n  rootUrl: " + siteA + "\n" + fileCreds
	fileB     = "config:\n  rootUrl: " + siteB + "\n" + fileCreds
)

// getenvOf reads NAME=value pairs with spaces between them.
func getenvOf(pairs string) Getenv {
	env := map[string]string{}
	for pair := range strings.SplitSeq(pairs, " ") {
		name, value, _ := strings.Cut(pair, "=")
		env[name] = value
	}
	return func(name string) string { return env[name] }
}

// envWithHome makes an environment from NAME=value pairs, with a new home. Unless file is empty, it is written there as taskcluster.yml.
func envWithHome(t *testing.T, pairs, file string) Getenv {
	home, getenv := t.TempDir(), getenvOf(pairs)
	if file != "" {
		dir := filepath.Join(home, ".config")
		if err := errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(dir, "taskcluster.yml"), []byte(file), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return func(name string) string {
		if name == "HOME" {
			return home
		}
		return getenv(name)
	}
}

// describe returns "host source client token proxy", leaving out what is unset, or else
// the error. It also checks that printing d or err reveals no token.
func describe(t *testing.T, d Deployment, err error) string {
	t.Helper()
	if shown := fmt.Sprintf("%v %+v %#v", err, d, d); strings.Contains(shown, "-secret") {
		t.Errorf("a token is shown: %s", shown)
	}
	if err != nil {
		return "error: " + err.Error()
	}
	token := ""
	if d.Secret != nil {
		token = d.Secret.AccessToken
	}
	return strings.Join(strings.Fields(fmt.Sprintln(d.Identity.RootURL.Host(), d.Identity.Source, d.Identity.ClientID, token, d.Proxy)), " ")
}

func TestChoose(t *testing.T) {
	const asEnv, asFile = " environment env env-secret", " taskcluster.yml file file-secret"
	for _, c := range []struct {
		name, env, file string
		root            model.RootURL
		linked          bool
		want, notice    string
	}{
		{name: "nothing", want: "error: no deployment is set"},
		{name: "credentials name no deployment", env: envCreds, want: "error: no deployment is set"},
		{name: "environment alone", env: envRoot + envCreds, want: "a.example" + asEnv},
		{name: "file alone", file: fileB, want: "b.example" + asFile},
		{name: "environment's root beats the file's", env: envRoot, file: fileB, want: "a.example none", notice: "taskcluster.yml's credentials belong to " + siteB},
		{name: "environment's credentials beat the file's", env: envRoot + envCreds, file: fileA, want: "a.example" + asEnv},
		{name: "file's credentials for the environment's root", env: envRoot, file: fileA, want: "a.example" + asFile},
		{name: "another spelling of the root", env: "TASKCLUSTER_ROOT_URL=A.example:443/", file: fileA, want: "a.example" + asFile},
		{name: "flag beats the environment", env: envRoot + envCreds, root: siteB, want: "b.example none", notice: "environment's credentials belong to " + siteA},
		{name: "flag finds the file's credentials", env: envRoot + envCreds, file: fileB, root: siteB, want: "b.example" + asFile},
		{name: "plain http is another deployment", env: envRoot + envCreds, root: "http://a.example", want: "a.example none", notice: "belong to " + siteA},
		{name: "link to the environment's root", env: envRoot + envCreds, root: siteA, linked: true, want: "a.example" + asEnv},
		{name: "rootless credentials go to the flag", env: envCreds, root: siteB, want: "b.example" + asEnv},
		{name: "but not to a link", env: envCreds, root: siteB, linked: true, want: "b.example none", notice: "no root URL beside them"},
		{name: "nor to the file's root", env: envCreds, file: "config:\n  rootUrl: " + siteB, want: "b.example none", notice: "no root URL beside them"},
		{name: "nor past a bad root", env: envCreds + "TASKCLUSTER_ROOT_URL=ftp://x", root: siteB, want: "b.example none", notice: "no root URL beside them"},
		{name: "rootless file credentials go nowhere", file: "config:\n" + fileCreds, root: siteB, want: "b.example none", notice: "no root URL beside them"},
		{name: "sources are not mixed", env: envRoot + "TASKCLUSTER_CLIENT_ID=env", file: fileA, want: "error: TASKCLUSTER_CLIENT_ID is set without TASKCLUSTER_ACCESS_TOKEN"},
		{name: "token alone", env: envRoot + "TASKCLUSTER_ACCESS_TOKEN=env-secret", want: "error: TASKCLUSTER_ACCESS_TOKEN is set without TASKCLUSTER_CLIENT_ID"},
		{name: "quoted values", env: envRoot + "TASKCLUSTER_CLIENT_ID='env' TASKCLUSTER_ACCESS_TOKEN=\"env-secret\"\r", want: "a.example" + asEnv},
		{name: "bad client id", env: envRoot + envCreds + "TASKCLUSTER_CLIENT_ID=a\"b", want: "error: TASKCLUSTER_CLIENT_ID has a character that no client id has"},
		{name: "bad certificate", env: envRoot + envCreds + "TASKCLUSTER_CERTIFICATE=a-secret", want: "error: TASKCLUSTER_CERTIFICATE is not the JSON of a certificate"},
		{name: "bad root", env: "TASKCLUSTER_ROOT_URL=ftp://x", file: fileB, want: "error: TASKCLUSTER_ROOT_URL: the root URL must begin with https:// or http://"},
		{name: "proxy beats the file", env: envRoot + envProxy, file: fileA, want: "a.example proxy http://taskcluster"},
		{name: "proxy alone", env: envProxy, want: "taskcluster proxy http://taskcluster"},
		{name: "credentials beat the proxy", env: envRoot + envProxy + envCreds, want: "a.example" + asEnv},
		{name: "proxy serves only its deployment", env: envRoot + envProxy, root: siteB, want: "b.example none"},
		{name: "damaged file that is not needed", env: envRoot + envCreds, file: "[", want: "a.example" + asEnv},
		{name: "damaged file that may have credentials", env: envRoot, file: "[", want: "a.example none", notice: "is not YAML"},
	} {
		t.Run(c.name, func(t *testing.T) {
			d, err := Choose(envWithHome(t, c.env, c.file), nil, session.Target{RootURL: c.root, Linked: c.linked})
			if got := describe(t, d, err); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
			if notices := strings.Join(d.Notices, "\n"); !strings.Contains(notices, c.notice) || c.notice == "" && notices != "" {
				t.Errorf("notices are %q, want %q", notices, c.notice)
			}
		})
	}
}

func TestCertificateGivesTheExpiry(t *testing.T) {
	const certificate = `{"version":1,"scopes":["a"],"start":1,"expiry":1700000000000,"seed":"s","signature":"x"}`
	for name, getenv := range map[string]Getenv{
		"environment": envWithHome(t, envRoot+envCreds+"TASKCLUSTER_CERTIFICATE="+certificate, ""),
		"quoted":      envWithHome(t, "", fileA+"  certificate: '"+certificate+"'"),
		"pasted bare": envWithHome(t, "", fileA+"  certificate: "+certificate),
	} {
		d, err := Choose(getenv, nil, session.Target{})
		if err != nil || d.Secret.Certificate != certificate || !d.Identity.Expires.Equal(time.UnixMilli(1700000000000)) {
			t.Errorf("%s: got %+v, %v", name, d, err)
		}
	}
}

func TestStateDir(t *testing.T) {
	for env, want := range map[string]string{
		"XDG_STATE_HOME=/state HOME=/home/u":   "/state/taskdeck",
		"XDG_STATE_HOME=relative HOME=/home/u": "/home/u/.local/state/taskdeck",
		"":                                     "",
	} {
		if got := StateDir(getenvOf(env)); got != want {
			t.Errorf("%s: got %q, want %q", env, got, want)
		}
	}
}
