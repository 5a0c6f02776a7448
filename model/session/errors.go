package session

import (
	"context"
	"io"
	"regexp"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/logfile"
	"taskdeck/model/logs"
)

// ScanLogOf finds the error lines in a task's log, by the usual rules and by those that the settings give for its project.
func (s *Session) ScanLogOf(task *model.Task, log io.Reader) (*logs.Scanner, error) {
	return logfile.ScanLog(log, s.errorPatterns(task))
}

func (s *Session) errorPatterns(task *model.Task) []*regexp.Regexp {
	return s.settings().ErrorPatterns(task)
}

// lookForCommonCauses starts to read some logs and workers of the failures that a rerun selects. The function that it returns waits for what they show.
func (s *Session) lookForCommonCauses(ctx context.Context, selection action.Selection, skipLogs bool) (wait func() []action.Note) {
	if !action.TraitsOf(selection.Verb).AddsRuns {
		return func() []action.Note { return nil }
	}
	tasks := lists.Map(selection.Targets, func(target action.Target) *model.Task { return target.Task })
	notes := make(chan []action.Note, 1)
	go func() {
		found := s.suspectWorkerNotes(ctx, tasks)
		if !skipLogs {
			found = append(found, s.errors.MassFailureNotes(ctx, tasks)...)
		}
		notes <- found
	}()
	return func() []action.Note { return <-notes }
}
