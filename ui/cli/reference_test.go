package cli

import (
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"taskdeck/client"
	"taskdeck/model"
	"taskdeck/ui/internal/theme"
)

var update = flag.Bool("update", false, "rewrite what is generated in the manual")

const regenerate = "go test ./ui/cli -run Reference -update"

// generated matches a part of a page that these tests write, and captures the part's name.
var generated = regexp.MustCompile(`(?s)<!-- generated: (\w+) -->\n.*?<!-- end -->`)

// checkPage compares a page of the manual with what rewrite makes of it.
func checkPage(t *testing.T, name string, rewrite func(page string) string) {
	path := "../../docs/" + name
	saved, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	page := strings.ReplaceAll(string(saved), "\r\n", "\n")
	if want := rewrite(page); *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if page != want {
		t.Errorf("docs/%s is stale; run %s", name, regenerate)
	}
}

// checkParts checks that a page has each of its generated parts once, and up to date.
func checkParts(t *testing.T, name string, parts map[string]string) {
	checkPage(t, name, func(page string) string {
		page = generated.ReplaceAllStringFunc(page, func(old string) string {
			key := generated.FindStringSubmatch(old)[1]
			part, known := parts[key]
			if delete(parts, key); !known {
				t.Errorf("docs/%s has the part %s, which is unknown or there twice", name, key)
			}
			return "<!-- generated: " + key + " -->\n" + part + "<!-- end -->"
		})
		for key := range parts {
			t.Errorf("docs/%s lacks the part %s", name, key)
		}
		return page
	})
}

// allCommands lists the root and then each command that help shows, in its order.
func allCommands() []*cobra.Command {
	p := &program{Options: Options{DemoIdentities: client.DemoIdentities()}, streams: &streams{out: newStream(io.Discard, theme.Colours{})}}
	var all []*cobra.Command
	var visit func(*cobra.Command)
	visit = func(command *cobra.Command) {
		all = append(all, command)
		for _, sub := range command.Commands() {
			if sub.IsAvailableCommand() {
				visit(sub)
			}
		}
	}
	visit(newRootCommand(p))
	return all
}

func row(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

func commandTable(commands []*cobra.Command) string {
	table := row("Command", "Does") + "|---|---|\n" + row("`[REF...]`", "Open the UI")
	for _, command := range commands[1:] {
		if !command.HasAvailableSubCommands() {
			table += row("`"+strings.TrimPrefix(synopsis(command), "taskdeck ")+"`", command.Short)
		}
	}
	return table
}

// flagTable gives each flag once, with the commands on which it means the same.
func flagTable(commands []*cobra.Command) string {
	var flags []helpEntry
	users := map[helpEntry][]string{}
	note := func(user string, described []helpEntry) {
		for _, flag := range described {
			if users[flag] == nil {
				flags = append(flags, flag)
			}
			users[flag] = append(users[flag], user)
		}
	}
	note("all", describeFlags(commands[0].PersistentFlags()))
	note("the UI", describeFlags(commands[0].LocalNonPersistentFlags()))
	for _, command := range commands[1:] {
		if !command.HasAvailableSubCommands() {
			note(strings.TrimPrefix(command.CommandPath(), "taskdeck "), describeFlags(command.LocalNonPersistentFlags()))
		}
	}
	first := map[string]int{}
	for i, flag := range slices.Backward(flags) {
		first[flag.name] = i
	}
	slices.SortStableFunc(flags, func(a, b helpEntry) int { return first[a.name] - first[b.name] })
	table := row("Flag", "On", "Meaning") + "|---|---|---|\n"
	for _, flag := range flags {
		on := strings.Replace(strings.Join(users[flag], ", "), model.Join(model.AllVerbs(), ", "), "actions", 1)
		table += row("`"+flag.syntax+"`", on, strings.ReplaceAll(flag.about, "*", `\*`))
	}
	return table
}

var exitMeanings = []struct {
	code    exitCode
	meaning string
}{
	{exitOK, "All that was needed is done (in a dry run: would be), or nothing was needed"},
	{exitFailed, "Nothing was done, for a reason other than a denial; a read failed; the answer was no; or a watch ended red"},
	{exitUsage, "Wrong usage, a bad file, an ambiguous id, or a missing --yes"},
	{exitPartly, "Some was done and some was not, or an outcome is unknown or requested"},
	{exitNotAllowed, "Nothing was done because of credentials or scopes"},
	{exitInterrupted, "Interrupted"},
}

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	commands, codes := allCommands(), row("Code", "Meaning")+"|---|---|\n"
	for _, exit := range exitMeanings {
		codes += row(fmt.Sprint(int(exit.code)), exit.meaning)
	}
	checkParts(t, "commands.md", map[string]string{"commands": commandTable(commands), "flags": flagTable(commands), "codes": codes})
}
