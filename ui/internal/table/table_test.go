package table

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"taskdeck/keymap"
	"taskdeck/ui/internal/text"
)

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func plain(lines []text.Line) (all []string) {
	for _, line := range lines {
		all = append(all, strings.TrimRight(line.String(), " "))
	}
	return all
}

func fixed(content string) func(string) text.Line {
	return func(string) text.Line { return text.Plain(content) }
}

func TestNoCellPushesAnotherAside(t *testing.T) {
	for width := 12; width <= 120; width++ {
		layout := Fit(width,
			Column[string]{Width: 5, Flex: 2, Cell: text.Plain},
			Column[string]{Width: 6, Flex: 1, MaxWidth: 9, MinTableWidth: 40, Cell: fixed("extra")},
			Column[string]{Width: 4, AlignRight: true, Cell: fixed("end")},
		)
		for _, name := range []string{"", "short", strings.Repeat("long", 50), strings.Repeat("試", 100)} {
			row := layout.Row(name)
			if row.Width() != width || !strings.HasSuffix(row.String(), " end") || strings.Contains(row.String(), "extra") != (width >= 40) {
				t.Fatalf("at width %d: %q", width, row)
			}
		}
	}
}

func TestFlexStopsAtMax(t *testing.T) {
	layout := Fit(80, Column[string]{Title: "A", Width: 1, Flex: 3, MaxWidth: 5}, Column[string]{Title: "B", Width: 1})
	same(t, layout.Header().String(), "A     B")
}

func TestWholeCutsNothing(t *testing.T) {
	lines := Whole([]string{"a", "試験-name"}, Column[string]{Title: "NAME", Cell: text.Plain}, Column[string]{Title: "RUNS", AlignRight: true, Cell: fixed("1")})
	same(t, plain(lines), []string{"NAME       RUNS", "a             1", "試験-name     1"})
}

const page = 3

// letters makes a list with one row for each letter.
func letters(rows string) *List[string, string] {
	l := NewList(func(row string) string { return row })
	l.SetRows(strings.Split(rows, ""))
	return l
}

func press(l *List[string, string], actions ...keymap.Action) {
	for _, action := range actions {
		if !l.Move(action, page) {
			l.Mark(action, page)
		}
	}
}

func view(l *List[string, string]) []string {
	return plain(l.View(page, func(row string) []text.Line { return []text.Line{text.Plain(row)} }))
}

func TestTheWindowFollowsTheCursor(t *testing.T) {
	l := letters("abcdefg")
	for _, step := range []struct {
		action keymap.Action
		want   []string
	}{
		{keymap.Up, []string{"▌  a", "   b", "   c"}},
		{keymap.Mark, []string{" ◆ a", "▌  b", "   c"}},
		{keymap.PageDown, []string{"   c", "   d", "▌  e"}},
		{keymap.Up, []string{"   c", "▌  d", "   e"}},
		{keymap.Bottom, []string{"   e", "   f", "▌  g"}},
		{keymap.Down, []string{"   e", "   f", "▌  g"}},
		{keymap.HalfPageUp, []string{"▌  e", "   f", "   g"}},
		{keymap.Top, []string{"▌◆ a", "   b", "   c"}},
	} {
		press(l, step.action)
		same(t, view(l), step.want)
	}
}

func TestTheCursorKeepsItsRowOnceMoved(t *testing.T) {
	l := letters("bc")
	l.SetRows([]string{"a", "b", "c"})
	same(t, l.Chosen(nil), []string{"a"})
	press(l, keymap.Down)
	l.SetRows([]string{"c", "a", "d", "b"})
	same(t, l.Chosen(nil), []string{"b"})
	l.SetRows([]string{"c", "a"})
	same(t, l.Chosen(nil), []string{"c"})
}

func TestMarksOutliveAFilter(t *testing.T) {
	l := letters("abcde")
	all := l.Rows()
	press(l, keymap.Down, keymap.Mark, keymap.Down, keymap.MarkRange)
	same(t, l.Chosen(all), []string{"b", "c", "d"})
	press(l, keymap.Up, keymap.Mark)
	l.SetRows([]string{"e"})
	press(l, keymap.MarkAll)
	same(t, l.Chosen(all), []string{"b", "d", "e"})
	press(l, keymap.Unmark)
	same(t, l.Marked(all), nil)
}

func TestAnEmptyListTakesEveryKey(t *testing.T) {
	l := letters("")
	for _, binding := range keymap.Default() {
		press(l, binding.Action)
	}
	same(t, view(l), nil)
	same(t, l.Chosen(nil), nil)
	same(t, l.Position(), 0)
}

func TestADocumentStaysWithinTheText(t *testing.T) {
	var d Document
	window := func(count int) [2]int {
		d.Lines = make([]text.Line, count)
		from, to := d.window(page)
		return [2]int{from, to}
	}
	same(t, window(10), [2]int{0, 3})
	d.Move(keymap.Bottom, page)
	same(t, window(10), [2]int{7, 10})
	same(t, window(2), [2]int{0, 2})
	same(t, window(5), [2]int{2, 5})
	d.Move(keymap.Up, page)
	same(t, window(5), [2]int{1, 4})
}
