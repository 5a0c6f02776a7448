package logs

import (
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

// messy has a title, cursor moves, CR progress, a character set escape and bad UTF-8.
const messy = "\x1b]0;building\x07\x1b[?25l 10%\r 99%\r\x1b[2A\x1b[32mdone\x1b(B\x1b[m caf\xe9\x1b[?25h\r"

func isPrintable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func TestPlain(t *testing.T) {
	for raw, want := range map[string]string{
		"":                                     "",
		"crlf\r\r":                             "crlf",
		"abcdef\r1234\rxy":                     "xy34ef",
		"ééé\rx":                               "xéé",
		"long text\r\x1b[Kok":                  "ok",
		"long text\rok\x1b[K":                  "ok",
		"long progress\x1b[2K\rdone":           "done",
		"long\r\x1b[1ma\x1b[mb\x1b[2K\x1b[1Gc": "c",
		"a\tb\x1b[1m\tc":                       "a       b       c",
		"a\x00\x07\x08\x7f\u0085\u202eb":       "ab",
		"\x1b]8;;https://example.com\x1b\\link\x1b]8;;\x1b\\": "link",
		"a\x1bPq#0\x1b\\b":              "ab",
		"a\u009b2J\u009d0;title\u009cb": "ab",
		"a\x9b2J":                       "a\ufffd2J",
		"a\x1bc\x1b7\x1b#8b":            "ab",
		"a\x1b[3":                       "a",
		"a\x1b]0;unended":               "a",
		"a\x1b\x1b[2Jb\x1b":             "ab",
	} {
		if got := Plain([]byte(raw)); got != want {
			t.Errorf("Plain(%q) = %q, want %q", raw, got, want)
		}
	}
}

func TestParse(t *testing.T) {
	for raw, want := range map[string][]Segment{
		messy:                            {{"done", Style{Colour: Green}}, {" caf\ufffd", Style{}}},
		"a\x1b[31m\x1b[0mb":              {{"ab", Style{}}},
		"\x1b[31mabc\r\x1b[0;1mx":        {{"x", Style{Bold: true}}, {"bc", Style{Colour: Red}}},
		"\x1b[01;31ma\x1b[22mb\x1b[39mc": {{"a", Style{Red, true}}, {"b", Style{Colour: Red}}, {"c", Style{}}},
	} {
		if got := Parse([]byte(raw)); !slices.Equal(got, want) {
			t.Errorf("Parse(%q) = %v, want %v", raw, got, want)
		}
	}
}

func TestColours(t *testing.T) {
	for params, want := range map[string]Style{
		"94":              {Colour: BrightBlue},
		"38;5;2":          {Colour: Green},
		"38;5;196;1":      {BrightRed, true},
		"38;5;244":        {Colour: BrightBlack},
		"38;2;0;200;200":  {Colour: Cyan},
		"38:2::0:200:200": {Colour: Cyan},
		"38:2:0:200:200":  {Colour: Cyan},
		"32;48;5;1":       {Colour: Green},
		"48;2;1;31;1":     {},
		"32;38;5":         {Colour: Green},
		">4;1":            {},
		"31;":             {},
	} {
		if got := Parse([]byte("\x1b[" + params + "mx"))[0].Style; got != want {
			t.Errorf("%s gives %v, want %v", params, got, want)
		}
	}
}

// Quadratic work on any of these would outlast the test's timeout.
func TestHugeLines(t *testing.T) {
	const size = 10 << 20
	for raw, want := range map[string]int{
		strings.Repeat("x", size):                                size,
		strings.Repeat("x", size) + strings.Repeat("\ry", 1<<18): size,
		strings.Repeat("\x1b]", size/2):                          0,
		strings.Repeat("\x1b[31mx\x1b[my", 1<<17):                1 << 18,
	} {
		if got := len(Plain([]byte(raw))); got != want {
			t.Errorf("%.20q gives %d bytes, want %d", raw, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{messy, "\x1b[38;2;1;2;3ma\tb\rc", "\u009b1m\xc2\x1b[m\x9b", "\x1b[38:5:999mx"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		segments := Parse(raw)
		var text strings.Builder
		for i, s := range segments {
			if s.Text == "" || !isPrintable(s.Text) || s.Style.Colour > BrightWhite || i > 0 && s.Style == segments[i-1].Style {
				t.Fatalf("segment %d of %#v", i, segments)
			}
			text.WriteString(s.Text)
		}
		if plain := Plain(raw); plain != text.String() || Plain([]byte(plain)) != plain {
			t.Fatalf("Plain gives %q, Parse %q", plain, text.String())
		}
	})
}

func BenchmarkParse(b *testing.B) {
	line := []byte(taskPrefix + "\x1b[1m\x1b[32m   Compiling\x1b[0m serde v1.0.200 (/src/third_party/serde)\r")
	b.SetBytes(int64(len(line)))
	for b.Loop() {
		Parse(line)
	}
}
