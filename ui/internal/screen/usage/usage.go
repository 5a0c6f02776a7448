// Package usage is the screen that shows the worker time that some groups used, and its cost, by project, pool, owner or group.
package usage

import (
	"cmp"
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/usage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

var paneNames = []string{"Projects", "Pools", "Owners", "Groups"}

type pane int

const (
	byProject pane = iota
	byPool
	byOwner
	byGroup
)

// timeRanges are the periods that usage can be measured over. Each ends now, and a length of zero means all time.
var timeRanges = []struct {
	name   string
	length time.Duration
}{
	{"whole groups", 0}, {"the last hour", time.Hour}, {"the last day", 24 * time.Hour},
	{"the last week", 7 * 24 * time.Hour}, {"the last 30 days", 30 * 24 * time.Hour},
}

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	choice session.Choice
	pane   pane
	// timeRange is an index into timeRanges.
	timeRange int
}

type usageScreen struct {
	screen.Base
	savedState
	consumed *session.Consumption
	err      error
	// readAt is zero until the figures have been read. They are read only once.
	readAt time.Time

	// laidOutFor is the screen's size when head and rows were built. head is the lines above the rows.
	laidOutFor screen.Size
	head       []text.Line
	rows       *table.List[string, row]
}

// row is a line of the table, and the screen that it leads to.
type row struct {
	id    string
	line  text.Line
	opens func() screen.Request
}

func newRows() *table.List[string, row] { return table.NewList(func(r row) string { return r.id }) }

// New opens the screen.
func New(base screen.Base, request screen.Usage) screen.Screen {
	return savedState{choice: request.Choice, pane: byProject}.open(base)
}

