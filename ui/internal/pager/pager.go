// Package pager shows logs, and the progress of downloads. A log is read in rows: a row is one line of the log, or a piece of a very long
// line. The pager keeps only the rows near the view, formats only those in it, and does no I/O.
package pager

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"

	"taskdeck/keymap"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// position is a place in the wrapped log. A row may take several screen lines, and part says which of them, counting from 0.
type position struct{ row, part int }

// Pager is a view of a log that scrolls. Rows count from 0.
type Pager struct {
	Wrap bool
	// Times shows the timestamps that workers and harnesses put before each line.
	Times bool
	// Follow keeps the end in view.
	Follow bool
	Query  Query

	width, height int
	log           session.LogState
	// loaded are the rows in memory, and firstLoaded is the number of the first of them.
	loaded      []session.Row
	firstLoaded int

	// top is the first line in view, and left is how many cells are scrolled off to the left.
	top  position
	left int
	// highlighted is the row that was last jumped to, or negative.
	highlighted int
	// jumping is true until the highlighted row has been brought into view.
	jumping bool

	// formatted caches linesOf until the next layout.
	formatted map[int][]text.Line
	// lines are the screen lines in view, and bottom is the row that the last of them belongs to.
	lines  []text.Line
	bottom int
}

// New returns a pager at the start of an empty log.
func New() *Pager { return &Pager{Wrap: true, highlighted: -1, formatted: map[int][]text.Line{}} }

// loadedRow returns a row by its number, if it is in memory.
func (p *Pager) loadedRow(number int) (row session.Row, ok bool) {
	if at := number - p.firstLoaded; at >= 0 && at < len(p.loaded) {
		return p.loaded[at], true
	}
	return row, false
}

// SetRows takes the rows that RowsToRead asked for.
func (p *Pager) SetRows(first int, rows []session.Row) { p.firstLoaded, p.loaded = first, rows }

// hasLoaded reports whether all the log's rows in a range are in memory.
func (p *Pager) hasLoaded(from, to int) bool {
	from, to = max(0, from), min(to, p.log.Rows)
	return from >= to || from >= p.firstLoaded && to <= p.firstLoaded+len(p.loaded)
}

// RowsToRead returns the range of rows to load next, and whether to load it now. Rows are
// wanted some screens before they come into view, so that scrolling never waits.
func (p *Pager) RowsToRead() (from, to int, wanted bool) {
	row := p.top.row
	// The range has a spare margin on each side, so that a small scroll does not cause another load.
	margin := 2*p.height + 32
	return max(0, row-2*margin), row + 3*margin, !p.hasLoaded(row-margin, row+2*margin)
}

// Jump brings a row into view, and highlights it.
func (p *Pager) Jump(row int) { p.highlighted, p.jumping, p.Follow = row, true, false }

// SearchStart is the row that a search goes on from: the highlighted row if it is in view, or else the first row in view.
func (p *Pager) SearchStart() (row int, highlighted bool) {
	// bottom is out of date while rows are being read, so the view's end is also limited to top plus height.
	if p.jumping || p.highlighted >= p.top.row && p.highlighted <= min(p.bottom, p.top.row+p.height) {
		return p.highlighted, true
	}
	return p.top.row, false
}

// LastLine is the log's line number for the last row in view, or 0 if that row is not loaded.
func (p *Pager) LastLine() int {
	row, _ := p.loadedRow(p.bottom)
	return row.Line
}

// Move handles a key that scrolls or changes the layout, and reports whether it was one.
func (p *Pager) Move(action keymap.Action) bool {
	half := max(1, p.height/2)
	steps := map[keymap.Action]int{
		keymap.Down: 1, keymap.Up: -1, keymap.PageDown: p.height, keymap.PageUp: -p.height, keymap.HalfPageDown: half, keymap.HalfPageUp: -half,
	}[action]
	switch {
	case steps != 0:
		p.top = p.moved(p.top, steps)
		p.Follow = p.Follow && steps > 0
	case action == keymap.Top:
		p.top, p.left = position{}, 0
		p.Follow = false
	case action == keymap.Bottom:
		p.Follow = true
	case action == keymap.Left:
		p.left = max(0, p.left-p.textWidth()/2)
	case action == keymap.Wrap || action == keymap.Right && p.Wrap:
		p.Wrap = !p.Wrap
		p.left = 0
		// Wrapping moves the text. If the highlighted row was in view, jump back to it.
		_, p.jumping = p.SearchStart()
		return true
	case action == keymap.Times:
		p.Times = !p.Times
		_, p.jumping = p.SearchStart()
		return true
	case action == keymap.Right:
		widest := 0
		for row := p.top.row; row <= p.bottom && row < p.log.Rows && p.hasLoaded(row, row+1); row++ {
			widest = max(widest, Line(p.textOf(p.loaded[row-p.firstLoaded])).Width())
		}
		if p.left+p.textWidth() < widest {
			p.left += p.textWidth() / 2
		}
	default:
		return false
	}
	p.jumping = false
	return true
}

// numberWidth is the room for line numbers.
func (p *Pager) numberWidth() int { return max(3, len(strconv.Itoa(p.log.Lines))) }

