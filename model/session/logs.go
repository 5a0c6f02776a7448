package session

import (
	"context"
	"io"
	"regexp"

	"taskdeck/model"
	"taskdeck/model/internal/logfile"
	"taskdeck/model/internal/logsearch"
	"taskdeck/model/logs"
)

// ScanLogOf finds the error lines in a task's log, by the usual rules and by those that the settings give for its project.
func (s *Session) ScanLogOf(task *model.Task, log io.Reader) (*logs.Scanner, error) {
	return logfile.ScanLog(log, s.errorPatterns(task))
}

func (s *Session) errorPatterns(task *model.Task) []*regexp.Regexp {
	return s.settings().ErrorPatterns(task)
}

type (
	// LogSearch is a search through the logs of many tasks.
	LogSearch = logsearch.Search
	// LogMatches are the lines that a LogSearch found in one log.
	LogMatches = logsearch.Result
)

// SearchLogs prepares a search through the logs of a choice's tasks, failures first. It keeps at
// most perLog lines of each log, and signals Session.Changes as it goes.
func (s *Session) SearchLogs(ctx context.Context, c Choice, pattern logs.Pattern, perLog int) (*LogSearch, error) {
	tasks, err := s.currentTasks(ctx, c)
	if err != nil {
		return nil, err
	}
	return logsearch.New(s.logs, tasks, pattern, perLog, s.changed), nil
}
