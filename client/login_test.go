package client

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/session"
)

// beginLogin starts a sign-in that times out after wait. It also returns the callback address, to which the web UI would send the browser.
func beginLogin(t *testing.T, tc *sim.Deployment, wait time.Duration) (accounts, session.Login, string) {
	t.Parallel()
	env := map[string]string{"HOME": t.TempDir()}
	a := NewAccounts(Options{Getenv: func(name string) string { return env[name] }, Transport: inMemory(tc)}).(accounts)
	a.wait = wait
	login, err := a.Begin(session.LoginRequest{Target: session.Target{RootURL: testRoot}, Scopes: []string{"a:*", "b&c"}, Lifetime: time.Hour})
	must(t, err)
	link, err := url.Parse(login.Link())
	must(t, err)
	equal(t, "page", link.Host+link.Path, "127.0.0.1/auth/clients/create")
	equal(t, "asked for", append(link.Query()["scope"], link.Query().Get("expires")), []string{"a:*", "b&c", "60 minutes"})
	return a, login, link.Query().Get("callback_url")
}

func visit(t *testing.T, method, address string) int {
	request, err := http.NewRequestWithContext(t.Context(), method, address, nil)
	must(t, err)
	reply, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	must(t, err)
	defer reply.Body.Close()
	return reply.StatusCode
}

func profileCount(t *testing.T, a accounts) int {
	all, err := a.Profiles()
	must(t, err)
	return len(all)
}

func TestLoginAcceptsOneCallbackAtItsOwnAddress(t *testing.T) {
	const client = "ad|me+ci@example.com/taskdeck"
	tc := sim.New(sim.Options{})
	tc.SetClient(sim.Client{ID: client, AccessToken: testToken, Scopes: []string{"*"}})
	a, login, address := beginLogin(t, tc, time.Minute)
	query := "?clientId=" + client + "&accessToken=" + testToken
	equal(t, "no path", visit(t, http.MethodGet, address[:strings.LastIndex(address, "/")+1]+query), http.StatusNotFound)
	equal(t, "wrong path", visit(t, http.MethodGet, address+"x"+query), http.StatusNotFound)
	equal(t, "wrong method", visit(t, http.MethodPost, address+query), http.StatusNotFound)
	equal(t, "no token", visit(t, http.MethodGet, address+"?clientId=me"), http.StatusBadRequest)
	checkFault(t, login.Paste(address+"x"+query), model.BadUsage, "not the address")
	checkFault(t, login.Paste("%"+testToken), model.BadUsage, "not the address")
	equal(t, "the answer", visit(t, http.MethodGet, address+query), http.StatusOK)
	equal(t, "a second answer", visit(t, http.MethodGet, address+"?clientId=other&accessToken=other"), http.StatusBadRequest)
	done, err := login.Wait(t.Context())
	must(t, err)
	equal(t, "client", done.Profile.ClientID, client)
	equal(t, "profiles", profileCount(t, a), 1)
}

func TestLoginStoresNoWrongToken(t *testing.T) {
	a, login, address := beginLogin(t, newSimulator(sim.Options{}), time.Minute)
	must(t, login.Paste(" '"+strings.TrimPrefix(address, "http://")+"?clientId=me&accessToken=wrong-token'\r\n"))
	_, err := login.Wait(t.Context())
	checkFault(t, err, model.BadCredentials, "access token of me is wrong")
	equal(t, "profiles", profileCount(t, a), 0)
}

func TestLoginTimesOut(t *testing.T) {
	a, login, address := beginLogin(t, newSimulator(sim.Options{}), time.Millisecond)
	_, err := login.Wait(t.Context())
	checkFault(t, err, model.OtherFault, "did not answer in time")
	checkFault(t, login.Paste(address+"?clientId=me&accessToken="+testToken), model.BadUsage, "has ended")
	equal(t, "profiles", profileCount(t, a), 0)
}
