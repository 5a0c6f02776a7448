package session

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/intree"
	"taskdeck/model/logs"
)

func (s *Session) listAfresh(ctx context.Context, id model.GroupID) ([]*model.Task, error) {
	group, err := s.Store.List(ctx, id, feed.ListOptions{})
	if err != nil {
		return nil, err
	}
	return group.Tasks, nil
}

var (
	// scopeRefusal is how the services, and Python's clients of them, tell of a 403.
	scopeRefusal = regexp.MustCompile(`InsufficientScopes|does not have sufficient scopes|403 Client Error`)
	quotedScope  = regexp.MustCompile(`(?:^|[\s"]|\\n)([a-z][a-z-]*:[a-z][^\s"\\]*)`)
)

const (
	// maxActionLog is far more than an action writes, and scopeWithin the lines that a refusal takes to name a scope.
	maxActionLog = 16 << 20
	scopeWithin  = 12
)

// diagnoseAction says why a hook's task did not complete and, if it was for want of scopes, whose.
func (s *Session) diagnoseAction(ctx context.Context, status model.Status, hook intree.Hook) error {
	task := &model.Task{Status: status}
	ended := fmt.Sprintf("action task %s ended as %s", status.ID, cmp.Or(string(status.LastRun().ReasonResolved), status.State().String()))
	if refused, missing := s.scopeRefusal(ctx, task); refused {
		if missing != "" {
			missing = ". It needs " + model.Abridge(missing)
		}
		return fmt.Errorf("%w, not yours: %s, under role hook-id:%s%s", action.ErrHookScopes, ended, model.Abridge(hook.String()), missing)
	}
	if line, err := s.FirstError(ctx, task); err == nil && line.Text != "" {
		ended += ": " + model.Abridge(line.Text)
	}
	return model.Faultf(model.OtherFault, "%s", ended)
}

func (s *Session) scopeRefusal(ctx context.Context, task *model.Task) (refused bool, missing string) {
	log, err := s.OpenLog(ctx, task, LastRun, false)
	if err != nil {
		return false, ""
	}
	defer log.Close()
	rows, within := NewRows(io.LimitReader(log, maxActionLog)), 0
	for row, ok := rows.Next(); ok; row, ok = rows.Next() {
		line := logs.Plain(row.Raw)
		if at := scopeRefusal.FindStringIndex(line); at != nil {
			refused, within, line = true, scopeWithin, line[at[1]:]
		}
		if within--; within < 0 {
			continue
		}
		if match := quotedScope.FindStringSubmatch(line); match != nil {
			return true, match[1]
		}
	}
	return refused, ""
}
