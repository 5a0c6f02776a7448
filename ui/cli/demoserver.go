package cli

import (
	"cmp"
	"context"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/ui/internal/text"
)

const (
	maxDemoDelay = time.Minute
	// maxDemoTasks bounds memory, as the simulator holds each task's whole definition.
	maxDemoTasks = 100_000
)

type demoServerOptions struct {
	address string
	delay   time.Duration
	tasks   int
}

func newDemoServerCommand(p *program) *cobra.Command {
	var o demoServerOptions
	command := &cobra.Command{
		Use:   "demo-server",
		Short: "Serve the simulated deployment, and print its environment variables",
		Long: `Serve the simulated deployment until interrupted, and print the environment
variables that point taskdeck or any other Taskcluster client at it.
--demo=WHO picks whose credentials are printed.`,
		Example: "  taskdeck demo-server --addr 127.0.0.1:8080 --demo=core\n  taskdeck demo-server --delay 100ms --tasks 10000",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return runDemoServer(command.Context(), p, o) },
	}
	command.Flags().StringVar(&o.address, "addr", "127.0.0.1:0", "the loopback `ADDRESS` to listen on; port 0 picks a free one")
	command.Flags().DurationVar(&o.delay, "delay", 0, "delay every request by this `DURATION`, such as 100ms")
	command.Flags().IntVar(&o.tasks, "tasks", 0, "add a group of `N` tasks of real size, up to 100000")
	return command
}

type jsonDemoServer struct {
	RootURL     model.RootURL `json:"rootUrl"`
	ClientID    string        `json:"clientId"`
	AccessToken string        `json:"accessToken"`
	Group       model.GroupID `json:"taskGroupId,omitempty"`
}

func runDemoServer(ctx context.Context, p *program, o demoServerOptions) error {
	if o.delay < 0 || o.delay > maxDemoDelay {
		return model.Faultf(model.BadUsage, "--delay %v is not from 0 to a minute", o.delay).Advise("Give one such as 100ms.")
	}
	if o.tasks < 0 || o.tasks > maxDemoTasks {
		return model.Faultf(model.BadUsage, "--tasks %d is not from 0 to %d", o.tasks, maxDemoTasks).Advise("Give a count such as 10000.")
	}
	identity := cmp.Or(p.demo, p.DemoIdentities[0].Name)
	server, err := p.ServeDemo(o.address, identity)
	if err != nil {
		return err
	}
	defer server.Stop()
	server.SetDelay(o.delay)
	var group model.GroupID
	if o.tasks > 0 {
		group = server.AddGroup(o.tasks)
	}
	// Empty values are printed too, so that running these commands replaces any real credentials in the user's shell.
	err = p.show(jsonDemoServer{server.RootURL, server.ClientID, server.AccessToken, group},
		exportCommand("ROOT_URL", string(server.RootURL)), exportCommand("CLIENT_ID", server.ClientID), exportCommand("ACCESS_TOKEN", server.AccessToken), exportCommand("CERTIFICATE", ""))
	if err := cmp.Or(err, p.out.writeErr); err != nil {
		return err
	}
	if group != "" {
		p.note("the group of " + model.Count(o.tasks, "task") + " is " + string(group))
	}
	p.note("serving the demo, with the credentials of " + identity + "; Ctrl-C stops it")
	<-ctx.Done()
	return nil
}

// shellSafe matches a value that needs no quotes in a shell.
var shellSafe = regexp.MustCompile(`^[A-Za-z0-9_:/.@+-]*$`)

// exportCommand returns the shell command that sets the variable TASKCLUSTER_name.
func exportCommand(name, value string) text.Line {
	if !shellSafe.MatchString(value) {
		value = "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
	}
	return text.Plain("export TASKCLUSTER_" + name + "=" + value)
}
