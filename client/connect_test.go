package client

import (
	"net/http"
	"os"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
)

func TestReadOnFallsBackToAnonymousUntilTheCredentialsWork(t *testing.T) {
	for name, scopes := range map[string][]string{"scopes can be read": {"auth:current-scopes"}, "scopes cannot be read": nil} {
		t.Run(name, func(t *testing.T) {
			tc := newSimulator(sim.Options{})
			tc.SetRole("anonymous", "queue:get-task:*")
			tc.SetClient(sim.Client{ID: "me", AccessToken: testToken, Disabled: true})
			s := connect(t, inMemory(tc), session.Target{ReadOn: true}, nil)
			signers := func() (all []string) {
				before := len(tc.Calls())
				_, err := s.Definition(t.Context(), someTask)
				must(t, err)
				for _, call := range tc.Calls()[before:] {
					all = append(all, call.ClientID)
				}
				return all
			}
			equal(t, "signers of the first read", signers(), []string{"me", ""})
			equal(t, "signers of the next", signers(), []string{""})
			checkFault(t, s.Holdings().Problem, model.BadCredentials, "is disabled")
			_, err := s.Artifacts(t.Context(), someTask, 0)
			checkFault(t, err, model.BadCredentials, "is disabled")
			_, err = s.ReadHoldings(t.Context())
			checkFault(t, err, model.BadCredentials, "is disabled")

			tc.SetClient(sim.Client{ID: "me", AccessToken: testToken, Scopes: scopes})
			_, err = s.ReadHoldings(t.Context())
			must(t, err)
			equal(t, "signers after recovery", signers(), []string{"me"})
			equal(t, "scopes known", s.Holdings().Known, scopes != nil)
		})
	}
}

func TestRefusedCredentialsEndAReadWithoutReadOn(t *testing.T) {
	tc := newSimulator(sim.Options{})
	s := connect(t, inMemory(tc), session.Target{}, map[string]string{"TASKCLUSTER_ACCESS_TOKEN": "wrong"})
	_, err := s.Definition(t.Context(), someTask)
	checkFault(t, err, model.BadCredentials, "access token of me is wrong")
	equal(t, "requests", len(tc.Calls()), 1)
}

func TestReadOnlySessionCannotSend(t *testing.T) {
	tc := newSimulator(sim.Options{})
	s := connect(t, inMemory(tc), session.Target{ReadOnly: true}, nil)
	preview, err := s.Preview(t.Context(), model.Rerun, session.Choice{Groups: []model.GroupID{someTask.AsGroup()}})
	must(t, err)
	equal(t, "calls planned", preview.Calls(), 1)
	_, err = preview.Start(t.Context(), session.StartOptions{})
	checkFault(t, err, model.BadUsage, "--read-only")
	equal(t, "changed", slices.ContainsFunc(tc.Calls(), func(c sim.Call) bool { return c.Changing }), false)
}

func TestProxyTakesUnsignedCalls(t *testing.T) {
	tc, root := newSimulator(sim.Options{}), &countingHandler{Handler: http.NotFoundHandler()}
	rootURL := startServer(t, root)
	s := connect(t, nil, session.Target{}, map[string]string{
		"TASKCLUSTER_ROOT_URL": rootURL, "TASKCLUSTER_PROXY_URL": startServer(t, tc),
		"TASKCLUSTER_CLIENT_ID": "", "TASKCLUSTER_ACCESS_TOKEN": "",
	})
	_, err := s.Definition(t.Context(), someTask)
	must(t, err)
	equal(t, "identity", s.Identity(), model.Identity{RootURL: model.RootURL(rootURL), Source: model.FromProxy})
	equal(t, "signer", tc.Calls()[0].ClientID, "")
	equal(t, "requests past the proxy", root.count(), 0)
}

func TestDemoLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	s, err := NewConnector(Options{Getenv: func(string) string { return dir }})(session.Target{Demo: "developer"})
	must(t, err)
	_, err = s.Store.List(t.Context(), "bjMxYcAPRaSzzMh1uizz-A", feed.ListOptions{})
	must(t, err)
	must(t, s.Close())
	left, err := os.ReadDir(dir)
	must(t, err)
	equal(t, "files left", len(left), 0)
}

func TestDemoBadInput(t *testing.T) {
	_, err := ServeDemo("127.0.0.1:0", "nobody")
	checkFault(t, err, model.BadUsage, `no identity "nobody"`)
	for _, address := range []string{"", "8080", "127.0.0.1", "127.0.0.1:http", "127.0.0.1:99999"} {
		_, err := ServeDemo(address, "developer")
		checkFault(t, err, model.BadUsage, "not a loopback address with a port")
	}
}
