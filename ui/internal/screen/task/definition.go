package task

import (
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// definitionView is the task's definition as YAML, with a search.
type definitionView struct {
	table.Document
	yaml  string
	query pager.Query
	// matches has the index in Lines at which each matching line of YAML starts. matches[current] is the match that the user is on.
	matches []int
	current int
}

// layOut wraps the YAML into Lines, highlights the lines that contain the query, and records them in matches.
func (d *definitionView) layOut(width int) {
	d.Lines, d.matches = nil, nil
	for line := range strings.Lines(d.yaml) {
		line = strings.TrimSuffix(line, "\n")
		rows := present.YAMLLine(line, width)
		if d.query.Matches(line) {
			style := theme.Warning
			if len(d.matches) == d.current {
				style |= theme.Reverse
			}
			d.matches = append(d.matches, len(d.Lines))
			for i, row := range rows {
				rows[i] = text.Styled(style, row.String())
			}
		}
		d.Lines = append(d.Lines, screen.Indent(rows...)...)
	}
	// A glyph marks the current match too, for terminals that have no colour.
	if d.current < len(d.matches) {
		row := d.matches[d.current]
		d.Lines[row] = text.Concat(text.Styled(theme.Accent, "▸"), d.Lines[row].Skip(1))
	}
}

// handleSearch handles the keys that search the definition, and returns false for any other action. The keys work from any pane.
func (s *taskScreen) handleSearch(action keymap.Action) bool {
	if !slices.Contains([]keymap.Action{keymap.Search, keymap.NextMatch, keymap.EarlierMatch}, action) {
		return false
	}
	d := s.definition
	s.pane = definitionPane
	s.Refresh()
	switch {
	case action == keymap.Search || d.query.Text == "":
		s.Host.Ask(screen.Prompt{Label: "Search the definition", Accept: func(literal string) error {
			d.query = pager.NewQuery(literal)
			s.Refresh()
			s.goToMatch(0)
			return nil
		}})
	case action == keymap.NextMatch:
		s.goToMatch(d.current + 1)
	default:
		s.goToMatch(d.current + len(d.matches) - 1)
	}
	return true
}

func (s *taskScreen) goToMatch(index int) {
	d := s.definition
	if len(d.matches) == 0 {
		if d.query.Text != "" && d.yaml != "" {
			s.Host.Say(text.Styled(theme.Warning, "No line has "+d.query.Text))
		}
		return
	}
	d.current = index % len(d.matches)
	d.Centre(d.matches[d.current], s.paneHeight())
	s.Refresh()
}
