package screen

import (
	"context"
	"time"

	"taskdeck/model"
)

// logRetryPause is a little longer than the session remembers that a worker has not stored its log yet.
const logRetryPause = 31 * time.Second

// ReadErrorLine finds the error in a task's log, unless it is known. The session keeps the line, and the screen is redrawn.
// Until ctx ends, it tries again after an outage, and while the worker may yet store the log.
func (b Base) ReadErrorLine(ctx context.Context, task *model.Task) {
	isKnown := func() bool {
		_, known := b.Session.KnownError(task)
		return known
	}
	// The queue ends a run at its deadline without asking the worker, which stores the log when it notices.
	mayBeLate := task.LastRun().ReasonResolved == model.RunDeadlineExceeded
	if !task.HasStarted() || isKnown() && !mayBeLate {
		return
	}
	b.Host.Background(ctx, func(ctx context.Context) func() {
		// It fails only when it is cancelled.
		_ = b.Session.ReadErrors(ctx, []*model.Task{task})
		if isKnown() && !mayBeLate {
			return nil
		}
		return func() {
			b.Host.Background(ctx, func(ctx context.Context) func() {
				if !Sleep(ctx, logRetryPause) || isKnown() {
					return nil
				}
				return func() { b.ReadErrorLine(ctx, task) }
			})
		}
	})
}
