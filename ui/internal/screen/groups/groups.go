// Package groups is the screen that lists the task groups of the chosen projects. Taskcluster has no call that lists groups, so a
// search finds them in several sources, such as the index and the hooks. A group is live while some of its tasks have not finished.
package groups

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// groupRow is a group in the list. Summary and results count only the tasks in the chosen projects. The field whole counts all tasks.
type groupRow struct {
	model.Summary
	whole   model.Summary
	results present.Results
}

// sortOrders are the orders that pressing Sort cycles through. showsCompute keeps the COMPUTE column, however narrow the window.
var sortOrders = []struct {
	name         string
	compare      func(a, b groupRow) int
	showsCompute bool
}{
	{name: "newest first", compare: func(a, b groupRow) int { return b.Created.Compare(a.Created) }},
	{name: "most failures", compare: func(a, b groupRow) int { return cmp.Compare(b.results.Failures(), a.results.Failures()) }},
	{name: "most left to run", compare: func(a, b groupRow) int { return cmp.Compare(b.Counts().Unresolved(), a.Counts().Unresolved()) }},
	{name: "most compute", showsCompute: true, compare: func(a, b groupRow) int { return cmp.Compare(b.WorkerTime(), a.WorkerTime()) }},
	{name: "by name", compare: func(a, b groupRow) int { return model.CompareNames(a.Name, b.Name) }},
}

// tab narrows the list with filter terms, on top of the user's own filter.
type tab struct{ name, terms string }

var tabs = []tab{{"All", ""}, {"Mine", "is:mine"}, {"Live", "is:live"}, {"Failed", "is:failed"}}

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	projects model.ProjectFilter
	filter   filter.Filter
	// given are the groups that the user named. onlyGiven narrows the list to them, until the user presses Back.
	given     []model.GroupID
	onlyGiven bool
	// givenTasks are the single tasks that the user named. While onlyGiven is set, they are passed to their group's task list.
	givenTasks []*model.Task
	// order is an index into sortOrders, and tab into tabs.
	order, tab int
	// depth is how far back the search looks. Each "load more" adds one, up to feed.MaxDepth.
	depth int
	// If the first search finds no groups, the project picker opens by itself. skipPicker keeps that from happening again or later.
	skipPicker bool
	list       *table.List[model.GroupID, groupRow]
	// start says where to put the cursor as rows arrive. It is cleared when the user presses a key.
	start startingRow
}

type groupsScreen struct {
	screen.Base
	savedState

	// search is nil until the screen is first shown, and again when it must start over.
	search     *feed.Search
	stopSearch context.CancelFunc

	// all are the rows before the filter and the tab narrow them.
	all      []groupRow
	facts    listing.Facts
	sources  []feed.Source
	holdings model.Holdings
	hooks    listing.HookReader
	// countColumns show the numbers of failed tasks, passed tasks and so on.
	countColumns []column
	pane         sidePane
	// hidden is true while another screen is on top.
	hidden bool
}

// New opens the screen. It is a screen.Home.
func New(base screen.Base, request screen.Groups) screen.Screen {
	s := &groupsScreen{Base: base, savedState: savedState{projects: request.Projects, start: startingRow{requested: request.Cursor, head: request.Head}}}
	s.tab = max(0, slices.IndexFunc(tabs, func(t tab) bool { return t.name == request.Tab }))
	if request.Head != "" {
		s.findHead()
	}
	s.list = table.NewList(func(g groupRow) model.GroupID { return g.ID })
	s.setFilter(request.Filter)
	return s
}

func (s *groupsScreen) Save() screen.Place {
	ids := groupIDs(s.list.Marked(s.all))
	current, onRow := s.list.Current()
	if onRow {
		ids = append(ids, current.ID)
	}
	return screen.Place{
		Groups:  ids,
		Restore: func(base screen.Base) screen.Screen { return &groupsScreen{Base: base, savedState: s.savedState} },
		Remember: func(visit *session.Visit) {
			visit.Projects, visit.Tab, visit.Filter = s.projects, tabs[s.tab].name, s.filter.String()
			// While start.head is set, the cursor follows the checkout's HEAD and not the user's keys, so its row is not worth remembering.
			if s.start.head == "" {
				visit.Group = cmp.Or(s.start.requested, current.ID)
			}
		},
	}
}

