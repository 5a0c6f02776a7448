package present

import (
	"slices"
	"strings"

	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// YAMLLine colours the key in a line of YAML, and wraps the line. The wrapped part is indented.
func YAMLLine(line string, width int) []text.Line {
	depth := min(len(line)-len(strings.TrimLeft(line, " -")), width/2)
	key, value, found := strings.Cut(line+" ", ": ")
	if found && !strings.ContainsAny(strings.TrimLeft(key, " -"), ` "'#`) {
		return text.Styled(theme.Accent, key).Add(theme.Plain, strings.TrimSuffix(": "+value, " ")).Wrap(width, depth+2)
	}
	return text.Plain(line).Wrap(width, depth+2)
}

// YAML colours and wraps a document.
func YAML(document string, width int) []text.Line {
	return lists.FlatMap(strings.Split(strings.TrimSuffix(document, "\n"), "\n"), func(line string) []text.Line { return YAMLLine(line, width) })
}

// documentLines show what the user has written: an action's input, the changes of an edit, or a new task's definition.
func (v *Preview) documentLines(width int) []text.Line {
	const indent = "  "
	var title, document string
	var err error
	switch definition := v.Parameters.Draft(); {
	case v.Input() != "":
		title = "Input"
		document, err = v.Input().YAML()
	case len(definition) == 0 || len(v.Steps) == 0:
		return nil
	case v.Definitions[v.Steps[0].Task.ID].Document != nil: // There is an original definition, so this is an edit.
		return v.diffLines(width)
	default:
		title = "Definition"
		document, err = definition.YAML()
	}
	if strings.TrimSpace(document) == "{}" {
		return []text.Line{text.Styled(theme.Bold, title).Add(theme.Faint, "  none")}
	}
	lines := lists.Map(YAML(document, width-len(indent)), func(line text.Line) text.Line { return text.Concat(text.Plain(indent), line) })
	return slices.Concat([]text.Line{text.Styled(theme.Bold, title)}, lines, Problem(err, width))
}

func (v *Preview) diffLines(width int) []text.Line {
	diff, err := v.Diff(v.Steps[0])
	lines := []text.Line{text.Styled(theme.Bold, "Changes to its definition")}
	for _, line := range diff {
		style := map[byte]theme.Style{'+': theme.Good, '-': theme.Bad}[line[0]]
		lines = append(lines, text.Styled(style, "  "+line).Wrap(width, 6)...)
	}
	return append(lines, Problem(err, width)...)
}
