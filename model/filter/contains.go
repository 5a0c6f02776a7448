package filter

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode"
)

// contains ignores case unless the part has capitals.
func contains(part string) func(string) bool {
	if hasCapitals(part) {
		return func(s string) bool { return strings.Contains(s, part) }
	}
	return containsInAnyCase(part)
}

func hasCapitals(s string) bool { return strings.ContainsFunc(s, unicode.IsUpper) }

// containsInAnyCase takes a part in lower case. Most names are in lower case too, and are searched without a copy.
func containsInAnyCase(part string) func(string) bool {
	return func(s string) bool {
		switch capitals, ascii := classify(s); {
		case !ascii:
			return strings.Contains(strings.ToLower(s), part)
		case !capitals:
			return strings.Contains(s, part)
		}
		lower := append(make([]byte, 0, 256), s...)
		for i, c := range lower {
			if c-'A' < 26 {
				lower[i] += 'a' - 'A'
			}
		}
		return bytes.Contains(lower, []byte(part))
	}
}

// classify reads eight bytes at a time. Its first result means something only if s is ASCII.
func classify(s string) (capitals, ascii bool) {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	var upper, all uint64
	// A byte's high bit is set by the first sum from A on, and by the second beyond Z.
	take := func(word uint64) {
		upper |= (word + (0x80-'A')*ones) &^ (word + (0x7f-'Z')*ones)
		all |= word
	}
	if len(s) < 8 {
		for i := range len(s) {
			take(uint64(s[i]))
		}
	} else {
		for i := 0; i+8 < len(s); i += 8 {
			take(binary.LittleEndian.Uint64([]byte(s[i : i+8])))
		}
		take(binary.LittleEndian.Uint64([]byte(s[len(s)-8:])))
	}
	return upper&highBits != 0, all&highBits == 0
}
