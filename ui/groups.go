package ui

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
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// groupRow is a group, narrowed to the chosen projects.
type groupRow struct {
	model.Summary
	whole model.Summary
}

var groupOrders = []order[groupRow]{
	{"newest first", func(a, b groupRow) int { return b.Created.Compare(a.Created) }},
	{"most failures", func(a, b groupRow) int { return cmp.Compare(b.Failures(), a.Failures()) }},
	{"most unresolved", func(a, b groupRow) int { return cmp.Compare(b.Counts().Unresolved(), a.Counts().Unresolved()) }},
	{"most worker time", func(a, b groupRow) int { return cmp.Compare(b.WorkerTime(), a.WorkerTime()) }},
	{"by name", func(a, b groupRow) int { return model.CompareNames(a.Name, b.Name) }},
}

// groupViews are the tabs, each with the filter that it adds.
var groupViews = []struct{ name, terms string }{{"All", ""}, {"Mine", "is:mine"}, {"Live", "is:live"}, {"Failed", "is:failed"}}

// groupsScreen lists the known groups of the chosen projects.
type groupsScreen struct {
	base
	session  *session.Session
	projects model.ProjectFilter
	given    []model.GroupID
	// listed are the single tasks among what was given. Opening their group marks them.
	listed []feed.Found
	// only narrows the list to the given groups, until the user steps back.
	only       bool
	filter     filter.Filter
	order, tab int
	// depth is how often the user has asked for more.
	depth int

	// search is nil until the screen is first shown, and again when it must start over.
	search     *feed.Search
	stopSearch context.CancelFunc
	// offered is true once an empty list has opened the project picker.
	offered bool

	all      []groupRow
	list     *table.List[model.GroupID, groupRow]
	facts    listFacts
	sources  []feed.Source
	holdings model.Holdings
	hooks    hookLearner
}

func newGroups(h host, s *session.Session, projects model.ProjectFilter) *groupsScreen {
	return &groupsScreen{
		base: newBase(h), session: s, projects: projects, stopSearch: func() {},
		list: table.NewList(func(g groupRow) model.GroupID { return g.ID }),
	}
}

func (s *groupsScreen) crumb() string {
	if len(s.projects) == 0 {
		return "Groups"
	}
	return "Groups in " + s.projects.String()
}

func (s *groupsScreen) kind() keymap.Screen { return keymap.Groups }

func (s *groupsScreen) hints() []hint {
	if len(s.all) == 0 {
		return hints(keymap.Project, keymap.GoTo, keymap.Sources, keymap.Switch, keymap.Quit)
	}
	all := hints(keymap.Open, keymap.Project, keymap.Filter, keymap.Why, keymap.Rerun, keymap.Cancel)
	if current, _ := s.list.Current(); current.Superseded {
		all = append(all, hint{action: keymap.Superseded})
	}
	if s.more() {
		all = append(all, hint{action: keymap.LoadMore})
	}
	return append(all, hints(keymap.NextPane, keymap.GoTo, keymap.Quit, keymap.Watch, keymap.ShowUsage, keymap.Revive, keymap.ShowJournal,
		keymap.Mark, keymap.Pin, keymap.Sort, keymap.Sources, keymap.Browse, keymap.Copy)...)
}

// more reports whether a larger budget would find more.
func (s *groupsScreen) more() bool {
	return s.depth < feed.MaxDepth && slices.ContainsFunc(s.sources, func(source feed.Source) bool { return source.More })
}

func (s *groupsScreen) busy() bool {
	return slices.ContainsFunc(s.sources, func(source feed.Source) bool { return source.Status == feed.Searching })
}

func (s *groupsScreen) status() text.Line {
	if s.busy() {
		return text.Faint("searching")
	}
	return text.Line{}
}

func (s *groupsScreen) show() {
	if s.search == nil {
		ctx, stop := context.WithCancel(s.ctx)
		search := s.session.Finder.Search(feed.Query{Projects: s.projects, Given: s.given, Depth: s.depth})
		s.search, s.stopSearch, s.sources = search, stop, search.Sources()
		s.host.background(ctx, func(ctx context.Context) func() { search.Follow(ctx); return nil })
	}
	s.search.Pause(false)
}

func (s *groupsScreen) hide() {
	if s.search != nil {
		s.search.Pause(true)
	}
}

// startOver drops the search. The next show starts another.
func (s *groupsScreen) startOver() {
	s.stopSearch()
	s.search = nil
}

// open shows what references name: one task or group by itself, and several in this list.
func (s *groupsScreen) open(refs []model.Ref, f filter.Filter, pasted bool) {
	s.host.push(newOpening(s.host, s.session, refs, func(found []feed.Found) {
		s.remember(feed.GroupIDs(found))
		if len(feed.GroupIDs(found)) > 1 || found[0].Ref.Kind == model.RefPool || found[0].Ref.Kind == model.RefHook {
			s.given = feed.GroupIDs(found)
			s.keepListed(found)
			s.setFilter(f)
			s.only = true
			s.startOver()
			s.host.pop()
			return
		}
		tasks := newTasks(s.host, s.session, found[0].GroupID(), s.projects)
		if searched, err := f.Searched(refs); err != nil {
			s.host.complain(err)
		} else {
			f = searched
		}
		tasks.pasted = pasted
		if tasks.filter = f; found[0].Group == "" {
			tasks.seek(found)
		}
		s.host.replace(tasks)
		if len(found) == 1 && found[0].Task != nil {
			showLinkedLog(s.host, s.session, found[0].Task, found[0].Ref)
		}
	}))
}

