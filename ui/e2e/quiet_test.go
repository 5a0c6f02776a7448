//go:build unix

package e2e

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
)

// onSilent makes a user whose deployment accepts every request and answers none.
func onSilent(t testing.TB) *user {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // or the server would not see the caller leave
		<-r.Context().Done()
	}))
	t.Cleanup(server.Close)
	return newUser(t).setenv("TASKCLUSTER_ROOT_URL="+server.URL, "TASKCLUSTER_CLIENT_ID=tester", "TASKCLUSTER_ACCESS_TOKEN=the-token-of-the-tester")
}

func TestTheUIDrawsAndTakesKeysBeforeAnyReply(t *testing.T) {
	u := onSilent(t)
	u.start().see("Looking for groups").press("?").see("Help", "Rerun", "not now: no row is chosen").quit()
	u.start(group).see("Looking it up").press(esc).see("Looking for groups").quit()
}
