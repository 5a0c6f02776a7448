package screen

import (
	"fmt"
	"strings"

	"taskdeck/keymap"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Size is a number of terminal cells.
type Size struct{ Width, Height int }

// Margin is the room left of a screen's text, which a list uses for its cursor and marks.
const Margin = table.Gutter

// ReadableWidth bounds prose on a wide terminal.
const ReadableWidth = 124

// Inside is the width between the margins.
func (s Size) Inside() int { return s.Width - Margin - 1 }

// Indent moves lines right by the margin.
func Indent(lines ...text.Line) []text.Line {
	return lists.Map(lines, func(line text.Line) text.Line { return text.Concat(text.Space(Margin), line) })
}

// Notice is the body of a screen that has only something to say: a blank line, and the lines indented.
func Notice(lines ...text.Line) []text.Line { return Indent(append([]text.Line{{}}, lines...)...) }

// Problem describes an error, indented by the margin. It has no lines if err is nil.
func Problem(err error, width int) []text.Line { return Indent(present.Problem(err, width)...) }

// Fill drops lines or adds blank ones, to make exactly height lines.
func Fill(lines []text.Line, height int) []text.Line {
	filled := make([]text.Line, max(0, height))
	copy(filled, lines)
	return filled
}

// Beside puts two columns next to each other. The left one is cut or padded to the width.
func Beside(left []text.Line, width int, divider text.Line, right []text.Line) []text.Line {
	height := max(len(left), len(right))
	left, right = Fill(left, height), Fill(right, height)
	for i := range left {
		left[i] = text.Concat(left[i].Cut(width).Pad(width), divider, right[i])
	}
	return left
}

// Tabs is a row of names, one of them current.
func Tabs(names []string, current int) text.Line {
	line := text.Space(1)
	for i, name := range names {
		if i == current {
			line = line.Add(theme.Accent|theme.Reverse|theme.Bold, "["+name+"]")
		} else {
			line = text.Concat(line, text.Faint(" "+name+" ").WithTarget(text.Target{Tabs: int16(i - current)}))
		}
	}
	return line
}

// NextTab is the hint that names the tab after the current one.
func NextTab(names []string, current int) Hints {
	return Keys().Labelled(keymap.NextPane, strings.ToLower(names[(current+1)%len(names)]))
}

// TabAfter is the tab that NextPane or PreviousPane leads to. After the last of count tabs comes the first.
func TabAfter[Tab ~int](pressed keymap.Action, current Tab, count int) Tab {
	if pressed == keymap.PreviousPane {
		return (current + Tab(count) - 1) % Tab(count)
	}
	return (current + 1) % Tab(count)
}

// Position says on which row of a list the cursor is, and so whether there are more. It is empty if the list is.
func Position[ID comparable, R any](list *table.List[ID, R]) text.Line {
	if len(list.Rows()) == 0 {
		return text.Line{}
	}
	return text.Faint(fmt.Sprintf("%d/%d", list.Position(), len(list.Rows())))
}
