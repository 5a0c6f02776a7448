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
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// panePercent is the side pane's share of a wide window. Lines of a log need the room.
const panePercent = 40

// pageSize is how many tasks fit. The totals, the facts and the column titles take 3 rows.
func (s *tasksScreen) pageSize(room screen.Size) int {
	list, _ := room.WithSidePane(panePercent)
	return max(1, room.Height-3-len(screen.Problem(s.group.Err, list.Width-screen.Margin))-s.detailsHeight(room))
}

func (s *tasksScreen) View(room screen.Size) []text.Line {
	list, pane := room.WithSidePane(panePercent)
	lines := screen.Indent(s.totals(list.Inside()), s.factsLine(list.Width-screen.Margin))
	lines = append(lines, screen.Problem(s.group.Err, list.Width-screen.Margin)...)
	current, onRow := s.list.Current()
	if !onRow {
		return append(lines, screen.Notice(text.Plain(s.whyEmpty()).Wrap(room.Inside(), 0)...)...)
	}
	layout := s.layout(list.Inside(), s.list.Visible(s.pageSize(room)))
	lines = append(lines, screen.Indent(layout.Header())...)
	lines = append(lines, s.list.View(s.pageSize(room), layout.Lines)...)
	task := current.Subject()
	known := overview.Overview{Session: s.Session, Task: task, Group: s.Session.Store.View(task.GroupID), Description: s.description.Of(task)}
	if pane.Width > 0 {
		return screen.BesidePane(lines, list, known.Pane(&s.excerpt, pane))
	}
	height := s.detailsHeight(room)
	return append(screen.Fill(lines, room.Height-height), screen.Fill(screen.Indent(s.details(known, room.Inside(), height)...), height)...)
}

// detailsHeight is the rows kept below the list for the current task. A failure's error and verdict need three.
func (s *tasksScreen) detailsHeight(room screen.Size) int {
	switch _, pane := room.WithSidePane(panePercent); {
	case pane.Width > 0:
		return 0
	case s.hasFailures():
		return 3
	default:
		return 1
	}
}

func (s *tasksScreen) hasFailures() bool { return s.roster.Results().Failures() > 0 }

func (s *tasksScreen) errorOf(task *model.Task) string {
	if !task.WentWrong() || task.Replaced {
		return ""
	}
	return present.Failure(task.LastRun(), s.Session.ErrorOf(task), s.Session.LogProblem(task))
}

// details gives a failure's error and verdict. Of another task it says what the columns may have had no room for.
func (s *tasksScreen) details(known overview.Overview, width, height int) (lines []text.Line) {
	task := known.Task
	if failure := s.errorOf(task); failure != "" && height > 1 {
		// Wrapping at blanks wastes some cells, so the text is cut a third of a row short of the room.
		lines = text.Styled(theme.Bad, "↳ "+failure).Cut(width*(height-1)-width/3).Wrap(width, 2)
		lines = lines[:min(len(lines), height-1)]
	} else {
		state := text.Join(" · ", text.Concat(text.Faint("↳ "), present.TaskState(task)), text.Faint(known.WhyState()))
		lines = []text.Line{text.Fitting(width, text.Join(" · ", state, text.Styled(theme.Queued, task.Project().String())), state)}
	}
	if judgment, judged := s.Session.VerdictOf(task); judged {
		verdict := text.Concat(text.Space(2), present.Judgment(judgment))
		if len(lines)+2 > height {
			return append(lines, verdict.Cut(width))
		}
		lines = append(lines, verdict.Cut(2*width-width/3).Wrap(width, 2)...)
	}
	return lines
}

func (s *tasksScreen) totals(width int) text.Line {
	results := s.roster.Results()
	totals := present.Totals(results, width)
	if barWidth := min(30, width-totals.Width()-2); barWidth >= 8 && s.facts.Total > 0 {
		return text.Spread(totals, present.StateBar(results, barWidth), width)
	}
	return totals
}

func (s *tasksScreen) factsLine(width int) text.Line {
	facts := s.facts.Line("task")
	if !s.group.Complete && s.group.StoredAt.IsZero() {
		facts = text.Join(" · ", text.Styled(theme.Warning, "partial list"), facts)
	}
	facts = text.Join(" · ", s.facts.Unread(), facts, present.Sealed(s.group.Seal))
	position := listing.Position(s.list.Position(), len(s.list.Rows()), s.order.String())
	if outside := s.roster.Outside(); outside > 0 {
		hidden := text.Styled(theme.Warning, fmt.Sprintf("%d hidden", outside))
		long := text.Join(" · ", facts, hidden.Add(theme.Faint, " outside "+s.projects.String()))
		facts = text.Fitting(width-position.Width()-1, long, text.Join(" · ", facts, hidden.Add(theme.Faint, " by project")), text.Join(" · ", hidden, facts))
	}
	if access := s.rights.Brief(); !s.accessVaries && s.facts.Total > 0 {
		facts = text.Fitting(width-position.Width()-1, text.Join(" · ", facts, text.Faint(s.rights.Sentence())), text.Join(" · ", facts, text.Concat(text.Faint("access: "), access)), facts)
	}
	return text.Spread(facts, position, width)
}

func (s *tasksScreen) whyEmpty() string {
	switch {
	case s.facts.Total > 0 && !s.filtering():
		words := "No task matches the filter. Press " + s.Host.Key(keymap.TasksMode, keymap.Back) + " to clear it."
		if s.hasFailures() && !strings.Contains(s.filter.String(), ":") {
			words += " A plain word looks only at names. Try error:WORD or worker:WORD; " + s.Host.Key(keymap.TasksMode, keymap.SearchLogs) + " searches whole logs."
		}
		return words
	case s.Busy():
		return "Loading…"
	case len(s.group.Tasks) > 0 && s.source.onlyGroup() == "":
		return "None of these tasks is in " + s.projects.String() + ". Press " + s.Host.Key(keymap.TasksMode, keymap.Project) + " to pick another project."
	case len(s.group.Tasks) > 0:
		return "No task of this group is in " + s.projects.String() + ". Press " + s.Host.Key(keymap.TasksMode, keymap.Project) + " to pick another project."
	case s.group.Err != nil:
		return ""
	default:
		return "The group has no tasks; they may have expired."
	}
}
