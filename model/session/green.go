package session

import (
	"context"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

// Campaign reruns a choice's failures until they pass. Each round is an ordinary plan.
type Campaign struct {
	Choice Choice
	// MaxRuns is the most runs that any task is given, its first included.
	MaxRuns int
	Lifted  []action.Reason
	Start   StartOptions
	// Watched is told of the watch's events, and Round of each operation as it begins.
	Watched func(watch.Event)
	Round   func(*Preview, *action.Operation)
}

// MassFailure is the error with which a campaign stops when reruns would only cost.
type MassFailure struct{ triage.Pattern }

func (m MassFailure) Error() string {
	if m.Value != "" {
		return fmt.Sprintf("%d tasks fail with one error, so no more are rerun: %s", len(m.Tasks), model.Abridge(m.Value))
	}
	return fmt.Sprintf("%d tasks fail, most of those that ran, so no more are rerun", len(m.Tasks))
}

// eligible narrows a choice to the failures that have runs left. It is never a
// named task, so a cancelled one is out of reach however it was given.
func (c Campaign) eligible(choice Choice) (_ Choice, err error) {
	choice.Marked = false
	choice.Filter, err = filter.Parse(fmt.Sprintf("%s state:failed,exception !reason:canceled runs:<%d", choice.Filter, c.MaxRuns))
	return choice, err
}

// PreviewRound plans the first round, for the user to confirm the campaign by.
func (s *Session) PreviewRound(ctx context.Context, c Campaign) (*Preview, error) {
	return s.previewRound(ctx, c, c.Choice)
}

func (s *Session) previewRound(ctx context.Context, c Campaign, choice Choice) (*Preview, error) {
	choice, err := c.eligible(choice)
	if err != nil {
		return nil, err
	}
	preview, err := s.Preview(ctx, model.Rerun, choice)
	if err != nil {
		return nil, err
	}
	preview.Unmatched = 0
	return preview.Lifting(c.Lifted), nil
}

// UntilGreen watches and reruns until nothing more can run, and returns the last diagnosis.
func (s *Session) UntilGreen(ctx context.Context, c Campaign) (*triage.Report, error) {
	// tried has each task's number of runs when it was last in a round, so that one which cannot be rerun is left alone.
	tried := map[model.TaskID]int{}
	due := func(report *triage.Report) []*model.Task {
		return slices.DeleteFunc(slices.Clone(report.Targets), func(t *model.Task) bool {
			f := report.Of(t.ID)
			runs, before := tried[t.ID]
			return f == nil || f.Diagnosis != triage.Cause || len(t.Runs) >= c.MaxRuns || before && runs == len(t.Runs)
		})
	}
	watcher := watch.New(s.Look(c.Choice), c.Watched)
	for {
		report, ended, err := watcher.Run(ctx, func(report *triage.Report) bool { return len(due(report)) > 0 })
		if err != nil || ended {
			return report, err
		}
		const logsRead = 60
		failures := report.Failures()
		if err := s.ReadErrors(ctx, failures[:min(len(failures), logsRead)]); err != nil {
			return nil, err
		}
		if pattern, mass := report.MassFailure(s.ErrorOf); mass {
			return report, MassFailure{pattern}
		}
		tasks := due(report)
		preview, err := s.previewRound(ctx, c, Choice{Tasks: tasks})
		if model.IsFault(err, model.Unavailable) || model.IsFault(err, model.Unreachable) {
			// The watch waits the outage out, and the round comes up again.
			continue
		} else if err != nil {
			return report, err
		}
		for _, task := range tasks {
			tried[task.ID] = len(task.Runs)
		}
		if err := s.runRound(ctx, c, preview); err != nil {
			return report, err
		}
	}
}

func (s *Session) runRound(ctx context.Context, c Campaign, preview *Preview) error {
	if !preview.Startable() {
		return nil
	}
	c.Start.Wait = true
	op, err := preview.Start(ctx, c.Start)
	if err != nil {
		return err
	}
	c.Round(preview, op)
	<-op.Done()
	return op.Report().Err
}