// textWidth is the room right of the gutter, which has 3 cells besides the line number.
func (p *Pager) textWidth() int { return max(2, p.width-p.numberWidth()-3) }

func (p *Pager) isError(logLine int) bool {
	_, found := slices.BinarySearchFunc(p.log.Errors, logLine, func(e logs.ErrorLine, line int) int { return cmp.Compare(e.Line, line) })
	return found
}

// timestamps matches the start of a line such as "[task 2025-01-02T03:04:05.678Z] 03:04:05 ".
var timestamps = regexp.MustCompile(`^\[[a-z]+ \d{4}-\d\d-\d\d[T ][\d:.]+Z\] (\d\d:\d\d:\d\d +)?`)

func (p *Pager) textOf(row session.Row) []byte {
	if p.Times {
		return row.Raw
	}
	return WithoutTime(row.Raw)
}

// WithoutTime drops the timestamps that begin a line.
func WithoutTime(raw []byte) []byte { return raw[len(timestamps.Find(raw)):] }

// linesOf formats a row as lines of the screen. A row that is not loaded counts as one blank line.
func (p *Pager) linesOf(number int) []text.Line {
	row, ok := p.loadedRow(number)
	if !ok {
		return make([]text.Line, 1)
	}
	if p.formatted[number] == nil {
		style := theme.Plain
		if p.isError(row.Line) {
			style = theme.Bad
		}
		line := paint(p.textOf(row), style, p.Query)
		if p.Wrap {
			p.formatted[number] = line.Fold(p.textWidth())
		} else {
			p.formatted[number] = []text.Line{line.Skip(p.left).Cut(p.textWidth())}
		}
	}
	return p.formatted[number]
}

// moved is the position some lines of the screen further down, or up if lines is negative. It stops at the ends of the log.
func (p *Pager) moved(at position, lines int) position {
	at.part += lines
	for at.part < 0 && at.row > 0 {
		at.row--
		at.part += len(p.linesOf(at.row))
	}
	for at.row < p.log.Rows-1 && at.part >= len(p.linesOf(at.row)) {
		at = position{at.row + 1, at.part - len(p.linesOf(at.row))}
	}
	return position{at.row, max(0, min(at.part, len(p.linesOf(at.row))-1))}
}

// LayOut works out what is in view. If the rows needed are not loaded yet, it leaves the view as it was.
func (p *Pager) LayOut(log session.LogState, width, height int) {
	p.log = log
	p.width, p.height = width, max(1, height)
	clear(p.formatted)
	last := max(0, log.Rows-1)
	switch {
	case p.Follow:
		p.top = position{row: last}
	case p.jumping:
		p.top = position{row: min(p.highlighted, last)}
	}
	if !p.hasLoaded(p.top.row-p.height, p.top.row+p.height) {
		return
	}
	p.top.part = min(p.top.part, len(p.linesOf(p.top.row))-1)
	if p.jumping && !p.Follow {
		p.scrollToMatch()
	}
	p.jumping = false
	// Scrolling stops once the log's last line is at the bottom of the screen.
	if p.top.row+p.height > last {
		end := p.moved(position{last, len(p.linesOf(last)) - 1}, 1-p.height)
		pastEnd := p.top.row > end.row || p.top.row == end.row && p.top.part > end.part
		if p.Follow || pastEnd {
			p.top = end
		}
	}
	p.draw()
}

// scrollToMatch ends a jump, whose target row is at p.top. It puts that row a third of the way down the screen, with its first match in view.
func (p *Pager) scrollToMatch() {
	column := 0
	row, _ := p.loadedRow(p.top.row)
	raw := p.textOf(row)
	if matches := p.Query.MatchRanges(raw); len(matches) > 0 {
		matchEnd := matches[0][1]
		column = text.Plain(logs.Plain(raw)[:matchEnd]).Width()
	}
	switch {
	case p.Wrap:
		p.top.part = max(0, column/p.textWidth()-p.height/3)
	case column >= p.textWidth():
		p.left = column - p.textWidth()*2/3
	default:
		p.left = 0
	}
	clear(p.formatted)
	p.top = p.moved(p.top, -p.height/3)
}

func (p *Pager) draw() {
	p.lines = nil
	for at := p.top; at.row < p.log.Rows && len(p.lines) < p.height; at = (position{row: at.row + 1}) {
		parts := p.linesOf(at.row)
		for ; at.part < len(parts) && len(p.lines) < p.height; at.part++ {
			p.lines = append(p.lines, text.Concat(p.gutter(at), parts[at.part]))
		}
		p.bottom = at.row
	}
}

// gutter is the start of a line: the highlight, the error glyph and the line number.
func (p *Pager) gutter(at position) text.Line {
	row, _ := p.loadedRow(at.row)
	cursor, mark, number := " ", " ", ""
	if at.row == p.highlighted {
		cursor = "▌"
	}
	if at == p.top || at.part == 0 && !row.Continued {
		number = strconv.Itoa(row.Line)
		if p.isError(row.Line) {
			mark = "✗"
		}
	}
	return text.Concat(text.Styled(theme.Accent, cursor).Add(theme.Bad, mark), text.Faint(number).PadLeft(p.numberWidth()), text.Space(1))
}

// View is what LayOut worked out.
func (p *Pager) View() []text.Line { return p.lines }
