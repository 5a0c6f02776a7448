// Package guards is the screen that lifts a preview's guards one by one.
package guards

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type guardsScreen struct {
	screen.Base
	preview *session.Preview
	changed func(*session.Preview)
	// counts says how many tasks each guard applies to.
	counts map[action.Reason]int
	tally  text.Line
	list   *table.List[action.Reason, action.Reason]
}

// New opens the screen.
func New(base screen.Base, request screen.Guards) screen.Screen {
	s := &guardsScreen{Base: base, changed: request.Changed, list: table.NewList(func(guard action.Reason) action.Reason { return guard })}
	s.list.Follow = true
	s.setPreview(request.Preview)
	return s
}

func (s *guardsScreen) setPreview(preview *session.Preview) {
	s.preview = preview
	s.counts = preview.Guards()
	s.tally = present.Tally(preview.Verb, preview.Steps)
	s.list.SetRows(slices.DeleteFunc(action.GuardsOf(preview.Verb), func(guard action.Reason) bool {
		return s.counts[guard] == 0 && !slices.Contains(preview.Lifted, guard)
	}))
}

func (s *guardsScreen) Crumb() string     { return "Guards" }
func (s *guardsScreen) Mode() keymap.Mode { return keymap.MenuMode }

func (s *guardsScreen) Hints() screen.Hints {
	return screen.Keys().Labelled(keymap.Mark, "lift or restore").Labelled(keymap.Back, "back to the preview")
}

func (s *guardsScreen) Handle(pressed keymap.Action) bool {
	guard, ok := s.list.Current()
	if !ok || pressed != keymap.Mark && pressed != keymap.Open {
		return s.list.Move(pressed, len(s.list.Rows()))
	}
	lifted := slices.Clone(s.preview.Lifted)
	if i := slices.Index(lifted, guard); i >= 0 {
		lifted = slices.Delete(lifted, i, i+1)
	} else {
		lifted = append(lifted, guard)
	}
	s.setPreview(s.preview.Lifting(lifted))
	s.changed(s.preview)
	return true
}

func (s *guardsScreen) View(room screen.Size) []text.Line {
	lines := screen.Notice(s.tally, text.Line{}, text.Plain("A guard skips a task that you probably do not mean. Lift it if you do."), text.Line{})
	// Each guard takes two lines.
	return append(lines, s.list.View(max(1, (room.Height-len(lines))/2), func(guard action.Reason) []text.Line {
		state := text.Faint("[ ] ").Add(theme.Plain, string(guard))
		if slices.Contains(s.preview.Lifted, guard) {
			state = text.Styled(theme.Warning, "[x] "+string(guard)+" is lifted")
		}
		return []text.Line{state.Add(theme.Faint, " · "+model.Count(s.counts[guard], "task")), text.Faint("    " + present.Meaning(guard))}
	})...)
}
