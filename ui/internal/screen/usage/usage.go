// Package usage is the screen that shows what some groups consumed.
package usage

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/usage"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

var paneNames = []string{"Projects", "Pools", "Groups covered"}

type pane int

const (
	byProject pane = iota
	byPool
	byGroup
)

var timeRanges = []struct {
	name string
	back time.Duration
}{{"all time", 0}, {"the last hour", time.Hour}, {"the last day", 24 * time.Hour}, {"the last week", 7 * 24 * time.Hour}, {"the last 30 days", 30 * 24 * time.Hour}}

// place is what survives a change of identity.
type place struct {
	choice session.Choice
	pane   pane
	// span is an index into timeRanges.
	span int
}

type usageScreen struct {
	screen.Base
	place
	consumed *session.Consumption
	err      error

	// laidOutFor is the room that head and rows were made for.
	laidOutFor screen.Size
	head       []text.Line
	rows       table.Document
}

// New opens the screen.
func New(base screen.Base, request screen.Usage) screen.Screen {
	return place{choice: request.Choice, pane: byProject}.open(base)
}

func (p place) open(base screen.Base) screen.Screen {
	s := &usageScreen{Base: base, place: p}
	s.Background(func(ctx context.Context) func() {
		consumed, err := s.Session.Consume(ctx, p.choice, true)
		return func() {
			s.consumed, s.err = consumed, err
			s.layOut()
		}
	})
	return s
}

func (s *usageScreen) Save() screen.Place { return screen.Place{Restore: s.open} }
func (s *usageScreen) Crumb() string      { return "Usage" }
func (s *usageScreen) Mode() keymap.Mode  { return keymap.UsageMode }
func (s *usageScreen) Busy() bool         { return s.consumed == nil && s.err == nil }

func (s *usageScreen) Hints() screen.Hints {
	return screen.Keys(keymap.NextPane, keymap.Range, keymap.Back)
}

func (s *usageScreen) Status() text.Line { return s.rows.OutOfView(s.height()) }
func (s *usageScreen) height() int       { return max(1, s.Host.Body().Height-len(s.head)) }

func (s *usageScreen) Refresh() {
	if s.laidOutFor != s.Host.Body() {
		s.layOut()
	}
}

func (s *usageScreen) Handle(action keymap.Action) bool {
	switch action {
	case keymap.NextPane, keymap.PreviousPane:
		s.pane = screen.TabAfter(action, s.pane, len(paneNames))
	case keymap.Range:
		s.span = (s.span + 1) % len(timeRanges)
	default:
		return s.rows.Move(action, s.height())
	}
	s.rows = table.Document{}
	s.layOut()
	return true
}

func (s *usageScreen) layOut() {
	if s.consumed == nil {
		return
	}
	s.laidOutFor = s.Host.Body()
	width := min(s.laidOutFor.Inside(), 150)
	now, span := s.Session.Now(), timeRanges[s.span]
	var within usage.Range
	if span.back > 0 {
		within.Since = now.Add(-span.back)
	}
	report := s.consumed.Measure(within)
	s.head = slices.Concat([]text.Line{text.Spread(screen.Tabs(paneNames, int(s.pane)), text.Faint(span.name+" "), s.Host.Body().Width)},
		screen.Notice(present.UsageTotal(report, s.consumed.Currency())),
		screen.Indent(text.Faint(present.Coverage(s.consumed.Groups, now)).Wrap(width, 0)...), []text.Line{{}})
	var header text.Line
	var lines []text.Line
	if s.pane == byGroup {
		header, lines = s.groupLines(width, now)
	} else {
		header, lines = s.usageLines(report, width)
	}
	s.head = append(s.head, screen.Indent(header)...)
	s.rows.Lines = screen.Indent(lines...)
}

func (s *usageScreen) usageLines(report usage.Report, width int) (header text.Line, lines []text.Line) {
	type column = table.Column[usage.Row]
	rows := report.Tree()
	name := column{Title: "PROJECT", Width: 14, Flex: 1, Max: 48, Cell: func(row usage.Row) text.Line { return present.TreeName(row.Project) }}
	if s.pane == byPool {
		rows = report.Pools()
		name.Title, name.Cell = "POOL", func(row usage.Row) text.Line { return text.Plain(row.Pool) }
	}
	var longest time.Duration
	for _, row := range rows {
		longest = max(longest, row.Time)
	}
	barWidth := max(6, width/5)
	if s.pane == byPool && width < 100 {
		barWidth = 6
	}
	bar := column{Width: barWidth + 1, From: 70, Cell: func(row usage.Row) text.Line {
		return text.Concat(text.Space(1), present.UsageBar(row.Totals, longest, barWidth))
	}}
	layout := table.Fit(width, slices.Concat([]column{name}, present.UsageColumns(report, s.consumed.Currency()), []column{bar})...)
	for _, row := range rows {
		lines = append(lines, layout.Row(row))
	}
	return layout.Header(), lines
}

func (s *usageScreen) groupLines(width int, now time.Time) (header text.Line, lines []text.Line) {
	type column = table.Column[model.Summary]
	layout := table.Fit(width,
		column{Title: "GROUP", Width: 14, Flex: 1, Max: 70, Cell: func(g model.Summary) text.Line { return text.Plain(g.Name) }},
		column{Title: "AGE", Width: 4, Right: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Age(g.Created, now)) }},
		column{Title: "ALL TIME", Width: 9, Right: true, Cell: func(g model.Summary) text.Line {
			within, _ := g.Within(s.choice.Projects)
			return text.Plain(present.Hours(within.WorkerTime()))
		}},
	)
	for _, group := range s.consumed.Groups {
		lines = append(lines, layout.Row(group))
	}
	return layout.Header(), lines
}

func (s *usageScreen) View(room screen.Size) []text.Line {
	switch {
	case s.err != nil:
		return screen.Notice(present.Problem(s.err, room.Inside())...)
	case s.consumed == nil:
		return screen.Notice(text.Faint("Reading " + model.Count(len(s.choice.Groups), "group") + " whole…"))
	}
	return slices.Concat(s.head, s.rows.View(s.height()))
}
