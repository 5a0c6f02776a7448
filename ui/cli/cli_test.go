package cli_test

import (
	"bufio"
	"context"
	"io"
	"os"
	"strings"
	"testing"

	"taskdeck/client/sim/demo"
	"taskdeck/ui/cli"
)

func TestHelpAndVersionNeedNoDeployment(t *testing.T) {
	s := newShell(t)
	clear(s.env)
	equal(t, s.run(0, "--version").stdout, "taskdeck v1.2.3\n")
	s.run(0, "--help").prints("groups", "rerun", "--demo")
	s.run(0, "rerun", "--help").prints("--dry-run", "Exit codes", "--force[=GUARDS]", "(default 32)")
	s.run(0, "help", "journal", "show").prints("taskdeck journal show ID")
	s.run(2, "help", "bogus").complains("unknown command")
}

func TestShellCompletion(t *testing.T) {
	s := newShell(t)
	for _, name := range []string{"bash", "zsh", "fish", "powershell"} {
		s.run(0, "completion", name).prints("taskdeck", "__complete")
	}
	s.run(2, "completion", "csh").complains("unknown shell")
	// The last line is cobra's directive, where 4 means no file names.
	const noFiles = ":4\n"
	s.run(0, "__complete", "rer").prints("rerun")
	s.run(0, "__complete", "--demo=").prints("contributor", noFiles)
	s.run(0, "__complete", "rerun", "--force=").prints("succeeded", noFiles)
	s.run(0, "__complete", "tasks", "--filter", "").prints("state:", noFiles)
	s.run(0, "__complete", "tasks", "--project", "").prints(noFiles)
	s.run(0, "__complete", "priority", "").prints("highest", noFiles)
	s.run(0, "__complete", "scopes", "who", "").prints("retrigger", noFiles)
	equal(t, s.run(0, "__complete", "priority", "high", "").stdout, noFiles)
	s.run(0, "__complete", "cancel", "").prints(noFiles)
	equal(t, len(s.Calls()), 0)
}

func TestTheDemoUsesNeitherTheDeploymentNorTheHome(t *testing.T) {
	s := newShell(t)
	s.run(0, "--demo", "rerun", demo.MixedGroup, "--filter", "test-unit-2", "--yes", "--json").hasJSON(`{"counts": {"done": 1}}`)
	s.run(4, "--demo=outsider", "rerun", demo.MixedGroup, "--filter", "test-unit-2", "--yes")
	equal(t, len(s.Calls()), 0)
	if stored, err := os.ReadDir(s.env["HOME"]); err != nil || len(stored) > 0 {
		t.Errorf("the home has %v (%v)", stored, err)
	}
}

func TestDemoServer(t *testing.T) {
	s := newShell(t)
	ctx, interrupt := context.WithCancel(s.ctx)
	defer interrupt()
	printed, stdout := io.Pipe()
	o := s.options("demo-server", "--demo=contributor")
	o.Stdout, o.Stderr = stdout, io.Discard
	exited := make(chan int, 1)
	go func() {
		defer stdout.Close()
		exited <- cli.Run(ctx, o)
	}()
	// A certificate left from other credentials must be replaced too.
	s.env["TASKCLUSTER_CERTIFICATE"] = "left over"
	for lines := bufio.NewScanner(printed); s.env["TASKCLUSTER_CERTIFICATE"] != "" && lines.Scan(); {
		name, value, _ := strings.Cut(strings.TrimPrefix(lines.Text(), "export "), "=")
		s.env[name] = strings.Trim(value, "'")
	}
	who, _ := demo.Lookup("contributor")
	s.run(0, "whoami").prints(who.ClientID)
	s.run(3, "rerun", demo.MixedGroup, "--filter", "state:failed", "--yes", "--json").hasJSON(`{"counts": {"done": 3, "denied": 2}}`)
	s.run(1, "demo-server", "--addr", strings.TrimPrefix(s.env["TASKCLUSTER_ROOT_URL"], "http://")).complains("another port")
	interrupt()
	equal(t, <-exited, 0)
}
