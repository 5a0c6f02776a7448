package cli

import (
	"bufio"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// consentFlags say whether a change is only shown, asked about, or sent at once.
type consentFlags struct{ dryRun, yes bool }

func (f *consentFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&f.dryRun, "dry-run", false, "show the preview, and send nothing")
	flags.BoolVarP(&f.yes, "yes", "y", false, "do not ask; required without a terminal")
}

func registerNote(command *cobra.Command, note *string) {
	command.Flags().StringVar(note, "note", "", "keep this `TEXT` in the journal, to say why")
	complete(command, "note")
}

// checkConsent refuses, before anything is read, a change that could not be sent or asked about.
func (p *program) checkConsent(f consentFlags, verb model.Verb, usedStdin bool) error {
	switch {
	case f.dryRun:
	case p.as != "":
		return model.Faultf(model.BadUsage, "--as only previews, so nothing was sent").Advise("Add --dry-run to see the preview.")
	case p.readOnly:
		return model.Faultf(model.BadUsage, "--read-only forbids %s, so nothing was sent", verb).Advise("Add --dry-run to see the preview.")
	case !f.yes && (usedStdin || !isTerminal(p.Stdin) || !p.err.terminal):
		return model.Faultf(model.BadUsage, "there is no terminal to ask on, so nothing was sent").
			Advise("Add --yes to %s, or --dry-run to see the preview.", present.Imperative(verb))
	}
	return nil
}

func (p *program) askYes(ctx context.Context, question string) error {
	return p.ask(ctx, question+"? [y/N] ", "y", "yes")
}

// ask takes any answer but the accepted ones for a no.
func (p *program) ask(ctx context.Context, question string, accepted ...string) error {
	p.err.write(text.Styled(theme.Bold, question).Render(p.err.palette))
	if p.err.failure != nil {
		return model.Faultf(model.OtherFault, "the preview could not be shown, so nothing was sent")
	}
	answers := make(chan string, 1)
	go func() {
		// The end of input is no answer, which is a no.
		answer, _ := bufio.NewReader(p.Stdin).ReadString('\n')
		answers <- answer
	}()
	select {
	case <-ctx.Done():
		p.err.print(text.Line{})
		return ctx.Err()
	case answer := <-answers:
		if !slices.Contains(accepted, strings.ToLower(strings.TrimSpace(answer))) {
			return model.Faultf(model.OtherFault, "not confirmed, so nothing was sent")
		}
		return nil
	}
}
