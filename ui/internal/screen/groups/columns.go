package groups

import (
	"slices"
	"strings"
	"time"

	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type column = table.Column[groupRow]

// countColumnsFor makes a column for each result that any row has, such as failed or passed. It takes all the rows,
// so that the columns do not change as the list scrolls.
func countColumnsFor(rows []groupRow) (columns []column) {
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

// layout gives each group one line. Columns get room in order of importance, and the lesser ones are left out if they do not fit.
// The details of the group under the cursor still show what was left out.
func (s *groupsScreen) layout(width int, rows []groupRow) table.Layout[groupRow] {
	const (
		// A table that is narrower than this has only the name and the most urgent count.
		narrowestForAll = 60
		// At most this much is reserved for the name before the other columns get their room.
		longestName = 42
		barWidth    = 8
	)
	now, gap := s.Session.Now(), table.Gap(width)
	name := column{Title: "GROUP", Width: 12, Flex: 1, Cell: s.nameCell, Suffix: func(g groupRow) text.Line { return s.caveats(g, now) }}
	if width < narrowestForAll {
		return table.Fit(width, append([]column{name}, lists.First(s.countColumns, 1)...)...)
	}
	spare := width - min(longestName, name.Widest(rows))
	for _, c := range s.countColumns {
		spare -= c.Width + gap
	}
	// always returns a column and takes its width from the spare room. ifRoom does the same, but returns nil if the column does not fit.
	always := func(c column) []column {
		c.Width = c.Widest(rows)
		spare -= c.Width + gap
		return []column{c}
	}
	ifRoom := func(c column) []column {
		if spare < c.Widest(rows)+gap {
			return nil
		}
		return always(c)
	}
	age := always(column{Title: "AGE", AlignRight: true, Cell: func(g groupRow) text.Line { return text.Plain(present.Age(g.Created, now)) }})
	rights := column{Title: "ACCESS", Cell: func(g groupRow) text.Line { return present.GroupRights(s.holdings, g.Summary).Brief() }}
	var access, compute []column
	if rights.Varies(rows) {
		access = always(rights)
	} else {
		access = ifRoom(rights)
	}
	workerTime := column{Title: "COMPUTE", AlignRight: true, Cell: func(g groupRow) text.Line { return text.Faint(present.Hours(g.WorkerTime())) }}
	if sortOrders[s.order].showsCompute {
		compute = always(workerTime)
	}
	projects := ifRoom(s.projectsColumn(spare - gap))
	bar := ifRoom(column{Cell: func(g groupRow) text.Line { return present.StateBar(g.results, barWidth) }})
	if compute == nil {
		compute = ifRoom(workerTime)
	}
	owner := ifRoom(column{Title: "OWNER", Cell: func(g groupRow) text.Line { return text.Faint(g.Owner) }})
	return table.Fit(width, slices.Concat([]column{name}, projects, owner, access, age, compute, bar, s.countColumns)...)
}

// projectsColumn shortens a project that is too wide from the left, as in …/b/c, since the last levels tell projects apart.
func (s *groupsScreen) projectsColumn(room int) column {
	const narrowest, widest = 16, 26
	width := max(narrowest, min(room, widest))
	return column{Title: "PROJECTS", Cell: func(g groupRow) text.Line {
		whole := s.projectsCell(g)
		forms := []text.Line{whole}
		// The cell may name several projects, as in a/b/{c,d} or a/b, c. Only the levels before the first { or comma can be dropped.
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

// caveats follow a group's name, and say that it is superseded or sealed, or that its counts are incomplete or old.
func (s *groupsScreen) caveats(g groupRow, now time.Time) text.Line {
	var doubt text.Line
	if !g.Complete {
		doubt = text.Styled(theme.Warning, "partly read")
	} else if g.Live() {
		doubt = staleness(g, now)
	}
	return text.Join(" ", present.Superseded(g.Summary), present.Sealed(s.Session.Store.Group(g.ID).Seal), doubt)
}

// staleness says how long ago a group was read. It is empty if that was recently, or if the group can no longer change.
func staleness(g groupRow, now time.Time) text.Line {
	if g.Settled() || now.Sub(g.ReadAt) < 5*time.Minute {
		return text.Line{}
	}
	return text.Faint("read " + present.RelativeTime(g.ReadAt, now))
}
