package logsearch

import (
	"fmt"
	"strings"
	"testing"

	"taskdeck/model/logs"
)

func search(t *testing.T, log, expression string, ignoreCase bool) Result {
	t.Helper()
	pattern, err := logs.NewPattern(expression, ignoreCase)
	if err != nil {
		t.Fatal(err)
	}
	return scan(strings.NewReader(log), pattern, 2)
}

func TestLinesAreMatchedAsTheyAreShown(t *testing.T) {
	const log = "one\r\n\x1b[31mCon\x1b[0mnection refused\r\nthree É\nlast: REFUSED"
	for _, c := range []struct {
		expression string
		ignoreCase bool
		want       string
	}{
		{"Connection", false, "[{2 Connection refused}] 0"},
		{"refused$", false, "[{2 Connection refused}] 0"},
		{"Refused", true, "[{2 Connection refused} {4 last: REFUSED}] 0"},
		{"^REFUSED", true, "[] 0"},
		{"é", true, "[{3 three É}] 0"},
		{"31m", false, "[] 0"},
		{"e", false, "[{1 one} {2 Connection refused}] 1"},
	} {
		if result := search(t, log, c.expression, c.ignoreCase); fmt.Sprint(result.Matches, result.Omitted) != c.want {
			t.Errorf("%q gave %+v, want %s", c.expression, result, c.want)
		}
	}
}

func TestAMatchIsFoundOnceAnywhereInAVeryLongLine(t *testing.T) {
	for before := 8170; before < 8200; before++ {
		log := "first\n" + strings.Repeat("x", before) + "needle" + strings.Repeat("y", 20_000) + "\nneedle\n"
		matches := search(t, log, "needle", false).Matches
		if len(matches) != 2 || matches[0].Line != 2 || matches[1].Line != 3 || !strings.Contains(matches[0].Text, "needle") || len(matches[0].Text) > 2*excerptBytes {
			t.Fatalf("after %d bytes: %+v", before, matches)
		}
	}
}
