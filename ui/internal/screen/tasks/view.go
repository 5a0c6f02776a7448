package tasks

import (
	"cmp"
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

// pageSize is how many tasks fit. The totals, the line of counts and the column titles take 3 rows.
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
	about := overview.Overview{Session: s.Session, Task: task, Group: s.Session.Store.View(task.GroupID), Description: s.description.Of(task)}
	if pane.Width > 0 {
		return screen.BesidePane(lines, list, about.Pane(&s.excerpt, pane))
	}
	height := s.detailsHeight(room)
	return append(screen.Fill(lines, room.Height-height), screen.Fill(screen.Indent(s.details(about, room.Inside(), height)...), height)...)
}

// detailsHeight is the number of rows below the list that describe the current task. A failure needs two for its error and one for its verdict.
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

// failureWords says how a task failed. It is empty if the task did not go wrong, or if a copy has replaced it.
func (s *tasksScreen) failureWords(task *model.Task) string {
	if !task.WentWrong() || task.Replaced {
		return ""
	}
	return present.Failure(task.LastRun(), s.Session.ErrorOf(task), s.Session.LogProblem(task))
}

// details describes the current task below the list. It may repeat the state and project, since a narrow list drops those columns.
func (s *tasksScreen) details(about overview.Overview, width, height int) (lines []text.Line) {
	task := about.Task
	if failure := s.failureWords(task); failure != "" && height > 1 {
		// The error gets every row but the last, which is for the verdict. A third of a row is held back, as wrapping at blanks wastes cells.
		lines = text.Styled(theme.Bad, "↳ "+failure).Cut(width*(height-1)-width/3).Wrap(width, 2)
		lines = lines[:min(len(lines), height-1)]
	} else {
		state := text.Join(" · ", text.Concat(text.Faint("↳ "), present.TaskState(task)), text.Faint(cmp.Or(earlierFailure(task), about.WhyState())))
		lines = []text.Line{text.Fitting(width, text.Join(" · ", state, text.Styled(theme.Queued, task.Project().String())), state)}
	}
	if judgment, judged := s.Session.VerdictOf(task); judged {
		verdict := text.Concat(text.Space(2), present.Judgment(judgment))
		if len(lines)+2 > height {
			return append(lines, verdict.Cut(width))
		}
		lines = append(lines, verdict.Cut(2*width-width/3).Wrap(width, 2)...)
	} else if blocker := s.Session.BlockerOf(task); blocker != nil {
		lines = append(lines, text.Concat(text.Space(2), present.NotACause(task, blocker)).Cut(width))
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

// factsLine counts the tasks that are listed, marked and hidden, and gives the user's access and the cursor's position.
func (s *tasksScreen) factsLine(width int) text.Line {
	facts := s.facts.Line("task")
	// Copies of a task share a row, so the position may count fewer than there are tasks.
	if rows := len(s.list.Rows()); rows < s.facts.Shown && s.filter.Empty() {
		facts = facts.Add(theme.Faint, " in "+model.Count(rows, "row"))
	}
	if !s.group.Complete && s.group.StoredAt.IsZero() {
		facts = text.Join(" · ", text.Styled(theme.Warning, "partial list"), facts)
	}
	facts = text.Join(" · ", s.facts.Unread(), facts, present.Sealed(s.group.Seal))
	position := listing.Position(s.list.Position(), len(s.list.Rows()), s.order.String())
	if outside := s.roster.Outside(); outside > 0 {
		hidden := text.Styled(theme.Warning, fmt.Sprintf("%d hidden", outside))
		long := text.Join(" · ", facts, hidden.Add(theme.Faint, " outside "+s.projects.String()))
		short := text.Join(" · ", facts, hidden.Add(theme.Faint, " by project"))
		facts = text.Fitting(width-position.Width()-1, long, short, text.Join(" · ", hidden, facts))
	}
	if !s.accessVaries && s.facts.Total > 0 {
		long := text.Join(" · ", facts, text.Faint(s.rights.Sentence()))
		short := text.Join(" · ", facts, text.Concat(text.Faint("access: "), s.rights.Brief()))
		facts = text.Fitting(width-position.Width()-1, long, short, facts)
	}
	return text.Spread(facts, position, width)
}

func (s *tasksScreen) whyEmpty() string {
	key := func(action keymap.Action) string { return s.Host.Key(keymap.TasksMode, action) }
	switch {
	case s.facts.Total > 0 && !s.rowsOutOfDate():
		words := "No task matches the filter. Press " + key(keymap.Back) + " to clear it."
		if s.hasFailures() && !strings.Contains(s.filter.String(), ":") {
			words += " A plain word looks only at names. Try error:WORD or worker:WORD; " + key(keymap.SearchLogs) + " searches whole logs."
		}
		return words
	case s.Busy():
		return "Loading…"
	case len(s.group.Tasks) > 0 && s.source.onlyGroup() == "":
		return "None of these tasks is in " + s.projects.String() + ". Press " + key(keymap.Project) + " to pick another project."
	case len(s.group.Tasks) > 0:
		return "No task of this group is in " + s.projects.String() + ". Press " + key(keymap.Project) + " to pick another project."
	case s.group.Err != nil:
		return ""
	default:
		return "The group has no tasks; they may have expired."
	}
}
