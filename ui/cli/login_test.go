package cli_test

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"strings"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/model/session"
	"taskdeck/ui/cli"
)

// paster plays a user who signs in over SSH. It receives standard error, and when the link appears it pastes a wrong line and then the right one.
type paster struct {
	shown  strings.Builder
	client string
	keys   io.Writer
	asked  url.Values
}

func (p *paster) Write(data []byte) (int, error) {
	for word := range strings.FieldsSeq(string(data)) {
		if link, err := url.Parse(word); err == nil && link.Query().Has("callback_url") {
			p.asked = link.Query()
			go fmt.Fprintf(p.keys, "\n%s\n%s?clientId=%s&accessToken=%[1]s\n", token, p.asked.Get("callback_url"), p.client)
		}
	}
	return p.shown.Write(data)
}

func (s *shell) login(args ...string) (result, url.Values) {
	s.t.Helper()
	stdin, keys := io.Pipe()
	defer keys.Close()
	var stdout strings.Builder
	user, o := &paster{keys: keys, client: cmp.Or(s.env["TASKCLUSTER_CLIENT_ID"], "tester")}, s.options(append([]string{"login", "--no-browser"}, args...)...)
	o.Stdin, o.Stdout, o.Stderr = stdin, &stdout, user
	if code := cli.Run(s.ctx, o); code != 0 || strings.Contains(stdout.String()+user.shown.String(), token) {
		s.t.Fatalf("login exited with %d, or showed the token:\n%s%s", code, &stdout, &user.shown)
	}
	return result{s.t, stdout.String(), user.shown.String()}, user.asked
}

func TestLoginActAndLogout(t *testing.T) {
	s := newShell(t)
	s.env = map[string]string{"HOME": s.env["HOME"]}
	r, asked := s.login("--root-url", s.url, "--profile", "work", "--json")
	r.hasJSON(`{"profile": "work", "rootUrl": "` + s.url + `", "clientId": "tester", "default": true, "keyring": false}`)
	contains(t, r.stdout, "queue:rerun-task-in-project:app/test")
	contains(t, r.stderr, "not the address of this sign-in", "profiles.json")
	equal(t, len(asked["scope"]), len(session.LoginScopes()))
	equal(t, asked.Get("expires"), "1440 minutes")

	s.run(0, "whoami", "--json").hasJSON(`{"clientId": "tester", "credentials": "profile"}`)
	s.run(0, "profiles").prints("work (default)", s.url, "expires in")
	s.run(0, "rerun", s.add("unit", "app/test", sim.Failed), "--yes", "--profile", "work")
	s.checkSent("rerunTask unit")
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Disabled: true})
	s.run(4, "whoami").complains("is disabled", "taskdeck login")

	s.run(0, "logout").prints("Forgot the profile work", "/auth/clients")
	s.run(0, "profiles", "--json").hasJSON(`{"profiles": []}`)
	s.run(1, "logout", "--root-url", s.url).complains("no sign-in")
}

func TestLoginAsksForWhatItIsTold(t *testing.T) {
	s := newShell(t)
	r, asked := s.login("--scope", "b:*", "--scope", "a:x,y", "--expires", "2h")
	equal(t, asked["scope"], []string{"a:x,y", "b:*"})
	equal(t, asked.Get("expires"), "120 minutes")
	contains(t, r.prints("Signed in", "as tester").stderr, "environment's credentials still come first")
	_, asked = s.login("--scope", "default", "--scope", "b:*")
	equal(t, len(asked["scope"]), len(session.LoginScopes())+1)
	equal(t, len(s.run(0, "profiles", "--json").column("profiles", "profile")), 1)
}

func TestLoginAsksForNoMoreScopesThanTheWebUIReads(t *testing.T) {
	s := newShell(t)
	args := []string{"--scope=default", "--scope=a:1", "--scope=a:2"}
	_, asked := s.login(args...)
	equal(t, len(asked["scope"]), 20)
	s.run(2, append([]string{"login", "--no-browser", "--scope=a:3"}, args...)...).complains("20 scopes at most, and these are 21", "star")
	_, asked = s.login(append(args, "--scope=a:3", "--scope=a:*")...)
	equal(t, len(asked["scope"]), 19)
}

func TestLoginBadInput(t *testing.T) {
	s := newShell(t)
	for _, expires := range []string{"0h", "-1d", "5", "1y", "53w", "9999w", "soon"} {
		s.run(2, "login", "--no-browser", "--expires="+expires).complains("not a time")
	}
	for _, asked := range []string{"", "a\x1bb", "é"} {
		s.run(2, "login", "--no-browser", "--scope", asked).complains("not a scope")
	}
	s.run(2, "login", "--no-browser", "--profile", "a b").complains("cannot name a profile")
	s.run(2, "login", "--no-browser", "--demo").complains("no sign-in")
	s.run(2, "whoami", "--demo", "--profile", "work").complains("two deployments")
	s.run(2, "whoami", "--profile", "work").complains("no profile", "taskdeck login")
	s.run(2, "logout", "--profile", "work").complains("no profile")
	delete(s.env, "TASKCLUSTER_ROOT_URL")
	s.run(2, "login", "--no-browser").complains("no deployment")
}

func TestADenialSuggestsSigningInAgainOnlyForAProfile(t *testing.T) {
	s := newShell(t)
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"auth:get-role:*"}})
	s.login("--profile", "work")
	s.stdin = teamGrant
	widen := "taskdeck login --root-url " + s.url + " --scope default --scope SCOPE"
	for _, args := range [][]string{{"rerun", s.add("unit", "app/test", sim.Failed), "--dry-run"}, {"grant", "-", "--dry-run"}} {
		s.run(4, append(args, "--profile", "work")...).prints(widen)
		equal(t, strings.Contains(s.run(4, args...).stdout, "taskdeck login"), false)
	}
}

func TestProfilesAreCompleted(t *testing.T) {
	s := newShell(t)
	s.login("--profile", "work")
	s.run(0, "__complete", "whoami", "--profile", "").prints("work\t127.0.0.1")
}

func TestARequestFromASignInIsForItsAccount(t *testing.T) {
	s := newShell(t)
	s.env["TASKCLUSTER_CLIENT_ID"] = "github/7|ann/taskdeck-abcdef"
	s.SetClient(sim.Client{ID: s.env["TASKCLUSTER_CLIENT_ID"], AccessToken: token})
	s.login("--profile", "work")
	args := []string{"scopes", "request", "rerun", s.add("unit", "app/test", sim.Failed), "--json"}
	r := s.run(0, append(args, "--profile", "work")...).hasJSON(`{"roles": [{"roleId": "login-identity:github/7|ann"}], "clients": []}`)
	contains(t, r.stderr, "widen your sign-in: taskdeck login --root-url "+s.url, "once it is granted")
	equal(t, s.run(0, args...).hasJSON(`{"roles": []}`).stderr, "")
}