// keepListed also says that the rows are whole groups, which is more than a list of tasks meant.
func (s *groupsScreen) keepListed(found []feed.Found) {
	s.listed = slices.DeleteFunc(slices.Clone(found), func(one feed.Found) bool { return one.Group != "" })
	if len(s.listed) > 0 {
		s.host.warn(fmt.Sprintf("An action here takes whole groups, not only the %s given. Open a group to act on those in it.", model.Count(len(s.listed), "task")))
	}
}

func (s *groupsScreen) openGroup(id model.GroupID) {
	tasks := newTasks(s.host, s.session, id, s.projects)
	listed := slices.DeleteFunc(slices.Clone(s.listed), func(one feed.Found) bool { return one.GroupID() != id })
	if s.only && len(listed) > 0 {
		tasks.seek(listed)
	}
	s.host.push(tasks)
}

// remember takes groups that were asked for by id off the forgotten list.
func (s *groupsScreen) remember(ids []model.GroupID) {
	store := s.session.Store
	s.host.background(s.ctx, func(context.Context) func() { store.Remember(ids); return nil })
}

// setFilter takes the command line's filter, which may be one for tasks.
func (s *groupsScreen) setFilter(f filter.Filter) {
	var err error
	if s.filter, err = filter.ParseForGroups(f.String()); err != nil {
		s.host.complain(err)
	}
}

func (s *groupsScreen) setProjects(projects model.ProjectFilter) {
	s.projects, s.depth, s.only = projects, 0, false
	s.list.Mark(keymap.Unmark, 0)
	s.list.Reset()
	s.startOver()
}

func (s *groupsScreen) refresh() {
	s.sources, s.holdings, s.all = s.search.Sources(), s.session.Holdings(), nil
	for _, group := range s.search.Groups() {
		if within, _ := group.Within(s.projects); !s.only || slices.Contains(s.given, group.ID) {
			s.all = append(s.all, groupRow{within, group})
		}
	}
	// The search's own order has the pinned first.
	if s.order > 0 {
		slices.SortStableFunc(s.all, groupOrders[s.order].compare)
	}
	// A view's terms are fixed, and always parse.
	view, _ := filter.Parse(groupViews[s.tab].terms)
	env := s.session.FilterEnv()
	s.list.SetRows(slices.DeleteFunc(slices.Clone(s.all), func(g groupRow) bool {
		return !s.filter.MatchesGroup(g.Summary, env) || !view.MatchesGroup(g.Summary, env)
	}))
	s.list.Follow = s.list.Follow || !s.busy()
	s.count()
	s.learnHooks()
	if len(s.all) == 0 && !s.busy() && !s.offered && s.outage() == nil {
		sources, projects := s.sources, s.projects
		s.pickProject().intro = func(width int) []text.Line {
			return append(text.Plain(present.NoGroups(projects)).Wrap(width, 0), present.Sources(sources, width))
		}
	}
	s.offered = s.offered || !s.busy() && s.outage() == nil
}

func (s *groupsScreen) count() {
	s.facts = listFacts{
		filter: s.filter, shown: len(s.list.Rows()), total: len(s.all),
		marked: len(s.list.Marked(s.all)), markedShown: len(s.list.Marked(s.list.Rows())),
	}
}

func (s *groupsScreen) learnHooks() {
	var ids []model.GroupID
	for _, group := range s.list.Visible(s.page(s.host.body())) {
		if s.holdings.Known && len(group.Projects) > 0 && slices.ContainsFunc(model.Verbs(), func(verb model.Verb) bool { return s.holdings.Reach(verb, group.Summary) == model.ReachUnknown }) {
			ids = append(ids, group.ID)
		}
	}
	s.hooks.learn(s.base, s.session, ids...)
}

// outage is why the deployment cannot be searched, if it cannot.
func (s *groupsScreen) outage() error {
	if s.search == nil {
		return nil
	}
	return s.search.Outage()
}

func (s *groupsScreen) pickProject() *projectsScreen {
	s.offered = true
	picker := newProjects(s.host, s.projects, s.session.Finder.Search(feed.Query{}).Groups, s.setProjects)
	picker.offer(s.session.Suggest)
	s.host.push(picker)
	return picker
}

func (s *groupsScreen) act(action keymap.Action) bool {
	page := s.page(s.host.body())
	if s.list.Move(action, page) || s.list.Mark(action, page) {
		s.count()
		s.learnHooks()
		return true
	}
	switch action {
	case keymap.Project:
		s.pickProject()
	case keymap.Filter:
		s.host.ask(filterPrompt(s.filter, filter.ParseForGroups, s.applyFilter))
	case keymap.Back:
		if s.filter.Empty() {
			s.tab, s.only = 0, false
		}
		s.applyFilter(filter.Filter{})
	case keymap.NextPane, keymap.PreviousPane:
		s.tab = (s.tab + map[keymap.Action]int{keymap.NextPane: 1, keymap.PreviousPane: len(groupViews) - 1}[action]) % len(groupViews)
		s.list.Reset()
		s.refresh()
	case keymap.LoadMore:
		s.depth = min(s.depth+1, feed.MaxDepth)
		s.startOver()
		s.show()
	case keymap.Sort:
		s.order = (s.order + 1) % len(groupOrders)
		s.list.Reset()
		s.refresh()
	case keymap.Sources:
		s.host.push(newSources(s.host, s.search))
	case keymap.Refresh:
		s.startOver()
		s.show()
		return false
	default:
		return s.actOnRows(action)
	}
	return true
}

func (s *groupsScreen) applyFilter(f filter.Filter) {
	s.filter = f
	s.refresh()
}
