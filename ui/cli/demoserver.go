package cli

import (
	"cmp"
	"context"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/ui/internal/text"
)

func (p *program) demoServerCommand() *cobra.Command {
	var address string
	command := &cobra.Command{
		Use:   "demo-server",
		Short: "Serve the simulated deployment, and print its environment variables",
		Long: `Serve the simulated deployment until interrupted, and print the environment
variables that point taskdeck or any other Taskcluster client at it.
--demo=WHO picks whose credentials are printed.`,
		Example: "  taskdeck demo-server --addr 127.0.0.1:8080 --demo=core",
		Args:    cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error { return p.serveDemo(command.Context(), address) },
	}
	command.Flags().StringVar(&address, "addr", "127.0.0.1:0", "the loopback `ADDRESS` to listen on; port 0 picks a free one")
	complete(command, "addr")
	return command
}

type jsonDemoServer struct {
	RootURL     model.RootURL `json:"rootUrl"`
	ClientID    string        `json:"clientId"`
	AccessToken string        `json:"accessToken"`
}

func (p *program) serveDemo(ctx context.Context, address string) error {
	who := cmp.Or(p.demo, p.DemoIdentities[0].Name)
	server, err := p.ServeDemo(address, who)
	if err != nil {
		return err
	}
	defer server.Stop()
	if p.json {
		err = printJSON(p.out, jsonDemoServer{server.RootURL, server.ClientID, server.AccessToken})
	} else {
		// Empty values are printed too, so that real credentials in the shell are replaced.
		p.out.print(export("ROOT_URL", string(server.RootURL)), export("CLIENT_ID", server.ClientID),
			export("ACCESS_TOKEN", server.AccessToken), export("CERTIFICATE", ""))
	}
	if err = cmp.Or(err, p.out.failure); err != nil {
		return err
	}
	p.note("serving the demo, with the credentials of " + who + "; Ctrl-C stops it")
	<-ctx.Done()
	return nil
}

var shellSafe = regexp.MustCompile(`^[A-Za-z0-9_:/.@+-]*$`)

func export(name, value string) text.Line {
	if !shellSafe.MatchString(value) {
		value = "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
	}
	return text.Plain("export TASKCLUSTER_" + name + "=" + value)
}
