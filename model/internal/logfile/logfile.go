// Package logfile splits a log into rows, and keeps it on disk so that any row can be read. A row is a line, or part of a very long line.
package logfile

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/logs"
)

const (
	// The offset of every blockRows-th row is kept, so that reading a row takes only a short scan.
	blockRows = 256
	// spoolLimit is the most bytes of a log that are kept, so that an endless log cannot fill the disk.
	spoolLimit = 1 << 30
)

// LogState says how much of a log has been loaded, and what was found in it.
type LogState struct {
	// Name is empty until the log has been found.
	Name string
	// Live is true if the log was opened on a worker's stream. It stays true after the run has ended.
	Live bool
	// Done is true once loading has stopped, at the end of the log or with an error.
	Done bool
	// Waiting is true while an unfinished run has no log yet.
	Waiting bool
	// Substitute is true if the run has no main log, and this is another of its logs.
	Substitute  bool
	Rows, Lines int
	Bytes       int64
	Errors      []logs.ErrorLine
	// First is the error that best explains a failure, or zero. It need not be the earliest of Errors.
	First logs.ErrorLine
	// Err is why there is no log, or no more of it.
	Err error
}

// Spool is the temporary file that holds a log.
type Spool interface {
	io.WriteCloser
	io.ReaderAt
}

// block says where in the spool a stretch of blockRows rows begins.
type block struct {
	offset   int64
	previous Row // the row before the block, without its text; needed to number the block's lines
}

// Log is a log on disk, which can be read while it loads. It is safe for concurrent use. Only State and RowOf are free of I/O.
type Log struct {
	opener   *runlog.Opener
	newSpool func() (Spool, error)
	changed  func()
	name     string // empty for the main log

	mu      sync.Mutex
	spool   Spool
	state   LogState
	scanner logs.Scanner
	blocks  []block
	// continued has the line number of each row that is not the first of its line.
	continued []int
}

// New returns an empty log for Load to fill. name is the log's artifact, or empty for the run's main log.
func New(opener *runlog.Opener, newSpool func() (Spool, error), name string, changed func()) *Log {
	return &Log{opener: opener, newSpool: newSpool, name: name, changed: changed}
}

// Load follows a run's log to its end, and calls changed after each row. The log stays on disk until ctx ends.
func (l *Log) Load(ctx context.Context, task *model.Task, run int) {
	spool, err := l.newSpool()
	if err == nil {
		context.AfterFunc(ctx, func() { _ = spool.Close() })
		err = l.fill(ctx, spool, task, run)
	}
	l.update(func() {
		l.state.Done = true
		l.state.Waiting = false
		l.state.Err = err
	})
}

func (l *Log) update(change func()) {
	l.mu.Lock()
	change()
	l.mu.Unlock()
	l.changed()
}

func (l *Log) fill(ctx context.Context, spool Spool, task *model.Task, run int) error {
	waiting := func() { l.update(func() { l.state.Waiting = true }) }
	stream, err := l.opener.Open(ctx, task, run, runlog.LogOptions{Name: l.name, Follow: true, Waiting: waiting})
	if err != nil {
		return err
	}
	defer stream.Close()
	patterns := l.opener.ErrorPatterns(task)
	l.update(func() {
		l.spool = spool
		l.scanner.Patterns = patterns
		l.state = LogState{Name: stream.Name, Live: stream.Live, Substitute: stream.Substitute}
	})
	rows := NewRows(io.TeeReader(stream, spool))
	previous := Row{Ends: true}
	for row, ok := rows.Next(); ok; row, ok = rows.Next() {
		l.update(func() { l.add(previous, row) })
		previous = Row{Line: row.Line, Ends: row.Ends}
		// The state is read without the lock, since only this goroutine changes it.
		if l.state.Bytes > spoolLimit {
			return model.Faultf(model.OtherFault, "the log is cut off at %d MiB", spoolLimit>>20).Advise("taskdeck log prints all of it.").
				AdviseOnScreen("For all of it, download it from the task's Artifacts tab.")
		}
	}
	return rows.Err()
}

