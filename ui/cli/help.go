package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"taskdeck/model"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Help lists commands in the order in which they are added.
func init() { cobra.EnableCommandSorting = false }

const helpWidth = 80

type flagHelp struct{ name, syntax, about string }

// describeFlags differs from pflag's usage in showing that an optional value needs its "=".
func describeFlags(flags *pflag.FlagSet) (all []flagHelp) {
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
		case flag.NoOptDefVal != "":
			syntax += "[=" + value + "]"
		case slices.Contains([]string{"", "0", "0s", "[]"}, flag.DefValue):
			syntax += " " + value
		default:
			syntax += " " + value
			about += " (default " + flag.DefValue + ")"
		}
		all = append(all, flagHelp{flag.Name, syntax, about})
	})
	return all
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
	section := func(title string, rows [][2]string) {
		if len(rows) > 0 {
			fmt.Fprintf(&page, "\n%s\n", title)
		}
		indent := 0
		for _, row := range rows {
			indent = max(indent, len(row[0])+4)
		}
		for _, row := range rows {
			for _, line := range text.Plain("  "+row[0]).Pad(indent).Add(theme.Plain, row[1]).Wrap(helpWidth, indent) {
				page.WriteString(strings.TrimRight(line.Render(&theme.Palette{}), " ") + "\n")
			}
		}
	}
	commands := func(group string) (rows [][2]string) {
		for _, sub := range command.Commands() {
			if sub.GroupID == group && sub.IsAvailableCommand() {
				rows = append(rows, [2]string{sub.Name(), sub.Short})
			}
		}
		return rows
	}
	flags := func(set *pflag.FlagSet) (rows [][2]string) {
		for _, flag := range describeFlags(set) {
			rows = append(rows, [2]string{flag.syntax, flag.about})
		}
		return rows
	}
	fmt.Fprintf(&page, "Usage:\n  %s\n", synopsis(command))
	if !command.HasParent() {
		page.WriteString("  taskdeck COMMAND [--help]\n")
	}
	if command.HasExample() {
		fmt.Fprintf(&page, "\nExamples:\n%s\n", command.Example)
	}
	for _, group := range command.Groups() {
		section(group.Title+":", commands(group.ID))
	}
	section("Commands:", commands(""))
	section("Flags:", flags(command.LocalNonPersistentFlags()))
	section("Flags of every command:", flags(command.Root().PersistentFlags()))
	_, err := fmt.Fprint(command.OutOrStderr(), page.String())
	return err
}

// refuseUnknownTopics keeps "help" with a misspelt command from passing for that command's help.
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
