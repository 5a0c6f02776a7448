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
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Description reads the description of the task under the cursor, since lists of tasks do not keep descriptions. Its zero value is ready to use.
type Description struct {
	screen.CursorRead[model.TaskID, string]
}

// Read fetches a task's description in the background, and then calls arrived.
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

// An excerpt keeps this many lines of the log before and after the error.
const linesBeforeError, linesAfterError = 14, 8

// logPosition identifies a line in the log of a task's last run. runs counts the task's runs, so that a rerun makes a new position.
type logPosition struct {
	task       model.TaskID
	runs, line int
}

func positionOfError(current *session.Session, task *model.Task) logPosition {
	found, _ := current.KnownError(task)
	return logPosition{task.ID, len(task.Runs), found.Line}
}

type logLine struct {
	number int
	text   string
}

type excerptResult struct {
	lines []logLine
	err   error
}

// Excerpt reads the log around the error of one task at a time. Its zero value is ready.
type Excerpt struct {
	screen.CursorRead[logPosition, excerptResult]
}

// Read fetches the lines around a task's error in the background. It fetches nothing until the session has found the error's line.
func (e *Excerpt) Read(b screen.Base, task *model.Task) {
	position := positionOfError(b.Session, task)
	if position.line == 0 || !task.WentWrong() {
		e.Clear()
		return
	}
	e.Want(b, position, func(ctx context.Context) excerptResult { return readAround(ctx, b.Session, task, position.line) }, func() {})
}

// readAround returns the lines around one line of a log. It stops reading after the last of them.
func readAround(ctx context.Context, current *session.Session, task *model.Task, line int) (read excerptResult) {
	const follow = false
	log, err := current.OpenLog(ctx, task, session.LastRun, follow)
	if err != nil {
		return excerptResult{err: err}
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

// Lines shows a caption and the log around a task's error, in at most height lines. It returns nothing until Read has finished.
func (e *Excerpt) Lines(current *session.Session, task *model.Task, caption string, width, height int) []text.Line {
	if e.Key != positionOfError(current, task) || height < 2 {
		return nil
	}
	all := e.Value.lines
	at := slices.IndexFunc(all, func(line logLine) bool { return line.number == e.Key.line })
	if at < 0 {
		return present.Problem(e.Value.err, width)
	}
	// The lines before the error get the larger share of the room.
	room := height - 1
	from := max(0, min(at-room*3/5, len(all)-room))
	digits := len(strconv.Itoa(all[len(all)-1].number))
	lines := []text.Line{text.Styled(theme.Bold, caption).Cut(width)}
	for _, line := range lists.First(all[from:], room) {
		shown := text.Faint(fmt.Sprintf("  %*d ", digits, line.number)).Add(theme.Plain, line.text)
		if line.number == e.Key.line {
			shown = text.Styled(theme.Bad, fmt.Sprintf("▶ %*d %s", digits, line.number, line.text))
		}
		lines = append(lines, shown.Cut(width))
	}
	return lines
}
