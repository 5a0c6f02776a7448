// Package patterns is the menu of what some failed tasks have in common, such as an error or a worker. Each row opens its tasks.
package patterns

import (
	"strings"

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

type patternsScreen struct {
	screen.Base
	failures present.FailureCounts
	list     *table.List[string, triage.Pattern]
}

// New opens the screen.
func New(base screen.Base, request screen.Patterns) screen.Screen {
	list := table.NewList(func(p triage.Pattern) string { return string(p.Tasks[0].ID) + string(p.Trait) })
	list.SetRows(request.Patterns)
	return &patternsScreen{base, present.CountFailures(request.Failures), list}
}

func (s *patternsScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return &patternsScreen{base, s.failures, s.list} }}
}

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
	return screen.Keys().Labelled(keymap.Open, "its tasks").And(keymap.FindSameError, keymap.ShowPools, keymap.Back)
}

// detailsHeight is how many lines below the list are kept for the current pattern's groups, and for its full text if that does not fit in its row.
const detailsHeight = 6

// pageSize is how many patterns fit. The 3 is for the heading and two blank lines.
func pageSize(room screen.Size) int { return max(1, room.Height-3-detailsHeight) }

func (s *patternsScreen) WhyNot(pressed keymap.Action) string {
	current, onRow := s.list.Current()
	switch {
	case !onRow || pressed != keymap.FindSameError:
		return screen.NeedsRow(onRow, pressed, keymap.Open, keymap.FindSameError, keymap.ShowPools)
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
	case pressed == keymap.ShowPools:
		s.Open(screen.Pools{Choice: session.Choice{Groups: session.Choice{Tasks: current.Tasks}.GroupsOf()}})
	default:
		return s.list.Move(pressed, pageSize(s.Host.Body()))
	}
	return true
}

func (s *patternsScreen) View(room screen.Size) []text.Line {
	if len(s.list.Rows()) == 0 {
		return screen.Notice(text.Plain("All of these failures have been rerun."))
	}
	rows := s.list.View(pageSize(room), func(p triage.Pattern) []text.Line {
		return []text.Line{text.Plain(s.failures.Pattern(p)).Cut(room.Inside())}
	})
	current, _ := s.list.Current()
	details := lists.First(s.groupsOf(current).Wrap(room.Inside(), 2), 2)
	if whole := text.Plain(s.failures.Pattern(current)); whole.Width() > room.Inside() {
		details = append(details, whole.Wrap(room.Inside(), 2)...)
	}
	return present.Sections(screen.Indent(text.Faint("What the failures have in common")), rows, screen.Indent(details...))
}

// groupsOf counts and names the groups that a pattern's tasks are in.
func (s *patternsScreen) groupsOf(pattern triage.Pattern) text.Line {
	titles := lists.Map(session.Choice{Tasks: pattern.Tasks}.GroupsOf(), func(group model.GroupID) string {
		return s.Session.Title(session.Choice{Groups: []model.GroupID{group}})
	})
	return text.Faint("In "+model.Count(len(titles), "group")+": ").Add(theme.Plain, strings.Join(titles, " · "))
}
