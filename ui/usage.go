package ui

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/usage"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

var usagePanes = []string{"Projects", "Pools", "Groups covered"}

const (
	byProject = iota
	byPool
)

var usageRanges = []struct {
	name string
	back time.Duration
}{{"all time", 0}, {"the last hour", time.Hour}, {"the last day", 24 * time.Hour}, {"the last week", 7 * 24 * time.Hour}, {"the last 30 days", 30 * 24 * time.Hour}}

// usageScreen shows what some groups consumed.
type usageScreen struct {
	base
	session  *session.Session
	choice   session.Choice
	consumed *session.Consumption
	err      error

	pane, span int
	// laidFor is the room that head and rows were made for.
	laidFor size
	head    []text.Line
	rows    document
}

func newUsage(h host, current *session.Session, choice session.Choice) *usageScreen {
	s := &usageScreen{base: newBase(h), session: current, choice: choice}
	h.background(s.ctx, func(ctx context.Context) func() {
		consumed, err := current.Consume(ctx, choice, true)
		return func() {
			s.consumed, s.err = consumed, err
			s.lay()
		}
	})
	return s
}

func (s *usageScreen) crumb() string       { return "Usage" }
func (s *usageScreen) kind() keymap.Screen { return keymap.Usage }
func (s *usageScreen) busy() bool          { return s.consumed == nil && s.err == nil }
func (s *usageScreen) hints() []hint       { return hints(keymap.NextPane, keymap.Range, keymap.Back) }
func (s *usageScreen) status() text.Line   { return s.rows.more(s.height()) }
func (s *usageScreen) height() int         { return max(1, s.host.body().height-len(s.head)) }

func (s *usageScreen) refresh() {
	if s.laidFor != s.host.body() {
		s.lay()
	}
}

func (s *usageScreen) act(action keymap.Action) bool {
	switch action {
	case keymap.NextPane:
		s.pane = (s.pane + 1) % len(usagePanes)
	case keymap.PreviousPane:
		s.pane = (s.pane + len(usagePanes) - 1) % len(usagePanes)
	case keymap.Range:
		s.span = (s.span + 1) % len(usageRanges)
	default:
		return s.rows.move(action, s.height())
	}
	s.rows = document{}
	s.lay()
	return true
}

func (s *usageScreen) lay() {
	if s.consumed == nil {
		return
	}
	now, width, span := s.session.Now(), min(s.host.body().inside(), 150), usageRanges[s.span]
	s.laidFor = s.host.body()
	var within usage.Range
	if span.back > 0 {
		within.Since = now.Add(-span.back)
	}
	report := s.consumed.Measure(within)
	s.head = slices.Concat([]text.Line{text.Spread(tabs(usagePanes, s.pane), text.Faint(span.name+" "), s.host.body().width)},
		indent(text.Line{}, present.UsageTotal(report, s.consumed.Currency())),
		indent(text.Faint(present.Coverage(s.consumed.Groups, now)).Wrap(width, 0)...), []text.Line{{}})
	var header text.Line
	var lines []text.Line
	if s.pane > byPool {
		header, lines = s.groupLines(width, now)
	} else {
		header, lines = s.usageLines(report, width)
	}
	s.head, s.rows.lines = append(s.head, indent(header)...), indent(lines...)
}

func (s *usageScreen) usageLines(report usage.Report, width int) (header text.Line, lines []text.Line) {
	type column = table.Column[usage.Row]
	rows, name := report.Tree(), column{Title: "PROJECT", Width: 14, Flex: 1, Max: 48, Cell: func(row usage.Row) text.Line { return present.TreeName(row.Project) }}
	if s.pane == byPool {
		rows, name.Title, name.Cell = report.Pools(), "POOL", func(row usage.Row) text.Line { return text.Plain(row.Pool) }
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

func (s *usageScreen) view(room size) []text.Line {
	switch {
	case s.err != nil:
		return indent(append([]text.Line{{}}, present.Problem(s.err, room.inside())...)...)
	case s.consumed == nil:
		return indent(text.Line{}, text.Faint("Reading "+model.Count(len(s.choice.Groups), "group")+" whole…"))
	}
	return slices.Concat(s.head, s.rows.view(s.height()))
}
