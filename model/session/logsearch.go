package session

import (
	"context"

	"taskdeck/model/internal/logsearch"
	"taskdeck/model/logs"
)

type (
	// LogSearch is a search through the logs of many tasks.
	LogSearch = logsearch.Search
	// LogMatches are the lines that a LogSearch found in one log.
	LogMatches = logsearch.Result
)

// SearchLogs prepares a search through the logs of a choice's tasks, failures first. It keeps at most perLog lines of each, and signals Changes as it goes.
func (s *Session) SearchLogs(ctx context.Context, c Choice, pattern logs.Pattern, perLog int) (*LogSearch, error) {
	tasks, err := s.currentTasks(ctx, c)
	if err != nil {
		return nil, err
	}
	return logsearch.New(s.logs, tasks, pattern, perLog, s.changed), nil
}
