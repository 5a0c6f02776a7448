package text

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
	"pgregory.net/rapid"

	"taskdeck/ui/internal/theme"
)

// The seed is fixed so that a run can be repeated; -rapid.seed=0 explores.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "1000", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

// characters are narrow, wide, combining, joined and harmful, and the two that Wrap breaks after.
var characters = []string{"a", "b", " ", "/", "試", "e\u0301", "👩\u200d💻", "🇳🇴", "❤\ufe0f", "1\ufe0f\u20e3", "\x1b", "\t"}

func drawLine(t *rapid.T) (line Line) {
	for _, span := range rapid.SliceOfN(rapid.SliceOfN(rapid.SampledFrom(characters), 0, 20), 0, 4).Draw(t, "spans") {
		line = line.Add(theme.Plain, strings.Join(span, ""))
	}
	return line
}

func TestCutsNeverExceedTheWidth(t *testing.T) {
	for name, cut := range map[string]func(Line, int) Line{"Cut": Line.Cut, "CutMiddle": Line.CutMiddle} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			line, width := drawLine(t), rapid.IntRange(-1, 40).Draw(t, "width")
			got := cut(line, width).String()
			start, end, shortened := strings.Cut(got, "…")
			switch {
			case ansi.StringWidth(got) > max(0, width):
				t.Fatalf("%q is too wide", got)
			case width > 0 && shortened != (line.Width() > width):
				t.Fatalf("%q became %q", line, got)
			case !utf8.ValidString(got) || !strings.HasPrefix(line.String(), start) || !strings.HasSuffix(line.String(), end):
				t.Fatalf("%q is not made of the ends of %q", got, line)
			}
		}))
	}
}

func TestWrapFitsAndLosesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		line, width, indent := drawLine(t), rapid.IntRange(-1, 30).Draw(t, "width"), rapid.IntRange(0, 40).Draw(t, "indent")
		wrapped := line.Wrap(width, indent)
		for _, part := range wrapped {
			// Below 4 cells, the indent may leave no room for a wide character.
			if width >= 4 && part.Width() > width {
				t.Fatalf("%q is too wide", part)
			}
		}
		if got := Concat(wrapped...).String(); strings.ReplaceAll(got, " ", "") != strings.ReplaceAll(line.String(), " ", "") {
			t.Fatalf("%q became %q", line, wrapped)
		}
	})
}

func TestSpreadNeverExceedsTheWidth(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		left, right, width := drawLine(t), drawLine(t), rapid.IntRange(0, 60).Draw(t, "width")
		if got := Spread(left, right, width); got.Width() > width || right.Width() <= width && !strings.HasSuffix(got.String(), right.String()) {
			t.Fatalf("got %q", got)
		}
	})
}

func TestCleanLeavesNothingHarmful(t *testing.T) {
	obeyed := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) }
	raw := rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) })
	controls := rapid.StringOf(rapid.RuneFrom([]rune("a"), unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp))
	rapid.Check(t, func(t *rapid.T) {
		got := Clean(rapid.OneOf(rapid.String(), raw, controls).Draw(t, "text"))
		if !utf8.ValidString(got) || strings.ContainsFunc(got, obeyed) || Clean(got) != got {
			t.Fatalf("got %q", got)
		}
	})
}

func TestCleanSpellsOutWhatItRemoves(t *testing.T) {
	for text, want := range map[string]string{
		"\x1b[2J": `\x1b[2J`, "a\tb\nc": `a b\nc`, "\x7f\u009b": `\x7f\x9b`, "\u202eevil": `\u202eevil`, "a\xffb": "a\ufffdb",
		"試 e\u0301 👩\u200d💻": "試 e\u0301 👩\u200d💻",
	} {
		if got := Clean(text); got != want {
			t.Errorf("Clean(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestCharactersStayWhole(t *testing.T) {
	for _, c := range []struct {
		got  Line
		want string
	}{
		{Plain("試験試験").Cut(4), "試…"},
		{Plain("e\u0301e\u0301e\u0301").Cut(2), "e\u0301…"},
		{Plain("👩\u200d💻👩\u200d💻").Cut(3), "👩\u200d💻…"},
		{Plain("test-linux-debug-12").CutMiddle(10), "test-…g-12"},
		{Plain("試").Pad(3), "試 "},
		{Plain("e\u0301").PadLeft(3), "  e\u0301"},
	} {
		if c.got.String() != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}

func TestWrapBreaksAfterASlashOrABlank(t *testing.T) {
	var got []string
	for _, line := range Plain("needs queue:rerun/project/test now").Wrap(20, 2) {
		got = append(got, line.String())
	}
	if want := []string{"needs queue:rerun/", "  project/test now"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWrapKeepsAShortValueWithASlashWhole(t *testing.T) {
	if lines := Plain("assert '/' == '/settings'").Wrap(18, 0); len(lines) != 2 || lines[1].String() != "'/settings'" {
		t.Errorf("got %v", lines)
	}
}

func TestWrappedItemsFitTheirWidth(t *testing.T) {
	line := Join("  ", Faint("one"), Faint("two"), Faint("a"))
	for width := 3; width <= line.Width(); width++ {
		var words []string
		for _, wrapped := range line.WrapItems(width) {
			if wrapped.Width() > width {
				t.Errorf("%q is wider than %d", wrapped, width)
			}
			words = append(words, strings.Fields(wrapped.String())...)
		}
		if got := strings.Join(words, " "); got != "one two a" {
			t.Errorf("at %d the items are %q", width, got)
		}
	}
}
