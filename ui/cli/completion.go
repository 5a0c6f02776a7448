package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
)

func newCompletionCommand(p *program) *cobra.Command {
	shells := []string{"bash", "zsh", "fish", "powershell"}
	return &cobra.Command{
		Use: "completion SHELL", Short: "Print the script that completes commands and flags in a shell",
		Long: `Print the script that completes commands and flags in a shell.

SHELL is bash, zsh, fish or powershell. Bash needs its bash-completion package.
Completing never calls a deployment.`,
		Example: `  source <(taskdeck completion bash)
  taskdeck completion fish > taskdeck.fish`,
		ValidArgsFunction: completeFirst(shells), Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			const withDescriptions = true
			switch root := command.Root(); args[0] {
			case "bash":
				return root.GenBashCompletionV2(p.Stdout, withDescriptions)
			case "zsh":
				return root.GenZshCompletion(p.Stdout)
			case "fish":
				return root.GenFishCompletion(p.Stdout, withDescriptions)
			case "powershell":
				return root.GenPowerShellCompletionWithDesc(p.Stdout)
			}
			return model.Faultf(model.BadUsage, "unknown shell %q", model.Abridge(args[0])).Advise("Choose from %s.", strings.Join(shells, ", "))
		},
	}
}

// completeFlag offers a flag's values to the shell.
func completeFlag[T ~string](command *cobra.Command, flag string, values ...T) {
	completeWith(command, flag, func() []string { return asStrings(values) })
}

// completeWith is like completeFlag, for values that must be looked up. It calls values only when the shell asks.
func completeWith(command *cobra.Command, flag string, values func() []string) {
	// Registering fails only for a flag that does not exist, or that has a completion already.
	_ = command.RegisterFlagCompletionFunc(flag, func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
		return values(), cobra.ShellCompDirectiveNoFileComp
	})
}

// completeFiles leaves it to the shell to offer file names.
var completeFiles = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)

// completeFirst offers the values of a command's first argument, and nothing for later arguments.
func completeFirst[T ~string](values []T) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return asStrings(values), cobra.ShellCompDirectiveNoFileComp
	}
}

func asStrings[T ~string](values []T) []string {
	return lists.Map(values, func(value T) string { return string(value) })
}
