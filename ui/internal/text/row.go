package text

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"

	"taskdeck/ui/internal/theme"
)

// hasUncertainWidth reports whether terminals disagree on the width of text with this rune. Some measure each
// rune and some each whole character, and their tables of emoji are of different ages.
func hasUncertainWidth(r rune) bool {
	const firstMark, firstEmoji = '\u0300', '\U0001F000'
	conjoiningJamo := '\u1160' <= r && r <= '\u11ff'
	return r >= firstMark && (r >= firstEmoji || conjoiningJamo || r == zeroWidthJoiner || unicode.IsMark(r))
}

// RenderRow is Render for a whole row of a full screen. The layout must survive a terminal that measures some
// text differently, so wrapping is turned off, and after text of uncertain width the cursor is moved to the right column.
func (l Line) RenderRow(palette *theme.Palette) string {
	var out strings.Builder
	ascii := true
	var columnUncertain, erase bool
	for i, s := range l.spans {
		// Padding is left where it falls, so that wider text can spread into it.
		if columnUncertain && strings.TrimLeft(s.text, " ") != "" {
			out.WriteString(ansi.CursorHorizontalAbsolute(Line{l.spans[:i]}.Width() + 1))
			columnUncertain = false
		}
		palette.Paint(&out, s.style, s.text)
		ascii = ascii && utf8.RuneCountInString(s.text) == len(s.text)
		if strings.ContainsFunc(s.text, hasUncertainWidth) {
			columnUncertain, erase = true, true
		}
	}
	row := out.String()
	if ascii {
		return row
	}
	if erase {
		// Text that is narrower than counted would leave some of the last frame showing.
		row = ansi.EraseEntireLine + row
	}
	// Wrapping is turned back on after each row, so no exit, pager or suspension has to restore it.
	return ansi.ResetModeAutoWrap + row + ansi.SetModeAutoWrap
}
