package overview

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Description reads the description of one task at a time, which a list of tasks does not keep. Its zero value is ready.
type Description struct {
	screen.CursorRead[model.TaskID, string]
}

// Read asks for a task's description.
func (d *Description) Read(b screen.Base, task *model.Task, arrived func()) {
	d.Want(b, task.ID, func(ctx context.Context) string {
		// A description that cannot be read is left out. The task's Definition pane says why.
		document, _ := b.Session.Definition(ctx, task.ID)
		var definition struct{ Metadata struct{ Description string } }
		_ = json.Unmarshal([]byte(document), &definition)
		return strings.Join(strings.Fields(definition.Metadata.Description), " ")
	}, arrived)
}

// Of is the task's description, or empty if that has not been read.
func (d *Description) Of(task *model.Task) string {
	if d.Key != task.ID {
		return ""
	}
	return d.Value
}

// An excerpt keeps this many lines on each side of the error.
const linesBeforeError, linesAfterError = 14, 8

// logPlace is a line of the log of a task's last run.
type logPlace struct {
	task       model.TaskID
	runs, line int
}

func placeOfError(current *session.Session, task *model.Task) logPlace {
	found, _ := current.KnownError(task)
	return logPlace{task.ID, len(task.Runs), found.Line}
}

type logLine struct {
	number int
	text   string
}

type excerpt struct {
	lines []logLine
	err   error
}

// Excerpt reads the log around the error of one task at a time. Its zero value is ready.
type Excerpt struct {
	screen.CursorRead[logPlace, excerpt]
}

// Read asks for the lines around a task's error, once the session has found that.
func (e *Excerpt) Read(b screen.Base, task *model.Task) {
	place := placeOfError(b.Session, task)
	if place.line == 0 || !task.WentWrong() {
		e.Clear()
		return
	}
	e.Want(b, place, func(ctx context.Context) excerpt { return readAround(ctx, b.Session, task, place.line) }, func() {})
}

// readAround reads a log no further than the last line that it keeps.
func readAround(ctx context.Context, current *session.Session, task *model.Task, line int) (read excerpt) {
	log, err := current.OpenLog(ctx, task, session.LastRun, false)
	if err != nil {
		return excerpt{err: err}
	}
	defer log.Close()
	rows := session.NewRows(log)
	for row, ok := rows.Next(); ok && row.Line <= line+linesAfterError; row, ok = rows.Next() {
		if row.Line >= line-linesBeforeError && !row.Continued {
			read.lines = append(read.lines, logLine{row.Line, logs.Plain(pager.WithoutTime(row.Raw))})
		}
	}
	read.err = rows.Err()
	return read
}

// Lines shows the log around a task's error, with a caption, in at most height lines. It has none until that has been read.
func (e *Excerpt) Lines(current *session.Session, task *model.Task, caption string, width, height int) []text.Line {
	if e.Key != placeOfError(current, task) || height < 2 {
		return nil
	}
	all := e.Value.lines
	at := slices.IndexFunc(all, func(line logLine) bool { return line.number == e.Key.line })
	if at < 0 {
		return present.Problem(e.Value.err, width)
	}
	// What led to the error gets the larger share of the room.
	room := height - 1
	from := max(0, min(at-room*3/5, len(all)-room))
	digits := len(strconv.Itoa(all[len(all)-1].number))
	lines := []text.Line{text.Styled(theme.Bold, caption).Cut(width)}
	for _, line := range all[from:min(len(all), from+room)] {
		shown := text.Faint(fmt.Sprintf("  %*d ", digits, line.number)).Add(theme.Plain, line.text)
		if line.number == e.Key.line {
			shown = text.Styled(theme.Bad, fmt.Sprintf("▶ %*d %s", digits, line.number, line.text))
		}
		lines = append(lines, shown.Cut(width))
	}
	return lines
}
