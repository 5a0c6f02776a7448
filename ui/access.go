package ui

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var accessPanes = []string{"Projects", "Held scopes"}

// accessScreen shows what the identity may do in each project, and why.
type accessScreen struct {
	base
	session  *session.Session
	holdings model.Holdings
	reading  bool
	// origins are nil until the roles are read, and where they cannot be.
	origins *access.Origins

	onScopes bool
	search   string
	projects *table.List[string, model.ProjectAccess]
	scopes   *table.List[string, string]
}

func newAccess(h host, current *session.Session) *accessScreen {
	s := &accessScreen{
		base: newBase(h), session: current,
		projects: table.NewList(func(p model.ProjectAccess) string { return p.Project.String() + " " + p.SchedulerID }),
		scopes:   table.NewList(func(held string) string { return held }),
	}
	s.read()
	return s
}

func (s *accessScreen) read() {
	s.reading = true
	s.host.background(s.ctx, func(ctx context.Context) func() {
		// A failure stays in the session's holdings, which refresh shows.
		holdings, _ := s.session.ReadHoldings(ctx)
		s.session.LearnHooks(ctx, newestBySchedulers(s.session.Store.Summaries())...)
		// Without the roles, only the chains are missing.
		origins, _ := s.session.Origins(ctx, holdings.Scopes)
		return func() {
			s.reading, s.origins = false, origins
			s.refresh()
		}
	})
}

func (s *accessScreen) crumb() string       { return "Access" }
func (s *accessScreen) kind() keymap.Screen { return keymap.Access }
func (s *accessScreen) busy() bool          { return s.reading }

func (s *accessScreen) hints() []hint {
	return hints(keymap.NextPane, keymap.Filter, keymap.Refresh, keymap.Back)
}

func (s *accessScreen) status() text.Line {
	at, of := s.projects.Position(), len(s.projects.Rows())
	if s.onScopes {
		at, of = s.scopes.Position(), len(s.scopes.Rows())
	}
	return text.Faint(fmt.Sprintf("%d/%d", at, of))
}

func (s *accessScreen) refresh() {
	s.holdings = s.session.Holdings()
	groups := slices.DeleteFunc(s.session.Store.Summaries(), func(g model.Summary) bool { return g.Mark == model.Forgotten })
	s.projects.SetRows(s.holdings.ByProject(groups))
	s.scopes.SetRows(s.holdings.Search(s.search))
}

func (s *accessScreen) setSearch(typed string) error {
	s.search = strings.TrimSpace(typed)
	s.scopes.Reset()
	s.scopes.SetRows(s.holdings.Search(s.search))
	return nil
}

func (s *accessScreen) act(action keymap.Action) bool {
	switch {
	case action == keymap.NextPane || action == keymap.PreviousPane:
		s.onScopes = !s.onScopes
	case action == keymap.Filter:
		before := s.search
		s.onScopes = true
		s.host.ask(&prompt{
			field: newField(before), label: "/", placeholder: " words, or a whole scope to see what covers it",
			edited: s.setSearch, accept: s.setSearch, dismissed: func() { _ = s.setSearch(before) },
		})
	case action == keymap.Back && s.onScopes && s.search != "":
		_ = s.setSearch("")
	case action == keymap.Refresh:
		s.session.ForgetRoles()
		s.read()
	case s.onScopes:
		return s.scopes.Move(action, s.page(s.host.body()))
	default:
		return s.projects.Move(action, s.page(s.host.body()))
	}
	return true
}

func (s *accessScreen) head(room size) []text.Line {
	pane, width := 0, room.inside()
	if s.onScopes {
		pane = 1
	}
	lines := present.Credentials(s.session.Identity(), s.session.Now()).Wrap(width, 0)
	// The banner has the other problems.
	if problem := s.holdings.Problem; problem != nil && !s.holdings.Known && s.session.Identity().As == "" {
		lines = append(lines, text.Styled(theme.Warning, "? Access is unknown: "+problem.Error()).Wrap(width, 2)...)
	}
	return slices.Concat([]text.Line{tabs(accessPanes, pane)}, indent(lines...), []text.Line{{}})
}

// page leaves a fixed room for the details, so that the list does not jump.
func (s *accessScreen) page(room size) int {
	rows, details := room.height-len(s.head(room))-1, 7
	if s.onScopes {
		details = 5
	}
	return max(1, rows-min(details, rows/2))
}

func (s *accessScreen) view(room size) []text.Line {
	draw := s.projectsView
	if s.onScopes {
		draw = s.scopesView
	}
	list, details := draw(room.inside(), s.page(room))
	return slices.Concat(s.head(room), present.Sections(list, indent(details...)))
}

func (s *accessScreen) projectsView(width, page int) (list, details []text.Line) {
	current, ok := s.projects.Current()
	if !ok {
		return indent(text.Faint("No project is known yet. Open a group, and its projects appear here.").Wrap(width, 0)...), nil
	}
	layout := table.Fit(width, present.AccessColumns()...)
	rows := s.projects.View(page, func(p model.ProjectAccess) []text.Line { return []text.Line{layout.Row(p)} })
	return append(indent(layout.Header()), rows...), present.Verdicts(current, s.via, width)
}

func (s *accessScreen) scopesView(width, page int) (list, details []text.Line) {
	count := text.Faint(model.Count(len(s.scopes.Rows()), "scope"))
	if s.search != "" {
		count = count.Add(theme.Faint, " for ").Add(theme.Accent, s.search)
	}
	list = append(indent(count), s.scopes.View(page, func(held string) []text.Line { return []text.Line{text.Plain(held).CutMiddle(width)} })...)
	if held, ok := s.scopes.Current(); ok {
		details = append(text.Plain(held).Wrap(width, 2), text.Concat(text.Space(2), s.via(held)).Wrap(width, 4)...)
	}
	return list, details
}

// via says through which roles a scope is held, if they can be read.
func (s *accessScreen) via(held string) text.Line {
	if s.origins != nil {
		if path, ok := s.origins.Path(held); ok {
			return present.Via(path)
		}
	}
	return text.Line{}
}
