package ui

import (
	"net/http"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model/session"
)

// network leads to a simulator, in memory.
type network struct{ *sim.Deployment }

func (n *network) RoundTrip(r *http.Request) (*http.Response, error) {
	return n.Transport().RoundTrip(r)
}

func connector(t testing.TB, n *network) session.Connector { return connectorThrough(t, n, n) }

func connectorThrough(t testing.TB, n *network, transport http.RoundTripper) session.Connector {
	who := sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: []string{"queue:*"}}
	n.SetClient(who)
	env := map[string]string{
		"TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "XDG_STATE_HOME": t.TempDir(), "XDG_CACHE_HOME": t.TempDir(),
		"TASKCLUSTER_CLIENT_ID": who.ID, "TASKCLUSTER_ACCESS_TOKEN": who.AccessToken,
	}
	return client.NewConnector(client.Options{Getenv: func(name string) string { return env[name] }, Transport: transport})
}

func keyOf(r rune) tea.KeyMsg {
	if r < ' ' || r == 0x7f {
		return tea.KeyMsg{Type: tea.KeyType(r)}
	}
	return tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}}
}
