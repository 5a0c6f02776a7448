package cli

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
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

// stdinUnused is passed as usedStdin by a command that has read nothing from standard input.
const stdinUnused = false

// checkConsent fails early if the change may not be sent, or if the user cannot be asked to confirm it.
// usedStdin means that the command has read its references or a document from standard input, and cannot read an answer there too.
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

// sendFlags say whether and how a plan is carried out.
type sendFlags struct {
	consentFlags
	concurrency int
	wait        bool
	// skipTypingName lets --yes confirm a privileged action, such as a release promotion, without its name being typed. A bare --force sets it.
	skipTypingName bool
}

func (f *sendFlags) register(command *cobra.Command, waitByDefault bool) {
	f.consentFlags.register(command)
	command.Flags().IntVar(&f.concurrency, "concurrency", action.DefaultConcurrency, "send `N` calls at a time")
	command.Flags().BoolVar(&f.wait, "wait", waitByDefault, "keep running until every task has been dealt with; the default at a terminal")
}

func checkSending(p *program, f sendFlags, verb model.Verb, usedStdin bool) error {
	if f.concurrency < 1 || f.concurrency > action.MaxConcurrency {
		return model.Faultf(model.BadUsage, "--concurrency must be from 1 to %d", action.MaxConcurrency)
	}
	return checkConsent(p, f.consentFlags, verb, usedStdin)
}

// carryOut takes a previewed plan through confirming, sending and reporting, as far as the flags allow.
func carryOut(ctx context.Context, p *program, s *session.Session, preview *session.Preview, f sendFlags, note string) error {
	shown := present.NewPreview(preview)
	if f.dryRun || !preview.Startable() {
		return reportPlan(p.streams, shown, f)
	}
	if name := preview.NameToType(); f.yes && name != "" && !f.skipTypingName {
		return model.Faultf(model.BadUsage, "%s is not an ordinary action, so --yes alone does not confirm it, and nothing was sent", model.Abridge(name)).
			Advise("Add --force, or leave --yes out and type its name.")
	}
	// A resumed operation may have no call left to send, and then there is nothing to ask about.
	if f.yes || preview.Idle() {
		// The preview is not shown here, but the user must still see its warnings, such as that a group cannot be sealed.
		for _, remark := range shown.Notes(f.hints(preview)) {
			if remark.Warning {
				p.note(remark.Words)
			}
		}
	} else if err := confirm(ctx, p.streams, shown, f); err != nil {
		return err
	}
	op, err := preview.Start(ctx, session.StartOptions{Concurrency: f.concurrency, Wait: f.wait, Note: note})
	if err != nil {
		return err
	}
	showProgress(p.err, op.Done(), s.Changes(), func() text.Line {
		const barWidth = 12
		report := op.Report()
		return text.Join("  ", present.ProgressBar(report.Steps, barWidth), present.Tally(report.Verb, report.Steps), text.Faint(present.WhyStillRunning(report)))
	})
	err = reportResult(p, shown, op.Report(), note)
	if ctx.Err() != nil {
		return exitInterrupted
	}
	return err
}

// hints returns the phrases with which a preview tells the user what to do next. They name flags and commands instead of keys.
func (f sendFlags) hints(preview *session.Preview) present.Hints {
	hints := present.Hints{
		Lift: func(guard action.Reason) string {
			if guard == action.Canceled && action.TraitsOf(preview.Verb).AddsRuns {
				return "--revive"
			}
			return "--force=" + string(guard)
		},
		Retrigger: "taskdeck retrigger makes a copy", Waiting: "only while taskdeck keeps running",
		SignIn:    func(scopes []string) string { return present.LoginCommand(preview.Identity(), scopes) },
		Resume:    func(operation string) string { return "taskdeck journal resume " + operation },
		Following: "taskdeck follows it to its end", Route: func(route action.Route) string { return "--route " + string(route) },
	}
	if !f.wait {
		hints.Waiting = "without --wait only on taskdeck journal resume"
		hints.Following = "Without --wait, taskdeck journal resume shows what came of it"
	}
	return hints
}

// confirm shows the preview, and returns an error unless the user agrees.
// For a risky plan, yes is not enough: the user must type the action's name, the number of calls, or both.
func confirm(ctx context.Context, std *streams, preview *present.Preview, f sendFlags) error {
	std.err.print(previewLines(preview, f, std.err.width)...)
	printRoles(ctx, std.err, preview)
	std.err.print(text.Line{})
	what := preview.Promise() + " on " + present.Deployment(preview.Identity())
	if preview.LaterReruns != "" {
		what += ", and go on until green"
	}
	var toType []string
	if name := preview.NameToType(); name != "" {
		toType = append(toType, name)
	}
	if present.NeedsCount(preview.Plan) {
		toType = append(toType, strconv.Itoa(preview.Calls()))
	}
	if answer := strings.Join(toType, " "); answer != "" {
		return std.ask(ctx, fmt.Sprintf("Type %s to %s: ", answer, what), strings.ToLower(answer))
	}
	return std.askYes(ctx, present.Capitalize(what))
}
