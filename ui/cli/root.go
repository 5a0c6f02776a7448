package cli

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

func newRootCommand(p *program) *cobra.Command {
	var selecting selectFlags
	root := &cobra.Command{
		Use:   "taskdeck [REF...]",
		Short: "Cancel, rerun and schedule Taskcluster tasks, and see first what will happen",
		Long: `Cancel, rerun and schedule Taskcluster tasks, and see first what will happen.

With no command, taskdeck opens its UI. A REF is a task id, a group id, an
index path, or a Taskcluster, Treeherder or GitHub link; - reads a list of them
from standard input. In a git checkout it may also be HEAD, a branch or a commit,
and the UI opens on that repository's groups.

The deployment and credentials come from TASKCLUSTER_ROOT_URL,
TASKCLUSTER_CLIENT_ID and TASKCLUSTER_ACCESS_TOKEN, from a profile that
taskdeck login stored, or from taskcluster.yml.`,
		Example: `  taskdeck --demo
  taskdeck --project exciting-app/repo-a
  taskdeck https://tc.example.com/tasks/groups/GROUP`,
		Version: p.Version, Args: cobra.ArbitraryArgs, SilenceErrors: true, SilenceUsage: true,
		SuggestionsMinimumDistance: 2,
		PersistentPreRunE:          p.beforeCommand,
		RunE: func(command *cobra.Command, args []string) error {
			if meant := misspeltCommand(p, command, args); meant != "" {
				return model.Faultf(model.BadUsage, "unknown command %q", args[0]).Advise("Did you mean %s?", meant)
			}
			return runUI(command.Context(), p, args, selecting)
		},
	}
	// The shell offers file names only for the few arguments that ask for them.
	root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	root.SetUsageFunc(printUsage)
	root.SetIn(p.in)
	root.SetOut(p.Stdout)
	root.SetErr(p.Stderr)
	root.SetVersionTemplate("taskdeck {{.Version}}\n")
	flags := root.PersistentFlags()
	flags.StringVar(&p.rootURL, "root-url", "", "the deployment's root `URL`")
	flags.StringVar(&p.profile, "profile", "", "use the stored sign-in of this `NAME`")
	flags.StringVar(&p.demo, "demo", "", "use a simulated deployment as the identity `WHO`, by default the first of: "+strings.Join(p.demoNames(), ", "))
	flags.Lookup("demo").NoOptDefVal = p.DemoIdentities[0].Name
	flags.BoolVar(&p.readOnly, "read-only", false, "preview actions, but never send one")
	flags.StringVar(&p.as, "as", "", "preview with the scopes of `ROLE` or of a client id, and send nothing")
	flags.BoolVar(&p.json, "json", false, "print JSON instead of text")
	completeFlag(root, "demo", p.demoNames()...)
	completeFlag(root, "root-url", string(model.FirefoxCI), string(model.CommunityTC))
	completeWith(root, "profile", func() []string { return profileNames(p.Accounts) })
	selecting.register(root)
	root.Flags().BoolP("version", "v", false, "print the version")
	addCommands(p, root)
	return root
}

// readingGroup is the id and title of a section of the help. Its commands change nothing on a deployment.
const readingGroup = "Reading"

func addCommands(p *program, root *cobra.Command) {
	addGroup := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, command := range commands {
			command.GroupID = title
		}
		root.AddCommand(commands...)
	}
	addGroup(readingGroup, newGroupsCommand(p), newTasksCommand(p), newWhyCommand(p), newHistoryCommand(p), newWatchCommand(p), newLogCommand(p), newGrepCommand(p),
		newArtifactsCommand(p), newTimelineCommand(p), newPoolsCommand(p),
		newDefinitionCommand(p), newActionsCommand(p), newUsageCommand(p), newMarkCommand(p, model.Pinned), newMarkCommand(p, model.Unmarked), newMarkCommand(p, model.Forgotten))
	changes := lists.Map(action.Verbs(), func(verb model.Verb) *cobra.Command { return newChangeCommand(p, verb) })
	addGroup("Changing tasks", append(changes, newActionCommand(p), newEditCommand(p), newCreateCommand(p), newShellCommand(p), newJournalCommand(p))...)
	addGroup("Access", newWhoamiCommand(p), newScopesCommand(p), newGrantCommand(p), newLoginCommand(p), newLogoutCommand(p), newProfilesCommand(p))
	addGroup("Other", newDemoServerCommand(p), newCompletionCommand(p))
	refuseUnknownTopics(root)
}

