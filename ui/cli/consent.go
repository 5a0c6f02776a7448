package cli

import (
	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/ui/internal/present"
)

// consentFlags say whether a change is only shown, asked about, or sent at once.
type consentFlags struct{ dryRun, yes bool }

func (f *consentFlags) register(command *cobra.Command) {
	command.Flags().BoolVar(&f.dryRun, "dry-run", false, "show the preview, and send nothing")
	command.Flags().BoolVarP(&f.yes, "yes", "y", false, "do not ask; required without a terminal")
}

func registerNote(command *cobra.Command, note *string) {
	command.Flags().StringVar(note, "note", "", "keep this `TEXT` in the journal, to say why")
}

// checkConsent refuses a change early if sending is forbidden, or if there is no terminal to confirm it on.
func checkConsent(p *program, f consentFlags, verb model.Verb, usedStdin bool) error {
	switch {
	case f.dryRun:
	case p.as != "":
		return model.Faultf(model.BadUsage, "--as only previews, so nothing was sent").Advise("Add --dry-run to see the preview.")
	case p.readOnly:
		return model.Faultf(model.BadUsage, "--read-only forbids %s, so nothing was sent", verb).Advise("Add --dry-run to see the preview.")
	case !f.yes && (usedStdin || !isTerminal(p.in) || !p.err.terminal):
		return model.Faultf(model.BadUsage, "there is no terminal to ask on, so nothing was sent").
			Advise("Add --yes to %s, or --dry-run to see the preview.", present.Imperative(verb))
	}
	return nil
}
