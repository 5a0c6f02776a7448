package filter

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode"
)

// contains returns a test for a substring. The test ignores case unless the part has capitals.
func contains(part string) func(string) bool {
	if hasCapitals(part) {
		return func(s string) bool { return strings.Contains(s, part) }
	}
	return containsInAnyCase(part)
}

func hasCapitals(s string) bool { return strings.ContainsFunc(s, unicode.IsUpper) }

// containsInAnyCase returns a test that ignores case. part must be in lower case. The test is fastest on lower-case text, like most task names.
func containsInAnyCase(part string) func(string) bool {
	return func(s string) bool {
		switch capitals, ascii := checkCapitalsAndASCII(s); {
		case !ascii:
			return strings.Contains(strings.ToLower(s), part)
		case !capitals:
			return strings.Contains(s, part)
		}
		// A buffer of a fixed size stays on the stack, which strings.ToLower's result would not.
		lower := append(make([]byte, 0, 256), s...)
		for i, c := range lower {
			if 'A' <= c && c <= 'Z' {
				lower[i] += 'a' - 'A'
			}
		}
		return bytes.Contains(lower, []byte(part))
	}
}

// checkCapitalsAndASCII reports whether s has capitals, and whether it is all ASCII. The first result is valid only for ASCII. For speed,
// it reads eight bytes at a time.
func checkCapitalsAndASCII(s string) (capitals, ascii bool) {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	var upper, all uint64
	// The first sum sets a byte's high bit if the byte is A or above. The second sum sets that bit if the byte is above Z.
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
