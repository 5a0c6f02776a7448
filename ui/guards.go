package ui

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// guardsScreen lifts a preview's guards one by one.
type guardsScreen struct {
	base
	preview *session.Preview
	changed func(*session.Preview)
	counts  map[action.Reason]int
	tally   text.Line
	list    *table.List[action.Reason, action.Reason]
}

func newGuards(h host, preview *session.Preview, changed func(*session.Preview)) *guardsScreen {
	s := &guardsScreen{base: newBase(h), changed: changed, list: table.NewList(func(guard action.Reason) action.Reason { return guard })}
	s.list.Follow = true
	s.take(preview)
	return s
}

func (s *guardsScreen) take(preview *session.Preview) {
	s.preview, s.counts, s.tally = preview, preview.Guards(), present.Tally(preview.Verb, preview.Steps)
	s.list.SetRows(slices.DeleteFunc(action.GuardsOf(preview.Verb), func(guard action.Reason) bool {
		return s.counts[guard] == 0 && !slices.Contains(preview.Lifted, guard)
	}))
}

func (s *guardsScreen) crumb() string       { return "Guards" }
func (s *guardsScreen) kind() keymap.Screen { return keymap.Menu }

func (s *guardsScreen) hints() []hint {
	return []hint{{keymap.Mark, "lift or restore"}, {keymap.Back, "back to the preview"}}
}

func (s *guardsScreen) act(pressed keymap.Action) bool {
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
	s.take(s.preview.Lifting(lifted))
	s.changed(s.preview)
	return true
}

func (s *guardsScreen) view(room size) []text.Line {
	lines := indent(text.Line{}, s.tally, text.Line{}, text.Plain("A guard skips a task that you probably do not mean. Lift it if you do."), text.Line{})
	return append(lines, s.list.View(max(1, (room.height-len(lines))/2), func(guard action.Reason) []text.Line {
		state := text.Faint("[ ] ").Add(theme.Plain, string(guard))
		if slices.Contains(s.preview.Lifted, guard) {
			state = text.Styled(theme.Warning, "[x] "+string(guard)+" is lifted")
		}
		return []text.Line{state.Add(theme.Faint, " · "+model.Count(s.counts[guard], "task")), text.Faint("    " + present.Meaning(guard))}
	})...)
}
