// Package help writes the page that explains keys, filters and glyphs.
package help

import (
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const columnWidth = 76

// Page asks for the help on a mode.
func Page(keys keymap.Map, mode keymap.Mode) screen.Page {
	return screen.Page{Title: "Help", Write: func(width int) []text.Line {
		column := min(width, columnWidth)
		left := keyHelp(keys.In(mode), column)
		if mode != keymap.GroupsMode && mode != keymap.TasksMode {
			return left
		}
		right := present.Sections(filterHelp(column), legend(column))
		if width < 2*columnWidth {
			return present.Sections(left, right)
		}
		return screen.Beside(left, columnWidth, text.Space(2), right)
	}}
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
	title := []text.Line{text.Styled(theme.Bold, "Filter").Add(theme.Faint, "  all terms must hold; capitals make one exact")}
	keys := lists.FlatMap(filter.Keys(), func(key filter.Key) []text.Line { return helpRow(key.Example, nameWidth, key.Meaning, width) })
	return slices.Concat(title, helpRow("word, /regexp/", nameWidth, "the name has it", width), helpRow("!term", nameWidth, "the term does not hold", width), keys)
}

func legend(width int) []text.Line {
	states := lists.Map(model.States(), present.State)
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
