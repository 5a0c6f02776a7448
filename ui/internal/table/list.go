package table

import (
	"fmt"
	"slices"

	"taskdeck/keymap"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Gutter is the width of the cursor and the mark before each row.
const Gutter = 3

// distance is how many rows a key moves, in a list of count rows that shows page rows at a time.
func distance(action keymap.Action, count, page int) (by int, isMovement bool) {
	by, isMovement = map[keymap.Action]int{
		keymap.Up: -1, keymap.Down: 1, keymap.Top: -count, keymap.Bottom: count,
		keymap.PageUp: -page, keymap.PageDown: page, keymap.HalfPageUp: -(page + 1) / 2, keymap.HalfPageDown: (page + 1) / 2,
	}[action]
	return by, isMovement
}

// Document is lines of text that scroll, with no cursor.
type Document struct {
	Lines []text.Line
	top   int
}

// Move scrolls, and reports whether the action was a movement.
func (d *Document) Move(action keymap.Action, height int) bool {
	by, ok := distance(action, len(d.Lines), height)
	from, _ := d.window(height)
	d.top = max(0, min(from+by, len(d.Lines)-height))
	return ok
}

// Centre scrolls so that a line is in the middle of the view.
func (d *Document) Centre(line, height int) { d.top = max(0, line-height/2) }

func (d *Document) window(height int) (from, to int) {
	from = max(0, min(d.top, len(d.Lines)-height))
	return from, max(from, min(len(d.Lines), from+height))
}

// View returns the visible lines.
func (d *Document) View(height int) []text.Line {
	from, to := d.window(height)
	return d.Lines[from:to]
}

// OutOfView says how many lines are below the view, or else above it.
func (d *Document) OutOfView(height int) text.Line {
	from, to := d.window(height)
	switch {
	case to < len(d.Lines):
		return text.Faint(fmt.Sprintf("↓ %d more", len(d.Lines)-to))
	case from > 0:
		return text.Faint(fmt.Sprintf("↑ %d above", from))
	}
	return text.Line{}
}

// List is rows with a cursor, and with marks by which the user picks rows to act on. Both are tied to a row's id, so they outlive
// sorting, filtering and refreshes. In its methods, page is the number of rows that fit on the screen.
type List[ID comparable, R any] struct {
	id     func(R) ID
	rows   []R
	cursor int
	top    int
	marks  Marks[R]
	// lastMarked is where a range of marks begins.
	lastMarked *ID
	// Follow keeps the cursor on the same item when the rows change. Moving the cursor sets it.
	// While it is false, the cursor keeps its position, so in a new list it stays at the top as other rows arrive.
	Follow bool
}

// NewList makes an empty list whose rows are told apart by id. Any ids that are given start out marked.
func NewList[ID comparable, R any](id func(R) ID, markedIDs ...ID) *List[ID, R] {
	marked := map[ID]bool{}
	for _, markedID := range markedIDs {
		marked[markedID] = true
	}
	return NewListWith(id, marksByID[ID, R]{id, marked})
}

// NewListWith is NewList for rows whose marks are kept elsewhere.
func NewListWith[ID comparable, R any](id func(R) ID, marks Marks[R]) *List[ID, R] {
	return &List[ID, R]{id: id, marks: marks}
}

// Marks keeps the marks of a list.
type Marks[R any] interface {
	HasMark(R) bool
	SetMark(row R, marked bool)
	ClearMarks()
}

type marksByID[ID comparable, R any] struct {
	id     func(R) ID
	marked map[ID]bool
}

func (m marksByID[ID, R]) HasMark(row R) bool         { return m.marked[m.id(row)] }
func (m marksByID[ID, R]) SetMark(row R, marked bool) { m.marked[m.id(row)] = marked }
func (m marksByID[ID, R]) ClearMarks()                { clear(m.marked) }

// Rows returns the rows.
func (l *List[ID, R]) Rows() []R { return l.rows }

// SetRows replaces the rows. If Follow is set and the current row is gone, the cursor goes to the first row.
func (l *List[ID, R]) SetRows(rows []R) {
	current, ok := l.Current()
	l.rows = rows
	l.cursor = max(0, min(l.cursor, len(rows)-1))
	if ok && l.Follow {
		l.cursor = max(0, l.index(l.id(current)))
	}
}

// Reset puts the cursor on the first row, where it stays even if the rows change.
func (l *List[ID, R]) Reset() { l.cursor, l.top, l.Follow = 0, 0, false }

// Select puts the cursor on a row, and reports whether it is in the list.
func (l *List[ID, R]) Select(id ID) bool {
	i := l.index(id)
	if i >= 0 {
		l.cursor, l.Follow = i, true
	}
	return i >= 0
}

func (l *List[ID, R]) index(id ID) int {
	return slices.IndexFunc(l.rows, func(row R) bool { return l.id(row) == id })
}

// Current returns the row under the cursor, if there is one.
func (l *List[ID, R]) Current() (row R, ok bool) {
	if len(l.rows) == 0 {
		return row, false
	}
	return l.rows[l.cursor], true
}

// Position is the cursor's row, counted from 1, or 0 in an empty list.
func (l *List[ID, R]) Position() int { return min(len(l.rows), l.cursor+1) }

// Move moves the cursor, and reports whether the action was a movement.
func (l *List[ID, R]) Move(action keymap.Action, page int) bool {
	by, ok := distance(action, len(l.rows), page)
	if ok {
		// The rows may have changed since the last move, so top is brought up to date before this move as well as after it.
		l.top, _ = l.window(page)
		l.cursor = max(0, min(l.cursor+by, len(l.rows)-1))
		l.Follow = true
		l.top, _ = l.window(page)
	}
	return ok
}

// window is the range of rows in view. It begins at top if it can, and scrolls just enough to hold the cursor.
func (l *List[ID, R]) window(page int) (from, to int) {
	from = max(0, min(l.top, l.cursor, len(l.rows)-page), min(l.cursor, l.cursor-page+1))
	return from, max(from, min(len(l.rows), from+page))
}

// Mark changes the marks, and reports whether the action was about them.
func (l *List[ID, R]) Mark(action keymap.Action, page int) bool {
	current, onRow := l.Current()
	switch {
	case action == keymap.Unmark:
		l.Unmark()
	case action == keymap.MarkAll:
		l.markRows(l.rows)
	case action != keymap.Mark && action != keymap.MarkRange:
		return false
	case onRow && action == keymap.MarkRange && l.lastMarked != nil && l.index(*l.lastMarked) >= 0:
		from := l.index(*l.lastMarked)
		l.markRows(l.rows[min(from, l.cursor) : max(from, l.cursor)+1])
	case onRow:
		l.lastMarked = new(l.id(current))
		l.marks.SetMark(current, !l.marks.HasMark(current))
		l.Move(keymap.Down, page)
	}
	return true
}

// Unmark clears the marks.
func (l *List[ID, R]) Unmark() {
	l.marks.ClearMarks()
	l.lastMarked = nil
}

func (l *List[ID, R]) markRows(rows []R) {
	for _, row := range rows {
		l.marks.SetMark(row, true)
	}
}

// Marked returns the marked rows among the given ones. The caller passes the rows, so that it can include any that a filter hides.
func (l *List[ID, R]) Marked(all []R) []R { return lists.Matching(all, l.marks.HasMark) }

// Chosen is like Marked, but returns the current row if none is marked.
func (l *List[ID, R]) Chosen(all []R) []R {
	marked := l.Marked(all)
	if current, ok := l.Current(); ok && len(marked) == 0 {
		return []R{current}
	}
	return marked
}

// View draws the visible rows. A row may take several lines. The cursor and the marks are glyphs, so they show without colour too.
func (l *List[ID, R]) View(page int, draw func(R) []text.Line) (lines []text.Line) {
	from, to := l.window(page)
	for i, row := range l.rows[from:to] {
		// A click on the row moves the cursor by this many rows.
		fromCursor := from + i - l.cursor
		for n, line := range draw(row) {
			cursor, mark := text.Space(1), text.Space(1)
			if fromCursor == 0 && !line.Empty() {
				cursor, line = text.Styled(theme.Accent, "▌"), line.With(theme.Bold)
			}
			if n == 0 && l.marks.HasMark(row) {
				mark = text.Styled(theme.Marked|theme.Bold, "◆")
			}
			lines = append(lines, text.Concat(cursor, mark, text.Space(1), line).WithTarget(text.Target{Rows: int16(fromCursor)}))
		}
	}
	return lines
}

// Visible returns the rows that View would draw.
func (l *List[ID, R]) Visible(page int) []R {
	from, to := l.window(page)
	return l.rows[from:to]
}
