package ui

import (
	"net/http"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/client/sim"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screentest"
)

// network leads to a simulator, in memory.
type network struct{ *sim.Deployment }

func (n *network) RoundTrip(r *http.Request) (*http.Response, error) {
	return n.Transport().RoundTrip(r)
}

func keyOf(r rune) tea.KeyMsg {
	if r < ' ' || r == 0x7f {
		return tea.KeyMsg{Type: tea.KeyType(r)}
	}
	return tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}}
}

func connector(t testing.TB, n *network) session.Connector {
	return screentest.Connector(t, n.Deployment, n, "queue:*")
}
