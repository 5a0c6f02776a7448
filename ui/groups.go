package ui

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// groupRow is a group, narrowed to the chosen projects.
type groupRow struct {
	model.Summary
	whole model.Summary
}

var groupOrders = []order[groupRow]{
	{"newest first", func(a, b groupRow) int { return b.Created.Compare(a.Created) }},
	{"most failures", func(a, b groupRow) int { return cmp.Compare(failures(b), failures(a)) }},
	{"most unresolved", func(a, b groupRow) int { return cmp.Compare(b.Counts().Unresolved(), a.Counts().Unresolved()) }},
	{"by name", func(a, b groupRow) int { return model.CompareNames(a.Name, b.Name) }},
}

func failures(g groupRow) int { return g.Counts()[model.Failed] + g.Counts()[model.Exception] }

// groupsScreen lists the known groups of the chosen projects.
type groupsScreen struct {
	base
	session  *session.Session
	projects model.ProjectFilter
	given    []model.GroupID
	filter   filter.Filter
	order    int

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
}

func newGroups(h host, s *session.Session, projects model.ProjectFilter) *groupsScreen {
	return &groupsScreen{
		base: newBase(h), session: s, projects: projects, stopSearch: func() {}, offered: len(projects) > 0,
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
	return hints(keymap.Open, keymap.Project, keymap.Filter, keymap.Rerun, keymap.Cancel, keymap.GoTo, keymap.Quit,
		keymap.Revive, keymap.ShowJournal, keymap.Schedule, keymap.Mark, keymap.Sort, keymap.Sources, keymap.Browse, keymap.Copy)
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
		search := s.session.Finder.Search(s.projects, s.given)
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
func (s *groupsScreen) open(refs []model.Ref, f filter.Filter) {
	s.host.push(newOpening(s.host, s.session, refs, func(found []feed.Found) {
		if len(found) > 1 {
			s.given = feed.GroupIDs(found)
			s.setFilter(f)
			s.startOver()
			s.host.pop()
			return
		}
		tasks := newTasks(s.host, s.session, found[0].GroupID(), s.projects)
		if tasks.filter = f; found[0].Group == "" {
			tasks.seek(found[0].Task)
		}
		s.host.replace(tasks)
	}))
}

// setFilter takes the command line's filter, which may be one for tasks.
func (s *groupsScreen) setFilter(f filter.Filter) {
	var err error
	if s.filter, err = filter.ParseForGroups(f.String()); err != nil {
		s.host.complain(err)
	}
}

func (s *groupsScreen) setProjects(projects model.ProjectFilter) {
	s.projects = projects
	s.list.Mark(keymap.Unmark, 0)
	s.list.Reset()
	s.startOver()
}

func (s *groupsScreen) refresh() {
	s.sources, s.holdings, s.all = s.search.Sources(), s.session.Holdings(), nil
	for _, group := range s.search.Groups() {
		within, _ := group.Within(s.projects)
		s.all = append(s.all, groupRow{within, group})
	}
	slices.SortStableFunc(s.all, groupOrders[s.order].compare)
	env := s.session.FilterEnv()
	s.list.SetRows(slices.DeleteFunc(slices.Clone(s.all), func(g groupRow) bool { return !s.filter.MatchesGroup(g.Summary, env) }))
	s.list.Follow = s.list.Follow || !s.busy()
	s.count()
	if len(s.all) == 0 && !s.busy() && !s.offered && s.outage() == nil {
		s.offered = true
		s.pickProject()
	}
}

func (s *groupsScreen) count() {
	s.facts = listFacts{
		filter: s.filter, shown: len(s.list.Rows()), total: len(s.all),
		marked: len(s.list.Marked(s.all)), markedShown: len(s.list.Marked(s.list.Rows())),
	}
}

// outage is why the deployment cannot be searched, if it cannot.
func (s *groupsScreen) outage() error {
	for _, source := range s.sources {
		if source.Name == feed.SourceIndex && source.Status == feed.Failed {
			return source.Err
		}
	}
	return nil
}

func (s *groupsScreen) pickProject() {
	s.host.push(newProjects(s.host, s.projects, s.session.Store.Summaries, s.setProjects))
}

func (s *groupsScreen) act(action keymap.Action) bool {
	page := s.page(s.host.body())
	if s.list.Move(action, page) || s.list.Mark(action, page) {
		s.count()
		return true
	}
	switch action {
	case keymap.Project:
		s.pickProject()
	case keymap.Filter:
		s.host.ask(filterPrompt(s.filter, filter.ParseForGroups, s.applyFilter))
	case keymap.Back:
		s.applyFilter(filter.Filter{})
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

func (s *groupsScreen) actOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	var ids []model.GroupID
	for _, group := range s.list.Chosen(s.all) {
		ids = append(ids, group.ID)
	}
	asked, acts := requestOf(action)
	switch {
	case acts && len(ids) > 0:
		s.host.push(newPreview(s.host, s.session, asked, session.Choice{Groups: ids, Projects: s.projects}, s.unmark))
	case action == keymap.Copy && len(ids) > 0:
		copyIDs(s.host, "group id", ids)
	case action == keymap.Open && onRow:
		s.list.Follow = true
		s.host.push(newTasks(s.host, s.session, current.ID, s.projects))
	case action == keymap.Browse && onRow:
		s.host.browse(s.session.Identity().RootURL.GroupLink(current.ID))
	default:
		return false
	}
	return true
}

func (s *groupsScreen) unmark() { s.list.Mark(keymap.Unmark, 0) }

func copyIDs[ID ~string](h host, noun string, ids []ID) {
	what := model.Count(len(ids), noun)
	if len(ids) == 1 {
		what = noun + " " + string(ids[0])
	}
	h.copy(what, model.Join(ids, "\n"))
}

// keyed is a key's name and what it does, for a list of things to try.
func keyed(key, words string) text.Line {
	return text.Styled(theme.Accent|theme.Bold, key).Pad(3).Add(theme.Plain, words)
}
