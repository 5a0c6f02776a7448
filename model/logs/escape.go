package logs

import "unicode/utf8"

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

// afterControl reads the body, if there is one, of the sequence that starts with ESC and the byte first.
func afterControl(first byte, text []byte) (sequence, []byte) {
	switch first {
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
