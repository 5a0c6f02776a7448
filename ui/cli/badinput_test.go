package cli_test

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

func TestWrongUsage(t *testing.T) {
	s := newShell(t)
	for _, c := range []struct {
		args []string
		says string
	}{
		{[]string{"rerun"}, "give a task id"},
		{[]string{"rerum"}, "Did you mean rerun?"},
		{[]string{"tasks", group, "--nope"}, "--help"},
		{[]string{"tasks", group[:21]}, "22 characters"},
		{[]string{"tasks", "\x1b[2J\n\n"}, "not a task id"},
		{[]string{"tasks", s.url + "/hooks"}, "names no task"},
		{[]string{"tasks", group, "--filter", "state:faild"}, "failed"},
		{[]string{"tasks", group, "--filter", "stat:failed"}, "state"},
		{[]string{"cancel", group, "--yes", "--filter", ""}, "--filter"},
		{[]string{"cancel", group, "--yes", "--project", ""}, "--project"},
		{[]string{"cancel", group, "--yes", "--concurrency", "0"}, "--concurrency"},
		{[]string{"whoami", "--demo=nobody"}, "developer"},
		{[]string{"groups", "--demo", "core"}, "--demo=core"},
		{[]string{"whoami", "--demo", "--root-url", s.url}, "two deployments"},
		{[]string{"whoami", "--root-url", "ftp://127.0.0.1"}, "root URL"},
		{[]string{"demo-server", "--addr", "127.0.0.1"}, "port"},
	} {
		s.run(2, c.args...).complains(c.says)
	}
	equal(t, len(s.Calls()), 0)
	delete(s.env, "TASKCLUSTER_ROOT_URL")
	s.run(2, "groups").complains("TASKCLUSTER_ROOT_URL")
}

func TestUnknownReferences(t *testing.T) {
	s := newShell(t)
	id := sim.ID("unknown")
	for ref, name := range map[string]string{
		id: id, s.url + "/tasks/" + id: id, s.url + "/tasks/groups/" + id: id, "project.app.unknown": "project.app.unknown",
	} {
		s.run(1, "tasks", ref).complains(name, "Check")
		s.run(1, "rerun", ref, "--yes", "--json").complains(name, "Check")
	}
}

func TestBadDeploymentsAndCredentials(t *testing.T) {
	answering := func(status int, contentType, body string) func(*shell) {
		return func(s *shell) {
			s.serve(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Type", contentType)
				w.WriteHeader(status)
				_, _ = io.WriteString(w, body)
			}))
		}
	}
	for name, c := range map[string]struct {
		arrange     func(*shell)
		code        int
		cause, next string
	}{
		"a closed port": {func(s *shell) { s.env["TASKCLUSTER_ROOT_URL"] = closedPort(s.t) }, 1, "cannot reach", "root URL"},
		"a redirect":    {func(s *shell) { s.serve(http.RedirectHandler(s.url, http.StatusFound)) }, 1, "redirects", "root URL"},
		"a web page":    {answering(http.StatusOK, "text/html", "<html>\n{}\n</html>"), 1, "does not answer as a Taskcluster", "root URL"},
		"a hostile refusal": {answering(http.StatusUnauthorized, "application/json",
			`{"code": "AuthenticationFailed", "message": "no\u001b[2J `+token+` {\"a\": 1}\nmore\nmore"}`), 4, "refused the credentials", "Sign in"},
		"a wrong token":     {func(s *shell) { s.env["TASKCLUSTER_ACCESS_TOKEN"] = "a-token-that-is-wrong" }, 4, "is wrong", "Sign in"},
		"an unknown client": {func(s *shell) { s.env["TASKCLUSTER_CLIENT_ID"] = "stranger" }, 4, "no client stranger", "Sign in"},
		"expired credentials": {func(s *shell) {
			s.SetClient(sim.Client{ID: "tester", AccessToken: token, Expires: time.Now().Add(-time.Hour)})
		}, 4, "expired", "Sign in"},
		"a skewed clock": {func(s *shell) {
			s.simulate(sim.Options{Now: func() time.Time { return time.Now().Add(time.Hour) }})
		}, 4, "clock", "Set the clock"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newShell(t)
			c.arrange(s)
			id := s.add("unit", "app/test", sim.Failed)
			for _, command := range []string{"whoami", "groups", "tasks " + group, "rerun --yes --json " + id} {
				s.run(c.code, strings.Fields(command)...).complains(c.cause, c.next)
			}
			s.checkSent()
		})
	}
}

// closedPort returns a URL at which nothing listens: the client's end of an open connection.
// Unlike a closed server's port, it cannot be taken by another test's server.
func closedPort(t *testing.T) string {
	server := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(server.Close)
	connection, err := net.Dial("tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { connection.Close() })
	return "http://" + connection.LocalAddr().String()
}
