// Package text builds styled lines. Text can enter a Line only through Clean,
// so control characters in a task's name or log never reach the terminal.
package text

import (
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"taskdeck/ui/internal/theme"
)

// span is a piece of text in one style.
type span struct {
	text   string
	style  theme.Style
	target Target
}

// Line is one line of styled text. Its methods return new lines.
type Line struct{ spans []span }

// Styled makes a line in one style.
func Styled(style theme.Style, s string) Line {
	if s == "" {
		return Line{}
	}
	return Line{[]span{{text: Clean(s), style: style}}}
}

// Plain makes a line with no style.
func Plain(s string) Line { return Styled(theme.Plain, s) }

// Faint makes a line of secondary text.
func Faint(s string) Line { return Styled(theme.Faint, s) }

// Space makes a line of n blanks.
func Space(n int) Line { return Plain(strings.Repeat(" ", max(0, n))) }

// Concat puts lines end to end.
func Concat(lines ...Line) Line {
	var all Line
	for _, line := range lines {
		all.spans = append(all.spans, line.spans...)
	}
	return all
}

// Join puts a faint separator between those lines that are not empty.
func Join(separator string, lines ...Line) Line {
	var all Line
	for _, line := range lines {
		if !all.Empty() && !line.Empty() {
			all = all.Add(theme.Faint, separator)
		}
		all.spans = append(all.spans, line.spans...)
	}
	return all
}

// Spread puts left and right at the two ends of a width. Left is cut if they do not fit.
func Spread(left, right Line, width int) Line {
	if right.Empty() {
		return left.Cut(width)
	}
	room := width - right.Width()
	return Concat(left.Cut(room-1).Pad(room), right).Cut(width)
}

// Fitting returns the first of the lines that fits the width, or else the last one, cut. As in Wrap, a width of
// zero or less sets no limit.
func Fitting(width int, lines ...Line) Line {
	for _, line := range lines {
		if width <= 0 || line.Width() <= width {
			return line
		}
	}
	return lines[len(lines)-1].Cut(width)
}

// Add appends text in a style.
func (l Line) Add(style theme.Style, s string) Line { return Concat(l, Styled(style, s)) }

// Empty reports whether the line has no text.
func (l Line) Empty() bool { return len(l.spans) == 0 }

// Width is the number of terminal cells that the line takes.
func (l Line) Width() int {
	width := 0
	for _, s := range l.spans {
		width += ansi.StringWidth(s.text)
	}
	return width
}

// With makes the whole line bold or reversed.
func (l Line) With(emphasis theme.Style) Line {
	l.spans = slices.Clone(l.spans)
	for i := range l.spans {
		l.spans[i].style |= emphasis
	}
	return l
}

// split cuts the line after at most width cells, never inside a character.
func (l Line) split(width int) (head, tail Line) {
	for i, s := range l.spans {
		// The cells are counted here, since ansi.Truncate and ansi.StringWidth disagree on some characters.
		for at := 0; at < len(s.text); {
			cluster, cells := ansi.FirstGraphemeCluster(s.text[at:], ansi.GraphemeWidth)
			width -= cells
			if width >= 0 {
				at += len(cluster)
				continue
			}
			head.spans = slices.Clone(l.spans[:i])
			if at > 0 {
				head.spans = append(head.spans, span{s.text[:at], s.style, s.target})
			}
			tail.spans = append([]span{{s.text[at:], s.style, s.target}}, l.spans[i+1:]...)
			return head, tail
		}
	}
	return l, Line{}
}

// Cut shortens the line to a width, ending it with an ellipsis.
func (l Line) Cut(width int) Line {
	if l.Width() <= width {
		return l
	}
	if width <= 0 {
		return Line{}
	}
	head, tail := l.split(width - 1)
	return head.Add(tail.spans[0].style, "…")
}

