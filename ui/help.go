package ui

import (
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// helpColumn is the width of one column of help.
const helpColumn = 76

func newHelp(h host, keys keymap.Map, kind keymap.Screen) *pageScreen {
	return newPage(h, "Help", func(width int) []text.Line {
		column := min(width, helpColumn)
		left := keyHelp(keys.On(kind), column)
		if kind != keymap.Groups && kind != keymap.Tasks {
			return left
		}
		right := present.Sections(filterHelp(column), legend(column))
		if width < 2*helpColumn {
			return present.Sections(left, right)
		}
		return beside(left, helpColumn, text.Space(2), right)
	})
}

// beside puts two columns next to each other.
func beside(left []text.Line, width int, divider text.Line, right []text.Line) []text.Line {
	height := max(len(left), len(right))
	left, right = fill(left, height), fill(right, height)
	for i := range left {
		left[i] = text.Concat(left[i].Cut(width).Pad(width), divider, right[i])
	}
	return left
}

func helpRow(name string, nameWidth int, meaning string, width int) []text.Line {
	return text.Styled(theme.Accent, "  "+name+" ").Pad(nameWidth).Add(theme.Plain, meaning).Wrap(width, nameWidth)
}

func keyHelp(bindings keymap.Map, width int) []text.Line {
	var sections [][]text.Line
	for i, b := range bindings {
		if i == 0 || b.Section != bindings[i-1].Section {
			sections = append(sections, []text.Line{text.Styled(theme.Bold, string(b.Section))})
		}
		last := &sections[len(sections)-1]
		*last = append(*last, helpRow(strings.Join(b.Keys, ", "), 20, b.Meaning, width)...)
	}
	return present.Sections(sections...)
}

func filterHelp(width int) []text.Line {
	const nameWidth = 26
	lines := []text.Line{text.Styled(theme.Bold, "Filter").Add(theme.Faint, "  all terms must hold; capitals make one exact")}
	lines = append(lines, helpRow("word, /regexp/", nameWidth, "the name has it", width)...)
	lines = append(lines, helpRow("!term", nameWidth, "the term does not hold", width)...)
	for _, key := range filter.Keys() {
		lines = append(lines, helpRow(key.Example, nameWidth, key.Meaning, width)...)
	}
	return lines
}

func legend(width int) []text.Line {
	var states []text.Line
	for _, state := range model.States() {
		states = append(states, present.State(state))
	}
	access := text.Join("  ", present.Access(model.AccessAllowed), present.Access(model.AccessDenied), present.Access(model.AccessUnknown),
		present.Reach(model.ReachSome).Add(theme.Warning, " allowed on some tasks"))
	lines := []text.Line{text.Styled(theme.Bold, "Glyphs")}
	for _, line := range []text.Line{
		text.Join("  ", states...), access,
		text.Faint("The last columns give access to rerun, cancel and schedule. A glyph is faint where the action does not fit the task."),
	} {
		lines = append(lines, text.Concat(text.Space(2), line).Wrap(width, 2)...)
	}
	return lines
}
