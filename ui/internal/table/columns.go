// Package table lays out columns, and keeps track of a list's cursor and marked rows. It formats only the rows that are visible.
package table

import (
	"slices"

	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
)

// Column says how to show one field of a row.
type Column[R any] struct {
	Title string
	// Width is the least that the column takes.
	Width int
	// Flex is the column's share of the room that is left once every column has its Width. MaxWidth, if set, limits that growth.
	Flex, MaxWidth int
	// A table that is narrower than MinTableWidth leaves the column out.
	MinTableWidth int
	AlignRight    bool
	Cell          func(R) text.Line
	// Beside, if set, is extra text that follows the cell when the column has room to spare.
	Beside func(R) text.Line
	// Suffix, if set, always follows the cell, and a long cell loses its end to make room. Without a Suffix, a long cell is cut in the middle.
	Suffix func(R) text.Line
}

// Layout is columns fitted to a width.
type Layout[R any] struct {
	columns []Column[R]
	gap     int
}

// Gap is the number of blanks between two columns of a table that is tableWidth wide.
func Gap(tableWidth int) int {
	if tableWidth >= 100 {
		return 2
	}
	return 1
}

// Widest is the width that a column needs for its title and its cells in the given rows.
func (c Column[R]) Widest(rows []R) int {
	width := len(c.Title)
	for _, row := range rows {
		cell := c.Cell(row)
		if c.Suffix != nil {
			cell = text.Join(" ", cell, c.Suffix(row))
		}
		width = max(width, cell.Width())
	}
	return width
}

// Varies reports whether a column's text differs between any two of the given rows.
func (c Column[R]) Varies(rows []R) bool {
	texts := lists.Map(rows, func(row R) string { return c.Cell(row).String() })
	return len(slices.Compact(texts)) > 1
}

// Fit shares a width among columns. It does not look at the cells, so no long text can push another column aside.
func Fit[R any](width int, columns ...Column[R]) Layout[R] {
	l := Layout[R]{gap: Gap(width)}
	spare := width + l.gap
	for _, c := range columns {
		if width >= c.MinTableWidth {
			l.columns = append(l.columns, c)
			spare -= c.Width + l.gap
		}
	}
	// Each round widens every column by its Flex, until the room is used up or no column can grow.
	for grew := true; spare > 0 && grew; {
		grew = false
		for i := range l.columns {
			c := &l.columns[i]
			step := min(c.Flex, spare)
			if c.MaxWidth > 0 {
				step = max(0, min(step, c.MaxWidth-c.Width))
			}
			c.Width += step
			spare -= step
			grew = grew || step > 0
		}
	}
	return l
}

// Header is the line of titles.
func (l Layout[R]) Header() text.Line {
	return l.line(func(c Column[R]) text.Line { return text.Faint(c.Title) })
}

// Row is the line of one row.
func (l Layout[R]) Row(row R) text.Line {
	return l.line(func(c Column[R]) text.Line {
		// With room for less than a few words, Beside is left out.
		const minBesideWidth = 10
		cell := c.Cell(row)
		if c.Suffix != nil {
			suffix := c.Suffix(row)
			blank := min(1, suffix.Width())
			cell = text.Join(" ", cell.Cut(c.Width-blank-suffix.Width()), suffix)
		}
		if room := c.Width - cell.Width() - 2; c.Beside != nil && room >= minBesideWidth {
			return text.Concat(cell, text.Space(2), c.Beside(row).Cut(room))
		}
		return cell
	})
}

// Lines is Row in the form that List.View takes.
func (l Layout[R]) Lines(row R) []text.Line { return []text.Line{l.Row(row)} }

// All is the header, followed by a line for every row.
func (l Layout[R]) All(rows []R) []text.Line {
	return append([]text.Line{l.Header()}, lists.Map(rows, l.Row)...)
}

func (l Layout[R]) line(cell func(Column[R]) text.Line) text.Line {
	cells := make([]text.Line, 0, 2*len(l.columns))
	for i, c := range l.columns {
		if i > 0 {
			cells = append(cells, text.Space(l.gap))
		}
		content := cell(c).CutMiddle(c.Width)
		if c.AlignRight {
			cells = append(cells, content.PadLeft(c.Width))
		} else {
			cells = append(cells, content.Pad(c.Width))
		}
	}
	return text.Concat(cells...)
}

// Whole lays rows out with every column as wide as its content, for a command's output.
func Whole[R any](rows []R, columns ...Column[R]) []text.Line {
	l := Layout[R]{columns: columns, gap: 2}
	for i := range l.columns {
		l.columns[i].Width = l.columns[i].Widest(rows)
	}
	return l.All(rows)
}