// CutMiddle is Cut with the ellipsis inside the line. The line's end gets two fifths of the width, as names often differ only there.
func (l Line) CutMiddle(width int) Line {
	const narrowest = 8
	full := l.Width()
	if full <= width || width < narrowest {
		return l.Cut(width)
	}
	_, end := l.split(full - width*2/5)
	return Concat(l.Cut(width-end.Width()), end)
}

// Trim takes off the padding that Pad or Space put at the line's end. The blank in Plain("a ") stays.
func (l Line) Trim() Line {
	for !l.Empty() && strings.TrimSpace(l.spans[len(l.spans)-1].text) == "" {
		l.spans = l.spans[:len(l.spans)-1]
	}
	return l
}

// Pad fills the line to a width with blanks on the right.
func (l Line) Pad(width int) Line { return Concat(l, Space(width-l.Width())) }

// PadLeft fills the line to a width with blanks on the left.
func (l Line) PadLeft(width int) Line { return Concat(Space(width-l.Width()), l) }

// Wrap breaks the line to a width, after a blank or a slash where it can, and indents the later lines.
// It drops nothing but blanks that follow a break. A width of zero or less does not wrap.
func (l Line) Wrap(width, indent int) []Line {
	if width <= 0 {
		return []Line{l}
	}
	indent = min(indent, width/2)
	var lines []Line
	for {
		head, tail := l.split(width)
		// A head with no text means that one character is wider than the room.
		headHasNoText := head.Empty() || len(lines) > 0 && head.Width() <= indent
		if tail.Empty() || headHasNoText {
			return append(lines, l)
		}
		if !strings.HasPrefix(tail.spans[0].text, " ") {
			// The break is inside a word. It moves back to a blank or a slash, unless that leaves the line less than a third full.
			plain := head.String()
			at := strings.LastIndexAny(plain, " /")
			// A blank that is only a little further back is better than a slash, which may be inside a short value such as '/home'.
			const fewBytes = 8
			if blank := strings.LastIndex(plain, " "); blank >= 0 && at-blank <= fewBytes {
				at = blank
			}
			if at >= 0 {
				if cells := ansi.StringWidth(plain[:at+1]); cells > indent+(width-indent)/3 {
					head, tail = l.split(cells)
				}
			}
		}
		tail.spans[0].text = strings.TrimLeft(tail.spans[0].text, " ")
		lines = append(lines, head)
		l = Concat(Space(indent), tail)
	}
}

// WrapItems breaks a line to a width, but never inside an item. An item is the text of one call, such as to Styled or Add.
func (l Line) WrapItems(width int) []Line {
	lines := []Line{{}}
	for _, s := range l.spans {
		last, item := &lines[len(lines)-1], Line{[]span{s}}
		switch {
		case last.Empty() || last.Width()+item.Width() <= width:
			*last = Concat(*last, item)
		case strings.TrimSpace(s.text) == "":
			// Blanks that do not fit are dropped. The line is padded to its full width, so that the next item begins a new line.
			*last = last.Pad(width)
		default:
			lines = append(lines, item)
		}
	}
	return lines
}

// Skip drops the first cells of the line.
func (l Line) Skip(cells int) Line {
	_, tail := l.split(cells)
	return tail
}

// Fold breaks the line at exactly the width, even inside a word. Unlike Wrap, it keeps every blank.
func (l Line) Fold(width int) (lines []Line) {
	for {
		head, tail := l.split(width)
		// A head with no text means that one character is wider than the room.
		if tail.Empty() || head.Empty() {
			return append(lines, l)
		}
		lines = append(lines, head)
		l = tail
	}
}

// String is the text without its styles.
func (l Line) String() string { return l.Render(&unpainted) }

var unpainted theme.Palette

// Render is the text with the escape sequences for its styles.
func (l Line) Render(palette *theme.Palette) string {
	var out strings.Builder
	for _, s := range l.spans {
		palette.Paint(&out, s.style, s.text)
	}
	return out.String()
}
