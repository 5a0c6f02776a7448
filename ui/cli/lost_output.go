package cli

import (
	"errors"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"taskdeck/model/grant"
)

// changesWithoutAsking are the commands that change something without asking first.
var changesWithoutAsking = []string{"journal abandon", "pin", "unpin", "forget", "login", "logout"}

// makesChanges reports whether a command is run for its effect, and not for what it prints.
func makesChanges(command *cobra.Command) bool {
	flags := command.Flags()
	if rules := flags.Lookup("rules"); rules != nil && rules.Value.String() != string(grant.Deployed) {
		return false
	}
	if dryRun := flags.Lookup("dry-run"); dryRun != nil {
		return dryRun.Value.String() == "false"
	}
	_, path, _ := strings.Cut(command.CommandPath(), " ")
	return slices.Contains(changesWithoutAsking, path)
}

// tolerateLostOutput lets a change run to its end even if its output cannot be written, and exit with the code that says what was done.
// Exit code 1 would say that nothing was done, and a script would then repeat the change.
func (p *program) tolerateLostOutput() {
	p.out.optional = true
	if p.OutliveClosedPipe != nil {
		p.OutliveClosedPipe()
	}
}

// mentionLostOutput tells the user that a change's output could not be written. It says nothing about a closed pipe,
// whose reader wanted no more.
func (p *program) mentionLostOutput() {
	if err := p.out.ignoredWriteErr; err != nil && !errors.Is(err, syscall.EPIPE) {
		p.note(err.Error() + "; the exit code still says what was done")
	}
}
