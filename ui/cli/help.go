package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Help lists commands in the order in which they are added.
func init() { cobra.EnableCommandSorting = false }

const helpWidth = 80

// helpEntry describes a flag or a command in help. syntax is how it is typed.
type helpEntry struct{ name, syntax, about string }

// describeFlags lists the flags that help shows. Unlike pflag's usage, it shows that an optional value needs its "=".
func describeFlags(flags *pflag.FlagSet) (all []helpEntry) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden || flag.Name == "help" {
			return
		}
		value, about := pflag.UnquoteUsage(flag)
		syntax := "--" + flag.Name
		if flag.Shorthand != "" {
			syntax = "-" + flag.Shorthand + ", " + syntax
		}
		switch kind := flag.Value.Type(); {
		case kind == "bool" || kind == "count":
		case flag.NoOptDefVal != "": // The value is optional.
			syntax += "[=" + value + "]"
		case slices.Contains([]string{"", "0", "0s", "[]"}, flag.DefValue):
			syntax += " " + value
		default:
			syntax += " " + value
			about += " (default " + flag.DefValue + ")"
		}
		all = append(all, helpEntry{flag.Name, syntax, about})
	})
	return all
}

// describeCommands lists the subcommands in one of cobra's command groups. If group is empty, it lists the subcommands that have no group.
func describeCommands(parent *cobra.Command, group string) []helpEntry {
	commands := lists.Matching(parent.Commands(), func(sub *cobra.Command) bool { return sub.GroupID == group && sub.IsAvailableCommand() })
	return lists.Map(commands, func(sub *cobra.Command) helpEntry { return helpEntry{sub.Name(), sub.Name(), sub.Short} })
}

// writeHelpSection writes entries in two columns below a title, or nothing if there are none.
func writeHelpSection(page *strings.Builder, title string, entries []helpEntry) {
	if len(entries) > 0 {
		fmt.Fprintf(page, "\n%s:\n", title)
	}
	const margin = "  "
	indent := 0
	for _, entry := range entries {
		indent = max(indent, len(margin+entry.syntax+margin))
	}
	for _, entry := range entries {
		for _, line := range text.Plain(margin+entry.syntax).Pad(indent).Add(theme.Plain, entry.about).Wrap(helpWidth, indent) {
			page.WriteString(strings.TrimRight(line.String(), " ") + "\n")
		}
	}
}

func synopsis(command *cobra.Command) string {
	line := strings.TrimSuffix(command.UseLine(), " [flags]")
	if command.HasParent() && command.HasAvailableSubCommands() {
		line += " COMMAND"
	}
	return line
}

// printUsage writes the part of help that follows a command's description.
func printUsage(command *cobra.Command) error {
	var page strings.Builder
	fmt.Fprintf(&page, "Usage:\n  %s\n", synopsis(command))
	if !command.HasParent() {
		page.WriteString("  taskdeck COMMAND [--help]\n")
	}
	if command.HasExample() {
		fmt.Fprintf(&page, "\nExamples:\n%s\n", command.Example)
	}
	for _, group := range command.Groups() {
		writeHelpSection(&page, group.Title, describeCommands(command, group.ID))
	}
	writeHelpSection(&page, "Commands", describeCommands(command, ""))
	writeHelpSection(&page, "Flags", describeFlags(command.LocalNonPersistentFlags()))
	writeHelpSection(&page, "Flags of every command", describeFlags(command.Root().PersistentFlags()))
	_, err := fmt.Fprint(command.OutOrStderr(), page.String())
	return err
}

// refuseUnknownTopics makes "help" fail for a misspelt command, where cobra would print other help and succeed.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.PreRunE = func(_ *cobra.Command, args []string) error {
		if _, rest, err := root.Find(args); err != nil || len(rest) > 0 {
			return model.Faultf(model.BadUsage, "unknown command %q", model.Abridge(strings.Join(args, " "))).Advise("See taskdeck --help.")
		}
		return nil
	}
}
