package ui

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/roster"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// From withDetails columns, the current task is described beside the list.
const withDetails = 150

// deadlineNear is when a deadline starts to stand out.
const deadlineNear = time.Hour

// page is how many tasks fit below the totals, the facts and the titles.
func (s *tasksScreen) page(room size) int {
	return max(1, room.height-3-len(s.problemLines(room.width))-s.stripHeight(room))
}

func (s *tasksScreen) view(room size) []text.Line {
	width := room.width
	if width >= withDetails {
		width -= max(62, width/3)
	}
	lines := indent(s.totals(width-margin-1), s.factsLine(width-margin))
	lines = append(lines, s.problemLines(room.width)...)
	if len(s.list.Rows()) == 0 {
		return append(lines, indent(text.Line{}, text.Plain(s.whyEmpty()))...)
	}
	layout := s.layout(width - table.Gutter - 1)
	lines = append(lines, indent(layout.Header())...)
	lines = append(lines, s.list.View(s.page(room), func(row *roster.Row) []text.Line { return []text.Line{layout.Row(row.Task)} })...)
	if current, ok := s.list.Current(); ok && width < room.width {
		details := overview(s.session, current.Task, s.group, room.width-width-3)
		return beside(fill(lines, room.height), width, text.Faint("│ "), fill(details, room.height))
	}
	strip := s.stripHeight(room)
	return append(fill(lines, room.height-strip), indent(s.errorLines(room.inside(), strip)...)...)
}

// stripHeight is the room below the list for the current failure's error line, where no details are beside it.
func (s *tasksScreen) stripHeight(room size) int {
	if room.width >= withDetails || s.list.roster.Counts()[model.Failed]+s.list.roster.Counts()[model.Exception] == 0 {
		return 0
	}
	return 2
}

func (s *tasksScreen) errorOf(task *model.Task) string {
	if !task.WentWrong() || task.Replaced {
		return ""
	}
	return present.Failure(task.LastRun(), s.session.ErrorOf(task), s.session.LogProblem(task))
}

func (s *tasksScreen) errorLines(width, most int) []text.Line {
	current, ok := s.list.Current()
	if !ok || s.errorOf(current.Task) == "" || most == 0 {
		return nil
	}
	lines := text.Styled(theme.Bad, "↳ "+s.errorOf(current.Task)).Cut(width*most-width/3).Wrap(width, 2)
	return lines[:min(len(lines), most)]
}

func (s *tasksScreen) totals(width int) text.Line {
	results := present.NewResults(s.list.roster.Counts(), s.list.roster.Replaced())
	totals := present.Totals(results, width)
	if barWidth := min(30, width-totals.Width()-2); barWidth >= 8 && s.facts.total > 0 {
		return text.Spread(totals, present.StateBar(results.ForBar(), barWidth), width)
	}
	return totals
}

func (s *tasksScreen) factsLine(width int) text.Line {
	facts := s.facts.line("task")
	if !s.group.Complete && s.group.StoredAt.IsZero() {
		facts = text.Join(" · ", text.Styled(theme.Warning, "partial"), facts)
	}
	place := position(s.list.Position(), len(s.list.Rows()), s.order.String())
	if outside := s.list.roster.Outside(); outside > 0 {
		hidden := text.Styled(theme.Warning, fmt.Sprintf("%d hidden", outside))
		long := text.Join(" · ", facts, hidden.Add(theme.Faint, " outside "+s.projects.String()))
		facts = text.Fitting(width-place.Width()-1, long, text.Join(" · ", facts, hidden.Add(theme.Faint, " by project")), text.Join(" · ", hidden, facts))
	}
	return text.Spread(facts, place, width)
}

func (s *tasksScreen) whyEmpty() string {
	switch {
	case s.facts.total > 0 && !s.filtering():
		return "No task matches the filter. " + s.host.key(keymap.Tasks, keymap.Back) + " clears it."
	case s.busy():
		return "Loading…"
	case len(s.group.Tasks) > 0:
		return "No task of this group is in " + s.projects.String() + ". " + s.host.key(keymap.Tasks, keymap.Project) + " picks another project."
	case s.group.Err != nil:
		return ""
	default:
		return "The group has no tasks; they may have expired."
	}
}

func (s *tasksScreen) layout(width int) table.Layout[*model.Task] {
	type column = table.Column[*model.Task]
	now := s.session.Now()
	// A group's projects mostly share a parent, which would crowd out the names and the error lines.
	parent := present.SharedParent(s.inScope)
	project := func(name string) string {
		if rest, ok := strings.CutPrefix(name, parent); ok && parent != "" && (width < 110 || s.list.roster.Counts()[model.Failed] > 0) {
			return "…/" + rest
		}
		return name
	}
	projectWidth := len("PROJECT")
	for _, name := range s.inScope {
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
		column{Title: "PROJECT", Width: min(projectWidth, width/4), From: 66, Cell: func(t *model.Task) text.Line {
			return text.Styled(theme.Queued, project(t.Project().String()))
		}},
		column{Title: "RUNS", Width: 4, Right: true, From: 56, Cell: runsCell},
		column{Title: "TIME", Width: 6, Right: true, From: 48, Cell: func(t *model.Task) text.Line { return runTime(t.LastRun(), now) }},
		column{Title: "DUE", Width: 4, Right: true, From: 56, Cell: func(t *model.Task) text.Line { return dueCell(t, now) }},
		verbColumn(s.host, keymap.Tasks, func(t *model.Task, verb model.Verb) text.Line {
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

func runTime(run model.Run, now time.Time) text.Line {
	if run.Started.IsZero() {
		return text.Line{}
	}
	return text.Plain(present.Elapsed(run.Duration(now)))
}

// dueCell is the time left to the deadline, which matters until the task has completed.
func dueCell(t *model.Task, now time.Time) text.Line {
	left, style := t.Deadline.Sub(now), theme.Faint
	if left < deadlineNear && t.State() != model.Completed {
		style = theme.Warning
	}
	if t.PastDeadline(now) {
		return text.Styled(style, "past")
	}
	return text.Styled(style, present.Rough(left))
}
