package keyboard

import (
	"slices"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
)

func TestOnlyAnOverlongPasteIsCut(t *testing.T) {
	const start, end = ansi.BracketedPasteStart, ansi.BracketedPasteEnd
	most := strings.Repeat("x", maxPasteBytes)
	for name, c := range map[string]struct{ input, want string }{
		"keys":             {"jk\x1b[B\x1b" + most + "q", "jk\x1b[B\x1b" + most + "q"},
		"at the limit":     {"\x1b" + start + most + end + "q", "\x1b" + start + most + end + "q"},
		"one byte over":    {start + most + "y" + end + "q", start + most + cutEnd + "q"},
		"far over":         {start + most + most + "\x1b[20y\x1b" + end + "q", start + most + cutEnd + "q"},
		"another after it": {start + most + most + end + start + "a" + end, start + most + cutEnd + start + "a" + end},
	} {
		for _, size := range []int{1, 5, 256} {
			var limiter pasteLimiter
			var got []byte
			for chunk := range slices.Chunk([]byte(c.input), size) {
				got = append(got, limiter.filter(chunk)...)
			}
			if string(got) != c.want {
				t.Errorf("%s, %d bytes at a time: got %q", name, size, strings.ReplaceAll(string(got), most, "…"))
			}
		}
	}
}
