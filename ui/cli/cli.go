// Package cli is taskdeck's command line. With no command it starts the UI.
package cli

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

// Options are the process's arguments and streams, and its means to reach deployments.
type Options struct {
	Args           []string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Version        string
	Connect        session.Connector
	Accounts       session.Accounts
	Journal        session.Records
	ServeDemo      func(address, identity string) (session.DemoServer, error)
	// DemoIdentities has the default first.
	DemoIdentities []session.DemoIdentity
}

// exitCode is an error that has been reported already, and only sets the code.
type exitCode int

const (
	exitOK          exitCode = 0
	exitFailed      exitCode = 1
	exitUsage       exitCode = 2
	exitPartly      exitCode = 3
	exitNotAllowed  exitCode = 4
	exitInterrupted exitCode = 130
)

func (exitCode) Error() string { return "reported already" }

func verdictCode(verdict action.Verdict) exitCode {
	return map[action.Verdict]exitCode{
		action.Fulfilled: exitOK, action.PartlyDone: exitPartly, action.NotAllowed: exitNotAllowed, action.NotDone: exitFailed,
	}[verdict]
}

// program is one run of the command line.
type program struct {
	Options
	out, err *stream
	// started is true once the arguments have been accepted.
	started bool

	rootURL  string
	profile  string
	demo     string
	as       string
	readOnly bool
	json     bool
}

// Run runs one command line, and returns its exit code.
func Run(ctx context.Context, o Options) int {
	p := &program{Options: o, out: newStream(o.Stdout), err: newStream(o.Stderr)}
	root := p.rootCommand()
	root.SetArgs(shieldIDs(o.Args))
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		err = p.out.failure
	}
	return int(p.conclude(ctx, command, err))
}

func (p *program) conclude(ctx context.Context, command *cobra.Command, err error) exitCode {
	if code, reported := errors.AsType[exitCode](err); err == nil || reported {
		return code
	}
	if ctx.Err() != nil {
		return exitInterrupted
	}
	fault := model.AsFault(err)
	if !p.started {
		fault.Kind, fault.Advice = model.BadUsage, "See "+command.CommandPath()+" --help."
	}
	p.report(&fault)
	switch fault.Kind {
	case model.BadUsage, model.NoDeployment:
		return exitUsage
	case model.BadCredentials, model.MissingScopes:
		return exitNotAllowed
	default:
		return exitFailed
	}
}

// report prints an error as its cause and the next step.
func (p *program) report(err error) {
	fault := model.AsFault(err)
	p.err.print(text.Plain("taskdeck: " + fault.Cause))
	if fault.Advice != "" {
		p.err.print(text.Plain(fault.Advice))
	}
}

// shieldIDs keeps an id that begins with a dash from being read as flags, by
// putting before it a blank that reading a reference drops again.
func shieldIDs(args []string) []string {
	shielded := make([]string, len(args))
	for i, arg := range args {
		if shielded[i] = arg; strings.HasPrefix(arg, "-") && model.IsID(arg) {
			shielded[i] = " " + arg
		}
	}
	return shielded
}

func (p *program) rootCommand() *cobra.Command {
	var selecting selectFlags
	root := &cobra.Command{
		Use:   "taskdeck [REF...]",
		Short: "Cancel, rerun and schedule Taskcluster tasks, and see first what will happen",
		Long: `Cancel, rerun and schedule Taskcluster tasks, and see first what will happen.

With no command, taskdeck opens its UI. A REF is a task id, a group id, an
index path, or a Taskcluster, Treeherder or GitHub link; - reads a list of them
from standard input.

The deployment and credentials come from TASKCLUSTER_ROOT_URL,
TASKCLUSTER_CLIENT_ID and TASKCLUSTER_ACCESS_TOKEN, from a profile that
taskdeck login stored, or from taskcluster.yml.`,
		Example: `  taskdeck --demo
  taskdeck --project exciting-app/repo-a
  taskdeck https://tc.example.com/tasks/groups/GROUP`,
		Version: p.Version, Args: cobra.ArbitraryArgs, SilenceErrors: true, SilenceUsage: true,
		SuggestionsMinimumDistance: 2, ValidArgsFunction: cobra.NoFileCompletions,
		PersistentPreRunE: p.start,
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) > 0 {
				if _, err := model.ParseRef(args[0]); err != nil && len(args[0]) > 1 && len(command.SuggestionsFor(args[0])) > 0 {
					return model.Faultf(model.BadUsage, "unknown command %q", args[0]).Advise("Did you mean %s?", command.SuggestionsFor(args[0])[0])
				}
			}
			return p.runUI(command.Context(), args, selecting)
		},
	}
	root.SetIn(p.Stdin)
	root.SetOut(p.Stdout)
	root.SetErr(p.Stderr)
	root.SetVersionTemplate("taskdeck {{.Version}}\n")
	flags := root.PersistentFlags()
	flags.StringVar(&p.rootURL, "root-url", "", "the deployment's root `URL`")
	flags.StringVar(&p.profile, "profile", "", "use the stored sign-in of this `NAME`")
	flags.StringVar(&p.demo, "demo", "", "use a simulated deployment, as `WHO`: "+strings.Join(p.demoNames(), ", "))
	flags.Lookup("demo").NoOptDefVal = p.DemoIdentities[0].Name
	flags.BoolVar(&p.readOnly, "read-only", false, "preview actions, but never send one")
	flags.StringVar(&p.as, "as", "", "preview with the scopes of `ROLE`, and never send")
	complete(root, "as")
	flags.BoolVar(&p.json, "json", false, "print one JSON object")
	complete(root, "demo", p.demoNames()...)
	complete(root, "root-url")
	complete(root, "profile")
	selecting.register(root)
	root.AddCommand(p.groupsCommand(), p.tasksCommand(), p.whyCommand(), p.watchCommand(), p.usageCommand(), p.demoServerCommand())
	root.AddCommand(p.markCommands()...)
	root.AddCommand(p.logCommands()...)
	root.AddCommand(p.journalCommands()...)
	root.AddCommand(p.accessCommands()...)
	root.AddCommand(p.loginCommands()...)
	for _, verb := range model.AllVerbs() {
		root.AddCommand(p.changeCommand(verb))
	}
	return root
}

