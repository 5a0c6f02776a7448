package tasks

import (
	"fmt"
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

// In a window of at least wideScreen columns, the current task is described beside the list.
const wideScreen = 150

// A deadline is shown as a warning once less than deadlineNear is left.
const deadlineNear = time.Hour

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
		return append(lines, screen.Notice(text.Plain(s.whyEmpty()))...)
	}
	layout := s.layout(width - table.Gutter - 1)
	lines = append(lines, screen.Indent(layout.Header())...)
	lines = append(lines, s.list.View(s.pageSize(room), func(row *roster.Row) []text.Line { return []text.Line{layout.Row(row.Task)} })...)
	if current, ok := s.list.Current(); ok && width < room.Width {
		details := overview.Lines(s.Session, current.Task, s.group, room.Width-width-3)
		return screen.Beside(screen.Fill(lines, room.Height), width, text.Faint("│ "), screen.Fill(details, room.Height))
	}
	height := s.errorHeight(room)
	return append(screen.Fill(lines, room.Height-height), screen.Indent(s.errorLines(room.Inside(), height)...)...)
}

// errorHeight is the rows kept below the list for the current task's error line. A wide window shows that line beside the list.
func (s *tasksScreen) errorHeight(room screen.Size) int {
	if room.Width >= wideScreen || s.roster.Counts()[model.Failed]+s.roster.Counts()[model.Exception] == 0 {
		return 0
	}
	return 2
}

func (s *tasksScreen) errorOf(task *model.Task) string {
	if !task.WentWrong() || task.Replaced {
		return ""
	}
	return present.Failure(task.LastRun(), s.Session.ErrorOf(task), s.Session.LogProblem(task))
}

func (s *tasksScreen) errorLines(width, height int) []text.Line {
	current, ok := s.list.Current()
	if !ok || s.errorOf(current.Task) == "" || height == 0 {
		return nil
	}
	// Wrapping at blanks wastes some cells, so the text is cut a third of a row short of the room.
	lines := text.Styled(theme.Bad, "↳ "+s.errorOf(current.Task)).Cut(width*height-width/3).Wrap(width, 2)
	return lines[:min(len(lines), height)]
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
		return "No task matches the filter. " + s.Host.Key(keymap.TasksMode, keymap.Back) + " clears it."
	case s.Busy():
		return "Loading…"
	case len(s.group.Tasks) > 0:
		return "No task of this group is in " + s.projects.String() + ". " + s.Host.Key(keymap.TasksMode, keymap.Project) + " picks another project."
	case s.group.Err != nil:
		return ""
	default:
		return "The group has no tasks; they may have expired."
	}
}

func (s *tasksScreen) layout(width int) table.Layout[*model.Task] {
	type column = table.Column[*model.Task]
	now := s.Session.Now()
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
	return table.Fit(width,
		column{Title: "STATE", Width: present.StateWidth, Cell: present.TaskState},
		column{
			Title: "TASK", Width: 10, Flex: 1, Cell: func(t *model.Task) text.Line { return text.Plain(t.Name) },
			Beside: func(t *model.Task) text.Line {
				if t.Replaced {
					return text.Faint("a later copy passed")
				}
				return text.Faint(s.errorOf(t))
			},
		},
		column{Title: "PROJECT", Width: min(projectWidth, width/4), MinTableWidth: 66, Cell: func(t *model.Task) text.Line {
			return text.Styled(theme.Queued, project(t.Project().String()))
		}},
		column{Title: "RUNS", Width: 4, AlignRight: true, MinTableWidth: 56, Cell: runsCell},
		column{Title: "TIME", Width: 6, AlignRight: true, MinTableWidth: 48, Cell: func(t *model.Task) text.Line { return overview.RunTime(t.LastRun(), now) }},
		column{Title: "DUE", Width: 4, AlignRight: true, MinTableWidth: 56, Cell: func(t *model.Task) text.Line { return dueCell(t, now) }},
		listing.AccessColumn(s.Host, keymap.TasksMode, func(t *model.Task, verb model.Verb) text.Line {
			return present.AccessGlyph(s.holdings.Access(verb, &t.Status), verb.Fits(t.State()) && action.Possible(verb, &t.Status, now))
		}),
	)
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
