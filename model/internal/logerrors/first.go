// Package logerrors reads what went wrong from the logs of tasks. A run's main log is the one that its worker writes; if the run has none,
// another of its logs is read.
package logerrors

import (
	"context"
	"io"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/logfile"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/logs"
)

const (
	logsReadAtOnce = 8
	// scanLimit is the most bytes that are read of a log. It is several times the largest real log.
	scanLimit = 256 << 20
	// provisionalLifetime is how long a result is remembered if the worker may yet upload the run's main log.
	provisionalLifetime = 30 * time.Second
)

// runKey identifies a task's last run. It includes the state, so that a result from before the run ended is not used afterwards.
type runKey struct {
	task  model.TaskID
	runs  int
	state model.State
}

func lastRunOf(task *model.Task) runKey { return runKey{task.ID, len(task.Runs), task.State()} }

// scan is one search of a log for its first error, shared by all who ask for it. line, err and abandoned are set before done closes.
type scan struct {
	done chan struct{}
	line logs.ErrorLine
	err  error
	// abandoned is true if the caller who was reading was cancelled, so another caller must read the log again.
	abandoned bool
	// remembered is true once the result is kept for later callers. The Reader's lock guards it.
	remembered bool
	// expires is when the result is to be forgotten, or zero for never.
	expires time.Time
}

// hasExpired must be called with the Reader's lock held.
func (s *scan) hasExpired() bool { return !s.expires.IsZero() && time.Now().After(s.expires) }

// Reader finds and remembers the first error of each log. It is safe for concurrent use.
type Reader struct {
	opener   *runlog.Opener
	changed  func()
	openLogs *semaphore.Weighted // limits how many logs are open at once

	mu    sync.Mutex
	scans map[runKey]*scan
	// problems has the latest error from reading each log, even if its scan is not remembered.
	problems map[runKey]error
}

// New makes a Reader that calls changed whenever it has remembered a result.
func New(opener *runlog.Opener, changed func()) *Reader {
	return &Reader{opener: opener, changed: changed, openLogs: semaphore.NewWeighted(logsReadAtOnce), scans: map[runKey]*scan{}, problems: map[runKey]error{}}
}

// FirstErrorLine returns the line that best explains why a task's last run failed. If the log has no error line, it returns the
// log's last lines for a task in the state Failed, and otherwise the zero line.
// It remembers the result, except while that may soon change, as for a running task or during an outage.
func (r *Reader) FirstErrorLine(ctx context.Context, task *model.Task) (logs.ErrorLine, error) {
	for ctx.Err() == nil {
		s, isNew := r.findOrAddScan(lastRunOf(task))
		if isNew {
			r.runScan(ctx, task, s)
		}
		select {
		case <-s.done:
			if !s.abandoned {
				return s.line, s.err
			}
		case <-ctx.Done():
		}
	}
	return logs.ErrorLine{}, ctx.Err()
}

// findOrAddScan returns the scan of a run. If the scan is new, the caller must call runScan.
func (r *Reader) findOrAddScan(key runKey) (s *scan, isNew bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.scans[key]; s != nil && !s.hasExpired() {
		return s, false
	}
	r.scans[key] = &scan{done: make(chan struct{})}
	return r.scans[key], true
}

// runScan reads the log, and hands the result to everyone who waits for the scan.
func (r *Reader) runScan(ctx context.Context, task *model.Task, s *scan) {
	key := lastRunOf(task)
	var fromMainLog bool
	s.line, fromMainLog, s.err = r.readFirstError(ctx, task)
	s.abandoned = s.err != nil && ctx.Err() != nil
	temporary := model.IsOutage(s.err) || model.IsFault(s.err, model.BadCredentials)
	r.mu.Lock()
	s.remembered = !s.abandoned && !temporary && key.state != model.Running
	if !s.abandoned {
		r.problems[key] = s.err
	}
	if !fromMainLog && runlog.MayYetBeStored(task.LastRun(), r.opener.Queue.Now()) {
		s.expires = time.Now().Add(provisionalLifetime)
	}
	if !s.remembered {
		delete(r.scans, key)
	}
	r.mu.Unlock()
	close(s.done)
	if s.remembered {
		r.changed()
	}
}

// readFirstError returns the first error in the log of a task's last run. If a failed task's log shows none, it returns the log's last lines.
func (r *Reader) readFirstError(ctx context.Context, task *model.Task) (line logs.ErrorLine, fromMainLog bool, err error) {
	if err := r.openLogs.Acquire(ctx, 1); err != nil {
		return line, false, err
	}
	defer r.openLogs.Release(1)
	log, err := r.opener.Open(ctx, task, runlog.LastRun, runlog.LogOptions{})
	if err != nil {
		return line, false, err
	}
	defer log.Close()
	scanner, err := logfile.ScanLog(io.LimitReader(log, scanLimit), r.opener.ErrorPatterns(task))
	if err != nil {
		return line, false, err
	}
	line, found := scanner.First()
	if !found && task.State() == model.Failed {
		line = scanner.Ending()
	}
	if line.Text != "" && log.Substitute {
		line.Text += " (in " + model.Abridge(log.Name) + ")"
	}
	return line, !log.Substitute, nil
}

// ReadAll calls FirstErrorLine for each task that has started. A log that cannot be read is not an error; Problem reports it.
func (r *Reader) ReadAll(ctx context.Context, tasks []*model.Task) error {
	return fan.Each(ctx, logsReadAtOnce, tasks, func(ctx context.Context, task *model.Task) error {
		if task.HasStarted() {
			_, _ = r.FirstErrorLine(ctx, task)
		}
		return nil
	})
}

// Problem says why the log of a task's last run could not be read, if FirstErrorLine has tried and failed.
func (r *Reader) Problem(task *model.Task) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.problems[lastRunOf(task)]
}

// CachedLine returns what FirstErrorLine has remembered, without waiting. The line is zero if the log was unreadable or no line was found.
func (r *Reader) CachedLine(task *model.Task) (line logs.ErrorLine, known bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.scans[lastRunOf(task)]; s != nil && s.remembered && !s.hasExpired() {
		return s.line, true
	}
	return logs.ErrorLine{}, false
}

// Text returns the text of the line from CachedLine, with each run of white space reduced to one space.
func (r *Reader) Text(task *model.Task) string {
	line, _ := r.CachedLine(task)
	return strings.Join(strings.Fields(line.Text), " ")
}
