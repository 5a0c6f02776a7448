package session

import (
	"context"
	"fmt"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/internal/green"
	"taskdeck/model/journal"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

// Campaign describes a rerun of the chosen failures until they pass. It works in rounds, each of which is an ordinary rerun operation.
type Campaign struct {
	Choice Choice
	// MaxRuns is the most runs that any task is given, its first included.
	MaxRuns int
	// Lifted are the guards (reasons to skip a task) that the user has overridden.
	Lifted []action.Reason
	Start  StartOptions // for each round's operation
	// Watched is called with each event from watching the chosen tasks, and Round with each round's operation as it begins.
	Watched func(watch.Event)
	Round   func(*Preview, *action.Operation)
	// Left is called with each failure that a round would not or could not rerun.
	Left func(*action.Step)
}

// MassFailure is the error with which a campaign stops when so many tasks fail alike that reruns would be wasted.
type MassFailure struct{ triage.Pattern }

func (m MassFailure) Error() string {
	if m.Value != "" {
		return fmt.Sprintf("%d tasks fail with one error, so reruns are held back: %s", len(m.Tasks), model.Abridge(m.Value))
	}
	return fmt.Sprintf("%d tasks fail, most of those that ran, so reruns are held back", len(m.Tasks))
}

// previewRound plans to rerun the failures that have runs left. It leaves out cancelled tasks and malformed payloads, even if chosen by id.
func (c Campaign) previewRound(ctx context.Context, s *Session, among Choice) (preview *Preview, err error) {
	// A single task that the user marked in a list gets fewer guards (see Choice.Named). A round must apply them all.
	among.Marked = false
	among.Filter, err = filter.Parse(fmt.Sprintf("%s state:failed,exception !reason:canceled,malformed-payload runs:<%d", among.Filter, c.MaxRuns))
	if err != nil {
		return nil, err
	}
	preview, err = s.Preview(ctx, model.Rerun, among)
	if err != nil {
		return nil, err
	}
	preview.Unmatched = 0 // the count would blame the user's filter for tasks that the terms added above left out
	return preview.Lifting(c.Lifted), nil
}

func (c Campaign) rerunner(s *Session) *green.Rerunner {
	return &green.Rerunner{
		MaxRuns: c.MaxRuns, Errors: s.errors, OnNotRerun: c.Left,
		MassFailure: func(pattern triage.Pattern) error { return MassFailure{pattern} },
		Plan: func(ctx context.Context, tasks []*model.Task) (green.Round, error) {
			preview, err := c.previewRound(ctx, s, Choice{Tasks: tasks, Route: c.Choice.Route})
			return func() (action.Report, error) { return c.carryOut(ctx, preview) }, err
		},
	}
}

// carryOut runs one round's operation to its end. An outage does not end the campaign, so it appears only in the report's Err.
func (c Campaign) carryOut(ctx context.Context, preview *Preview) (action.Report, error) {
	if !preview.Startable() {
		return action.Report{Steps: preview.Steps}, nil
	}
	c.Start.Wait = true
	op, err := preview.Start(ctx, c.Start)
	if err != nil {
		return action.Report{}, err
	}
	c.Round(preview, op)
	<-op.Done()
	result := op.Report()
	if !model.IsOutage(result.Err) {
		return result, result.Err
	}
	if result.Finished() {
		return result, nil
	}
	// An outage left reruns unsent, and a later round will send them. Abandon the operation, so that a resume cannot send them again.
	s := preview.session
	record, err := journal.Load(s.Journal(), journal.ID(result.ID), s.Now())
	if err != nil {
		return result, err
	}
	return result, s.Abandon(record)
}
