package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model/grant"
)

// changesAtOnce are the commands that change something without asking first.
var changesAtOnce = []string{"journal abandon", "pin", "unpin", "forget", "login", "logout"}

// changes reports whether a command is run for its effect, and not for what it prints.
func changes(command *cobra.Command) bool {
	flags := command.Flags()
	if rules := flags.Lookup("rules"); rules != nil && rules.Value.String() != string(grant.Deployed) {
		return false
	}
	if dryRun := flags.Lookup("dry-run"); dryRun != nil {
		return dryRun.Value.String() == "false"
	}
	_, path, _ := strings.Cut(command.CommandPath(), " ")
	return slices.Contains(changesAtOnce, path)
}

// outliveOutput lets a change run to its end, and exit by what it did, whatever becomes of its output.
// Exit code 1 would say that nothing was done, and a script would do it again.
func outliveOutput(p *program) {
	p.out.dispensable = true
	if p.OutliveClosedPipe != nil {
		p.OutliveClosedPipe()
	}
}
