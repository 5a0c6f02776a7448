package tasks

import (
	"fmt"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/overview"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// In a window of at least wideScreen columns, the current task is described beside the list.
const wideScreen = 150

// pageSize is how many tasks fit. The totals, the facts and the column titles take 3 rows.
func (s *tasksScreen) pageSize(room screen.Size) int {
	return max(1, room.Height-3-len(screen.Problem(s.group.Err, room.Width-screen.Margin))-s.errorHeight(room))
}

func (s *tasksScreen) View(room screen.Size) []text.Line {
	width := room.Width
	if width >= wideScreen {
		width -= max(62, width/3)
	}
	lines := screen.Indent(s.totals(width-screen.Margin-1), s.factsLine(width-screen.Margin))
	lines = append(lines, screen.Problem(s.group.Err, room.Width-screen.Margin)...)
	if len(s.list.Rows()) == 0 {
		return append(lines, screen.Notice(text.Plain(s.whyEmpty()).Wrap(room.Inside(), 0)...)...)
	}
	layout := s.layout(width - table.Gutter - 1)
	lines = append(lines, screen.Indent(layout.Header())...)
	lines = append(lines, s.list.View(s.pageSize(room), layout.Lines)...)
	if current, ok := s.list.Current(); ok && width < room.Width {
		details := overview.Lines(s.Session, current.Subject(), s.Session.Store.View(current.GroupID), nil, room.Width-width-3)
		return screen.Beside(screen.Fill(lines, room.Height), width, text.Faint("│ "), screen.Fill(details, room.Height))
	}
	height := s.errorHeight(room)
	return append(screen.Fill(lines, room.Height-height), screen.Indent(s.errorLines(room.Inside(), height)...)...)
}

// errorHeight is the rows kept below the list for the current task's error line and verdict. A wide window shows them beside the list.
func (s *tasksScreen) errorHeight(room screen.Size) int {
	if room.Width >= wideScreen || !s.hasFailures() {
		return 0
	}
	return 3
}

func (s *tasksScreen) hasFailures() bool {
	return s.roster.Counts()[model.Failed]+s.roster.Counts()[model.Exception] > 0
}

func (s *tasksScreen) errorOf(task *model.Task) string {
	if !task.WentWrong() || task.Replaced {
		return ""
	}
	return present.Failure(task.LastRun(), s.Session.ErrorOf(task), s.Session.LogProblem(task))
}

func (s *tasksScreen) errorLines(width, height int) []text.Line {
	current, ok := s.list.Current()
	if !ok || height == 0 {
		return nil
	}
	var lines []text.Line
	if failure := s.errorOf(current.Subject()); failure != "" {
		// Wrapping at blanks wastes some cells, so the text is cut a third of a row short of the room.
		lines = text.Styled(theme.Bad, "↳ "+failure).Cut(width*(height-1)-width/3).Wrap(width, 2)
		lines = lines[:min(len(lines), height-1)]
	}
	if judgment, judged := s.Session.VerdictOf(current.Subject()); judged {
		lines = append(lines, text.Concat(text.Space(2), present.Judgment(judgment)).Cut(width))
	}
	return lines
}

func (s *tasksScreen) totals(width int) text.Line {
	results := present.NewResults(s.roster.Counts(), s.roster.Replaced())
	totals := present.Totals(results, width)
	if barWidth := min(30, width-totals.Width()-2); barWidth >= 8 && s.facts.Total > 0 {
		return text.Spread(totals, present.StateBar(results.ForBar(), barWidth), width)
	}
	return totals
}

func (s *tasksScreen) factsLine(width int) text.Line {
	facts := s.facts.Line("task")
	if !s.group.Complete && s.group.StoredAt.IsZero() {
		facts = text.Join(" · ", text.Styled(theme.Warning, "partial"), facts)
	}
	facts = text.Join(" · ", s.facts.Unread(), facts)
	position := listing.Position(s.list.Position(), len(s.list.Rows()), s.order.String())
	if outside := s.roster.Outside(); outside > 0 {
		hidden := text.Styled(theme.Warning, fmt.Sprintf("%d hidden", outside))
		long := text.Join(" · ", facts, hidden.Add(theme.Faint, " outside "+s.projects.String()))
		facts = text.Fitting(width-position.Width()-1, long, text.Join(" · ", facts, hidden.Add(theme.Faint, " by project")), text.Join(" · ", hidden, facts))
	}
	return text.Spread(facts, position, width)
}

func (s *tasksScreen) whyEmpty() string {
	switch {
	case s.facts.Total > 0 && !s.filtering():
		words := "No task matches the filter. " + s.Host.Key(keymap.TasksMode, keymap.Back) + " clears it."
		if s.hasFailures() && !strings.Contains(s.filter.String(), ":") {
			words += " A plain word does not look at the errors. error:WORD does, and " + s.Host.Key(keymap.TasksMode, keymap.SearchLogs) + " searches whole logs."
		}
		return words
	case s.Busy():
		return "Loading…"
	case len(s.group.Tasks) > 0 && s.source.onlyGroup() == "":
		return "None of these tasks is in " + s.projects.String() + ". " + s.Host.Key(keymap.TasksMode, keymap.Project) + " picks another project."
	case len(s.group.Tasks) > 0:
		return "No task of this group is in " + s.projects.String() + ". " + s.Host.Key(keymap.TasksMode, keymap.Project) + " picks another project."
	case s.group.Err != nil:
		return ""
	default:
		return "The group has no tasks; they may have expired."
	}
}
