package ui

import (
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// From oneLineGroups columns, a group takes one line; below that, two.
const oneLineGroups = 150

// page is how many groups fit between the facts and titles above and the sources below.
func (s *groupsScreen) page(room size) int {
	rows := room.height - 3 - len(s.outageLines(room))
	if room.width < oneLineGroups {
		rows /= 2
	}
	return max(1, rows)
}

func (s *groupsScreen) outageLines(room size) []text.Line {
	if err := s.outage(); err != nil {
		return indent(present.Problem(err, room.width-margin)...)
	}
	return nil
}

func (s *groupsScreen) view(room size) []text.Line {
	place := position(s.list.Position(), len(s.list.Rows()), groupOrders[s.order].name)
	var names []string
	for _, view := range groupViews {
		names = append(names, view.name)
	}
	facts := text.Concat(text.Space(1), tabs(names, s.tab), text.Space(2), s.facts.line("group"))
	if s.only {
		facts = facts.Add(theme.Faint, " given; "+s.host.key(keymap.Groups, keymap.Back)+" shows all")
	}
	lines := []text.Line{text.Fitting(room.width, text.Concat(facts.Pad(room.width-place.Width()), place), facts)}
	if len(s.list.Rows()) == 0 {
		lines = append(lines, indent(s.emptyView(room.inside())...)...)
	} else {
		lines = append(lines, s.rowsView(room)...)
	}
	below := append(s.outageLines(room), indent(present.Sources(s.sources, room.inside()))...)
	return append(fill(lines, room.height-len(below)), below...)
}

func (s *groupsScreen) emptyView(width int) []text.Line {
	key := func(action keymap.Action) string { return s.host.key(keymap.Groups, action) }
	switch {
	case groupViews[s.tab].terms == "is:mine" && len(s.session.Me()) == 0 && !s.busy():
		return append([]text.Line{{}}, present.Problem(session.NobodyKnown(), width)...)
	case len(s.all) > 0:
		return []text.Line{{}, text.Plain("No group matches. " + key(keymap.Back) + " shows all.")}
	case s.busy():
		return []text.Line{{}, text.Faint("Looking for groups…")}
	case s.outage() != nil:
		return []text.Line{{}, text.Plain("The deployment did not answer. taskdeck keeps trying."), {},
			keyed(key(keymap.Switch), "switch to another deployment")}
	}
	return present.Sections([]text.Line{{}}, text.Plain(present.NoGroups(s.projects)).Wrap(width, 0), []text.Line{
		keyed(key(keymap.GoTo), "paste a task or group id, or a link; it stays in this list"),
		keyed(key(keymap.Project), "name a project or ORG/REPO, to search for its groups"),
		keyed(key(keymap.Sources), "see how each source answered"),
	})[1:]
}

func (s *groupsScreen) rowsView(room size) []text.Line {
	type column = table.Column[groupRow]
	now, width := s.session.Now(), room.inside()
	barWidth := max(6, min(20, width/7))
	name := column{Title: "GROUP", Width: 12, Flex: 3, Cell: s.nameCell}
	age := column{Title: "AGE ", Width: 5, Right: true, Cell: func(g groupRow) text.Line { return text.Plain(present.Age(g.Created, now) + " ") }}
	bar := column{Title: "TASKS", Width: barWidth, From: 50, Cell: func(g groupRow) text.Line {
		return present.StateBar(present.GroupResults(g.Summary).ForBar(), barWidth)
	}}
	may := verbColumn(s.host, keymap.Groups, func(g groupRow, verb model.Verb) text.Line {
		return present.Reach(s.holdings.Reach(verb, g.Summary))
	})
	worked := column{Title: "WORKER ", Width: 7, Right: true, From: 70, Cell: func(g groupRow) text.Line { return text.Faint(present.Hours(g.WorkerTime()) + " ") }}
	layout := table.Fit(width, name, age, worked, bar, may)
	draw := func(g groupRow) []text.Line {
		about := text.Join(" · ", s.projectsCell(g), staleness(g, now), text.Faint(g.Owner))
		return []text.Line{layout.Row(g), text.Spread(text.Concat(text.Space(2), about), present.GroupCounts(g.Summary), width)}
	}
	if room.width >= oneLineGroups {
		counts := column{Cell: func(g groupRow) text.Line { return present.GroupCounts(g.Summary) }}
		for _, g := range s.list.Visible(s.page(room)) {
			counts.Width = max(counts.Width, present.GroupCounts(g.Summary).Width())
		}
		layout = table.Fit(width, name, column{Title: "PROJECTS", Width: 20, Flex: 2, Max: 50, Cell: s.projectsCell},
			column{Title: "OWNER", Width: 12, Flex: 1, Max: 32, Cell: func(g groupRow) text.Line {
				return text.Join(" · ", text.Faint(g.Owner), staleness(g, now))
			}}, age, worked, bar, counts, may)
		draw = func(g groupRow) []text.Line { return []text.Line{layout.Row(g)} }
	}
	return append(indent(layout.Header()), s.list.View(s.page(room), draw)...)
}

// verbColumn has a glyph for each verb, under the verb's key, or its initial if the key's name is too long.
func verbColumn[R any](h host, kind keymap.Screen, glyph func(R, model.Verb) text.Line) table.Column[R] {
	actions := []keymap.Action{keymap.Rerun, keymap.Cancel, keymap.Schedule}
	title := ""
	for _, action := range actions {
		key := h.key(kind, action)
		if text.Plain(key).Width() > 1 {
			key = string(action[:1])
		}
		title += " " + key
	}
	return table.Column[R]{Title: title, Width: 2 * len(actions), Cell: func(row R) (line text.Line) {
		for _, action := range actions {
			asked, _ := requestOf(action)
			line = text.Concat(line, text.Space(1), glyph(row, asked.verb))
		}
		return line
	}}
}

func (s *groupsScreen) nameCell(g groupRow) text.Line {
	name := present.GroupName(g.Summary)
	if s.host.watched(s.session, g.ID) {
		return text.Concat(text.Styled(theme.Accent, watchGlyph+" "), name)
	}
	return name
}

func (s *groupsScreen) projectsCell(g groupRow) text.Line {
	return present.GroupProjects(g.whole, s.projects)
}

// staleness gives the age of counts that may have changed since.
func staleness(g groupRow, now time.Time) text.Line {
	if g.Settled() || now.Sub(g.ReadAt) < 5*time.Minute {
		return text.Line{}
	}
	return text.Faint("read " + present.Relative(g.ReadAt, now))
}

var sourceMeanings = map[feed.SourceName]string{
	feed.SourceGiven:     "ids and links that you gave",
	feed.SourceCatalogue: "every group that taskdeck has read here",
	feed.SourceIndex:     "completed tasks under project.<name> and github.<org>.<repo>",
	feed.SourceTaskgraph: "decision tasks under <trust>.v2.<name>",
	feed.SourceHooks:     "the last fires of hooks in project-<name>",
	feed.SourceGitHub:    "the GitHub service's builds",
	feed.SourceWorkers:   "the task that each worker took last",
	feed.SourcePending:   "tasks that wait for a worker",
	feed.SourceClaimed:   "tasks that are running",
}

func newSources(h host, search *feed.Search) *pageScreen {
	return newPage(h, "Sources", func(width int) []text.Line {
		var lines []text.Line
		for _, source := range search.Sources() {
			head := present.SourceName(source).Pad(13).Add(theme.Bold, string(source.Status)).Add(theme.Plain, " "+source.Detail)
			lines = slices.Concat(lines, head.Wrap(width, 13), text.Space(13).Add(theme.Faint, sourceMeanings[source.Name]).Wrap(width, 13))
		}
		return lines
	})
}
