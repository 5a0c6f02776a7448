package screen

import (
	"context"
	"time"

	"taskdeck/model"
)

// cursorRest is how long the cursor must stay on a row before anything is read for it, so that scrolling sends no requests.
const cursorRest = 150 * time.Millisecond

// CursorRead reads a value in the background for the row under the cursor. K identifies what to read, such as a task id. Asking for
// another K cancels the read that is under way, so that a late answer never replaces a newer one. Its zero value is ready.
type CursorRead[K comparable, V any] struct {
	wanted K
	// stop is nil while nothing is wanted.
	stop context.CancelFunc
	// Value is the result of the latest read that was not cancelled, and Key says what was read.
	Key   K
	Value V
}

// Want calls read in the background, and then calls arrived inside Update. Asking again for the same key does nothing.
func (r *CursorRead[K, V]) Want(b Base, key K, read func(context.Context) V, arrived func()) {
	if r.stop != nil && key == r.wanted {
		return
	}
	r.Clear()
	ctx, stop := context.WithCancel(b.Ctx)
	r.wanted, r.stop = key, stop
	b.Host.Background(ctx, func(ctx context.Context) func() {
		if !Sleep(ctx, cursorRest) {
			return nil
		}
		value := read(ctx)
		return func() {
			r.Key, r.Value = key, value
			arrived()
		}
	})
}

// Clear cancels any read that is under way, and has the next Want read again.
func (r *CursorRead[K, V]) Clear() {
	if r.stop != nil {
		r.stop()
		r.stop = nil
	}
}

// Sleep waits for a pause, and reports whether all of it passed before ctx ended.
func Sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-time.After(pause):
		return true
	case <-ctx.Done():
		return false
	}
}

// The session remembers for 30 seconds that a log has not been uploaded yet. logRetryPause is longer, so that a retry really reads again.
const logRetryPause = 31 * time.Second

// ReadErrorLine has the session find and cache the error line of a task's log, in the background. The screen is then redrawn.
// If the service is down or the worker may yet upload the log, the read is retried until ctx ends.
func (b Base) ReadErrorLine(ctx context.Context, task *model.Task) {
	isKnown := func() bool {
		_, known := b.Session.KnownError(task)
		return known
	}
	// The queue ends a run at its deadline without asking the worker. The worker uploads the log later, once it notices.
	mayBeLate := task.LastRun().ReasonResolved == model.RunDeadlineExceeded
	if !task.HasStarted() || isKnown() && !mayBeLate {
		return
	}
	b.Host.Background(ctx, func(ctx context.Context) func() {
		// ReadErrors fails only if ctx has ended.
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
