package text

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"

	"taskdeck/ui/internal/theme"
)

// hasUncertainWidth reports whether terminals disagree on the width of text with this rune. Some measure each rune and some each
// grapheme cluster, and their tables of emoji come from different versions of Unicode.
func hasUncertainWidth(r rune) bool {
	const firstCombiningMark, firstEmoji = '\u0300', '\U0001F000'
	// These are the Korean vowels and final consonants that join the letter before them.
	conjoiningJamo := '\u1160' <= r && r <= '\u11ff'
	return r >= firstCombiningMark && (r >= firstEmoji || conjoiningJamo || r == zeroWidthJoiner || unicode.IsMark(r))
}

// RenderRow is like Render, for a whole row of a full screen. A terminal may measure text differently from Width. To keep the layout,
// a row that is not all ASCII is drawn with wrapping off, and after text of uncertain width the cursor is moved to where it belongs.
func (l Line) RenderRow(palette *theme.Palette) string {
	var out strings.Builder
	ascii := true
	var columnUncertain, mustErase bool
	for i, s := range l.spans {
		// Correct the column only at the next span that is not blank. Text drawn wider than expected can then spill into the blanks.
		if columnUncertain && strings.TrimLeft(s.text, " ") != "" {
			out.WriteString(ansi.CursorHorizontalAbsolute(Line{l.spans[:i]}.Width() + 1))
			columnUncertain = false
		}
		palette.Paint(&out, s.style, s.text)
		ascii = ascii && utf8.RuneCountInString(s.text) == len(s.text)
		if strings.ContainsFunc(s.text, hasUncertainWidth) {
			columnUncertain, mustErase = true, true
		}
	}
	row := out.String()
	if ascii {
		return row
	}
	if mustErase {
		// Text drawn narrower than expected would leave some of the previous frame showing.
		row = ansi.EraseEntireLine + row
	}
	// Wrapping is turned back on after each row, so no exit, pager or suspension has to restore it.
	return ansi.ResetModeAutoWrap + row + ansi.SetModeAutoWrap
}
