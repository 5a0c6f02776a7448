package logerrors

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/logfile"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/intree"
	"taskdeck/model/logs"
)

var (
	// scopeRefusal matches the words in which the services and their Python clients report a 403.
	scopeRefusal = regexp.MustCompile(`InsufficientScopes|does not have sufficient scopes|403 Client Error`)
	// scopeInLine matches a word such as queue:create-task:high, which may be inside a JSON string.
	scopeInLine = regexp.MustCompile(`(?:^|[\s"]|\\n)([a-z][a-z-]*:[a-z][^\s"\\]*)`)
)

const (
	// maxActionLog is the most bytes that are read of an action task's log. It is far more than an action writes.
	maxActionLog = 16 << 20
	// A refusal names its scope within this many lines.
	refusalLines = 12
)

// DiagnoseAction says why an action task did not complete. If its log shows a 403, the error names the hook's role, and the missing
// scope if the log gives it.
func (r *Reader) DiagnoseAction(ctx context.Context, status model.Status, hook intree.Hook) error {
	task := &model.Task{Status: status}
	ended := fmt.Sprintf("action task %s ended as %s", status.ID, cmp.Or(string(status.LastRun().ReasonResolved), status.State().String()))
	if refused, missing := r.findScopeRefusal(ctx, task); refused {
		var needs string
		if missing != "" {
			needs = ". It needs " + model.Abridge(missing)
		}
		return fmt.Errorf("%w, not yours: %s, under role hook-id:%s%s", action.ErrHookScopes, ended, model.Abridge(hook.String()), needs)
	}
	if line, err := r.FirstErrorLine(ctx, task); err == nil && line.Text != "" {
		ended += ": " + model.Abridge(line.Text)
	}
	return model.Faultf(model.OtherFault, "%s", ended)
}

// findScopeRefusal reports whether a task's log shows a 403. It also returns the missing scope, if the log names it.
func (r *Reader) findScopeRefusal(ctx context.Context, task *model.Task) (refused bool, missing string) {
	log, err := r.opener.Open(ctx, task, runlog.LastRun, runlog.LogOptions{})
	if err != nil {
		return false, ""
	}
	defer log.Close()
	rows := logfile.NewRows(io.LimitReader(log, maxActionLog))
	linesLeft := 0
	for row, ok := rows.Next(); ok; row, ok = rows.Next() {
		line := logs.Plain(row.Raw)
		if at := scopeRefusal.FindStringIndex(line); at != nil {
			refused = true
			linesLeft = refusalLines
			line = line[at[1]:]
		}
		linesLeft--
		if linesLeft < 0 {
			continue
		}
		if match := scopeInLine.FindStringSubmatch(line); match != nil {
			return true, match[1]
		}
	}
	return refused, ""
}
