package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/model/watch"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

// roundEvent reports the outcome of one round of rerun --until-green.
const roundEvent watch.Kind = "rerun"

// notRerunEvent reports a failure that rerun --until-green cannot rerun.
const notRerunEvent watch.Kind = "left"

// checkUntilGreen checks the flags that go with --until-green.
func (o changeOptions) checkUntilGreen() error {
	liftable := []action.Reason{action.CreatesTasks, action.DependencyUnmet}
	switch {
	case o.flags.Changed("max-runs") && !o.untilGreen || o.untilGreen && (o.maxRuns < 2 || o.maxRuns > model.MaxRuns):
		return model.Faultf(model.BadUsage, "--max-runs goes with --until-green, and must be from 2 to %d", model.MaxRuns)
	case o.untilGreen && slices.ContainsFunc(o.settings.Lifted, func(guard action.Reason) bool { return !slices.Contains(liftable, guard) }):
		return model.Faultf(model.BadUsage, "--until-green reruns only failures, and never a cancelled task").
			Advise("Leave out --revive; --force takes only creates-tasks and dependency-unmet here.")
	}
	return nil
}

// runUntilGreen shows the first round and the limit on runs, asks once, and then watches and reruns.
func runUntilGreen(ctx context.Context, std *streams, s *session.Session, o changeOptions, choice session.Choice) error {
	campaign := session.Campaign{
		Choice: choice, MaxRuns: o.maxRuns, Lifted: o.settings.Lifted, Watched: eventPrinter(std, s),
		Start: session.StartOptions{Concurrency: o.sending.concurrency, Note: o.note},
		Left: func(step *action.Step) {
			task := step.Task
			event := jsonEvent{Event: notRerunEvent, ID: task.ID, GroupID: task.GroupID, Name: task.Name, Runs: len(task.Runs), Outcome: step.Outcome, Reason: step.Reason}
			printEvent(std, s.Now(), event, present.NotRerun(step))
		},
		Round: func(_ *session.Preview, op *action.Operation) {
			<-op.Done()
			report := op.Report()
			event := jsonEvent{Event: roundEvent, Operation: report.ID, Outcomes: action.Tally(report.Steps)}
			printEvent(std, s.Now(), event, text.Join("   ", present.Tally(report.Verb, report.Steps), text.Faint("operation "+report.ID)))
		},
	}
	first, exhausted, err := s.PreviewRound(ctx, campaign)
	if err != nil {
		return adviseSample(err)
	}
	preview := present.NewPreview(first)
	preview.LaterReruns = fmt.Sprintf("Then it watches, and reruns each failure, later ones too, until it passes or has had %d runs: "+
		"at most %s of any task. It stops on a mass failure", o.maxRuns, model.Count(o.maxRuns-1, "rerun"))
	if len(exhausted) > 0 {
		preview.LaterReruns += fmt.Sprintf(". It leaves out %s with no runs left, such as %s", model.Count(len(exhausted), "failure"), exhausted[0].Name)
	}
	o.sending.wait = true
	switch denied := action.Tally(first.Steps)[action.Denied] > 0; {
	case o.sending.dryRun || denied && first.Idle():
		return reportPlan(std, preview, o.sending)
	case o.sending.yes:
		std.note(preview.LaterReruns)
	default:
		if err := confirm(ctx, std, preview, o.sending); err != nil {
			return err
		}
	}
	report, err := s.UntilGreen(ctx, campaign)
	return exitCodeOfWatch(report, adviseSample(err))
}

// adviseSample adds, to the error of a mass failure, the command that reruns a few of its tasks.
func adviseSample(err error) error {
	if mass, ok := errors.AsType[session.MassFailure](err); ok && len(mass.Sample()) > 0 {
		return model.Faultf(model.OtherFault, "%v", mass).Advise("Try a few first: %s", remedyCommand(model.Rerun, mass.Sample()...))
	}
	return err
}
