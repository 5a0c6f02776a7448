// Package access is the screen that shows what the identity may do in each project, and why.
package access

import (
	"context"
	"fmt"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var paneNames = []string{"Projects", "Held scopes"}

const projectsPane, scopesPane = 0, 1

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	pane     int
	search   string
	projects *table.List[string, model.ProjectAccess]
	scopes   *table.List[string, string]
}

type accessScreen struct {
	screen.Base
	savedState
	// holdings are the scopes that the user holds.
	holdings model.Holdings
	loading  bool
	// origins say through which roles each scope is held. They are nil unless the roles have been read.
	origins *access.Origins
}

// New opens the screen.
func New(base screen.Base) screen.Screen {
	return savedState{
		projects: table.NewList(func(p model.ProjectAccess) string { return p.Project.String() + " " + p.SchedulerID }),
		scopes:   table.NewList(func(held string) string { return held }),
	}.open(base)
}

func (state savedState) open(base screen.Base) screen.Screen {
	s := &accessScreen{Base: base, savedState: state}
	s.read()
	return s
}

func (s *accessScreen) Save() screen.Place { return screen.Place{Restore: s.open} }

func (s *accessScreen) read() {
	s.loading = true
	s.Background(func(ctx context.Context) func() {
		// An error is not lost: Refresh finds it in Session.Holdings().Problem.
		holdings, _ := s.Session.ReadHoldings(ctx)
		s.Session.LearnHooks(ctx, groupsToReadHooksOf(s.Session.Store.Summaries())...)
		// If the roles cannot be read, the screen only omits how each scope is held.
		origins, _ := s.Session.Origins(ctx, holdings.Scopes)
		return func() {
			s.loading = false
			s.origins = origins
			s.Refresh()
		}
	})
}

func (s *accessScreen) Crumb() string     { return "Access" }
func (s *accessScreen) Mode() keymap.Mode { return keymap.AccessMode }
func (s *accessScreen) Busy() bool        { return s.loading }

func (s *accessScreen) Hints() screen.Hints {
	return screen.NextTab(paneNames, s.pane).And(keymap.Filter, keymap.Refresh, keymap.Back)
}

func (s *accessScreen) Status() text.Line {
	position, count := s.projects.Position(), len(s.projects.Rows())
	if s.pane == scopesPane {
		position, count = s.scopes.Position(), len(s.scopes.Rows())
	}
	return text.Faint(fmt.Sprintf("%d/%d", position, count))
}

func (s *accessScreen) Refresh() {
	s.holdings = s.Session.Holdings()
	groups := slices.DeleteFunc(s.Session.Store.Summaries(), func(g model.Summary) bool { return g.Mark == model.Forgotten })
	s.projects.SetRows(s.holdings.ByProject(groups))
	s.scopes.SetRows(s.holdings.Search(s.search))
}

func (s *accessScreen) setSearch(search string) {
	s.search = search
	s.scopes.Reset()
	s.scopes.SetRows(s.holdings.Search(search))
}

func (s *accessScreen) Handle(action keymap.Action) bool {
	switch {
	case action == keymap.NextPane || action == keymap.PreviousPane:
		s.pane = screen.TabAfter(action, s.pane, len(paneNames))
	case action == keymap.Filter:
		s.pane = scopesPane
		s.Host.Ask(listing.SearchPrompt(s.search, " words, or a whole scope to see what covers it", s.setSearch))
	case action == keymap.Back && s.pane == scopesPane && s.search != "":
		s.setSearch("")
	case action == keymap.Refresh:
		s.Session.ForgetRoles()
		s.read()
	case s.pane == scopesPane:
		return s.scopes.Move(action, s.pageSize(s.Host.Body()))
	default:
		return s.projects.Move(action, s.pageSize(s.Host.Body()))
	}
	return true
}

func (s *accessScreen) head(room screen.Size) []text.Line {
	width := room.Inside()
	lines := present.Credentials(s.Session.Identity(), s.Session.Now()).Wrap(width, 0)
	// The banner above every screen already reports refused credentials (Known is then true), and any problem when --as is used.
	if problem := s.holdings.Problem; problem != nil && !s.holdings.Known && s.Session.Identity().As == "" {
		lines = append(lines, text.Styled(theme.Warning, "! Access is unknown: "+problem.Error()).Wrap(width, 2)...)
	}
	return slices.Concat([]text.Line{screen.Tabs(paneNames, s.pane)}, screen.Indent(lines...), []text.Line{{}})
}

// pageSize is how many rows of the list fit. It leaves a fixed room for the details, so that the list keeps its height as the cursor moves.
func (s *accessScreen) pageSize(room screen.Size) int {
	rows := room.Height - len(s.head(room)) - 1
	detailsHeight := [...]int{projectsPane: 7, scopesPane: 5}[s.pane]
	return max(1, rows-min(detailsHeight, rows/2))
}

func (s *accessScreen) View(room screen.Size) []text.Line {
	draw := s.projectsView
	if s.pane == scopesPane {
		draw = s.scopesView
	}
	list, details := draw(room.Inside(), s.pageSize(room))
	return slices.Concat(s.head(room), present.Sections(list, screen.Indent(details...)))
}

func (s *accessScreen) projectsView(width, page int) (list, details []text.Line) {
	current, ok := s.projects.Current()
	if !ok {
		return screen.Indent(text.Faint("No project is known yet. Open a group, and its projects appear here.").Wrap(width, 0)...), nil
	}
	layout := table.Fit(width, present.AccessColumns()...)
	rows := s.projects.View(page, layout.Lines)
	return append(screen.Indent(layout.Header()), rows...), present.AccessByVerb(current, s.rolesLeadingTo, width)
}

func (s *accessScreen) scopesView(width, page int) (list, details []text.Line) {
	count := text.Faint(model.Count(len(s.scopes.Rows()), "scope"))
	if s.search != "" {
		count = count.Add(theme.Faint, " for ").Add(theme.Accent, s.search)
	}
	list = append(screen.Indent(count), s.scopes.View(page, func(held string) []text.Line { return []text.Line{text.Plain(held).CutMiddle(width)} })...)
	if held, ok := s.scopes.Current(); ok {
		details = append(text.Plain(held).Wrap(width, 2), text.Concat(text.Space(2), s.rolesLeadingTo(held)).Wrap(width, 4)...)
	}
	return list, details
}

// rolesLeadingTo says through which roles a scope is held. It is empty unless the roles have been read.
func (s *accessScreen) rolesLeadingTo(held string) text.Line {
	if s.origins != nil {
		if path, ok := s.origins.Path(held); ok {
			return present.ViaRoles(path)
		}
	}
	return text.Line{}
}

// groupsToReadHooksOf picks the newest group of each project and scheduler, since groups that share both have the same hooks.
// The hooks in a group's actions.json matter here because they may allow a verb that the queue would refuse.
func groupsToReadHooksOf(groups []model.Summary) (ids []model.GroupID) {
	const maxGroups = 16
	seen := map[string]bool{}
	for _, group := range slices.SortedFunc(slices.Values(groups), func(a, b model.Summary) int { return b.Created.Compare(a.Created) }) {
		knownBefore := len(seen)
		for _, counts := range group.Projects {
			seen[group.Project(counts).String()+" "+group.SchedulerID] = true
		}
		if len(seen) > knownBefore && len(ids) < maxGroups {
			ids = append(ids, group.ID)
		}
	}
	return ids
}