func (state savedState) open(base screen.Base) screen.Screen {
	s := &usageScreen{Base: base, savedState: state, rows: newRows()}
	s.Background(func(ctx context.Context) func() {
		const ignoreExpired = true
		consumed, err := s.Session.ReadConsumption(ctx, state.choice, ignoreExpired)
		return func() {
			s.consumed, s.err = consumed, err
			if err == nil {
				s.readAt = s.Session.Now()
			}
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
	opens := map[pane]string{byProject: "its pools", byPool: "its workers", byOwner: "their tasks", byGroup: "its tasks"}
	return screen.NextTab(paneNames, int(s.pane)).And(keymap.Range).Labelled(keymap.Open, opens[s.pane]).And(keymap.Back)
}

func (s *usageScreen) Status() text.Line {
	var position text.Line
	if len(s.rows.Rows()) > s.pageSize() {
		position = screen.Position(s.rows)
	}
	return text.Join(" · ", screen.AsOf(s.readAt), position)
}

func (s *usageScreen) pageSize() int { return max(1, s.Host.Body().Height-len(s.head)) }

func (s *usageScreen) Refresh() {
	if s.laidOutFor != s.Host.Body() {
		s.layOut()
	}
}

func (s *usageScreen) WhyNot(pressed keymap.Action) string {
	return screen.NeedsRow(len(s.rows.Rows()) > 0, pressed, keymap.Open)
}

func (s *usageScreen) Handle(action keymap.Action) bool {
	switch action {
	case keymap.NextPane, keymap.PreviousPane:
		s.pane = screen.TabAfter(action, s.pane, len(paneNames))
	case keymap.Range:
		s.timeRange = (s.timeRange + 1) % len(timeRanges)
	case keymap.Open:
		if current, onRow := s.rows.Current(); onRow {
			s.rows.Follow = true
			s.Open(current.opens())
		}
		return true
	default:
		return s.rows.Move(action, s.pageSize())
	}
	s.rows = newRows()
	s.layOut()
	return true
}

func (s *usageScreen) layOut() {
	if s.consumed == nil {
		return
	}
	s.laidOutFor = s.Host.Body()
	width := min(s.laidOutFor.Inside(), 150)
	now, span := s.readAt, timeRanges[s.timeRange]
	var within usage.Range
	if span.length > 0 {
		within.Since = now.Add(-span.length)
	}
	report := s.consumed.Measure(within)
	remarks := present.UsageCoverage(s.consumed.Groups, now)
	if key := s.Host.Key(keymap.GroupsMode, keymap.LoadMore); key != "" && len(s.consumed.Groups) > 1 {
		remarks += " Picking a project, or " + key + " in the list of groups, may find more."
	}
	if !report.Priced {
		remarks += " " + present.NoRates
	}
	s.head = slices.Concat([]text.Line{text.Spread(screen.Tabs(paneNames, int(s.pane)), text.Faint(span.name+" "), s.Host.Body().Width)},
		screen.Notice(present.UsageTotal(report, s.consumed.Currency()).WrapItems(width)...),
		screen.Indent(text.Faint(remarks).Wrap(width, 0)...), []text.Line{{}})
	var header text.Line
	var rows []row
	if s.pane == byGroup {
		header, rows = s.groupTable(width, now)
	} else {
		header, rows = s.usageTable(report, width)
	}
	// The column titles stay in view while the rows scroll.
	s.head = append(s.head, screen.Indent(header)...)
	s.rows.SetRows(rows)
}

// openedBy is the screen that a project's, pool's or owner's row leads to.
func (s *usageScreen) openedBy(r usage.Row) screen.Request {
	switch s.pane {
	case byPool:
		return screen.Pool{ID: r.Pool, Choice: s.choice}
	case byOwner:
		return screen.Tasks{Title: "Tasks of " + r.Owner, Only: lists.Matching(s.consumed.Tasks, func(task *model.Task) bool { return task.Author() == r.Owner })}
	default:
		choice := s.choice
		choice.Projects = model.ProjectFilter{model.ProjectPattern(r.Project.Name)}
		return screen.Pools{Choice: choice}
	}
}

// usageTable is the table of every pane but byGroup.
func (s *usageScreen) usageTable(report usage.Report, width int) (header text.Line, body []row) {
	type column = table.Column[usage.Row]
	rows := report.Tree()
	name := column{Title: "PROJECT", Width: 14, Flex: 1, MaxWidth: 48, Cell: func(row usage.Row) text.Line { return present.TreeName(row.Project) }}
	if s.pane == byPool {
		rows = report.Pools()
		name.Title, name.Cell = "POOL", func(row usage.Row) text.Line { return text.Plain(row.Pool) }
	}
	if s.pane == byOwner {
		rows = report.Owners
		name.Title, name.Cell = "OWNER", func(row usage.Row) text.Line { return text.Plain(row.Owner) }
	}
	var longest time.Duration
	for _, row := range rows {
		longest = max(longest, row.Time)
	}
	barWidth := max(6, width/6)
	bar := column{Width: barWidth + 1, MinTableWidth: 70, Cell: func(row usage.Row) text.Line {
		return text.Concat(text.Space(1), present.UsageBar(row.Totals, longest, barWidth))
	}}
	// The names of pools and owners are long, and matter more than the bar.
	if s.pane != byProject {
		bar.MinTableWidth = 90
	}
	layout := table.Fit(width, slices.Concat([]column{name}, present.UsageColumns(report, s.consumed.Currency()), []column{bar})...)
	return layout.Header(), lists.Map(rows, func(r usage.Row) row {
		return row{r.Project.String() + r.Pool + r.Owner, layout.Row(r), func() screen.Request { return s.openedBy(r) }}
	})
}

func (s *usageScreen) groupTable(width int, now time.Time) (header text.Line, body []row) {
	type column = table.Column[model.Summary]
	compute := func(g model.Summary) time.Duration {
		within, _ := g.Within(s.choice.Projects)
		return within.WorkerTime()
	}
	layout := table.Fit(width,
		column{Title: "GROUP", Width: 14, Flex: 1, MaxWidth: 70, Cell: func(g model.Summary) text.Line { return text.Plain(g.Name) }},
		column{Title: "AGE", Width: 4, AlignRight: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Age(g.Created, now)) }},
		column{Title: "TOTAL COMPUTE", Width: 13, AlignRight: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Hours(compute(g))) }},
	)
	largestFirst := slices.SortedStableFunc(slices.Values(s.consumed.Groups), func(a, b model.Summary) int { return cmp.Compare(compute(b), compute(a)) })
	return layout.Header(), lists.Map(largestFirst, func(g model.Summary) row {
		return row{string(g.ID), layout.Row(g), func() screen.Request { return screen.Tasks{Groups: []model.GroupID{g.ID}, Projects: s.choice.Projects} }}
	})
}

func (s *usageScreen) View(room screen.Size) []text.Line {
	switch {
	case s.err != nil:
		return screen.Notice(present.Problem(s.err, room.Inside())...)
	case s.consumed == nil:
		return screen.Notice(text.Faint("Reading all tasks of " + model.Count(len(s.choice.Groups), "group") + "…"))
	}
	return slices.Concat(s.head, s.rows.View(s.pageSize(), func(r row) []text.Line { return []text.Line{r.line} }))
}
