package sim_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcauth"

	"taskdeck/client/sim"
)

func (f *fixture) currentScopes(creds *tcclient.Credentials) []string {
	f.t.Helper()
	reply, err := f.auth(creds).CurrentScopes()
	f.check(err)
	return reply.Scopes
}

func TestBadCredentialsNeverFallBackToAnonymous(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.SetClient(sim.Client{ID: "old", AccessToken: "secret", Expires: time.Now().Add(-time.Second)})
	f.SetClient(sim.Client{ID: "off", AccessToken: "secret", Disabled: true})
	f.SetClient(sim.Client{ID: "plain", AccessToken: "secret"})
	id := f.AddTask(sim.Task{Name: "public"})
	for words, creds := range map[string]*tcclient.Credentials{
		"Bad mac":          {ClientID: "plain", AccessToken: "wrong"},
		"not found":        {ClientID: "nobody", AccessToken: "secret"},
		"has expired":      {ClientID: "old", AccessToken: "secret"},
		"is disabled":      {ClientID: "off", AccessToken: "secret"},
		"authorizedScopes": {ClientID: "plain", AccessToken: "secret", AuthorizedScopes: []string{"secrets:get:*"}},
		"not valid Hawk":   {},
	} {
		f.expect(answerOf(f.queue(creds).Status(id)), http.StatusUnauthorized, "AuthenticationFailed", words)
	}
}

func TestClockSkew(t *testing.T) {
	for skew, want := range map[time.Duration]int{
		14 * time.Minute: http.StatusOK, -14 * time.Minute: http.StatusOK,
		16 * time.Minute: http.StatusUnauthorized, -16 * time.Minute: http.StatusUnauthorized,
	} {
		now := time.Now().Add(skew)
		f := newFixture(t, sim.Options{Now: func() time.Time { return now }})
		got := answerOf(f.auth(f.root).CurrentScopes())
		if got.Status != want || strings.Contains(got.Message, "Stale timestamp") != (want != http.StatusOK) {
			t.Errorf("skew %v: status %d: %s", skew, got.Status, got.Message)
		}
		w := httptest.NewRecorder()
		f.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/api/auth/v1/ping", nil))
		if date := w.Header().Get("Date"); date != now.UTC().Format(http.TimeFormat) {
			t.Errorf("skew %v: Date is %q", skew, date)
		}
	}
}

func TestSignatureCoversTheRequest(t *testing.T) {
	f := newFixture(t, sim.Options{})
	for name, change := range map[string]func(*http.Request){
		"method": func(r *http.Request) { r.Method = http.MethodDelete },
		"path":   func(r *http.Request) { r.URL.Path += "2" },
		"query":  func(r *http.Request) { r.URL.RawQuery = "limit=1" },
		"host":   func(r *http.Request) { r.Host = "other.invalid" },
		"port":   func(r *http.Request) { r.Host += ":8443" },
	} {
		r := httptest.NewRequest(http.MethodGet, f.rootURL+"/api/auth/v1/roles/anonymous", nil)
		f.check(f.root.SignRequest(r))
		change(r)
		w := httptest.NewRecorder()
		f.ServeHTTP(w, r)
		if !strings.Contains(w.Body.String(), "Bad mac") {
			t.Errorf("changed %s: status %d", name, w.Code)
		}
	}
}

func TestAuthorizedScopesNarrowARequest(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.SetRole("anonymous", "auth:current-scopes")
	f.SetRole("team", "from-team")
	creds := f.credentials("user", "assume:team", "own:*")
	for _, c := range []struct{ authorized, gained []string }{
		{nil, []string{"assume:team", "from-team", "own:*"}},
		{[]string{}, nil},
		{[]string{"own:x"}, []string{"own:x"}},
		{[]string{"assume:team"}, []string{"assume:team", "from-team"}},
	} {
		creds.AuthorizedScopes = c.authorized
		want := append([]string{"assume:anonymous", "auth:current-scopes"}, c.gained...)
		slices.Sort(want)
		if diff := cmp.Diff(want, f.currentScopes(creds)); diff != "" {
			t.Errorf("authorizedScopes %#v:\n%s", c.authorized, diff)
		}
	}
}

