// Package patterns is the menu of what some failed tasks have in common, such as an error or a worker. Each row opens its tasks.
package patterns

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	choice   session.Choice
	failures present.FailureCounts
	// warning is empty unless some of the failures' logs were not read.
	warning string
	list    *table.List[string, triage.Pattern]
}

type patternsScreen struct {
	screen.Base
	savedState
}

// New opens the screen.
func New(base screen.Base, request screen.Patterns) screen.Screen {
	list := table.NewList(func(p triage.Pattern) string { return string(p.Tasks[0].ID) + string(p.Trait) })
	list.SetRows(request.Patterns)
	return savedState{request.Choice, present.CountFailures(request.Failures), screen.UnreadLogsWarning(len(request.Failures)), list}.open(base)
}

func (state savedState) open(base screen.Base) screen.Screen { return &patternsScreen{base, state} }

func (s *patternsScreen) Save() screen.Place { return screen.Place{Restore: s.open} }

func (s *patternsScreen) Crumb() string     { return "Similar failures" }
func (s *patternsScreen) Mode() keymap.Mode { return keymap.PatternsMode }

// Refresh drops the tasks that have been rerun since the screen was opened, and then the patterns that have none left.
func (s *patternsScreen) Refresh() {
	var left []triage.Pattern
	for _, pattern := range s.list.Rows() {
		pattern.Tasks = lists.Matching(pattern.Tasks, func(task *model.Task) bool { return len(s.Latest(task).Runs) == len(task.Runs) })
		if len(pattern.Tasks) > 0 {
			left = append(left, pattern)
		}
	}
	s.list.SetRows(left)
}

func (s *patternsScreen) Hints() screen.Hints {
	return screen.Keys().Labelled(keymap.Open, "its tasks").And(keymap.FindSameError, keymap.HandOff, keymap.ShowPools, keymap.Back)
}

// detailsHeight is how many lines below the list are kept for the current pattern's groups, its full text and the caveat.
const detailsHeight = 6

// pageSize is how many patterns fit. The 3 is for the heading, the column titles and a blank line.
func pageSize(room screen.Size) int { return max(1, room.Height-3-detailsHeight) }

func (s *patternsScreen) WhyNot(pressed keymap.Action) string {
	current, onRow := s.list.Current()
	switch {
	case !onRow || pressed != keymap.FindSameError:
		return screen.NeedsRow(onRow, pressed, keymap.Open, keymap.FindSameError)
	case current.Trait != triage.SameError:
		return "these tasks have no error in common"
	}
	return s.WhyNotFindSameError(current.Tasks...)
}

func (s *patternsScreen) Handle(pressed keymap.Action) bool {
	current, _ := s.list.Current()
	switch {
	case s.WhyNot(pressed) != "":
		return false
	case pressed == keymap.Open:
		s.OpenPattern(current)
	case pressed == keymap.FindSameError:
		s.FindSameError(current.Tasks...)
	case pressed == keymap.HandOff:
		s.OpenHandOff(s.choice)
	case pressed == keymap.ShowPools:
		s.Open(screen.Pools{Choice: session.Choice{Groups: s.choice.GroupsOf(), Projects: s.choice.Projects}})
	default:
		return s.list.Move(pressed, pageSize(s.Host.Body()))
	}
	return true
}

func (s *patternsScreen) View(room screen.Size) []text.Line {
	if len(s.list.Rows()) == 0 {
		return screen.Notice(text.Plain("All of these failures have been rerun."))
	}
	layout := s.layout(room.Inside())
	current, _ := s.list.Current()
	list := append(screen.Indent(s.heading(), layout.Header()), s.list.View(pageSize(room), layout.Lines)...)
	return present.Sections(list, screen.Indent(s.details(current, room.Inside())...))
}

func (s *patternsScreen) layout(width int) table.Layout[triage.Pattern] {
	type column = table.Column[triage.Pattern]
	return table.Fit(width,
		column{Title: "TASKS", Width: 5, AlignRight: true, Cell: func(p triage.Pattern) text.Line { return text.Plain(strconv.Itoa(len(p.Tasks))) }},
		column{Title: "GROUPS", Width: 6, AlignRight: true, Cell: func(p triage.Pattern) text.Line { return text.Plain(strconv.Itoa(len(groupIDs(p)))) }},
		column{Title: "LATEST", Width: 8, AlignRight: true, Cell: s.latestFailure},
		column{
			Title: " WHAT THE FAILURES HAVE IN COMMON", Flex: 1,
			Cell: func(p triage.Pattern) text.Line { return text.Plain(" " + present.SharedTrait(p)) },
			// The start of an error says the most, and a column with a Suffix loses its end and not its middle.
			Suffix: func(triage.Pattern) text.Line { return text.Line{} },
		},
	)
}

func (s *patternsScreen) details(p triage.Pattern, width int) []text.Line {
	const mostGroupLines = 2
	lines := append(lists.First(s.groupsOf(p).Wrap(width, 2), mostGroupLines), text.Plain(present.SharedTrait(p)).Wrap(width, 2)...)
	return append(lists.First(lines, detailsHeight-1), s.caveat(p))
}

func (s *patternsScreen) heading() text.Line {
	if s.warning != "" {
		return text.Styled(theme.Warning, "! "+s.warning)
	}
	return text.Faint(s.failures.Heading(s.list.Rows()))
}

// caveat keeps the counts from being taken for an error's whole spread.
func (s *patternsScreen) caveat(p triage.Pattern) text.Line {
	words := "Tasks that passed on a later run are not counted."
	if p.Trait == triage.SameError {
		words += " " + s.Host.Key(keymap.PatternsMode, keymap.FindSameError) + " finds them elsewhere."
	}
	return text.Faint(words)
}

// latestFailure tells a problem of the past from one that goes on.
func (s *patternsScreen) latestFailure(p triage.Pattern) text.Line {
	ends := lists.Map(p.Tasks, func(task *model.Task) time.Time { return task.LastRun().Resolved })
	return text.Faint(present.RelativeTime(slices.MaxFunc(ends, time.Time.Compare), s.Session.Now()))
}

func groupIDs(p triage.Pattern) []model.GroupID { return session.Choice{Tasks: p.Tasks}.GroupsOf() }

// groupsOf counts and names the groups that a pattern's tasks are in.
func (s *patternsScreen) groupsOf(pattern triage.Pattern) text.Line {
	titles := lists.Map(groupIDs(pattern), func(group model.GroupID) string {
		return s.Session.Title(session.Choice{Groups: []model.GroupID{group}})
	})
	return text.Faint("In "+model.Count(len(titles), "group")+": ").Add(theme.Plain, strings.Join(titles, " · "))
}
