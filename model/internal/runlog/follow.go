package runlog

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

const (
	// A worker usually stores its log within a second of stopping the live one, so the first pauses are short.
	firstLogPause   = 200 * time.Millisecond
	longestLogPause = 5 * time.Second
	// storedLogWait is how long to wait for the stored log after the live log ends. With Follow, it counts from the end of the run.
	storedLogWait = 20 * time.Second
	// maxLogRetries bounds the retries after outages, with Follow. Opening an ended run's log and reading a stored log share this allowance.
	maxLogRetries = 4
)

// mayBeTemporary reports whether a later attempt may succeed.
func mayBeTemporary(err error) bool { return model.IsFault(err, model.NotFound) || model.IsOutage(err) }

// awaitFirstPart opens the log's first part. With Follow, it keeps trying until the run has ended. A worker stores the log before it reports
// the end of the run, so a log that is still missing after that report will never come.
func (r *runLog) awaitFirstPart(ctx context.Context) (*logPart, error) {
	for attempts := 0; ; attempts++ {
		part, err := r.find(ctx)
		switch {
		case err == nil || !r.options.Follow || !mayBeTemporary(err):
			return part, err
		case r.ended() && !r.mayRetry(err):
			return nil, err
		case r.ended():
			r.retries++
		case attempts == 0 && r.options.Waiting != nil:
			r.options.Waiting()
		}
		if err := r.pauseAndRefresh(ctx); err != nil {
			return nil, err
		}
	}
}

// pauseAndRefresh pauses, longer each time, and then reads the task's status. In an outage it keeps the old status, and returns no error.
func (r *runLog) pauseAndRefresh(ctx context.Context) error {
	r.pause = min(max(firstLogPause, r.pause*3/2), longestLogPause)
	pace.Sleep(ctx, r.pause)
	statuses, err := r.Queue.Statuses(ctx, []model.TaskID{r.status.ID})
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case model.IsOutage(err):
		return nil
	case err != nil:
		return err
	case len(statuses) == 0:
		return model.Faultf(model.NotFound, "task %s no longer exists", r.status.ID)
	}
	r.Observe(statuses...)
	if statuses[0].After(&r.status) {
		r.status = statuses[0]
	}
	return nil
}

func (r *runLog) mayRetry(err error) bool {
	return r.options.Follow && model.IsOutage(err) && r.retries < maxLogRetries
}

// openNextPart opens the rest of the log, from offset on, after a part has ended with the error partEnd. If nothing follows, it returns the
// error that ends the log, which may be io.EOF.
func (r *runLog) openNextPart(ctx context.Context, part *logPart, offset int64, partEnd error) (*logPart, error) {
	// A part's context ends when its reader is closed or cancelled, or has read all that a live log has so far.
	if part.ctx.Err() != nil {
		return nil, partEnd
	}
	if part.content.Live && part.name == r.names.live {
		return r.continueAfterLiveLog(ctx, offset, partEnd)
	}
	for r.mayRetry(partEnd) {
		r.retries++
		pace.Sleep(ctx, firstLogPause)
		again, err := r.openAfter(ctx, part.name, offset)
		if err == nil {
			return again, nil
		}
		partEnd = err
	}
	return nil, partEnd
}

// continueAfterLiveLog opens the rest of the log, from offset on, after the live log has ended with the error liveEnd. That error does not
// show whether the connection was lost or the worker stopped the log, so both the stored and the live log are tried.
func (r *runLog) continueAfterLiveLog(ctx context.Context, offset int64, liveEnd error) (*logPart, error) {
	brokeOff := !errors.Is(liveEnd, io.EOF)
	waitBegan := time.Now()
	for attempts := 0; ; attempts++ {
		part, storedErr := r.openAfter(ctx, r.names.stored, offset)
		// The queue checks the scope before it looks for the artifact. So a lack of scopes for the stored log does
		// not end the reading, as the live log may still be readable.
		if storedErr == nil || !mayBeTemporary(storedErr) && !model.IsFault(storedErr, model.MissingScopes) {
			return part, storedErr
		}
		workerMayBeRunning := !r.ended() || endedByQueue(r.runStatus())
		// The live log is reopened only after a pause, so that one that keeps breaking off does not cause a busy loop.
		if brokeOff && workerMayBeRunning && attempts > 0 {
			if part, err := r.openAfter(ctx, r.names.live, offset); err == nil {
				return part, nil
			}
		}
		if r.options.Follow && !r.ended() {
			waitBegan = time.Now()
		}
		if willNeverBeStored := !workerMayBeRunning && !model.IsOutage(storedErr); willNeverBeStored || time.Since(waitBegan) > storedLogWait {
			return nil, r.endWithoutStoredLog(liveEnd, storedErr)
		}
		if err := r.pauseAndRefresh(ctx); err != nil {
			return nil, err
		}
	}
}

// endWithoutStoredLog returns the error that ends a log when the live log has ended, and no stored log has the rest.
func (r *runLog) endWithoutStoredLog(liveEnd, storedErr error) error {
	switch {
	case !model.IsFault(storedErr, model.NotFound):
		return fmt.Errorf("the end of the log is missing: %w", storedErr)
	case errors.Is(liveEnd, io.EOF):
		return io.EOF
	case r.ended():
		return model.Faultf(model.Unavailable, "the live log broke off, and no stored log has the rest").
			Advise("The run ended as %s. Its worker was lost or could not upload the log, or the task asked for no stored log.", r.endedAs())
	}
	return adviseWaitingForTheEnd(model.Faultf(model.Unavailable, "the live log broke off: %v", liveEnd))
}

func (r *runLog) stream(ctx context.Context, first *logPart) *LogStream {
	substitute := r.options.Name == "" && !r.names.has(first.name)
	return &LogStream{Name: first.name, Live: first.content.Live, Substitute: substitute, ctx: ctx, source: r, part: first}
}
