package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

func newWatchCommand(p *program) *cobra.Command {
	command := newReadingCommand(p, &cobra.Command{
		Use:   "watch [REF...]",
		Short: "Follow tasks to their end, and exit with 0 if all is green",
		Long: `Follow tasks to their end, and exit with 0 if all is green.

It exits with 1 when nothing more can run, without waiting for blocked tasks to
reach their deadline. It rides out outages, and waits for approval gates.
--json prints one object a line.

In a git checkout, no REF means HEAD. It waits up to 10 minutes for the group of
a commit that has just been pushed.`,
		Example:     "  git push && taskdeck watch\n  taskdeck watch GROUP && ./deploy",
		Annotations: map[string]string{waitsForPushedGroup: "yes", takesAllGroups: "yes"},
	}, func(ctx context.Context, s *session.Session, choice session.Choice) error {
		report, _, err := s.Watch(choice, eventPrinter(p.streams, s)).Run(ctx, nil)
		return exitCodeOfWatch(report, err)
	})
	timeout := command.Flags().String("timeout", "", "give up after this `TIME`, such as 90s, 30m or 2h, and exit with 1")
	// The limit wraps the whole command, so that it also covers the wait for a push to start its group.
	runWithoutLimit := command.RunE
	command.RunE = func(command *cobra.Command, args []string) error {
		if !command.Flags().Changed("timeout") {
			return runWithoutLimit(command, args)
		}
		limit, err := time.ParseDuration(*timeout)
		if age, ok := filter.ParseAge(*timeout); ok {
			limit, err = age, nil
		}
		if err != nil || limit <= 0 {
			return model.Faultf(model.BadUsage, "--timeout: %q is not a length of time", model.Abridge(*timeout)).Advise("Give one such as 90s, 30m or 2h.")
		}
		ctx, cancel := context.WithTimeout(command.Context(), limit)
		defer cancel()
		command.SetContext(ctx)
		err = runWithoutLimit(command, args)
		if err != nil && !errors.Is(err, exitFailed) && errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return model.Faultf(model.OtherFault, "the tasks were not seen to end within %s", *timeout).Advise("They go on, and taskdeck why says what is left.")
		}
		return err
	}
	return command
}

// exitCodeOfWatch returns the error that ended a watch, or exitFailed if the watch ran to its end and not all is green.
func exitCodeOfWatch(report *triage.Report, err error) error {
	if err == nil && !report.Green() {
		return exitFailed
	}
	return err
}

type jsonEvent struct {
	Event     watch.Kind               `json:"event"`
	Time      time.Time                `json:"time"`
	ID        model.TaskID             `json:"taskId,omitempty"`
	GroupID   model.GroupID            `json:"taskGroupId,omitempty"`
	Name      string                   `json:"name,omitempty"`
	State     string                   `json:"state,omitempty"`
	Previous  string                   `json:"previous,omitempty"`
	Runs      int                      `json:"runs,omitempty"`
	Diagnosis triage.Diagnosis         `json:"diagnosis,omitempty"`
	Counts    map[string]int           `json:"counts,omitempty"`
	Diagnoses map[triage.Diagnosis]int `json:"diagnoses,omitzero"`
	Green     *bool                    `json:"green,omitempty"`
	Error     string                   `json:"error,omitempty"`
	Operation string                   `json:"operationId,omitempty"`
	Outcomes  map[action.Outcome]int   `json:"outcomes,omitempty"`
	Outcome   action.Outcome           `json:"outcome,omitempty"`
	Reason    action.Reason            `json:"reason,omitempty"`
}

func eventJSON(e watch.Event) jsonEvent {
	out := jsonEvent{Event: e.Kind, Error: messageOf(e.Err)}
	if task := e.Task; task != nil {
		out.ID, out.GroupID, out.Name = task.ID, task.GroupID, task.Name
		out.State, out.Runs = task.State().String(), len(task.Runs)
		if finding := e.Report.Of(task.ID); finding != nil {
			out.Diagnosis = finding.Diagnosis
		}
	}
	if e.Before != nil {
		out.Previous = e.Before.State().String()
	}
	if e.Kind == watch.Started || e.Kind == watch.Ended {
		out.Counts, out.Diagnoses = countsJSON(model.CountStates(e.Report.Targets)), e.Report.Counts()
	}
	if e.Kind == watch.Ended {
		out.Green = new(e.Report.Green())
	}
	return out
}

func eventPrinter(std *streams, s *session.Session) func(watch.Event) {
	return func(e watch.Event) {
		printEvent(std, s.Now(), eventJSON(e), present.Event(e))
		if std.err.terminal && present.NeedsAlert(e) {
			std.err.write(present.Bell(present.Event(e)))
		}
	}
}

// printEvent prints an event with the time, either as one line of JSON or as the given line of text.
func printEvent(std *streams, now time.Time, event jsonEvent, line text.Line) {
	if std.json {
		event.Time = now.UTC().Truncate(time.Second)
		// A failure to write is kept by the stream, and reported at the end.
		_ = writeJSON(std.out, event, "")
	} else {
		std.out.print(text.Concat(text.Faint(now.Local().Format(time.TimeOnly)+"  "), line))
	}
}

// rerun --until-green prints the events of a watch, and these too.
const (
	// roundEvent reports a round, which is one operation that reruns the tasks that have failed since the round before.
	roundEvent watch.Kind = "rerun"
	// notRerunEvent reports a failure that cannot be rerun.
	notRerunEvent watch.Kind = "left"
)

// checkUntilGreen refuses a bad --max-runs, and any --force or --revive that --until-green does not allow.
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

// runUntilGreen is rerun --until-green. The user confirms only the first round of reruns, and later rounds are sent without asking.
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
	firstRound, outOfRuns, err := s.PreviewRound(ctx, campaign)
	if err != nil {
		return adviseSample(err)
	}
	preview := present.NewPreview(firstRound)
	preview.LaterReruns = fmt.Sprintf("Then it watches, and reruns each failure, later ones too, until it passes or has had %d runs: "+
		"at most %s of any task. It stops on a mass failure", o.maxRuns, model.Count(o.maxRuns-1, "rerun"))
	if len(outOfRuns) > 0 {
		preview.LaterReruns += fmt.Sprintf(". It leaves out %s with no runs left, such as %s", model.Count(len(outOfRuns), "failure"), outOfRuns[0].Name)
	}
	o.sending.wait = true
	nothingIsAllowed := firstRound.Idle() && action.Tally(firstRound.Steps)[action.Denied] > 0
	switch {
	case o.sending.dryRun || nothingIsAllowed:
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

// adviseSample suggests a command that reruns only a few tasks, if err says that too many failed alike to rerun them all.
func adviseSample(err error) error {
	if mass, ok := errors.AsType[session.MassFailure](err); ok && len(mass.Sample()) > 0 {
		return model.Faultf(model.OtherFault, "%v", mass).Advise("Try a few first: %s", remedyCommand(model.Rerun, mass.Sample()...))
	}
	return err
}
