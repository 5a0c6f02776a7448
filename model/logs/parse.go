// Package logs makes task logs safe to show, finds their error lines, and tells which errors are alike. A harness is a program that runs
// tests and relays their output, such as Firefox's mozharness, or wptrunner, which runs the web platform tests (WPT).
package logs

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const tabStop = 8

// Segment is a piece of printable text in one style.
type Segment struct {
	Text  string
	Style Style
}

// Parse turns one raw line, split on LF only, into segments. It keeps colours, drops every other escape and control,
// lets text after a bare CR overwrite what came before, expands tabs and replaces bad UTF-8. Each line starts with no style,
// and each rune counts as one column. It takes linear time.
func Parse(raw []byte) []Segment {
	var p parser
	for len(raw) > 0 {
		if n := printablePrefix(raw); n > 0 {
			p.write(raw[:n], n)
			raw = raw[n:]
			continue
		}
		r, size := utf8.DecodeRune(raw)
		char := raw[:size]
		raw = raw[size:]
		var seq sequence
		switch {
		case r == esc:
			seq, raw = afterEscape(raw)
		case r >= '@'+c1Offset && r <= '_'+c1Offset:
			seq, raw = afterControl(byte(r-c1Offset), raw)
		case r == '\r':
			p.carriageReturn()
		case r == '\t':
			n := tabStop - p.column%tabStop
			p.write([]byte("        ")[:n], n)
		case r == utf8.RuneError:
			p.write([]byte(string(utf8.RuneError)), 1)
		case !unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			p.write(char, 1)
		}
		p.applySequence(seq)
	}
	p.carriageReturn()
	return p.visible()
}

// Plain is the text of Parse without its styles.
func Plain(raw []byte) string {
	if printablePrefix(raw) == len(raw) {
		return string(raw)
	}
	var text strings.Builder
	for _, s := range Parse(raw) {
		text.WriteString(s.Text)
	}
	return text.String()
}

// printablePrefix counts the leading bytes that are printable ASCII.
func printablePrefix(b []byte) int {
	for i, c := range b {
		if c < ' ' || c > '~' {
			return i
		}
	}
	return len(b)
}

// pass is the text written from the first column up to a CR, as a progress bar writes it. A later pass overwrites it.
type pass struct {
	segments []Segment
	width    int
}

type parser struct {
	style  Style
	column int
	// text is the segment that is being written, in textStyle. segments are the finished segments of this pass.
	textStyle Style
	text      []byte
	segments  []Segment
	passes    []pass // the passes that still show, each narrower than the one before
}

func (p *parser) write(text []byte, width int) {
	if p.style != p.textStyle {
		p.closeSegment()
		p.textStyle = p.style
	}
	p.text = append(p.text, text...)
	p.column += width
}

func (p *parser) closeSegment() {
	if len(p.text) > 0 {
		p.segments = append(p.segments, Segment{string(p.text), p.textStyle})
		p.text = p.text[:0]
	}
}

func (p *parser) applySequence(seq sequence) {
	switch {
	case seq.final == 'm':
		p.style = p.style.apply(seq.params)
	case seq.final == 'K' && string(seq.params) == "2":
		// ESC [ 2 K erases the whole line. The column is reset too, since programs follow this sequence with a move to the first column.
		*p = parser{style: p.style}
	case seq.final == 'K' && string(seq.params) != "1":
		// ESC [ K erases the rest of the line, which is all that still shows of the earlier passes.
		p.passes = p.passes[:0]
	}
}

func (p *parser) carriageReturn() {
	if p.column == 0 {
		return
	}
	p.closeSegment()
	n := len(p.passes)
	for n > 0 && p.passes[n-1].width <= p.column {
		n--
	}
	p.passes = append(p.passes[:n], pass{p.segments, p.column})
	p.segments, p.column = nil, 0
}

// visible joins the last pass with the ends of the earlier passes that it was too short to overwrite.
func (p *parser) visible() []Segment {
	if len(p.passes) == 1 {
		return p.passes[0].segments
	}
	var line []Segment
	covered := 0 // how many columns of a pass the later passes have overwritten
	for _, pass := range slices.Backward(p.passes) {
		for _, s := range pass.segments {
			for ; covered > 0 && s.Text != ""; covered-- {
				_, size := utf8.DecodeRuneInString(s.Text)
				s.Text = s.Text[size:]
			}
			if s.Text != "" {
				line = append(line, s)
			}
		}
		covered = pass.width
	}
	return mergeSegments(line)
}

// mergeSegments joins neighbouring segments of the same style.
func mergeSegments(line []Segment) []Segment {
	var out []Segment
	for len(line) > 0 {
		style := line[0].Style
		var text strings.Builder
		for ; len(line) > 0 && line[0].Style == style; line = line[1:] {
			text.WriteString(line[0].Text)
		}
		out = append(out, Segment{text.String(), style})
	}
	return out
}

const (
	bell = 0x07
	esc  = 0x1b

	// Each sequence ESC X also has a form as one character, called a C1 control, whose code is X plus c1Offset.
	c1Offset = 0x40
	// stringTerminator is the C1 form of ESC \.
	stringTerminator = '\\' + c1Offset
)

// sequence is an escape sequence. Only a complete one of the form ESC [ PARAMS FINAL has its fields set.
type sequence struct {
	params []byte
	final  byte
}

// afterEscape reads the sequence that an ESC began, and returns what follows it.
func afterEscape(text []byte) (sequence, []byte) {
	if len(text) > 0 && text[0] >= '@' && text[0] <= '_' {
		return afterControl(text[0], text[1:])
	}
	// Any other sequence is intermediate bytes, and then one final byte.
	for len(text) > 0 && text[0] >= ' ' && text[0] <= '/' {
		text = text[1:]
	}
	if len(text) > 0 && text[0] >= '0' && text[0] <= '~' {
		text = text[1:]
	}
	return sequence{}, text
}

// afterControl reads the body, if any, of a sequence that began with ESC and introducer, or with their C1 form. It returns what follows.
func afterControl(introducer byte, text []byte) (sequence, []byte) {
	switch introducer {
	case '[':
		n := 0
		for n < len(text) && text[n] >= ' ' && text[n] <= '?' {
			n++
		}
		if n < len(text) && text[n] >= '@' && text[n] <= '~' {
			return sequence{text[:n], text[n]}, text[n+1:]
		}
		return sequence{}, text[n:]
	case ']', 'P', 'X', '^', '_':
		return sequence{}, afterString(text)
	}
	return sequence{}, text
}

// afterString skips a title, link or device string. Any ESC ends the string, as on a terminal.
func afterString(text []byte) []byte {
	for len(text) > 0 && text[0] != esc {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		if r == bell || r == stringTerminator {
			break
		}
	}
	return text
}