func (s *groupsScreen) Crumb() string {
	if len(s.projects) == 0 {
		return "Groups"
	}
	return "Groups in " + s.projects.String()
}

func (s *groupsScreen) Mode() keymap.Mode { return keymap.GroupsMode }

func (s *groupsScreen) Hints() screen.Hints {
	if len(s.all) == 0 {
		return screen.Keys(keymap.Project, keymap.GoTo, keymap.Sources, keymap.Switch, keymap.Quit)
	}
	current, _ := s.list.Current()
	return screen.Keys(keymap.Open).AndIf(s.facts.Marked > 0, keymap.Unmark).AndIf(s.facts.Marked == 0, keymap.Project).
		And(keymap.Filter, keymap.Why, keymap.Rerun, keymap.Cancel).
		AndIf(s.facts.Marked > 1, keymap.ShowTasks).And(keymap.ShowPools, keymap.SharedErrors).
		AndIf(current.Superseded && current.Live(), keymap.Superseded).
		AndIf(s.canLoadMore(), keymap.LoadMore).
		And(keymap.NextPane, keymap.GoTo, keymap.Quit, keymap.Watch).AndIf(s.facts.Marked <= 1, keymap.ShowTasks).
		And(keymap.ShowTimeline, keymap.SearchLogs, keymap.ShowUsage, keymap.Revive, keymap.ShowJournal).
		And(keymap.Mark, keymap.Pin, keymap.Sort, keymap.Sources, keymap.Browse, keymap.Copy)
}

func (s *groupsScreen) canLoadMore() bool { return s.depth < feed.MaxDepth && s.hasMore() }

func (s *groupsScreen) hasMore() bool {
	return slices.ContainsFunc(s.sources, func(source feed.Source) bool { return source.More })
}

func (s *groupsScreen) Busy() bool {
	return slices.ContainsFunc(s.sources, func(source feed.Source) bool { return source.Status == feed.Searching })
}

func (s *groupsScreen) Status() text.Line {
	if s.Busy() {
		return text.Faint("searching")
	}
	return text.Line{}
}

func (s *groupsScreen) Show() {
	s.hidden = false
	if s.search == nil {
		search := s.Session.Finder.Search(feed.Query{Projects: s.projects, Given: s.given, Depth: s.depth})
		ctx, stop := context.WithCancel(s.Ctx)
		s.search, s.stopSearch = search, stop
		s.sources = search.Sources()
		s.Host.Background(ctx, func(ctx context.Context) func() {
			search.Follow(ctx)
			return nil
		})
	}
	s.search.Pause(false)
}

func (s *groupsScreen) Hide() {
	s.hidden = true
	s.pane.stopReading()
	if s.search != nil {
		s.search.Pause(true)
	}
}

// startOver drops the search. The next Show starts another.
func (s *groupsScreen) startOver() {
	if s.search != nil {
		s.stopSearch()
		s.search = nil
	}
}

// ShowFound returns the screens to open for the ids or links that the user gave, such as a group's task list.
// For several groups, or the groups of a pool, hook or repository, it narrows this screen's list instead.
func (s *groupsScreen) ShowFound(given screen.References, found []feed.Found) []screen.Request {
	first, ids := found[0], feed.GroupIDs(found)
	// If the user had hidden a group (model.Forgotten), asking for it by id puts it back in the list.
	s.Go(func(context.Context) { s.Session.Store.Remember(ids) })
	if len(ids) > 1 || first.Ref.IsPlace() {
		s.listOnly(ids, singleTasks(found))
		s.setFilter(given.Filter)
		if first.Ref.Kind == model.RefProject && first.Ref.Author == "" {
			s.Host.Warn("Only GitHub knows which task that check is. These are the newest groups of " + first.Ref.String() + ".")
		}
		return nil
	}
	// Going back from the task list will put the cursor on this group.
	s.start = startingRow{requested: first.GroupID()}
	tasks := screen.Tasks{Groups: []model.GroupID{first.GroupID()}, Projects: s.projects, Filter: given.Filter, MayDropProjects: given.MayDropProjects}
	if searched, err := given.Filter.Searched(given.Refs); err != nil {
		s.Host.Complain(err)
	} else {
		tasks.Filter = searched
	}
	if first.Group == "" {
		tasks.Given = singleTasks(found)
	}
	link := first.Ref
	namesLog := link.LogName != "" || link.Run.Log
	if len(found) > 1 || first.Task == nil || !namesLog {
		return []screen.Request{tasks}
	}
	log := screen.Log{Task: first.Task, Run: session.LastRun, Artifact: link.LogName}
	if link.Run.Given {
		log.Run = link.Run.ID
	}
	return []screen.Request{tasks, log}
}

