package ui

import (
	"context"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/roster"
)

// failedRun names a task's last run by how many it has.
type failedRun struct {
	task model.TaskID
	runs int
}

// errorReads can end the reading of each log whose error line has been asked for.
type errorReads map[failedRun]context.CancelFunc

// readErrors asks for the error lines of the failures in view, and gives up those
// that have left it, for which the rest would have to wait.
func (s *tasksScreen) readErrors() {
	rows := s.list.Visible(s.page(s.host.body()))
	// Each page of a load brings other rows into view, and their logs would slow the next.
	if current, ok := s.list.Current(); ok && s.loading() {
		rows = []*roster.Row{current}
	}
	reads := errorReads{}
	for _, row := range rows {
		run := failedRun{row.ID, len(row.Runs)}
		if end, asked := s.errors[run]; asked {
			reads[run] = end
			delete(s.errors, run)
		} else if row.WentWrong() && !row.Replaced && !row.Stored {
			ctx, end := context.WithCancel(s.ctx)
			reads[run] = end
			readError(ctx, s.host, s.session, row.Task)
		}
	}
	for _, end := range s.errors {
		end()
	}
	s.errors = reads
}

// readError reads a task's error line in the background, unless it is known.
func readError(ctx context.Context, h host, current *session.Session, task *model.Task) {
	if _, known := current.KnownError(task); !known {
		// The line shows as it lands, and a cancelled read leaves nothing to say.
		h.background(ctx, func(ctx context.Context) func() { _ = current.ReadErrors(ctx, []*model.Task{task}); return nil })
	}
}
