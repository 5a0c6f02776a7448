package session

import (
	"context"
	"io"
	"sync"

	"taskdeck/model"
	"taskdeck/model/logs"
)

const (
	logsInFlight = 4
	// scanLimit is several times the largest real log.
	scanLimit = 256 << 20
)

// ScanLog finds the error lines of a log without keeping it. After an error, it has those found so far.
func ScanLog(log io.Reader) (*logs.Scanner, error) {
	var scanner logs.Scanner
	rows := NewRows(log)
	for row, ok := rows.Next(); ok; row, ok = rows.Next() {
		if !row.Continued {
			scanner.Scan(row.Line, row.Raw)
		}
	}
	return &scanner, rows.Err()
}

// runKey has the state, as a log grows while its run lasts.
type runKey struct {
	task  model.TaskID
	runs  int
	state model.State
}

func lastRunOf(task *model.Task) runKey { return runKey{task.ID, len(task.Runs), task.State()} }

// errorSearch is one reading of a log. The rest is set before done closes.
type errorSearch struct {
	done      chan struct{}
	line      logs.ErrorLine
	err       error
	abandoned bool
}

type firstErrors struct {
	slots    chan struct{}
	mu       sync.Mutex
	searches map[runKey]*errorSearch
	// problems has the latest fault of each search, also of one that is to be tried again.
	problems map[runKey]error
}

func newFirstErrors() *firstErrors {
	return &firstErrors{slots: make(chan struct{}, logsInFlight), searches: map[runKey]*errorSearch{}, problems: map[runKey]error{}}
}

// join returns the search of a run, and whether it is new, and so the caller's to do.
func (f *firstErrors) join(key runKey) (search *errorSearch, fresh bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if fresh = f.searches[key] == nil; fresh {
		f.searches[key] = &errorSearch{done: make(chan struct{})}
	}
	return f.searches[key], fresh
}

// FirstError reads the first real error in the log of a task's last run, which is zero if
// there is none. For a run that has ended, it remembers the answer, or a fault that will last.
func (s *Session) FirstError(ctx context.Context, task *model.Task) (logs.ErrorLine, error) {
	key := lastRunOf(task)
	for ctx.Err() == nil {
		search, fresh := s.errors.join(key)
		if fresh {
			search.line, search.err = s.scanFirst(ctx, task)
			search.abandoned = search.err != nil && ctx.Err() != nil
			kept := !search.abandoned && key.state != model.Running && !passing(search.err)
			s.errors.mu.Lock()
			if !search.abandoned {
				s.errors.problems[key] = search.err
			}
			if !kept {
				delete(s.errors.searches, key)
			}
			s.errors.mu.Unlock()
			close(search.done)
			if kept {
				s.changed()
			}
		}
		select {
		case <-search.done:
			if !search.abandoned {
				return search.line, search.err
			}
		case <-ctx.Done():
		}
	}
	return logs.ErrorLine{}, ctx.Err()
}

func passing(err error) bool {
	return model.IsOutage(err) || model.IsFault(err, model.BadCredentials)
}

func (s *Session) scanFirst(ctx context.Context, task *model.Task) (logs.ErrorLine, error) {
	select {
	case s.errors.slots <- struct{}{}:
		defer func() { <-s.errors.slots }()
	case <-ctx.Done():
		return logs.ErrorLine{}, ctx.Err()
	}
	log, err := s.OpenLog(ctx, task, LastRun, false)
	if err != nil {
		return logs.ErrorLine{}, err
	}
	defer log.Close()
	scanner, err := ScanLog(io.LimitReader(log, scanLimit))
	if err != nil {
		return logs.ErrorLine{}, err
	}
	line, _ := scanner.First()
	return line, nil
}

// LogProblem says why the log of a task's last run could not be read, if FirstError has tried and failed.
func (s *Session) LogProblem(task *model.Task) error {
	s.errors.mu.Lock()
	defer s.errors.mu.Unlock()
	return s.errors.problems[lastRunOf(task)]
}

// KnownError is what FirstError has remembered, without waiting. A log that
// has no error, or that cannot be read, is known with a zero line.
func (s *Session) KnownError(task *model.Task) (line logs.ErrorLine, known bool) {
	s.errors.mu.Lock()
	defer s.errors.mu.Unlock()
	if search := s.errors.searches[lastRunOf(task)]; search != nil {
		select {
		case <-search.done:
			return search.line, true
		default:
		}
	}
	return logs.ErrorLine{}, false
}
