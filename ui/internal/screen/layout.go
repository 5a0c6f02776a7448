package screen

import (
	"fmt"
	"strings"
	"time"

	"taskdeck/keymap"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Size is a width and a height, in terminal cells.
type Size struct{ Width, Height int }

// Margin is the room left of a screen's text, which a list uses for its cursor and marks.
const Margin = table.Gutter

// ReadableWidth bounds prose on a wide terminal.
const ReadableWidth = 124

// Inside is the width for text: all but the Margin on the left, and one cell on the right.
func (s Size) Inside() int { return s.Width - Margin - 1 }

// Indent moves lines right by the margin.
func Indent(lines ...text.Line) []text.Line {
	return lists.Map(lines, func(line text.Line) text.Line { return text.Concat(text.Space(Margin), line) })
}

// Notice lays out a message at the top of a screen: a blank line, and then the lines, indented.
func Notice(lines ...text.Line) []text.Line { return Indent(append([]text.Line{{}}, lines...)...) }

// Problem describes an error, indented by the margin. It has no lines if err is nil.
func Problem(err error, width int) []text.Line { return Indent(present.Problem(err, width)...) }

// Fill drops lines or adds blank ones, to make exactly height lines.
func Fill(lines []text.Line, height int) []text.Line {
	filled := make([]text.Line, max(0, height))
	copy(filled, lines)
	return filled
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

// Position gives the cursor's row and the number of rows, as in "3/20". It is empty if the list is.
func Position[ID comparable, R any](list *table.List[ID, R]) text.Line {
	if len(list.Rows()) == 0 {
		return text.Line{}
	}
	return text.Faint(fmt.Sprintf("%d/%d", list.Position(), len(list.Rows())))
}

const paneDivider = "│ "

// WithSidePane divides the room between a list and a pane that describes its current row. The pane takes a percentage of the width.
// In a narrow window the pane has no width, and the screen describes the row in a few lines below the list.
func (s Size) WithSidePane(percent int) (list, pane Size) {
	const minWidthForPane, narrowestPane = 150, 60
	if s.Width < minWidthForPane {
		return s, Size{}
	}
	width := max(narrowestPane, s.Width*percent/100)
	return Size{s.Width - width, s.Height}, Size{width - text.Plain(paneDivider).Width() - 1, s.Height}
}

// BesidePane puts a pane to the right of a list. room is the list's size, as WithSidePane gave it.
func BesidePane(list []text.Line, room Size, pane []text.Line) []text.Line {
	lines, pane := Fill(list, room.Height), Fill(pane, room.Height)
	for i := range lines {
		lines[i] = text.Concat(lines[i].Cut(room.Width).Pad(room.Width), text.Faint(paneDivider), pane[i])
	}
	return lines
}

// AsOf says when a screen's figures were read, and is empty for the zero time. It gives a clock time, since an age would need redrawing.
func AsOf(readAt time.Time) text.Line {
	if readAt.IsZero() {
		return text.Line{}
	}
	return text.Faint("as of " + readAt.Local().Format(time.TimeOnly))
}