// start keeps an unset shell variable from falling back to another deployment, or from making a preview real.
func (p *program) start(command *cobra.Command, _ []string) error {
	p.started = true
	for _, name := range []string{"as", "demo", "profile", "root-url"} {
		if flag := command.Flags().Lookup(name); flag != nil && flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
			return model.Faultf(model.BadUsage, "--%s is empty", name).Advise("Give it a value, or leave it out.")
		}
	}
	return nil
}

func (p *program) demoNames() (names []string) {
	for _, who := range p.DemoIdentities {
		names = append(names, who.Name)
	}
	return names
}

// complete offers a flag's values to the shell, in place of file names.
func complete(command *cobra.Command, flag string, values ...string) {
	// It fails only for a flag that does not exist, which the completion test would show.
	_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

func (p *program) runUI(ctx context.Context, args []string, selecting selectFlags) error {
	selection, err := p.readSelection(args, selecting)
	if err != nil {
		return err
	}
	target, err := p.target(selection.refs)
	if err != nil {
		return err
	}
	// With references on standard input, the keys come from the terminal itself.
	input := p.Stdin
	if selection.usedStdin {
		input = nil
	}
	if p.json || !p.out.terminal || input != nil && !isTerminal(input) {
		return model.Faultf(model.BadUsage, "the UI needs a terminal").Advise("In a script, use a command such as taskdeck groups or taskdeck tasks REF.")
	}
	result, err := ui.Run(ctx, ui.Options{
		Connect: p.Connect, Accounts: p.Accounts, Target: target, DemoIdentities: p.DemoIdentities, Input: input, Output: p.Stdout,
		Refs: selection.refs, Projects: selection.projects, Filter: selection.filter,
	})
	// The screen is gone, so what was done stays in the scrollback.
	for _, report := range result.Reports {
		p.out.print(text.Concat(text.Plain(present.Capital(string(report.Verb))+": "), present.Tally(report.Verb, report.Steps)))
		if !report.Finished() && target.Demo == "" {
			p.out.print(resumeHint(report.ID))
		}
	}
	p.warn(result.Warning)
	if err == nil {
		err = ctx.Err()
	}
	return err
}

// target picks the deployment: --demo, --profile, --root-url, or a link's host. With none
// of them, the connector goes by the environment.
func (p *program) target(refs []model.Ref) (session.Target, error) {
	target := session.Target{Demo: p.demo, Profile: p.profile, ReadOnly: p.readOnly, As: p.as}
	linked, err := model.LinkedRoot(refs)
	switch {
	case err != nil:
	case p.demo != "" && p.rootURL != "":
		err = model.Faultf(model.BadUsage, "--demo and --root-url name two deployments").Advise("Give one of them.")
	case p.demo != "" && p.profile != "":
		err = model.Faultf(model.BadUsage, "--demo and --profile name two deployments").Advise("Give one of them.")
	case p.rootURL != "":
		target.RootURL, err = model.ParseRootURL(p.rootURL)
		if err == nil && p.profile == "" && linked != "" && linked != target.RootURL {
			p.note("looking on " + target.RootURL.Host() + " as --root-url says, though the link names " + linked.Host())
		}
	case p.demo == "":
		target.RootURL, target.Linked = linked, true
	}
	return target, err
}

// withSession runs a command's work on the deployment that its arguments name.
func (p *program) withSession(refs []model.Ref, work func(*session.Session) error) error {
	target, err := p.target(refs)
	if err != nil {
		return err
	}
	s, err := p.Connect(target)
	if err != nil {
		return err
	}
	for _, notice := range s.Notices() {
		p.note(notice)
	}
	defer func() { p.warn(s.Close()) }()
	return work(s)
}

func (p *program) note(words string) { p.err.print(text.Faint("taskdeck: " + words)) }

func (p *program) warn(err error) {
	if err != nil {
		p.note(err.Error())
	}
}
