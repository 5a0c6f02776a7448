package tasks

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/listing"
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

func (s *tasksScreen) layout(width int) table.Layout[*roster.Row] {
	now := s.Session.Now()
	columns := append(s.stateColumns(width),
		column{Title: "TASK", Width: 10, Flex: 1, Cell: nameCell, Beside: ofSubject(func(t *model.Task) text.Line {
			if t.Replaced {
				return text.Faint("a later copy passed")
			}
			return text.Faint(s.errorOf(t))
		})},
	)
	// Among several groups, a narrow table gives the group's name the room of the less telling figures.
	roomForFigures := 56
	if len(s.merger.ids) > 1 {
		columns = append(columns, screen.GroupColumn(s.groupNames, width, func(row *roster.Row) model.GroupID { return row.GroupID })...)
		roomForFigures = 110
	}
	return table.Fit(width, append(columns,
		s.projectColumn(width),
		column{Title: "RUNS", Width: 4, AlignRight: true, MinTableWidth: roomForFigures, Cell: ofSubject(runsCell)},
		column{Title: "TIME", Width: 6, AlignRight: true, MinTableWidth: 48, Cell: ofSubject(func(t *model.Task) text.Line { return overview.RunTime(t.LastRun(), now) })},
		column{Title: "DUE", Width: 4, AlignRight: true, MinTableWidth: roomForFigures, Cell: ofSubject(func(t *model.Task) text.Line { return dueCell(t, now) })},
		listing.AccessColumn(s.Host, keymap.TasksMode, func(row *roster.Row, verb model.Verb) text.Line {
			t := row.Subject()
			return present.AccessGlyph(s.holdings.Access(verb, &t.Status), verb.Fits(t.State()) && action.Possible(verb, &t.Status, now))
		}),
	)...)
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
			return present.CopiesState(task, row.Copies.Failed, row.Copies.Passed, len(row.Copies.All))
		case merged:
			return present.FailureState(task, verdictOf(task))
		default:
			return present.TaskState(task)
		}
	}}
	if merged || s.roster.HasCopies() {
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
		if rest, ok := strings.CutPrefix(name, parent); ok && parent != "" && (width < 110 || s.roster.Counts()[model.Failed] > 0) {
			return "…/" + rest
		}
		return name
	}
	projectWidth := len("PROJECT")
	for _, name := range s.projectNames {
		projectWidth = max(projectWidth, text.Plain(project(name)).Width())
	}
	// A project that is the same on every row gives way to the names and errors.
	minTableWidth := 66
	if len(s.projectNames) == 1 && s.hasFailures() || len(s.merger.ids) > 1 {
		minTableWidth = 140
	}
	return column{Title: "PROJECT", Width: min(projectWidth, width/4), MinTableWidth: minTableWidth, Cell: func(row *roster.Row) text.Line {
		return text.Styled(theme.Queued, project(row.Project().String()))
	}}
}

func runsCell(t *model.Task) text.Line {
	if len(t.Runs) > 1 {
		return text.Styled(theme.Warning, strconv.Itoa(len(t.Runs)))
	}
	return text.Faint(strconv.Itoa(len(t.Runs)))
}

// dueCell is the time left to the deadline. A near deadline is a warning, unless the task has completed.
func dueCell(t *model.Task, now time.Time) text.Line {
	left, style := t.Deadline.Sub(now), theme.Faint
	if left < deadlineNear && t.State() != model.Completed {
		style = theme.Warning
	}
	if t.PastDeadline(now) {
		return text.Styled(style, "past")
	}
	return text.Styled(style, present.RoughDuration(left))
}
