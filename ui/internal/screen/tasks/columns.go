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
	// A deadline is shown as a warning once less than deadlineNear is left.
	deadlineNear = time.Hour
	// A table of at least roomForVerdicts cells gives the verdicts a column. A narrower one puts them in place of the state.
	roomForVerdicts = 100
)

type column = table.Column[*roster.Row]

// ofSubject makes a cell of the task that a row shows.
func ofSubject(cell func(*model.Task) text.Line) func(*roster.Row) text.Line {
	return func(row *roster.Row) text.Line { return cell(row.Subject()) }
}

// The cells that errors must keep for a figure to be shown beside them. A figure that is the same on every row tells less, and asks for more.
const errorRoomBesideFigure, errorRoomBesideRepeat = 38, 56

// figure is a column that gives way to the names and the errors.
type figure struct {
	column
	// needed is true if the column is shown whatever the room: the list is sorted by it, or it has a warning.
	needed bool
}

// layout fits the columns to the rows in view. The names get their room first, then the errors, and then the figures.
func (s *tasksScreen) layout(width int, rows []*roster.Row) table.Layout[*roster.Row] {
	gap := table.Gap(width)
	before, after := s.stateColumns(width), screen.GroupColumn(s.groupNames, width, func(row *roster.Row) model.GroupID { return row.GroupID })
	var last []column
	if s.accessVaries {
		access := column{Title: "ACCESS", Cell: ofSubject(func(t *model.Task) text.Line { return present.TaskRights(s.holdings, t).Brief() })}
		access.Width = access.Widest(rows)
		last = []column{access}
	}
	// spare is the room for the names, the errors and the figures.
	spare := width
	for _, c := range slices.Concat(before, after, last) {
		spare -= c.Width + gap
	}
	names := column{Title: "TASK", Cell: nameCell}
	failures := lists.Matching(rows, func(row *roster.Row) bool { return row.Subject().WentWrong() && !row.Subject().Replaced })
	allNames, failedNames := names.Widest(rows), names.Widest(failures)

	figures := s.figures(width, rows)
	shown := make([]bool, len(figures))
	// add shows those figures that are wanted, and that leave the names whole and the errors some cells.
	add := func(errorRoom int, wanted func(figure) bool) {
		kept := allNames
		if len(failures) > 0 {
			kept = max(kept, failedNames+errorRoom)
		}
		for i, f := range figures {
			if !shown[i] && wanted(f) && (f.needed || spare-f.Width-gap >= kept) {
				shown[i] = true
				spare -= f.Width + gap
			}
		}
	}
	add(0, func(f figure) bool { return f.needed })
	add(errorRoomBesideFigure, func(f figure) bool { return f.Varies(rows) })
	add(errorRoomBesideRepeat, func(figure) bool { return true })
	for i, f := range figures {
		if shown[i] {
			after = append(after, f.column)
		}
	}
	// The errors line up, unless one long name would leave all of them only a few cells.
	const narrowestErrors = 20
	errorsFrom := 0
	if len(failures) > 0 && spare-failedNames >= narrowestErrors {
		errorsFrom = failedNames
	}
	return table.Fit(width, slices.Concat(before, []column{s.nameAndError(errorsFrom)}, after, last)...)
}

// nameAndError is one column, so that the long name of a task that has no error can run on. Short names are padded to a width.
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
			return text.Faint(cmp.Or(s.errorOf(t), earlierFailure(t)))
		}),
	}
}

// earlierFailure says that a completed task failed before it passed. It is empty for any other task.
func earlierFailure(t *model.Task) string {
	at := slices.IndexFunc(t.Runs, func(run model.Run) bool { return run.WentWrong() && run.WorkerID != "" })
	if at < 0 || t.State() != model.Completed {
		return ""
	}
	return "failed first, on " + t.Runs[at].WorkerID
}

// figures are in the order in which they are shown, and get room.
func (s *tasksScreen) figures(width int, rows []*roster.Row) []figure {
	now := s.Session.Now()
	took := ofSubject(func(t *model.Task) text.Line { return overview.RunTime(t.LastRun(), now) })
	due := ofSubject(func(t *model.Task) text.Line { return dueCell(t, now) })
	isDueSoon := slices.ContainsFunc(rows, func(row *roster.Row) bool { return dueSoon(row.Subject(), now) && !row.PastDeadline(now) })
	return []figure{
		{column{Title: "TIME", Width: 6, AlignRight: true, Cell: took}, s.order == roster.LongestFirst},
		{column{Title: "RUNS", Width: 4, AlignRight: true, Cell: ofSubject(runsCell)}, s.order == roster.MostRuns},
		{column{Title: "DUE", Width: 4, AlignRight: true, Cell: due}, s.order == roster.ByDeadline || isDueSoon},
		{s.projectColumn(width), s.order == roster.ByProject},
	}
}

func (s *tasksScreen) stateColumns(width int) []column {
	verdictOf := func(t *model.Task) model.Verdict {
		judgment, _ := s.Session.VerdictOf(t)
		return judgment.Verdict
	}
	merged := s.hasFailures() && width < roomForVerdicts
	state := column{Title: "STATE", Width: present.StateWidth, Cell: func(row *roster.Row) text.Line {
		switch task := row.Subject(); {
		case row.Folded():
			return present.CopiesState(task, row.Copies.Failed, row.Copies.Passed, row.Copies.Left, len(row.Copies.All))
		case merged:
			return present.FailureState(task, verdictOf(task))
		default:
			return present.TaskState(task)
		}
	}}
	if s.roster.HasCopies() {
		state.Width = present.CopiesStateWidth
	} else if merged {
		state.Width = present.WideStateWidth
	}
	if merged || !s.hasFailures() {
		return []column{state}
	}
	return []column{state, {Title: "VERDICT", Width: present.VerdictWidth, Cell: ofSubject(func(t *model.Task) text.Line { return present.Verdict(verdictOf(t)) })}}
}

// nameCell is a task's name, and says which of several copies the task is.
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
	// The parent that all the projects share is left out if the table is narrow, or if failed tasks need the room for their errors.
	parent := present.SharedParent(s.projectNames)
	project := func(name string) string {
		if rest, ok := strings.CutPrefix(name, parent); ok && parent != "" && (width < 110 || s.hasFailures()) {
			return "…/" + rest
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

// dueSoon reports whether a task's deadline is near or past, and the task has not completed.
func dueSoon(t *model.Task, now time.Time) bool {
	return t.Deadline.Sub(now) < deadlineNear && t.State() != model.Completed
}

// dueCell is the time left to the deadline.
func dueCell(t *model.Task, now time.Time) text.Line {
	left, style := t.Deadline.Sub(now), theme.Faint
	if dueSoon(t, now) {
		style = theme.Warning
	}
	if t.PastDeadline(now) {
		return text.Styled(style, "past")
	}
	return text.Styled(style, present.RoughDuration(left))
}
