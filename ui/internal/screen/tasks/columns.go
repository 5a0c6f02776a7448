package tasks

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/overview"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const (
	// A deadline is drawn in the warning colour once less than deadlineNear is left.
	deadlineNear = time.Hour
	// roomForVerdicts is the narrowest table with a VERDICT column. In a narrower table, the STATE column shows the verdicts.
	roomForVerdicts = 100
)

type column = table.Column[*roster.Row]

// ofSubject makes a cell that draws the row's Subject: its task, or the most urgent of its folded copies.
func ofSubject(cell func(*model.Task) text.Line) func(*roster.Row) text.Line {
	return func(row *roster.Row) text.Line { return cell(row.Subject()) }
}

// When a failure is in view, an optional column must leave this much width for the error lines, unless it is marked as needed.
// A column with the same text on every row is less useful, so it must leave more.
const errorRoomIfVarying, errorRoomIfConstant = 38, 56

// optionalColumn is a column that is left out if the names and the errors need its room.
type optionalColumn struct {
	column
	// needed is true if the column is shown whatever the room: the list is sorted by it, or it warns of a near deadline.
	needed bool
}

// layout fits the columns to the rows in view. The names get their room first, then the errors, and then the optional columns.
func (s *tasksScreen) layout(width int, rows []*roster.Row) table.Layout[*roster.Row] {
	gap := table.Gap(width)
	before, after := s.stateColumns(width, rows), screen.GroupColumn(s.groupNames, width, func(row *roster.Row) model.GroupID { return row.GroupID })
	var last []column
	if s.accessVaries {
		access := column{Title: "ACCESS", Cell: ofSubject(func(t *model.Task) text.Line { return present.TaskRights(s.holdings, t).Brief() })}
		access.Width = access.Widest(rows)
		last = []column{access}
	}
	// spare is the room for the names, the errors and the optional columns.
	spare := width
	for _, c := range slices.Concat(before, after, last) {
		spare -= c.Width + gap
	}
	names := column{Title: "TASK", Cell: nameCell}
	failures := lists.Matching(rows, func(row *roster.Row) bool { return row.Subject().WentWrong() && !row.Subject().Replaced })
	widestName, widestFailedName := names.Widest(rows), names.Widest(failures)

	optional := s.optionalColumns(width, rows)
	isShown := make([]bool, len(optional))
	// add shows the wanted columns, as long as the names stay whole and the errors keep errorRoom cells.
	add := func(errorRoom int, wanted func(optionalColumn) bool) {
		reserved := widestName
		if len(failures) > 0 {
			reserved = max(reserved, widestFailedName+errorRoom)
		}
		for i, c := range optional {
			if !isShown[i] && wanted(c) && (c.needed || spare-c.Width-gap >= reserved) {
				isShown[i] = true
				spare -= c.Width + gap
			}
		}
	}
	add(0, func(c optionalColumn) bool { return c.needed })
	add(errorRoomIfVarying, func(c optionalColumn) bool { return c.Varies(rows) })
	add(errorRoomIfConstant, func(optionalColumn) bool { return true })
	for i, c := range optional {
		if isShown[i] {
			after = append(after, c.column)
		}
	}
	// Names are padded so that the errors line up, but not if one long name would squeeze every error.
	const narrowestErrors = 20
	paddedNameWidth := 0
	if len(failures) > 0 && spare-widestFailedName >= narrowestErrors {
		paddedNameWidth = widestFailedName
	}
	return table.Fit(width, slices.Concat(before, []column{s.nameAndError(paddedNameWidth)}, after, last)...)
}

// nameAndError is one column for names and errors, so that a task without an error has the whole width for its name. Names are padded to nameWidth.
func (s *tasksScreen) nameAndError(nameWidth int) column {
	title := "TASK"
	if nameWidth > 0 {
		title = fmt.Sprintf("%-*s  ERROR", nameWidth, title)
	}
	return column{
		Title: title, Width: 10, Flex: 1,
		Cell: func(row *roster.Row) text.Line { return nameCell(row).Pad(nameWidth) },
		Beside: ofSubject(func(t *model.Task) text.Line {
			if t.Replaced {
				return text.Faint("a later copy passed")
			}
			if blocker := s.Session.BlockerOf(t); blocker != nil {
				return text.Faint(present.Blockage(t, blocker))
			}
			return text.Faint(cmp.Or(s.failureWords(t), earlierFailure(t)))
		}),
	}
}

// earlierFailure is a note for a task that failed and later passed. It says how and where the first failure happened.
func earlierFailure(t *model.Task) string {
	at := slices.IndexFunc(t.Runs, func(run model.Run) bool { return run.WentWrong() && run.WorkerID != "" })
	if at < 0 || t.State() != model.Completed {
		return ""
	}
	run := t.Runs[at]
	if run.State == model.Exception {
		return string(run.ReasonResolved) + " at first, on " + run.WorkerID
	}
	return "failed at first, on " + run.WorkerID
}

