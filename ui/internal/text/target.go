package text

import (
	"slices"

	"github.com/charmbracelet/x/ansi"
)

// Target says where a click on some text leads, as a distance from the current row or tab. It cannot name an action, so a click only ever
// moves the cursor or changes the tab. The zero value leads nowhere.
type Target struct {
	// Rows counts down from the cursor, and Tabs to the right of the current tab. Either may be negative.
	Rows, Tabs int16
}

// WithTarget makes the whole line lead to a target. Each piece of the text keeps its target when lines are joined or cut.
func (l Line) WithTarget(target Target) Line {
	l.spans = slices.Clone(l.spans)
	for i := range l.spans {
		l.spans[i].target = target
	}
	return l
}

// TargetAt is the target of a terminal cell, counted from 0. A click past the end of the text still leads to the row, but not to a tab.
func (l Line) TargetAt(cell int) Target {
	var last Target
	for _, s := range l.spans {
		cell -= ansi.StringWidth(s.text)
		if cell < 0 {
			return s.target
		}
		last = s.target
	}
	return Target{Rows: last.Rows}
}