func TestTemporaryCredentials(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{})
		issuer := f.credentials("issuer", "thing:*", "auth:create-client:temp/*")
		issue := func(name string, scopes ...string) *tcclient.Credentials {
			creds, err := issuer.CreateNamedTemporaryCredentials(name, time.Hour, scopes...)
			f.check(err)
			return creds
		}
		edited := func(edit func(*tcclient.Certificate)) *tcclient.Credentials {
			creds := issue("", "thing:a")
			cert, err := creds.Cert()
			f.check(err)
			edit(cert)
			text, err := json.Marshal(cert)
			f.check(err)
			creds.Certificate = string(text)
			return creds
		}
		refused := func(creds *tcclient.Credentials, words ...string) {
			t.Helper()
			got := answerOf(f.auth(creds).CurrentScopes())
			f.expect(got, http.StatusUnauthorized, words...)
		}

		unnamed, named := issue("", "thing:a"), issue("temp/one", "thing:a")
		for _, creds := range []*tcclient.Credentials{unnamed, named} {
			if held := f.currentScopes(creds); !slices.Contains(held, "thing:a") || slices.Contains(held, "thing:*") {
				t.Errorf("%s holds %v", creds.ClientID, held)
			}
		}
		refused(issue("", "other"), "certificate", "scopes")
		refused(issue("elsewhere/one", "thing:a"), "certificate", "auth:create-client:elsewhere/one")
		refused(issue("issuer", "thing:a"), "certificate.issuer")
		refused(edited(func(c *tcclient.Certificate) { c.Scopes = []string{"thing:b"} }), "certificate.signature")
		refused(edited(func(c *tcclient.Certificate) { c.Version = 2 }), "certificate.version")
		refused(edited(func(c *tcclient.Certificate) { c.Seed = "short" }), "certificate.seed")
		refused(edited(func(c *tcclient.Certificate) { c.Start += (6 * time.Minute).Milliseconds() }), "certificate.start")
		refused(edited(func(c *tcclient.Certificate) { c.Expiry += (31 * 24 * time.Hour).Milliseconds() }), "31 days")
		refused(&tcclient.Credentials{ClientID: "temp/one", AccessToken: "wrong", Certificate: named.Certificate}, "Bad mac")

		time.Sleep(64 * time.Minute)
		f.expect(answerOf(f.auth(named).CurrentScopes()), http.StatusOK)
		time.Sleep(2 * time.Minute)
		refused(named, "certificate.expiry")
	})
}

func TestRoleExpansion(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.SetRole("anonymous")
	f.SetRole("team:core", "assume:admin:app")
	f.SetRole("team:docs", "literal:<..>")
	f.SetRole("admin:*", "cancel:<..>/test")
	f.SetRole("loop:*", "assume:loop:<..>x")
	for given, want := range map[string]string{
		"assume:team:core":       "assume:admin:app assume:team:core cancel:app/test",
		"assume:team:docs":       "assume:team:docs literal:<..>",
		"assume:team:*":          "assume:admin:app assume:team:* cancel:app/test literal:<..>",
		"assume:team:cor":        "assume:team:cor",
		"assume:TEAM:CORE":       "assume:TEAM:CORE",
		"assume:admin:":          "assume:admin: cancel:/test",
		"assume:admin:a*":        "assume:admin:a* cancel:a*",
		"assume:adm*":            "assume:adm* cancel:*",
		"as*":                    "as* cancel:* literal:<..>",
		"* assume:team:core":     "*",
		"b a:b a:* a: a a:*x a!": "a a! a:* b",
	} {
		reply, err := f.auth(f.root).ExpandScopes(&tcauth.SetOfScopes{Scopes: strings.Fields(given)})
		f.check(err)
		if got := strings.Join(reply.Scopes, " "); got != want {
			t.Errorf("%s expands to %s, want %s", given, got, want)
		}
	}
	f.expect(answerOf(f.auth(f.root).ExpandScopes(&tcauth.SetOfScopes{Scopes: []string{"assume:loop:"}})), http.StatusOK)
}

func TestRolesOverTheAPI(t *testing.T) {
	f := newFixture(t, sim.Options{})
	root := f.auth(f.root)
	with := func(scopes ...string) *tcauth.CreateRoleRequest { return &tcauth.CreateRoleRequest{Scopes: scopes} }

	f.expect(answerOf(root.UpdateRole("team/a", with("x"))), http.StatusNotFound)
	f.expect(answerOf(root.CreateRole("team/a", with("wide:*", "assume:team/b"))), http.StatusOK)
	f.expect(answerOf(root.CreateRole("team/a", with("assume:team/b", "wide:*"))), http.StatusOK)
	f.expect(answerOf(root.CreateRole("team/a", with("other"))), http.StatusConflict)
	f.expect(answerOf(root.CreateRole("team/b", with("assume:team/a"))), http.StatusBadRequest, "cycle")
	f.expect(answerOf(root.CreateRole("p:*", with("<..>/<..>"))), http.StatusBadRequest)
	f.expect(answerOf(root.CreateRole("stars", with("a**"))), http.StatusBadRequest)

	editor := f.auth(f.credentials("editor", "auth:update-role:team/*", "auth:create-role:team/*"))
	f.expect(answerOf(editor.CreateRole("team/c", with("unheld"))), http.StatusForbidden, "unheld")
	f.expect(answerOf(editor.UpdateRole("team/a", with("unheld"))), http.StatusForbidden, "unheld")
	f.expect(answerOf(editor.UpdateRole("team/a", with("wide:narrower"))), http.StatusOK)

	page, err := f.auth(nil).ListRoles2("", "1")
	f.check(err)
	page, err = f.auth(nil).ListRoles2(page.ContinuationToken, "1")
	f.check(err)
	if diff := cmp.Diff([]string{"assume:team/a", "wide:narrower"}, page.Roles[0].ExpandedScopes); diff != "" || page.ContinuationToken != "" {
		t.Errorf("last page has token %q: %s", page.ContinuationToken, diff)
	}
	f.expect(answerOf(editor.Role("team/a")), http.StatusOK)
	f.check(root.DeleteRole("team/a"))
	f.expect(answerOf(editor.Role("team/a")), http.StatusNotFound)
}

