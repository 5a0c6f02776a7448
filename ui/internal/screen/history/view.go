package history

import (
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const (
	// detailsHeight is the room below the list, which describes the task and push under the cursor.
	detailsHeight = 4
	// minNameWidth is the room that is kept for the tasks' names. If the pushes do not fit beside it, they scroll sideways.
	minNameWidth = 24
)

// head is the lines above the list: the pushes that are shown or compared, the legend, and warnings of what was not read.
func (s *historyScreen) head(room screen.Size) []text.Line {
	heading := text.Plain(present.Capitalize(present.HistorySpan(s.table)))
	if s.showsChanges {
		heading = text.Concat(text.Plain("Against "+present.PushName(s.table.Pushes[1])+": "), present.ChangeTotals(s.table))
	}
	if !s.choice.Filter.Empty() {
		heading = heading.Add(theme.Faint, " · ").Add(theme.Accent, model.Abridge(s.choice.Filter.String()))
	}
	position := text.Faint(fmt.Sprintf("%d/%d", s.list.Position(), len(s.list.Rows())))
	lines := []text.Line{text.Spread(heading, position, room.Inside()), present.HistoryLegend()}
	if s.uncompared > 0 {
		lines = append(lines, text.Faint("Left out: "+model.Count(s.uncompared, "task")+" that failed here, with no result there"))
	}
	for _, note := range s.table.Notes {
		lines = append(lines, text.Styled(theme.Warning, "! "+present.Capitalize(note)).Wrap(room.Inside(), 2)...)
	}
	return screen.Indent(append(lines, text.Line{})...)
}

func (s *historyScreen) pageSize(room screen.Size) int {
	const titlesAndGap = 2
	return max(1, room.Height-len(s.head(room))-titlesAndGap-detailsHeight)
}

func (s *historyScreen) View(room screen.Size) []text.Line {
	switch {
	case s.err != nil:
		return screen.Notice(present.Problem(s.err, room.Inside())...)
	case s.table == nil:
		return screen.Notice(text.Faint("Reading the earlier pushes…"))
	}
	current, onRow := s.list.Current()
	switch {
	case !onRow && len(s.table.Rows) > 0:
		return append(s.head(room), screen.Indent(text.Plain("No task that ran on both pushes fails on either."))...)
	case !onRow:
		return append(s.head(room), screen.Indent(text.Plain("No task matches. An action task has no history."))...)
	}
	layout := s.layout(room.Inside(), current)
	rows := s.list.View(s.pageSize(room), layout.Lines)
	return present.Sections(slices.Concat(s.head(room), screen.Indent(layout.Header()), rows), screen.Indent(s.details(current, room.Inside())...))
}

// change says how a task differs between the two pushes. Two pushes cannot show that a failure is intermittent, so a known verdict is added.
func (s *historyScreen) change(row triage.Row) text.Line {
	for _, failure := range row.Results[0].Failed {
		if judgment, _ := s.Session.VerdictOf(failure); judgment.Verdict.MayPassAgain() {
			return text.Concat(present.Change(row), text.Faint(", but "), present.Verdict(judgment.Verdict))
		}
	}
	return present.Change(row)
}

func (s *historyScreen) layout(width int, current triage.Row) table.Layout[triage.Row] {
	type column = table.Column[triage.Row]
	outcome := column{Title: "RUNS FAILED", Width: len("RUNS FAILED"), AlignRight: true, Cell: present.FailureRate}
	if s.showsChanges {
		outcome = column{Title: "CHANGE", Cell: s.change}
		outcome.Width = outcome.Widest(s.list.Visible(s.pageSize(s.Host.Body())))
	}
	// Each push is two characters wide. The other 3 are for the cursor's closing bracket and the two gaps between the columns.
	shownPushes := max(1, min(s.pushCount(), (width-minNameWidth-outcome.Width-3)/2))
	firstShown := max(0, s.pushIndex-shownPushes+1)
	title := " NOW"
	if firstShown > 0 {
		title = " ← NEWER"
	}
	stripWidth := max(2*shownPushes+1, len([]rune(title)))
	if older := "OLDER →"; stripWidth > len([]rune(title+older))+1 {
		title = text.Spread(text.Plain(title), text.Plain(older), stripWidth-1).String()
	}
	return table.Fit(width,
		column{Title: "TASK", Width: 10, Flex: 1, MaxWidth: s.longestName, Cell: func(row triage.Row) text.Line { return text.Plain(row.Name) }},
		column{Title: title, Width: stripWidth, Cell: func(row triage.Row) text.Line {
			if row.Name == current.Name {
				return strip(row.Results[firstShown:firstShown+shownPushes], s.pushIndex-firstShown)
			}
			return strip(row.Results[firstShown:firstShown+shownPushes], noCursor)
		}},
		outcome,
	)
}

// noCursor is a cursor position so far left that strip draws neither bracket.
const noCursor = -2

// strip draws a task's results, one glyph for each push. The glyph at the cursor is in brackets, which show even without colour.
func strip(cells []triage.Results, cursor int) (line text.Line) {
	for i := range len(cells) + 1 {
		switch i {
		case cursor:
			line = line.Add(theme.Accent, "[")
		case cursor + 1:
			line = line.Add(theme.Accent, "]")
		default:
			line = line.Add(theme.Plain, " ")
		}
		if i < len(cells) {
			line = text.Concat(line, present.HistoryCell(cells[i]))
		}
	}
	return line
}

// details describes the cell under the cursor.
func (s *historyScreen) details(row triage.Row, width int) []text.Line {
	where := present.PushName(s.table.Pushes[s.pushIndex])
	if s.pushIndex == 0 {
		where = "this push, " + where
	}
	words := "On " + where + ": " + present.RunsOnPush(row.Results[s.pushIndex])
	run := s.currentRun()
	if run != nil {
		words += ", " + present.RelativeTime(run.LastRun().Resolved, s.Session.Now())
	}
	lines := []text.Line{text.Styled(theme.Bold, row.Name).CutMiddle(width), text.Plain(words)}
	if run != nil && run.WentWrong() {
		if failure := present.Failure(run.LastRun(), s.Session.ErrorOf(run), s.Session.LogProblem(run)); failure != "" {
			lines = append(lines, text.Styled(theme.Bad, "↳ "+failure).Wrap(width, 2)...)
		}
	}
	return lists.First(lines, detailsHeight)
}
