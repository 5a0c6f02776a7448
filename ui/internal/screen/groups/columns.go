package groups

import (
	"slices"
	"strings"
	"time"

	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type column = table.Column[groupRow]

// countColumns are the counts that any of the rows has, each as wide as its largest. They do not change as the list scrolls.
func countColumns(rows []groupRow) (columns []column) {
	for _, results := range present.ResultColumns() {
		c := column{Title: results.Title, AlignRight: true, Cell: func(g groupRow) text.Line { return results.Cell(g.results) }}
		most := 0
		for _, g := range rows {
			if n := results.Count(g.results); n > most {
				most = n
				c.Width = c.Widest([]groupRow{g})
			}
		}
		if most > 0 {
			columns = append(columns, c)
		}
	}
	return columns
}

// layout gives each group one line. The name, the counts and the access come first, and the other columns get the room that is left.
// What has no room is said only of the current group.
func (s *groupsScreen) layout(width int, rows []groupRow) table.Layout[groupRow] {
	const (
		// A table that is narrower than this has only the name and the most urgent count.
		narrowestForAll = 60
		// A name that is longer than this gives way to the other columns.
		longestName = 42
		barWidth    = 8
	)
	now, gap := s.Session.Now(), table.Gap(width)
	name := column{Title: "GROUP", Width: 12, Flex: 1, Cell: s.nameCell, Suffix: func(g groupRow) text.Line { return s.caveats(g, now) }}
	if width < narrowestForAll {
		return table.Fit(width, append([]column{name}, s.counts[:min(1, len(s.counts))]...)...)
	}
	spare := width - min(longestName, name.Widest(rows))
	for _, c := range s.counts {
		spare -= c.Width + gap
	}
	// take gives a column the room for its cells, if it is needed or that much is left.
	take := func(c column, needed bool) []column {
		c.Width = c.Widest(rows)
		if !needed && spare < c.Width+gap {
			return nil
		}
		spare -= c.Width + gap
		return []column{c}
	}
	age := take(column{Title: "AGE", AlignRight: true, Cell: func(g groupRow) text.Line { return text.Plain(present.Age(g.Created, now)) }}, true)
	rights := column{Title: "ACCESS", Cell: func(g groupRow) text.Line { return present.GroupRights(s.holdings, g.Summary).Brief() }}
	access := take(rights, rights.Varies(rows))
	workerTime := column{Title: "COMPUTE", AlignRight: true, Cell: func(g groupRow) text.Line { return text.Faint(present.Hours(g.WorkerTime())) }}
	var compute []column
	if orders[s.order].showsCompute {
		compute = take(workerTime, true)
	}
	projects := take(s.projectsColumn(spare-gap), false)
	bar := take(column{Cell: func(g groupRow) text.Line { return present.StateBar(g.results, barWidth) }}, false)
	if compute == nil {
		compute = take(workerTime, false)
	}
	owner := take(column{Title: "OWNER", Cell: func(g groupRow) text.Line { return text.Faint(g.Owner) }}, false)
	return table.Fit(width, slices.Concat([]column{name}, projects, owner, access, age, compute, bar, s.counts)...)
}

// projectsColumn drops the first levels of a project that is too wide for the room, since the last ones tell projects apart.
func (s *groupsScreen) projectsColumn(room int) column {
	const narrowest, widest = 16, 26
	width := max(narrowest, min(room, widest))
	return column{Title: "PROJECTS", Cell: func(g groupRow) text.Line {
		whole := s.projectsCell(g)
		forms := []text.Line{whole}
		parents, _, _ := strings.Cut(whole.String(), "{")
		parents, _, _ = strings.Cut(parents, ",")
		for at, letter := range parents {
			if letter == '/' {
				forms = append(forms, text.Concat(text.Faint("…"), whole.Skip(text.Plain(parents[:at]).Width())))
			}
		}
		return text.Fitting(width, forms...)
	}}
}

func (s *groupsScreen) nameCell(g groupRow) text.Line {
	name := present.GroupTitle(g.Summary)
	if s.Host.Watched(s.Session, g.ID) {
		return text.Concat(text.Styled(theme.Accent, listing.WatchGlyph+" "), name)
	}
	return name
}

func (s *groupsScreen) projectsCell(g groupRow) text.Line {
	return present.GroupProjects(g.whole, s.projects)
}

// caveats are the words that a row must not be read without.
func (s *groupsScreen) caveats(g groupRow, now time.Time) text.Line {
	var doubt text.Line
	if !g.Complete {
		doubt = text.Styled(theme.Warning, "partly read")
	} else if g.Live() {
		doubt = staleness(g, now)
	}
	return text.Join(" ", present.Superseded(g.Summary), present.Sealed(s.Session.Store.Group(g.ID).Seal), doubt)
}

// staleness gives the age of counts that may have changed since.
func staleness(g groupRow, now time.Time) text.Line {
	if g.Settled() || now.Sub(g.ReadAt) < 5*time.Minute {
		return text.Line{}
	}
	return text.Faint("read " + present.RelativeTime(g.ReadAt, now))
}