func (l *Log) add(previous, row Row) {
	if l.state.Rows%blockRows == 0 {
		l.blocks = append(l.blocks, block{l.state.Bytes, previous})
	}
	if row.Continued {
		l.continued = append(l.continued, row.Line)
	} else {
		l.scanner.Scan(row.Line, row.Raw)
	}
	l.state.Rows++
	l.state.Lines = row.Line
	l.state.Bytes += int64(len(row.Raw))
	if row.Ends {
		l.state.Bytes++
	}
}

// State is what has been loaded so far.
func (l *Log) State() LogState {
	l.mu.Lock()
	defer l.mu.Unlock()
	state := l.state
	state.Errors = l.scanner.Errors()
	state.First, _ = l.scanner.First()
	return state
}

// RowOf is the row on which a line begins. Rows count from 0, and lines from 1.
func (l *Log) RowOf(line int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	continuationsBefore, _ := slices.BinarySearch(l.continued, line)
	return line - 1 + continuationsBefore
}

// forEachRow visits the loaded rows with numbers in [from, to), until visit returns false.
func (l *Log) forEachRow(from, to int, visit func(number int, row Row) bool) error {
	l.mu.Lock()
	spool, blocks, size := l.spool, l.blocks, l.state.Bytes
	from, to = max(0, from), min(to, l.state.Rows)
	l.mu.Unlock()
	if from >= to {
		return nil
	}
	start := blocks[from/blockRows]
	rows := rowsAfter(start.previous, io.NewSectionReader(spool, start.offset, size-start.offset))
	for number := from - from%blockRows; number < to; number++ {
		row, ok := rows.Next()
		if !ok || number >= from && !visit(number, row) {
			break
		}
	}
	if err := rows.Err(); err != nil {
		return fmt.Errorf("cannot read the log's temporary file: %w", err)
	}
	return nil
}

// Rows reads the rows with numbers in [from, to).
func (l *Log) Rows(from, to int) (rows []Row, err error) {
	err = l.forEachRow(from, to, func(_ int, row Row) bool {
		row.Raw = bytes.Clone(row.Raw)
		rows = append(rows, row)
		return true
	})
	return rows, err
}

// Find returns the number of the nearest row whose plain text matches, or -1. It begins at row start, and wraps around. If ctx ends, it
// stops early without an error.
func (l *Log) Find(ctx context.Context, matches func(string) bool, start int, backwards bool) (found int, err error) {
	// Rows can only be read forwards. So the log is searched in spans, and a backward search takes the last match of a span.
	const spanRows = 16 * blockRows
	total := l.State().Rows
	if backwards {
		start++ // a span excludes its end, and row start must be searched first
	}
	type span struct{ from, to int }
	var spans []span
	for _, half := range []span{{max(0, start), total}, {0, min(start, total)}} {
		for from := half.from; from < half.to; from += spanRows {
			spans = append(spans, span{from, min(from+spanRows, half.to)})
		}
	}
	if backwards {
		slices.Reverse(spans)
	}
	found = -1
	for _, span := range spans {
		err = l.forEachRow(span.from, span.to, func(number int, row Row) bool {
			if matches(logs.Plain(row.Raw)) {
				found = number
			}
			return (backwards || found < 0) && ctx.Err() == nil
		})
		if found >= 0 || err != nil || ctx.Err() != nil {
			break
		}
	}
	return found, err
}

// Raw reads what has been loaded, byte for byte.
func (l *Log) Raw() io.Reader {
	l.mu.Lock()
	defer l.mu.Unlock()
	return io.NewSectionReader(l.spool, 0, l.state.Bytes)
}

// Plain reads what has been loaded, without terminal escape sequences.
func (l *Log) Plain() io.Reader { return &plainText{rows: NewRows(l.Raw())} }
