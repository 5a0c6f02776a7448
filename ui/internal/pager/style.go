package pager

import (
	"regexp"
	"strings"

	"taskdeck/model/logs"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// themeStyles maps a log's colours to the theme's. Black and white are left out, as each vanishes on one background.
var themeStyles = map[logs.Colour]theme.Style{
	logs.Red: theme.Bad, logs.Green: theme.Good, logs.Yellow: theme.Warning,
	logs.Blue: theme.Accent, logs.Magenta: theme.Marked, logs.Cyan: theme.Queued,
	logs.BrightRed: theme.Bad, logs.BrightGreen: theme.Good, logs.BrightYellow: theme.Warning,
	logs.BrightBlue: theme.Accent, logs.BrightMagenta: theme.Marked, logs.BrightCyan: theme.Queued,
	logs.BrightBlack: theme.Faint,
}

// Query is a text to search for. It is case-sensitive only if it has capitals. The zero Query matches nothing.
type Query struct {
	Text       string
	ignoreCase bool
	pattern    *regexp.Regexp
}

// NewQuery makes a query for a literal text, in which no character is special.
func NewQuery(literal string) Query {
	literal = strings.ToValidUTF8(literal, "\ufffd")
	if literal == "" {
		return Query{}
	}
	if strings.ToLower(literal) != literal {
		return Query{Text: literal, pattern: regexp.MustCompile(regexp.QuoteMeta(literal))}
	}
	return Query{Text: literal, ignoreCase: true, pattern: regexp.MustCompile("(?i)" + regexp.QuoteMeta(literal))}
}

// Matches reports whether a line has the text. It avoids the regexp, which is many times slower over a whole log.
func (q Query) Matches(plain string) bool {
	if q.ignoreCase {
		plain = strings.ToLower(plain)
	}
	return q.Text != "" && strings.Contains(plain, q.Text)
}

// MatchRanges gives the start and the end of each match in a row, as byte offsets in the row without its escape sequences.
func (q Query) MatchRanges(raw []byte) [][]int {
	if q.pattern == nil {
		return nil
	}
	return q.pattern.FindAllStringIndex(logs.Plain(raw), -1)
}

// Line is a row of a log in the log's own colours.
func Line(raw []byte) text.Line { return paint(raw, theme.Plain, Query{}) }

// paint turns a row into a line in the log's own colours, with the query's matches in reverse video.
// uncoloured is the style for text that has none of the colours in themeStyles.
func paint(raw []byte, uncoloured theme.Style, query Query) text.Line {
	var parts []text.Line
	matches := query.MatchRanges(raw)
	// at is a byte offset in the row without its escape sequences, as the matches' ranges are.
	at := 0
	for _, segment := range logs.Parse(raw) {
		segmentStyle, coloured := themeStyles[segment.Style.Colour]
		if !coloured {
			segmentStyle = uncoloured
		}
		if segment.Style.Bold {
			segmentStyle |= theme.Bold
		}
		// The segment is split where a match begins or ends.
		for rest := segment.Text; rest != ""; {
			length, style := len(rest), segmentStyle
			switch {
			case len(matches) == 0:
			case at < matches[0][0]:
				length = min(length, matches[0][0]-at)
			default:
				length = min(length, matches[0][1]-at)
				style = theme.Warning | theme.Reverse
				if at+length == matches[0][1] {
					matches = matches[1:]
				}
			}
			parts = append(parts, text.Styled(style, rest[:length]))
			rest = rest[length:]
			at += length
		}
	}
	return text.Concat(parts...)
}
