package cli_test

import (
	"strings"
	"syscall"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/ui/cli"
)

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, syscall.ENOSPC }

// runOntoFullDisk runs a command whose writes to standard output all fail, and checks that it says so.
func (s *shell) runOntoFullDisk(code int, args ...string) {
	s.t.Helper()
	var stderr strings.Builder
	o := s.options(args...)
	o.Stdout, o.Stderr = fullDisk{}, &stderr
	if got := cli.Run(s.ctx, o); got != code {
		s.t.Errorf("taskdeck %q exited with %d, want %d\n%s", args, got, code, &stderr)
	}
	contains(s.t, stderr.String(), "cannot write the output")
}

func TestTheExitCodeFollowsWhatWasDoneThoughTheOutputIsLost(t *testing.T) {
	for _, format := range []string{"--json=false", "--json"} {
		t.Run(format, func(t *testing.T) {
			s := newShell(t)
			unit, deploy := s.add("unit", "app/test", sim.Failed), s.add("deploy", "app/deploy", sim.Failed)
			s.runOntoFullDisk(1, "tasks", group, format)
			s.runOntoFullDisk(1, "rerun", group, "--dry-run", format)
			s.runOntoFullDisk(4, "rerun", deploy, "--yes", format)
			s.runOntoFullDisk(3, "rerun", group, "--yes", format)
			s.runOntoFullDisk(0, "cancel", unit, "--yes", format)
			s.checkSent("rerunTask unit", "cancelTask unit")
			s.runOntoFullDisk(0, "pin", group, format)

			// The task is old and alone in its group, so that --until-green does not wait for other tasks to follow it.
			passed := s.AddTask(sim.Task{Name: "passed", ProjectID: "app/test", Created: anHourAgo, Runs: runs(sim.Completed)})
			s.runOntoFullDisk(0, "rerun", passed, "--until-green", "--yes", format)
			s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"auth:*", "queue:*"}})
			s.runOntoFullDisk(0, "retrigger", passed, "--yes", format)
			s.stdin = teamGrant
			s.runOntoFullDisk(1, "grant", "-", "--rules", "rfc99", format)
			s.runOntoFullDisk(0, "grant", "-", "--yes", format)
			equal(t, s.countChangingCalls(), 4)
		})
	}
}

func TestAResumeExitsByWhatItDidThoughTheOutputIsLost(t *testing.T) {
	s := newShell(t)
	build := s.add("build", "app/test", sim.Failed)
	s.AddTask(sim.Task{Name: "unit", GroupID: group, ProjectID: "app/test", Dependencies: []string{build}, Runs: runs(sim.Failed)})
	id := decode[string](t, s.run(3, "rerun", group, "--yes", "--json").object()["operationId"])
	if err := s.Finish(build, sim.Completed); err != nil {
		t.Fatal(err)
	}
	s.runOntoFullDisk(0, "journal", "resume", id, "--yes", "--json")
	s.checkSent("rerunTask build", "rerunTask unit")
}
