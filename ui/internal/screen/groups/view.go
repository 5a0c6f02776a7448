package groups

import (
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// panePercent is the side pane's share of a wide window.
const panePercent = 33

// pageSize is how many groups fit in the list.
func (s *groupsScreen) pageSize(room screen.Size) int {
	const tabsAndTitles = 2
	list, _ := room.WithSidePane(panePercent)
	return max(1, room.Height-tabsAndTitles-len(s.searchNotice(list.Width))-detailsHeight(room))
}

// detailsHeight is the number of rows below the list that describe the current group. A side pane replaces them, and a short window has none.
func detailsHeight(room screen.Size) int {
	const minHeight = 12
	if _, pane := room.WithSidePane(panePercent); pane.Width > 0 || room.Height < minHeight {
		return 0
	}
	return 3
}

func (s *groupsScreen) View(room screen.Size) []text.Line {
	current, onRow := s.list.Current()
	list, pane := room.WithSidePane(panePercent)
	if !onRow {
		list = room
	}
	position := listing.Position(s.list.Position(), len(s.list.Rows()), sortOrders[s.order].name)
	names := lists.Map(tabs, func(t tab) string { return t.name })
	facts := text.Concat(text.Space(1), screen.Tabs(names, s.tab), text.Space(2), s.facts.Line("group"))
	if s.onlyGiven {
		facts = facts.Add(theme.Faint, " given; "+s.Host.Key(keymap.GroupsMode, keymap.Back)+" shows all")
	} else if s.filter.Empty() {
		// Taskcluster cannot list groups, so the number grows as more are found.
		facts = facts.Add(theme.Faint, " found so far")
	}
	lines := []text.Line{text.Fitting(list.Width, text.Concat(facts.Pad(list.Width-position.Width()), position), facts)}
	below := s.searchNotice(list.Width)
	if onRow {
		layout := s.layout(list.Inside(), s.list.Visible(s.pageSize(room)))
		lines = slices.Concat(lines, screen.Indent(layout.Header()), s.list.View(s.pageSize(room), layout.Lines))
		below = append(screen.Fill(screen.Indent(s.details(current, list.Inside())...), detailsHeight(room)), below...)
	} else {
		lines = append(lines, screen.Notice(s.emptyView(room.Inside())...)...)
	}
	lines = append(screen.Fill(lines, room.Height-len(below)), below...)
	if onRow && pane.Width > 0 {
		return screen.BesidePane(lines, list, s.paneView(current, pane))
	}
	return lines
}

// details describes the current group, since its row may be too narrow for all the facts.
func (s *groupsScreen) details(g groupRow, width int) []text.Line {
	about := text.Join(" · ", present.GroupTitle(g.Summary), text.Faint(g.Owner), staleness(g, s.Session.Now()))
	rights := present.GroupRights(s.holdings, g.Summary)
	access := text.Join(" · ", s.projectsCell(g), text.Faint(rights.Sentence()))
	briefAccess := text.Concat(text.Faint(" · access: "), rights.Brief())
	return []text.Line{
		text.Faint(strings.Repeat("─", max(0, width))),
		about.Cut(width),
		text.Fitting(width, access, text.Concat(s.projectsCell(g).Cut(width-briefAccess.Width()), briefAccess)),
	}
}

// searchNotice says why the list may lack groups: an outage, a source not fully searched, or older groups not loaded. It may be empty.
func (s *groupsScreen) searchNotice(width int) []text.Line {
	if outage := s.outage(); outage != nil {
		return screen.Problem(outage, width-screen.Margin)
	}
	press := func(action keymap.Action, words string) string {
		return "Press " + s.Host.Key(keymap.GroupsMode, action) + " " + words + "."
	}
	var notice text.Line
	if missing := present.MissingGroups(s.sources); missing != "" {
		help := press(keymap.Sources, "for details")
		if present.SignInAdvice(s.sources, s.Session.Identity()) != "" {
			help = press(keymap.Switch, "to sign in, which may find more")
		}
		notice = text.Styled(theme.Warning, missing).Add(theme.Faint, " "+help)
	}
	if s.canLoadMore() {
		notice = text.Join(" ", notice, text.Faint(press(keymap.LoadMore, "to load older groups")))
	} else if s.hasMore() {
		notice = text.Join(" ", notice, text.Faint("There are older groups than a search can list. "+press(keymap.GoTo, "to open one by its id or link")))
	}
	if notice.Empty() {
		return nil
	}
	return screen.Indent(notice.Wrap(width-screen.Margin-1, 0)...)
}

func (s *groupsScreen) emptyView(width int) []text.Line {
	key := func(action keymap.Action) string { return s.Host.Key(keymap.GroupsMode, action) }
	switch {
	case tabs[s.tab].terms == "is:mine" && len(s.Session.Me()) == 0 && !s.Busy():
		return present.Problem(session.NobodyKnown(), width)
	case len(s.all) > 0:
		return []text.Line{text.Plain("No group matches. Press " + key(keymap.Back) + " to show all.")}
	case s.Busy():
		return []text.Line{text.Faint("Looking for groups…")}
	case s.outage() != nil:
		return []text.Line{text.Plain("The deployment did not answer. taskdeck keeps trying."), {},
			keySuggestion(key(keymap.Switch), "switch to another deployment")}
	}
	return present.Sections(text.Plain(present.NoGroups(s.projects)).Wrap(width, 0), []text.Line{
		keySuggestion(key(keymap.GoTo), "paste a task or group id, or a link; it stays in this list"),
		keySuggestion(key(keymap.Project), "name a project or ORG/REPO, to search for its groups"),
		keySuggestion(key(keymap.Sources), "see where taskdeck has looked"),
	})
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
	const indent = 2
	return screen.Page{Title: "Sources", Write: func(width int) []text.Line {
		return lists.FlatMap(search.Sources(), func(source feed.Source) []text.Line {
			return slices.Concat(present.SourceAnswer(source).Wrap(width, indent), text.Space(indent).Add(theme.Faint, sourceMeanings[source.Name]).Wrap(width, indent))
		})
	}}
}

// keySuggestion is a key's name and what it does, for a list of things to try.
func keySuggestion(key, words string) text.Line {
	return text.Styled(theme.Accent|theme.Bold, key+"  ").Add(theme.Plain, words)
}