// optionalColumns are in order from left to right. When two compete for room on equal terms, the left one wins.
func (s *tasksScreen) optionalColumns(width int, rows []*roster.Row) []optionalColumn {
	now := s.Session.Now()
	took := ofSubject(func(t *model.Task) text.Line { return overview.RunTime(t.LastRun(), now) })
	due := ofSubject(func(t *model.Task) text.Line { return dueCell(t, now) })
	isDueSoon := slices.ContainsFunc(rows, func(row *roster.Row) bool { return dueSoonOrPast(row.Subject(), now) && !row.PastDeadline(now) })
	return []optionalColumn{
		{column{Title: "TIME", Width: 6, AlignRight: true, Cell: took}, s.order == roster.LongestFirst},
		{column{Title: "RUNS", Width: 4, AlignRight: true, Cell: ofSubject(runsCell)}, s.order == roster.MostRuns},
		{column{Title: "DUE", Width: 4, AlignRight: true, Cell: due}, s.order == roster.ByDeadline || isDueSoon},
		{s.projectColumn(width), s.order == roster.ByProject},
	}
}

func (s *tasksScreen) stateColumns(width int, rows []*roster.Row) []column {
	verdictOf := func(t *model.Task) model.Verdict {
		judgment, _ := s.Session.VerdictOf(t)
		return judgment.Verdict
	}
	verdictInState := s.hasFailures() && width < roomForVerdicts
	state := column{Title: "STATE", Width: present.StateWidth, Cell: func(row *roster.Row) text.Line {
		switch task := row.Subject(); {
		// A list of single tasks may lack a task's other copies, so "3 of 3 failed" could be false.
		case row.Folded() && len(s.source.onlyTasks) > 0 && row.Copies.Failed == len(row.Copies.All):
			return present.RunGlyph(task.LastRun()).Add(theme.Bad, fmt.Sprintf(" %d failed", row.Copies.Failed))
		case row.Folded():
			return present.CopiesState(task, row.Copies.Failed, row.Copies.Passed, row.Copies.Left, len(row.Copies.All))
		case verdictInState:
			return present.FailureState(task, verdictOf(task))
		default:
			return present.TaskState(task)
		}
	}}
	if s.roster.HasCopies() {
		state.Width = present.CopiesStateWidth
	} else if verdictInState {
		// The column has room for most verdicts from the start, so that it seldom moves when they arrive.
		state.Width = max(len("x ")+present.VerdictWidth, state.Widest(rows))
	}
	if verdictInState || !s.hasFailures() {
		return []column{state}
	}
	verdictCell := ofSubject(func(t *model.Task) text.Line { return present.Verdict(verdictOf(t)) })
	return []column{state, {Title: "VERDICT", Width: present.VerdictWidth, Cell: verdictCell}}
}

// nameCell is a task's name. A row of folded copies gets an arrow, and a single copy says which one it is.
func nameCell(row *roster.Row) text.Line {
	switch {
	case row.Copies == nil:
		return text.Plain(row.Name)
	case row.Folded():
		return text.Styled(theme.Accent, "▸ ").Add(theme.Plain, row.Name)
	case row == row.Copies.All[0]:
		return text.Plain(row.Name).Add(theme.Faint, " · original")
	}
	return text.Plain(row.Name).Add(theme.Faint, fmt.Sprintf(" · copy %d", slices.Index(row.Copies.All, row)))
}

func (s *tasksScreen) projectColumn(width int) column {
	// When room is short, a prefix that all the projects share is dropped: "web/api" becomes "…/api".
	const minWidthForParent = 110
	parent := present.SharedParent(s.projectNames)
	dropsParent := parent != "" && (width < minWidthForParent || s.hasFailures())
	project := func(name string) string {
		if child, ok := strings.CutPrefix(name, parent); ok && dropsParent {
			return "…/" + child
		}
		return name
	}
	projectWidth := len("PROJECT")
	for _, name := range s.projectNames {
		projectWidth = max(projectWidth, text.Plain(project(name)).Width())
	}
	return column{Title: "PROJECT", Width: min(projectWidth, width/4), Cell: func(row *roster.Row) text.Line {
		return text.Styled(theme.Queued, project(row.Project().String()))
	}}
}

func runsCell(t *model.Task) text.Line {
	if len(t.Runs) > 1 {
		return text.Styled(theme.Warning, strconv.Itoa(len(t.Runs)))
	}
	return text.Faint(strconv.Itoa(len(t.Runs)))
}

// dueSoonOrPast reports whether a task's deadline is near or past, and the task has not completed.
func dueSoonOrPast(t *model.Task, now time.Time) bool {
	return t.Deadline.Sub(now) < deadlineNear && t.State() != model.Completed
}

// dueCell is the time left to the deadline.
func dueCell(t *model.Task, now time.Time) text.Line {
	left, style := t.Deadline.Sub(now), theme.Faint
	if dueSoonOrPast(t, now) {
		style = theme.Warning
	}
	if t.PastDeadline(now) {
		return text.Styled(style, "past")
	}
	return text.Styled(style, present.RoughDuration(left))
}
