// Package guards is the screen that lists a preview's guards. A guard is a reason to skip tasks, such as that they were cancelled,
// which the user may overrule. Ticking a guard lifts it, and the preview includes a task once all of that task's guards are lifted.
package guards

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type guardsScreen struct {
	screen.Base
	plan screen.GuardedPlan
	list *table.List[action.Reason, action.Reason]
}

// New opens the screen.
func New(base screen.Base, request screen.Guards) screen.Screen {
	s := &guardsScreen{Base: base, plan: request.Plan, list: table.NewList(func(guard action.Reason) action.Reason { return guard })}
	s.list.Follow = true
	return s
}

func (s *guardsScreen) Refresh() {
	s.list.SetRows(lists.Map(s.plan.Guards(), func(guard screen.Guard) action.Reason { return guard.Reason }))
}

func (s *guardsScreen) Crumb() string     { return "Include skipped tasks" }
func (s *guardsScreen) Mode() keymap.Mode { return keymap.MenuMode }

func (s *guardsScreen) Hints() screen.Hints {
	return screen.Keys().Labelled(keymap.Mark, "include or skip").Labelled(keymap.Back, "back to the preview")
}

func (s *guardsScreen) Handle(pressed keymap.Action) bool {
	guard, ok := s.list.Current()
	if !ok || pressed != keymap.Mark && pressed != keymap.Open {
		return s.list.Move(pressed, len(s.list.Rows()))
	}
	s.plan.Toggle(guard, s.Refresh)
	return true
}

func (s *guardsScreen) View(room screen.Size) []text.Line {
	const advice = "These tasks are skipped because you probably do not mean them. A task with several reasons is included once all of them are ticked."
	// A short window leaves out the advice, to have room for the list.
	const minHeightForAdvice = 14
	lines := screen.Notice(s.plan.Tally(), text.Line{})
	if room.Height >= minHeightForAdvice {
		lines = slices.Concat(lines, screen.Indent(text.Plain(advice).Wrap(min(room.Inside(), screen.ReadableWidth), 0)...), []text.Line{{}})
	}
	// The ticks come from the plan on each draw, and not from the list's rows, so that a new tick shows without waiting for Refresh.
	guards := map[action.Reason]screen.Guard{}
	for _, guard := range s.plan.Guards() {
		guards[guard.Reason] = guard
	}
	var why []text.Line
	if current, ok := s.list.Current(); ok {
		why = screen.Notice(text.Faint("Such a task is skipped because "+present.Meaning(current)+".").Wrap(room.Inside(), 0)...)
	}
	rows := s.list.View(max(1, room.Height-len(lines)-len(why)), func(reason action.Reason) []text.Line {
		name := present.Capitalize(present.Reason(reason))
		row := text.Faint("[ ] ").Add(theme.Plain, name)
		if guards[reason].Lifted {
			row = text.Styled(theme.Warning, "[x] "+name)
		}
		return []text.Line{row.Add(theme.Faint, " · "+model.Count(guards[reason].Tasks, "task"))}
	})
	return slices.Concat(lines, rows, why)
}
