package text

import (
	"fmt"
	"strings"
	"unicode"
)

const zeroWidthJoiner, zeroWidthNonJoiner = '\u200d', '\u200c'

// Harmful reports whether a terminal could take the rune as an instruction, or
// use it to reorder or hide text.
func Harmful(r rune) bool {
	if r < unicode.MaxASCII {
		return r < ' '
	}
	return r != zeroWidthJoiner && r != zeroWidthNonJoiner && unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp)
}

// Clean spells out harmful runes, as in \x1b, and replaces bytes that are not UTF-8. A tab becomes a space.
func Clean(s string) string {
	s = strings.ToValidUTF8(s, "\ufffd")
	if !strings.ContainsFunc(s, Harmful) {
		return s
	}
	var clean strings.Builder
	for _, r := range s {
		switch {
		case r == '\t':
			clean.WriteByte(' ')
		case r == '\n':
			clean.WriteString(`\n`)
		case !Harmful(r):
			clean.WriteRune(r)
		case r <= unicode.MaxLatin1:
			fmt.Fprintf(&clean, `\x%02x`, r)
		default:
			fmt.Fprintf(&clean, `\u%04x`, r)
		}
	}
	return clean.String()
}