func TestClientsOverTheAPI(t *testing.T) {
	f := newFixture(t, sim.Options{})
	root := f.auth(f.root)
	request := &tcauth.CreateClientRequest{Expires: tcclient.Time(time.Now().Add(time.Hour)), Scopes: []string{"thing"}}
	maker := f.auth(f.credentials("maker", "auth:create-client:*"))
	f.expect(answerOf(maker.CreateClient("github/1|user", request)), http.StatusForbidden, "thing")
	f.expect(answerOf(root.CreateClient("static/x", request)), http.StatusBadRequest)

	created, err := root.CreateClient("github/1|user", request)
	f.check(err)
	creds := &tcclient.Credentials{ClientID: created.ClientID, AccessToken: created.AccessToken}
	if held := f.currentScopes(creds); !slices.Contains(held, "thing") {
		t.Errorf("the new client holds %v", held)
	}
	f.expect(answerOf(root.CreateClient("github/1|user", request)), http.StatusConflict)
	if got := f.send(f.root, "GET auth/v1/clients/github%2F1%7Cuser", ""); got.Status != http.StatusOK || strings.Contains(got.Body, creds.AccessToken) {
		t.Errorf("reading the client: %+v", got)
	}
	f.check(root.DeleteClient("github/1|user"))
	f.expect(answerOf(f.auth(creds).CurrentScopes()), http.StatusUnauthorized, "not found")
}

func TestListRolesIsABareArray(t *testing.T) {
	f := newFixture(t, sim.Options{PageSize: 1})
	f.SetRole("team", "thing")
	roles, err := f.auth(nil).ListRoles()
	f.check(err)
	if len(*roles) != 2 || !slices.Equal((*roles)[1].ExpandedScopes, []string{"assume:team", "thing"}) {
		t.Errorf("listed %+v", *roles)
	}
	f.SetRole("anonymous")
	f.expect(answerOf(f.auth(nil).ListRoles()), http.StatusForbidden, "auth:list-roles")
}

func TestUpdatingARole(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.SetRole("team/a")
	root := f.auth(f.root)
	f.expect(answerOf(root.UpdateRole("team/a", &tcauth.CreateRoleRequest{Scopes: []string{"a", "a"}})), http.StatusBadRequest)
	f.expect(answerOf(root.UpdateRole("team/a", &tcauth.CreateRoleRequest{Scopes: []string{"assume:team/*"}})), http.StatusBadRequest, "cycle")
	f.expect(answerOf(root.UpdateRole("team/a", &tcauth.CreateRoleRequest{Scopes: []string{}, Description: strings.Repeat("x", 10241)})), http.StatusBadRequest)
	saved, err := root.UpdateRole("team/a", &tcauth.CreateRoleRequest{Scopes: []string{"b", "a"}})
	f.check(err)
	if !slices.Equal(saved.Scopes, []string{"b", "a"}) {
		t.Errorf("saved %v", saved.Scopes)
	}
	if last := f.Calls()[len(f.Calls())-1]; last.Method != "updateRole" || last.ID != "team/a" || !last.Changing {
		t.Errorf("logged %+v", last)
	}
}

func TestUpdatingAClientNeedsEveryScopeThatItDidNotList(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.SetClient(sim.Client{ID: "bot", Scopes: []string{"wide:*", "other"}})
	editor := f.auth(f.credentials("editor", "auth:update-client:*", "held"))
	with := func(scopes ...string) *tcauth.CreateClientRequest {
		return &tcauth.CreateClientRequest{Expires: tcclient.Time(time.Now().Add(time.Hour)), Scopes: scopes}
	}
	f.expect(answerOf(editor.UpdateClient("bot", with("wide:narrower"))), http.StatusForbidden, "wide:narrower")
	f.expect(answerOf(editor.UpdateClient("bot", with("wide:*", "held"))), http.StatusOK)
	f.expect(answerOf(editor.UpdateClient("nobody", with("held"))), http.StatusNotFound)
	f.expect(answerOf(editor.UpdateClient("static/bot", with("held"))), http.StatusBadRequest)
}
