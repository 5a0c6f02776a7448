package cli_test

import (
	"context"
	"encoding/json"
	"io"
	"testing"
	"time"

	"taskdeck/ui/cli"
)

func TestDemoServerWithADelayAndALargeGroup(t *testing.T) {
	const delay = 50 * time.Millisecond
	s := newShell(t)
	ctx, interrupt := context.WithCancel(s.ctx)
	defer interrupt()
	printed, stdout := io.Pipe()
	o := s.options("demo-server", "--json", "--delay", delay.String(), "--tasks", "120")
	o.Stdout, o.Stderr = stdout, io.Discard
	exited := make(chan int, 1)
	go func() {
		defer stdout.Close()
		exited <- cli.Run(ctx, o)
	}()
	var server struct{ RootURL, ClientID, AccessToken, TaskGroupID string }
	equal(t, json.NewDecoder(printed).Decode(&server), nil)
	go func() { _, _ = io.Copy(io.Discard, printed) }()
	s.env["TASKCLUSTER_ROOT_URL"], s.env["TASKCLUSTER_CLIENT_ID"], s.env["TASKCLUSTER_ACCESS_TOKEN"] = server.RootURL, server.ClientID, server.AccessToken

	began := time.Now()
	s.run(0, "whoami")
	equal(t, time.Since(began) >= delay, true)
	var listed struct{ Tasks []struct{ ProjectID string } }
	equal(t, json.Unmarshal([]byte(s.run(0, "tasks", server.TaskGroupID, "--json").stdout), &listed), nil)
	equal(t, len(listed.Tasks), 120)
	equal(t, listed.Tasks[0].ProjectID, "exciting-app/repo-a/test")
	interrupt()
	equal(t, <-exited, 0)
}

func TestDemoServerLimits(t *testing.T) {
	s := newShell(t)
	for _, flag := range [][2]string{{"--delay", "-1s"}, {"--delay", "61s"}, {"--delay", "100"}, {"--tasks", "-1"}, {"--tasks", "100001"}} {
		s.run(2, "demo-server", flag[0], flag[1]).complains(flag[0])
	}
}