// beforeCommand notes what kind of command is about to run. It also refuses an empty flag for the deployment or the identity, as an unset
// shell variable gives. --root-url "" could select another deployment, and --as "" would send a change that was meant as a preview.
func (p *program) beforeCommand(command *cobra.Command, _ []string) error {
	p.argsAccepted = true
	p.isReadingCommand = command.GroupID == readingGroup
	if makesChanges(command) {
		p.tolerateLostOutput()
	}
	for _, name := range []string{"as", "demo", "profile", "root-url"} {
		if flag := command.Flags().Lookup(name); flag != nil && flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
			return model.Faultf(model.BadUsage, "--%s is empty", name).Advise("Give it a value, or leave it out.")
		}
	}
	return nil
}

func (p *program) demoNames() []string {
	return lists.Map(p.DemoIdentities, func(who session.DemoIdentity) string { return who.Name })
}

// misspeltCommand returns the command that a first argument resembles. It returns "" for a valid reference or a single character.
func misspeltCommand(p *program, root *cobra.Command, args []string) string {
	if len(args) == 0 || len(args[0]) <= 1 {
		return ""
	}
	if _, err := readArgument(p, args[0]); err == nil {
		return ""
	}
	// This is the first suggestion, if there is any.
	return cmp.Or(root.SuggestionsFor(args[0])...)
}

func runUI(ctx context.Context, p *program, args []string, selecting selectFlags) error {
	if p.appearance.err != nil {
		return p.appearance.err
	}
	selected, err := readSelection(p, args, selecting)
	if err != nil {
		return err
	}
	target, err := p.target(selected.refs)
	if err != nil {
		return err
	}
	// If standard input held the references, a nil input makes the UI read keys from the terminal itself.
	input := p.in
	if selected.usedStdin {
		input = nil
	}
	if p.json || !p.out.terminal || input != nil && !isTerminal(input) {
		return model.Faultf(model.BadUsage, "the UI needs a terminal").Advise("In a script, use a command such as taskdeck groups or taskdeck tasks REF.")
	}
	if p.out.dumb {
		return model.Faultf(model.BadUsage, "the UI cannot run here: TERM is dumb, so this terminal cannot move its cursor").
			Advise("Use another terminal, or a command such as taskdeck groups or taskdeck tasks REF.")
	}
	var workplace session.Workplace
	if p.Workplace != nil && target.Demo == "" {
		workplace = p.Workplace(ctx)
	}
	result, err := ui.Run(ctx, ui.Options{
		Workplace: workplace,
		Connect:   p.Connect, Accounts: p.Accounts, Target: target, DemoIdentities: p.DemoIdentities, Input: input, Output: p.Stdout,
		Refs: selected.refs, Projects: selected.projects, Filter: selected.filter, Keys: p.appearance.keys, Colours: p.appearance.colours, Mouse: p.appearance.mouse,
	})
	// The UI leaves nothing on the screen, so each operation's result is printed for the scrollback.
	for _, report := range result.Reports {
		p.out.print(text.Concat(text.Plain(present.Capitalize(string(report.Verb))+": "), present.Tally(report.Verb, report.Steps)))
		if !report.Finished() && target.Demo == "" {
			p.out.print(resumeHint(report.ID))
		}
	}
	p.warn(result.Warning)
	return cmp.Or(err, ctx.Err())
}