// singleTasks returns the tasks that the user named one by one, rather than through their group.
func singleTasks(found []feed.Found) []*model.Task {
	singles := lists.Matching(found, func(one feed.Found) bool { return one.Group == "" })
	return lists.Map(singles, func(one feed.Found) *model.Task { return one.Task })
}

func (s *groupsScreen) listOnly(groups []model.GroupID, tasks []*model.Task) {
	s.given, s.givenTasks = groups, tasks
	s.onlyGiven = true
	s.start = startingRow{}
	s.startOver()
	if len(tasks) > 0 {
		s.Host.Warn(fmt.Sprintf("An action here takes whole groups, not only the %s given. Open a group to act on those in it.", model.Count(len(tasks), "task")))
	}
}

// setFilter parses f again, since f may have been written for tasks. A term that does not apply to groups shows an error and clears the filter.
func (s *groupsScreen) setFilter(f filter.Filter) {
	var err error
	s.filter, err = filter.ParseForGroups(f.String())
	if err != nil {
		s.Host.Complain(err)
	}
}

func (s *groupsScreen) Refresh() {
	s.sources = s.search.Sources()
	s.holdings = s.Session.Holdings()
	s.all = nil
	for _, group := range s.search.Groups() {
		if !s.onlyGiven || slices.Contains(s.given, group.ID) {
			within, _ := group.Within(s.projects)
			s.all = append(s.all, groupRow{within, group, present.GroupResults(within)})
		}
	}
	// sortOrders[0] needs no sorting: the search already gives pinned groups first, and then the newest.
	if s.order > 0 {
		slices.SortStableFunc(s.all, sortOrders[s.order].compare)
	}
	// A tab's terms are fixed, and always parse.
	tabFilter, _ := filter.Parse(tabs[s.tab].terms)
	env := s.Session.FilterEnv()
	s.list.SetRows(slices.DeleteFunc(slices.Clone(s.all), func(g groupRow) bool {
		return !s.filter.MatchesGroup(g.Summary, env) || !tabFilter.MatchesGroup(g.Summary, env)
	}))
	s.list.Follow = s.list.Follow || !s.Busy()
	if id, listed := s.start.pickFrom(s.list.Rows(), env.Me); listed {
		s.list.Select(id)
	}
	s.countColumns = countColumnsFor(s.list.Rows())
	s.countRows()
	s.readHooks()
	s.readForPane()
	if s.skipPicker || s.Busy() || s.outage() != nil {
		return
	}
	s.skipPicker = true
	// The picker stays closed while the screen waits for the group of the checkout's HEAD, which may soon appear after a fresh push.
	if len(s.all) == 0 && s.start.head == "" {
		s.pickProject(func(width int) []text.Line {
			return text.Join(" ", text.Plain(present.NoGroups(s.projects)), text.Styled(theme.Warning, present.MissingGroups(s.sources))).Wrap(width, 0)
		})
	}
}

func (s *groupsScreen) countRows() { s.facts = listing.FactsOf(s.list, s.all, s.filter) }

// readHooks reads the actions.json of each visible group where the user's access is still unknown, as a hook in that file may allow a verb.
func (s *groupsScreen) readHooks() {
	var ids []model.GroupID
	for _, group := range s.list.Visible(s.pageSize(s.Host.Body())) {
		unknown := func(verb model.Verb) bool { return s.holdings.Reach(verb, group.Summary) == model.ReachUnknown }
		if s.holdings.Known && len(group.Projects) > 0 && slices.ContainsFunc(model.Verbs(), unknown) {
			ids = append(ids, group.ID)
		}
	}
	s.hooks.Read(s.Base, ids...)
}

// outage is why the deployment cannot be searched, if it cannot.
func (s *groupsScreen) outage() error {
	if s.search == nil {
		return nil
	}
	return s.search.Outage()
}
