package groups

import (
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// From wideScreen columns, a group takes one line; below that, two.
const wideScreen = 150

// pageSize is how many groups fit between the facts and titles above and the sources below.
func (s *groupsScreen) pageSize(room screen.Size) int {
	const factsAndTitles = 2
	rows := room.Height - factsAndTitles - len(s.sourcesView(room))
	if room.Width < wideScreen {
		rows /= 2
	}
	return max(1, rows)
}

func (s *groupsScreen) View(room screen.Size) []text.Line {
	position := listing.Position(s.list.Position(), len(s.list.Rows()), orders[s.order].name)
	names := lists.Map(tabs, func(t tab) string { return t.name })
	facts := text.Concat(text.Space(1), screen.Tabs(names, s.tab), text.Space(2), s.facts.Line("group"))
	if s.onlyGiven {
		facts = facts.Add(theme.Faint, " given; "+s.Host.Key(keymap.GroupsMode, keymap.Back)+" shows all")
	}
	lines := []text.Line{text.Fitting(room.Width, text.Concat(facts.Pad(room.Width-position.Width()), position), facts)}
	if len(s.list.Rows()) == 0 {
		lines = append(lines, screen.Notice(s.emptyView(room.Inside())...)...)
	} else {
		lines = append(lines, s.rowsView(room)...)
	}
	below := s.sourcesView(room)
	return append(screen.Fill(lines, room.Height-len(below)), below...)
}

// sourcesView is the lines below the list, which say how the search went.
func (s *groupsScreen) sourcesView(room screen.Size) []text.Line {
	lines := append(screen.Problem(s.outage(), room.Width-screen.Margin), screen.Indent(present.Sources(s.sources, room.Inside()))...)
	if advice := present.SignInAdvice(s.sources, s.Session.Identity()); advice != "" {
		lines = append(lines, screen.Indent(text.Faint(advice+" Press "+s.Host.Key(keymap.GroupsMode, keymap.Switch)+"."))...)
	}
	return lines
}

func (s *groupsScreen) emptyView(width int) []text.Line {
	key := func(action keymap.Action) string { return s.Host.Key(keymap.GroupsMode, action) }
	switch {
	case tabs[s.tab].terms == "is:mine" && len(s.Session.Me()) == 0 && !s.Busy():
		return present.Problem(session.NobodyKnown(), width)
	case len(s.all) > 0:
		return []text.Line{text.Plain("No group matches. " + key(keymap.Back) + " shows all.")}
	case s.Busy():
		return []text.Line{text.Faint("Looking for groups…")}
	case s.outage() != nil:
		return []text.Line{text.Plain("The deployment did not answer. taskdeck keeps trying."), {},
			keySuggestion(key(keymap.Switch), "switch to another deployment")}
	}
	return present.Sections(text.Plain(present.NoGroups(s.projects)).Wrap(width, 0), []text.Line{
		keySuggestion(key(keymap.GoTo), "paste a task or group id, or a link; it stays in this list"),
		keySuggestion(key(keymap.Project), "name a project or ORG/REPO, to search for its groups"),
		keySuggestion(key(keymap.Sources), "see how each source answered"),
	})
}

func (s *groupsScreen) rowsView(room screen.Size) []text.Line {
	type column = table.Column[groupRow]
	now := s.Session.Now()
	width := room.Inside()
	barWidth := max(6, min(20, width/7))
	name := column{Title: "GROUP", Width: 12, Flex: 3, Cell: s.nameCell}
	age := column{Title: "AGE ", Width: 5, AlignRight: true, Cell: func(g groupRow) text.Line { return text.Plain(present.Age(g.Created, now) + " ") }}
	bar := column{Title: "TASKS", Width: barWidth, MinTableWidth: 50, Cell: func(g groupRow) text.Line {
		return present.StateBar(present.GroupResults(g.Summary).ForBar(), barWidth)
	}}
	access := listing.AccessColumn(s.Host, keymap.GroupsMode, func(g groupRow, verb model.Verb) text.Line {
		return present.Reach(s.holdings.Reach(verb, g.Summary))
	})
	worked := column{Title: "WORKER ", Width: 7, AlignRight: true, MinTableWidth: 70, Cell: func(g groupRow) text.Line { return text.Faint(present.Hours(g.WorkerTime()) + " ") }}
	layout := table.Fit(width, name, age, worked, bar, access)
	draw := func(g groupRow) []text.Line {
		about := text.Join(" · ", s.projectsCell(g), staleness(g, now), text.Faint(g.Owner))
		return []text.Line{layout.Row(g), text.Spread(text.Concat(text.Space(2), about), present.GroupCounts(g.Summary), width)}
	}
	if room.Width >= wideScreen {
		counts := column{Cell: func(g groupRow) text.Line { return present.GroupCounts(g.Summary) }}
		for _, g := range s.list.Visible(s.pageSize(room)) {
			counts.Width = max(counts.Width, present.GroupCounts(g.Summary).Width())
		}
		layout = table.Fit(width, name, column{Title: "PROJECTS", Width: 20, Flex: 2, MaxWidth: 50, Cell: s.projectsCell},
			column{Title: "OWNER", Width: 12, Flex: 1, MaxWidth: 32, Cell: func(g groupRow) text.Line {
				return text.Join(" · ", text.Faint(g.Owner), staleness(g, now))
			}}, age, worked, bar, counts, access)
		draw = layout.Lines
	}
	return append(screen.Indent(layout.Header()), s.list.View(s.pageSize(room), draw)...)
}

func (s *groupsScreen) nameCell(g groupRow) text.Line {
	name := present.GroupName(g.Summary)
	if s.Host.Watched(s.Session, g.ID) {
		return text.Concat(text.Styled(theme.Accent, listing.WatchGlyph+" "), name)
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
	return text.Faint("read " + present.RelativeTime(g.ReadAt, now))
}

var sourceMeanings = map[feed.SourceName]string{
	feed.SourceGiven:     "ids and links that you gave",
	feed.SourceCatalogue: "every group that taskdeck has read here",
	feed.SourceIndex:     "completed tasks under project.<name> and github.<org>.<repo>",
	feed.SourceTaskgraph: "decision tasks under <trust>.v2.<name>, and the groups that their actions made",
	feed.SourceHooks:     "the last fires of hooks in project-<name>",
	feed.SourceGitHub:    "the GitHub service's builds",
	feed.SourceWorkers:   "the task that each worker took last",
	feed.SourcePending:   "tasks that wait for a worker",
	feed.SourceClaimed:   "tasks that are running",
}

func sourcesPage(search *feed.Search) screen.Page {
	// indent leaves room for the longest name of a source, with its glyph.
	const indent = 13
	return screen.Page{Title: "Sources", Write: func(width int) []text.Line {
		return lists.FlatMap(search.Sources(), func(source feed.Source) []text.Line {
			head := present.SourceName(source).Pad(indent).Add(theme.Bold, string(source.Status)).Add(theme.Plain, " "+source.Detail)
			return slices.Concat(head.Wrap(width, indent), text.Space(indent).Add(theme.Faint, sourceMeanings[source.Name]).Wrap(width, indent))
		})
	}}
}

// keySuggestion is a key's name and what it does, for a list of things to try.
func keySuggestion(key, words string) text.Line {
	return text.Styled(theme.Accent|theme.Bold, key+"  ").Add(theme.Plain, words)
}
