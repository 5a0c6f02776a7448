package cli

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

// sendFlags say whether and how a plan is carried out.
type sendFlags struct {
	consentFlags
	concurrency int
	wait        bool
}

func (f *sendFlags) register(command *cobra.Command, terminal bool) {
	flags := command.Flags()
	f.consentFlags.register(command)
	flags.IntVar(&f.concurrency, "concurrency", action.DefaultConcurrency, "send `N` calls at a time")
	flags.BoolVar(&f.wait, "wait", terminal, "stay until nothing is left waiting; the default at a terminal")
}

func checkSending(p *program, f sendFlags, verb model.Verb, usedStdin bool) error {
	if f.concurrency < 1 || f.concurrency > action.MaxConcurrency {
		return model.Faultf(model.BadUsage, "--concurrency must be from 1 to %d", action.MaxConcurrency)
	}
	return checkConsent(p, f.consentFlags, verb, usedStdin)
}

// carryOut shows a plan and, unless it is a dry run or has nothing to do, asks and runs it.
func carryOut(ctx context.Context, p *program, s *session.Session, preview *session.Preview, f sendFlags, note string) error {
	sorted := present.NewPreview(preview)
	if f.dryRun || !preview.Startable() {
		return reportPlan(p.streams, sorted, f)
	}
	if f.yes || preview.Idle() {
		// Nobody has seen the preview, so its warnings are printed, such as that a group cannot be sealed.
		for _, n := range sorted.Notes(f.hints(preview.Verb)) {
			if n.Warning {
				p.note(n.Words)
			}
		}
	} else if err := confirm(ctx, p.streams, sorted, f); err != nil {
		return err
	}
	op, err := preview.Start(ctx, session.StartOptions{Concurrency: f.concurrency, Wait: f.wait, Note: note})
	if err != nil {
		return err
	}
	followOperation(p.streams, s, op)
	err = reportResult(p, sorted, op.Report(), note)
	if ctx.Err() != nil {
		return exitInterrupted
	}
	return err
}

func (f sendFlags) hints(verb model.Verb) present.Hints {
	hints := present.Hints{
		Lift: func(guard action.Reason) string {
			if guard == action.Canceled && action.TraitsOf(verb).AddsRuns {
				return "--revive"
			}
			return "--force=" + string(guard)
		},
		Retrigger: "taskdeck retrigger makes a copy", Waiting: "only while taskdeck keeps running",
		Resume:    func(operation string) string { return "taskdeck journal resume " + operation },
		Following: "taskdeck follows it to its end", Route: func(route action.Route) string { return "--route " + string(route) },
	}
	if !f.wait {
		hints.Waiting = "without --wait only on taskdeck journal resume"
		hints.Following = "Without --wait, taskdeck journal resume shows what came of it"
	}
	return hints
}

// confirm shows the preview and asks. The default is no.
func confirm(ctx context.Context, std *streams, preview *present.Preview, f sendFlags) error {
	std.err.print(previewLines(preview, f, std.err.width)...)
	printProvenance(ctx, std.err, preview)
	std.err.print(text.Line{})
	what := preview.Promise() + " on " + present.Deployment(preview.Identity())
	if preview.Budget != "" {
		what += ", and go on until green"
	}
	if present.NeedsCount(preview.Plan) {
		return std.ask(ctx, fmt.Sprintf("Type %d to %s: ", preview.Calls(), what), strconv.Itoa(preview.Calls()))
	}
	return std.askYes(ctx, present.Capital(what))
}

// followOperation waits for an operation, and at a terminal shows how far it is.
func followOperation(std *streams, s *session.Session, op *action.Operation) {
	if !std.err.redraws() {
		<-op.Done()
		return
	}
	defer std.err.redraw(text.Line{})
	for {
		report := op.Report()
		line := text.Join("  ", present.ProgressBar(report.Steps, 12), present.Tally(report.Verb, report.Steps), text.Faint(present.Lingering(report)))
		std.err.redraw(line)
		select {
		case <-op.Done():
			return
		case <-s.Changes():
			time.Sleep(50 * time.Millisecond)
		}
	}
}
