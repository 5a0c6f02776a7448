package model

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// ReadSaved reads text as editors, shells and spreadsheets save it: in UTF-8,
// UTF-16 or Windows-1252, with or without a byte order mark, and with any line
// ends. It returns UTF-8 whose lines end in \n and keep their numbers. Input of
// more than limit bytes is refused, and every error begins with the name.
func ReadSaved(name string, input io.Reader, limit int) (string, error) {
	data, err := io.ReadAll(io.LimitReader(input, int64(limit)+1))
	switch {
	case err != nil:
		return "", Faultf(BadUsage, "%s cannot be read: %v", name, err)
	case len(data) > limit:
		return "", Faultf(BadUsage, "%s is larger than %s", name, binarySize(limit))
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return "", Faultf(BadUsage, "%s is a workbook, document or archive, not text", name).Advise(saveAsText)
	}
	// DOS's end-of-file mark is still added by copy and type.
	text := plainLines.Replace(strings.TrimSuffix(decode(data), "\x1a"))
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", Faultf(BadUsage, "%s, line %d: this is not text, or its encoding changes here", name, strings.Count(before, "\n")+1).Advise(saveAsText)
	}
	return text, nil
}

const saveAsText = "Save it as plain text, in UTF-8."

// Files that were joined keep a byte order mark at each seam.
var plainLines = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "")

func binarySize(n int) string {
	if n%(1<<20) == 0 {
		return fmt.Sprint(n>>20, " MiB")
	}
	return fmt.Sprint(n>>10, " KiB")
}

func decode(data []byte) string {
	if order := utf16Order(data); order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		// Half a unit is a file that was cut off or added to, and must not pass for whole.
		return string(utf16.Decode(units)) + strings.Repeat("\x00", len(data)%2)
	}
	if utf8.Valid(data) {
		return string(data)
	}
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			if r = rune(data[0]); r < 0xa0 {
				r = windows1252[r-0x80]
			}
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

// windows1252 has the bytes from 0x80 in which that encoding differs from Latin-1.
var windows1252 = []rune("€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ")

// utf16Order is nil for other encodings. Without a mark, UTF-16 shows in the zero half of each ASCII character.
func utf16Order(data []byte) binary.ByteOrder {
	var zeros [2]int
	head := data[:min(len(data), 1024)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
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
func Unquote(value string) string { return strings.Trim(value, blanksAndQuotes) }

const blanksAndQuotes = " \t\r\n\u00a0\u200b\ufeff\"'`“”‘’«»"

var (
	// lineStart is the indentation, with any dash and key after it.
	lineStart = regexp.MustCompile(`(?m)^[ \t\x{a0}]*(-[ \t\x{a0}]+)?(\w+:\x{a0})?`)
	codeFence = regexp.MustCompile("(?m)^```[a-z]*[ \t]*$")
)

// ParseIndented gives parse a text as YAML demands it: without the fences and no-break
// spaces of a chat, and indented with spaces. A tab may have been 2, 4 or 8 wide,
// and the first width that parses is taken.
func ParseIndented[T any](text string, parse func(string) (T, error)) (T, error) {
	text = codeFence.ReplaceAllString(text, "")
	attempt := func(tab int) (T, error) {
		spaces := strings.NewReplacer("-\t", "- ", "\t", strings.Repeat(" ", tab), "\u00a0", " ")
		return parse(lineStart.ReplaceAllStringFunc(text, spaces.Replace))
	}
	value, err := attempt(2)
	for tab := 4; err != nil && tab <= 8 && strings.Contains(text, "\t"); tab *= 2 {
		if value, err := attempt(tab); err == nil {
			return value, nil
		}
	}
	return value, err
}
