// Package plaintext undoes what editors, shells, spreadsheets and chats do to text.
package plaintext

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// plainLines removes byte order marks anywhere, since concatenating files leaves marks in the middle of the text.
var plainLines = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "")

// Lines ends every line in \n, and removes byte order marks.
func Lines(text string) string { return plainLines.Replace(text) }

// Decode turns UTF-8, UTF-16 or Windows-1252 into UTF-8. It keeps a byte order mark, which Lines removes.
func Decode(data []byte) string {
	if order := utf16Order(data); order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		// An odd length means that the file was cut off or added to. The odd byte becomes a NUL, which the parsers of this text refuse.
		return string(utf16.Decode(units)) + strings.Repeat("\x00", len(data)%2)
	}
	if utf8.Valid(data) {
		return string(data)
	}
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

// utf16Order returns the byte order of UTF-16 text, or nil for another encoding. Without a byte order mark, it goes by
// the zero byte that each ASCII character has in UTF-16.
func utf16Order(data []byte) binary.ByteOrder {
	// zeros counts the zero bytes at even and at odd offsets.
	var zeros [2]int
	head := data[:min(len(data), 1024)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// Without a mark, the text is UTF-16 if the zeros at even offsets, or those at odd offsets, are over a quarter of its bytes.
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe")):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte("\xfe\xff")), zeros[0] > max(zeros[1], len(head)/4):
		return binary.BigEndian
	case zeros[1] > len(head)/4:
		return binary.LittleEndian
	}
	return nil
}

// Unquote takes off the blanks and quotes that an env file, cmd.exe or a word processor leaves around a value.
func Unquote(value string) string { return strings.Trim(value, BlanksAndQuotes) }

// BlanksAndQuotes are the characters that Unquote takes off.
const BlanksAndQuotes = " \t\r\n\u00a0\u200b\ufeff\"'`“”‘’«»"

var (
	// lineStart matches a line's indentation, with any YAML list dash and key after it. \x{a0} is a no-break space.
	lineStart = regexp.MustCompile(`(?m)^[ \t\x{a0}]*(-[ \t\x{a0}]+)?(\w+:\x{a0})?`)
	codeFence = regexp.MustCompile("(?m)^```[a-z]*[ \t]*$")
)

// ParseIndented calls parse with the text cleaned up for YAML: without a chat's code fences, and indented with plain spaces in place
// of tabs and no-break spaces. A tab is tried as 2, 4 and then 8 spaces. If none of these parses, the error is that of the first.
func ParseIndented[T any](text string, parse func(string) (T, error)) (T, error) {
	text = codeFence.ReplaceAllString(text, "")
	attempt := func(tabWidth int) (T, error) {
		spaces := strings.NewReplacer("-\t", "- ", "\t", strings.Repeat(" ", tabWidth), "\u00a0", " ")
		return parse(lineStart.ReplaceAllStringFunc(text, spaces.Replace))
	}
	value, err := attempt(2)
	for tabWidth := 4; err != nil && tabWidth <= 8 && strings.Contains(text, "\t"); tabWidth *= 2 {
		if value, err := attempt(tabWidth); err == nil {
			return value, nil
		}
	}
	return value, err
}
