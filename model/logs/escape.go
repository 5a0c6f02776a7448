package logs

import "unicode/utf8"

const (
	bel = 0x07
	esc = 0x1b

	// c1 is the distance from the byte after ESC to the C1 control that means the same.
	c1 = 0x40
	// stringTerminator is the C1 form of ESC \.
	stringTerminator = '\\' + c1
)

// sequence is an escape sequence. Only a complete CSI has a final byte.
type sequence struct {
	params []byte
	final  byte
}

// afterEscape reads the sequence that an ESC began, and returns what follows it.
func afterEscape(b []byte) (sequence, []byte) {
	if len(b) > 0 && b[0] >= '@' && b[0] <= '_' {
		return afterControl(b[0], b[1:])
	}
	// Any other sequence is intermediate bytes, and then one final byte.
	for len(b) > 0 && b[0] >= ' ' && b[0] <= '/' {
		b = b[1:]
	}
	if len(b) > 0 && b[0] >= '0' && b[0] <= '~' {
		b = b[1:]
	}
	return sequence{}, b
}

// afterControl reads the body, if there is one, of the sequence that starts with ESC and kind.
func afterControl(kind byte, b []byte) (sequence, []byte) {
	switch kind {
	case '[':
		n := 0
		for n < len(b) && b[n] >= ' ' && b[n] <= '?' {
			n++
		}
		if n < len(b) && b[n] >= '@' && b[n] <= '~' {
			return sequence{b[:n], b[n]}, b[n+1:]
		}
		return sequence{}, b[n:]
	case ']', 'P', 'X', '^', '_':
		return sequence{}, afterString(b)
	}
	return sequence{}, b
}

// afterString skips a title, link or device string. Any ESC ends the string, as on a terminal.
func afterString(b []byte) []byte {
	for len(b) > 0 && b[0] != esc {
		r, size := utf8.DecodeRune(b)
		b = b[size:]
		if r == bel || r == stringTerminator {
			break
		}
	}
	return b
}
