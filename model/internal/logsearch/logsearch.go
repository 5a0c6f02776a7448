// Package logsearch looks for a pattern in the logs of many tasks at once. It stores no log, and keeps a limited number of lines.
package logsearch

import (
	"context"
	"io"
	"slices"
	"strings"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/logfile"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/logs"
)

const (
	logsReadAtOnce = 16
	// Once maxMatches lines are kept in all, only the first match of each further log is kept.
	maxMatches = 50_000
	// A long line is cut to excerptBytes, of which bytesBeforeMatch come before the match.
	excerptBytes, bytesBeforeMatch = 400, 100
	// overlapBytes of a very long line are searched again with its next part, so that a match is not lost between the two.
	overlapBytes = 1 << 10
)

// Match is a line of a log that has the pattern.
type Match struct {
	Line int // counts from 1
	Text string
}

// Result has the matches in the log of a task's last run.
type Result struct {
	Task    *model.Task
	Matches []Match
	// Omitted counts the matching lines after those that were kept.
	Omitted int
	// Err is why the log was not read to its end.
	Err error
}

// Search is one search through some logs. It is safe for concurrent use.
type Search struct {
	opener  *runlog.Opener
	pattern logs.Pattern
	perLog  int
	changed func()
	tasks   []*model.Task

	mu sync.Mutex
	// results are in the order of tasks. A result's Task is nil until its log has been searched.
	results    []Result
	matchCount int // in all results
}

// New prepares a search of the tasks whose last run has started. It keeps at most perLog lines of a log, and calls changed after each log.
func New(opener *runlog.Opener, tasks []*model.Task, pattern logs.Pattern, perLog int, changed func()) *Search {
	started := lists.Matching(tasks, func(task *model.Task) bool { return !task.LastRun().Started.IsZero() })
	return &Search{opener: opener, pattern: pattern, perLog: perLog, changed: changed, tasks: started, results: make([]Result, len(started))}
}

// Run reads the logs in the order of the tasks. It fails only if it is cancelled, as each result has its own error.
func (s *Search) Run(ctx context.Context) error {
	positions := make([]int, len(s.tasks))
	for i := range positions {
		positions[i] = i
	}
	return fan.Each(ctx, logsReadAtOnce, positions, func(ctx context.Context, i int) error {
		result := s.searchLog(ctx, s.tasks[i])
		if ctx.Err() == nil {
			s.keep(i, result)
		}
		return ctx.Err()
	})
}

// keep records the result of the task at that position in s.tasks.
func (s *Search) keep(position int, result Result) {
	defer s.changed()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.matchCount >= maxMatches && len(result.Matches) > 1 {
		result.Omitted += len(result.Matches) - 1
		result.Matches = slices.Clone(result.Matches[:1])
	}
	s.matchCount += len(result.Matches)
	s.results[position] = result
}

// Results returns a result for each log that has been searched so far, and the number of logs in the whole search.
func (s *Search) Results() (results []Result, total int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return lists.Matching(s.results, func(result Result) bool { return result.Task != nil }), len(s.tasks)
}

func (s *Search) searchLog(ctx context.Context, task *model.Task) Result {
	log, err := s.opener.Open(ctx, task, runlog.LastRun, runlog.LogOptions{})
	if err != nil {
		return Result{Task: task, Err: err}
	}
	defer log.Close()
	result := scan(log, s.pattern, s.perLog)
	result.Task = task
	return result
}

func scan(log io.Reader, pattern logs.Pattern, maxKept int) (result Result) {
	rows, find := logfile.NewRows(log), pattern.Matcher()
	var overlap []byte
	lastMatchedLine := 0
	for row, ok := rows.Next(); ok; row, ok = rows.Next() {
		part := row.Raw
		if row.Continued {
			part = append(overlap, part...)
		}
		if !row.Ends {
			overlap = slices.Clone(part[max(0, len(part)-overlapBytes):])
		}
		text, at := find(part)
		if at < 0 || row.Line == lastMatchedLine {
			continue
		}
		lastMatchedLine = row.Line
		if len(result.Matches) < maxKept {
			result.Matches = append(result.Matches, Match{row.Line, excerpt(text, at)})
		} else {
			result.Omitted++
		}
	}
	result.Err = rows.Err()
	return result
}

// excerpt returns a whole line, or the part of a long one around the match that begins at byte at.
func excerpt(text []byte, at int) string {
	if len(text) <= excerptBytes {
		return string(text)
	}
	from := max(0, min(at-bytesBeforeMatch, len(text)-excerptBytes))
	// The cuts may be inside a character.
	part := strings.ToValidUTF8(string(text[from:from+excerptBytes]), "")
	if from > 0 {
		part = "…" + part
	}
	if from+excerptBytes < len(text) {
		part += "…"
	}
	return part
}
